"""The catalog lists the served databases. A client's name is only ever matched against that list."""

import contextlib
import shutil
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path

from fastapi import HTTPException

from aerodb.estimation.view import View, open_view
from aerodb.storage.layout import (
    BUILD_UP,
    CUBE,
    MANIFEST,
    MODEL,
    RELEASES,
    REPORT,
    SOLVER_BUILD_UP,
    SOLVER_CUBE,
)
from aerodb.storage.lock import write_lock
from aerodb.support.errors import AerodbError, InputError

NEW_NAME = r"^[A-Za-z0-9][A-Za-z0-9_.+-]{0,79}$"
DELETED = ".deleted"
MAX_OPEN = 32


class DatabaseCatalog:
    """A catalog finds, opens, creates and removes the databases in a folder, or serves just one."""

    def __init__(self, folder: Path):
        if not folder.is_dir():
            raise InputError(f"{folder}: is not a folder. Name the one that holds the databases.")
        self._root = folder.resolve()
        self._is_database = (folder / MANIFEST).exists()
        self._open: dict[tuple[Path, bool], tuple[object, View]] = {}

    def paths(self) -> dict[str, Path]:
        """List the folder afresh, and return the path of each database by its served name."""
        listed = [self._root] if self._is_database else sorted(self._root.glob("[!.]*"))
        return {
            path.name.removesuffix(".aerodb"): path
            for path in listed
            if path.name.isprintable() and (path / MANIFEST).is_file() and self._holds(path)
        }

    def path(self, name: str) -> Path:
        """Find a served database by name, or its release by NAME@RELEASE, or answer 404."""
        paths = self.paths()
        name, _, release = (name, "", "") if name in paths else name.partition("@")
        path = paths.get(name) or paths.get(name.removesuffix(".aerodb"))
        if path and release:
            path = next(
                (
                    each.parent
                    for each in path.glob(f"{RELEASES}/[!.]*/{MANIFEST}")
                    if each.parent.name == release
                ),
                None,
            )
        if path is None or not self.is_self_contained(path):
            raise HTTPException(404, "name: no such model is served. GET /models lists them.")
        return path

    def is_self_contained(self, path: Path) -> bool:
        """Tell whether no part of a database is a link out of the served folder."""
        parts = (
            MANIFEST,
            MODEL,
            CUBE,
            BUILD_UP,
            SOLVER_CUBE,
            SOLVER_BUILD_UP,
            REPORT,
            RELEASES,
            "runs",
            "cases",
        )
        return all(self._holds(path / part) for part in parts)

    def open(self, name: str, *, latest_runs: bool = False) -> View:
        """Return a reader for the named database. With `latest_runs`, it also sees runs not yet fitted."""
        return self.reader_at(self.path(name), latest_runs=latest_runs)

    def reader_at(self, path: Path, *, latest_runs: bool = False) -> View:
        """Return a reader for a path of this catalog, reusing the last one until the files change."""
        watched = [MANIFEST, MODEL, CUBE, "runs"] if latest_runs else [MANIFEST, MODEL, CUBE]
        stamps = [_stamp(path / part) for part in watched]
        known_stamps, reader = self._open.get((path, latest_runs), (None, None))
        if reader is None or known_stamps != stamps:
            if len(self._open) >= MAX_OPEN:
                self._open = {}
            reader = open_view(path)
            self._open[path, latest_runs] = stamps, reader
        return reader

    def fitted(self, name: str) -> View:
        """Return a reader for the named database, and refuse one that has no saved model."""
        reader = self.open(name)
        if not reader.has_model:
            raise AerodbError(f"{name}: has no model yet. Wait for its study, or rebuild it.")
        return reader

    @contextlib.contextmanager
    def creating(self, name: str) -> Iterator[Path]:
        """Yield an empty folder for a new database, and remove it again if the block fails."""
        self._require_folder()
        name = name.removesuffix(".aerodb")
        path = self._root / f"{name}.aerodb"
        try:
            if name in self.paths():
                raise FileExistsError
            path.mkdir()
        except FileExistsError:
            raise AerodbError(f"name: {name} exists. Add points to it, or choose another.") from None
        try:
            yield path
        except Exception:
            shutil.rmtree(path)
            raise

    def set_aside(self, name: str) -> str:
        """Move a database under .deleted, and return its new path within the served folder."""
        self._require_folder()
        path = self.path(name)
        aside = self._root / DELETED / f"{datetime.now(UTC):%Y%m%dT%H%M%S.%f}" / path.name
        with write_lock(path):
            aside.parent.mkdir(parents=True)
            path.rename(aside)
        return str(aside.relative_to(self._root))

    def without_root(self, message: str) -> str:
        """Take the served folder's own path out of a message for a client."""
        return message.replace(f"{self._root.parent if self._is_database else self._root}/", "")

    def _holds(self, path: Path) -> bool:
        """Tell whether a path, with its links followed, is inside the served folder."""
        return path.resolve().is_relative_to(self._root)

    def _require_folder(self) -> None:
        if self._is_database:
            raise AerodbError("One database is served. To create or delete, serve the folder above it.")


def _stamp(path: Path) -> tuple[int, int, int] | None:
    """Return a value that changes whenever a file does, or None if there is no such file."""
    try:
        found = path.stat()
    except FileNotFoundError:
        return None
    return found.st_ino, found.st_mtime_ns, found.st_size

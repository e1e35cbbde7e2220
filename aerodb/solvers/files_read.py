"""The files that a user's own code turns out to read, such as a table that a Python function looks up.

No study names them, so they are no part of a set-up's id. Instead each is noted, with a digest, when a case
first converges with it. A set-up whose noted files have changed is not the same set-up.
"""

import contextlib
import functools
import json
import os
import sys
import uuid
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import aerodb
from aerodb.solvers.fingerprint import file_digest, text_fingerprint
from aerodb.solvers.setup_files import ChangedMidRun

FOLDER = "files_read"  # It has a file for each note, so that workers on several machines need no lock.
WRITTEN = ""  # in place of a digest, for a file that the solver writes
SYSTEM_FOLDERS = ("/bin", "/dev", "/etc", "/lib", "/lib64", "/proc", "/run", "/sbin", "/sys", "/usr", "/var")
_INSTALLED = {"site-packages", "dist-packages"}


@dataclass
class FilesRead:
    """The notes of one set-up, which lie in its workspace. Names are relative to the study's folder."""

    workspace: Path
    study_folder: Path
    not_inputs: Sequence[str] = ()
    _noted: dict[str, str] = field(default_factory=dict)

    def digests(self) -> dict[str, str]:
        """Give the digest with which each input was noted."""
        notes = filter(None, map(_read_note, (self.workspace / FOLDER).glob("*.json")))
        return {name: digest for name, digest in notes if digest != WRITTEN and not self._is_waived(name)}

    def changed(self) -> list[str]:
        """Name the inputs that no longer hold what they did. One that is missing can mislead no case."""
        return sorted(
            name for name, digest in self.digests().items() if self._digest(name) not in (None, digest)
        )

    def adopt(self, names: Iterable[str]) -> None:
        """Note as they are now the inputs of another set-up, whose runs this one follows or shares."""
        for name in set(names) - self.digests().keys():
            if (digest := self._digest(name)) and self._stored(name) is None:
                self._store(name, digest)

    def note(self, read: Iterable[str], written: Iterable[str], since: float) -> None:
        """Note the paths that a case used, and raise ChangedMidRun if an input is not what it was.

        A file that is first met with a change from the time `since` on is the case's own scratch.
        """
        for name in self._names(written):
            if self._stored(name):
                self._store(name, WRITTEN)
            self._noted[name] = WRITTEN
        for name in self._names(read):
            path, noted = self.study_folder / name, self._stored(name)
            if noted == WRITTEN or not path.is_file():
                continue
            if noted is None and path.stat().st_mtime >= since:
                self._noted[name] = WRITTEN
            elif noted is None and path.stat().st_size:  # An empty file is a signal, and holds no data.
                self._store(name, self._digest(name) or WRITTEN)
            elif noted is not None and self._digest(name) not in (None, noted):
                raise ChangedMidRun.of_file(name)

    def _names(self, paths: Iterable[str]) -> list[str]:
        names = (_input_name(path, self.study_folder, self.workspace) for path in paths)
        return [name for name in names if name and not self._is_waived(name)]

    def _is_waived(self, name: str) -> bool:
        return is_within(name, self.not_inputs, self.study_folder)

    def _digest(self, name: str) -> str | None:
        try:
            return file_digest(self.study_folder / name).hex()[:16]
        except OSError:
            return None

    def _stored(self, name: str) -> str | None:
        if name not in self._noted and (note := _read_note(self._path(name))):
            self._noted[name] = note[1]
        return self._noted.get(name)

    def _store(self, name: str, digest: str) -> None:
        draft = self._path(name).with_suffix(f".{uuid.uuid4().hex}")
        draft.parent.mkdir(parents=True, exist_ok=True)
        draft.write_text(json.dumps([name, digest]))
        draft.replace(self._path(name))
        self._noted[name] = digest

    def _path(self, name: str) -> Path:
        return self.workspace / FOLDER / f"{text_fingerprint(ascii(name))}.json"


def is_within(name: str, places: Sequence[str], study_folder: Path) -> bool:
    """Say whether a path is one of `places`, or lies in one. All are relative to the study's folder."""
    if not places:
        return False
    path, *folders = (
        Path(os.path.normpath(study_folder / os.path.expanduser(each))) for each in (name, *places)
    )
    return any(map(path.is_relative_to, folders))


@functools.lru_cache(maxsize=4096)
def _input_name(text: str, study_folder: Path, workspace: Path) -> str | None:
    """Name a path, unless it is the system's, a library's, a hidden cache's or the database's own."""
    path = Path(os.path.normpath(study_folder / text))
    # A study's folder may be named through a link, which the solver's process has followed.
    home = next((each for each in (study_folder, study_folder.resolve()) if path.is_relative_to(each)), None)
    name = path.relative_to(home) if home else path
    libraries = (sys.prefix, sys.base_prefix, os.path.dirname(aerodb.__file__), workspace)
    is_installed = _INSTALLED & set(path.parts) or any(
        path.is_relative_to(folder) and not study_folder.is_relative_to(folder)
        for folder in (*libraries, *SYSTEM_FOLDERS)
    )
    # A manifest changes with every run of its database, whose model tells when its answers do.
    is_bookkeeping = any(part.startswith(".") for part in name.parts) or path.name == "manifest.json"
    return None if is_installed or is_bookkeeping else str(name)


def _read_note(path: Path) -> list[str] | None:
    with contextlib.suppress(OSError, ValueError):
        return json.loads(path.read_bytes())
    return None

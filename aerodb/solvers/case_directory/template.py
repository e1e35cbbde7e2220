"""A user's case folder, copied for each case with its {{placeholders}} filled."""

import fnmatch
import os
import re
import shutil
from collections.abc import Callable, Mapping
from pathlib import Path

from aerodb.solvers.case_directory.job import set_aside
from aerodb.solvers.fingerprint import files_fingerprint
from aerodb.solvers.meshes import make_once
from aerodb.support.errors import AerodbError, InputError

PLACEHOLDER = re.compile(r"\{\{\s*([\w-]+)\s*\}\}")
MAX_TEXT_BYTES = 2_000_000  # bytes. A larger file is a mesh, and is copied as it is.
MAX_FILES = 20_000
_NEVER = ("*.aerodb", ".*", "__pycache__", "log.*", "*.log")


def fill_placeholders(text: str, values: Mapping[str, float | str]) -> str:
    def value(match: re.Match[str]) -> str:
        found = values[match[1]]
        return found if isinstance(found, str) else f"{found:.12g}"

    return PLACEHOLDER.sub(value, text)


def input_files_within(root: Path, is_output: Callable[[Path], bool]) -> list[Path]:
    """List a folder's files, without logs, databases and outputs. The search ends soon after MAX_FILES."""

    def is_wanted(path: Path) -> bool:
        is_database = os.path.exists(root / path / "manifest.json")
        is_clutter = any(fnmatch.fnmatch(path.name, pattern) for pattern in _NEVER)
        return not (is_clutter or is_output(path) or is_database)

    files: list[Path] = []
    for folder, folders, names in os.walk(root, followlinks=True):
        here = Path(folder).relative_to(root)
        folders[:] = [name for name in sorted(folders) if is_wanted(here / name)]
        paths = [here / name for name in sorted(names)]
        files += [path for path in paths if is_wanted(path) and (root / path).is_file()]
        if len(files) > MAX_FILES:
            break
    return files


class Template:
    """The files of a case folder, less the output of earlier runs, so that none can be taken for new."""

    def __init__(self, root: Path, is_output: Callable[[Path], bool]):
        if not root.exists():
            raise InputError(f"solver.template: {root} does not exist. Check the path.")
        self.root = root if root.is_dir() else root.parent
        self.files = input_files_within(root, is_output) if root.is_dir() else [Path(root.name)]
        if len(self.files) > MAX_FILES:
            raise InputError(
                f"solver.template: {root} has over {MAX_FILES:,} files. Keep one clean case in it."
            )
        self.placeholders = {name for path in self.files for name in PLACEHOLDER.findall(self.text(path))}
        self.fingerprint = self._fingerprint_of(self.root)

    def move_to(self, folder: Path) -> None:
        """Work from a copy in `folder` from now on, so that an edit of the original cannot reach a case."""
        if self._fingerprint_of(folder) != self.fingerprint:
            set_aside(folder)  # The user may have edited an earlier copy.
            make_once(folder, self._copy_unfilled)
        self.root = folder

    def _copy_unfilled(self, folder: Path) -> None:
        for path in self.files:
            (folder / path).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(self.root / path, folder / path)
        if self._fingerprint_of(folder) != self.fingerprint:
            raise AerodbError(f"{self.root}: changed as the run was starting. Run the same command again.")

    def _fingerprint_of(self, root: Path) -> str | None:
        try:
            return files_fingerprint({str(path): root / path for path in self.files})
        except FileNotFoundError:
            return None

    def text(self, path: Path | str) -> str:
        """Read a file with every byte kept, or give "" if it is missing, large or binary."""
        file = self.root / path
        if not file.is_file() or file.stat().st_size >= MAX_TEXT_BYTES:
            return ""
        text = file.read_bytes().decode("latin-1")
        return "" if "\0" in text else text

    def copy(self, folder: Path, values: Mapping[str, float | str]) -> None:
        # A file is handled byte by byte, and a word goes into it as UTF-8.
        values = {
            name: x.encode().decode("latin-1") if isinstance(x, str) else x for name, x in values.items()
        }
        for path in self.files:
            source, target = self.root / path, folder / path
            target.parent.mkdir(parents=True, exist_ok=True)
            if PLACEHOLDER.search(text := self.text(path)):
                target.write_bytes(fill_placeholders(text, values).encode("latin-1", "replace"))
            else:
                shutil.copyfile(source, target)
            target.chmod(source.stat().st_mode | 0o600)

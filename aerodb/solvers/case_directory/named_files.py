"""Finds the files and folders that a case's commands name, since they decide its result."""

import glob
import logging
import os
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from aerodb.solvers.case_directory.template import MAX_FILES, PLACEHOLDER, input_files_within
from aerodb.solvers.files_read import is_within
from aerodb.solvers.fingerprint import files_fingerprint
from aerodb.support.errors import InputError

NAMED_FILES = "named_files"  # the key of an identity that holds their fingerprints
MAX_SCRIPT_BYTES = 1_000_000
_SEPARATORS = re.compile(r"""[\s=,:;@<>|&()'"]+""")
_NO_INPUTS_WITHIN = ("/dev", "/proc", "/sys")

logger = logging.getLogger(__name__)


def scripts_beside(commands: Sequence[list[str]], study_folder: Path) -> dict[str, Path]:
    """Give, by name, the small files beside the study that are whole words of the commands.

    Format 1 hashed exactly these, so they keep a place of their own in the set-up id.
    """
    words = [word for command in commands for word in command]
    paths = [Path(word) for word in words if word.startswith(str(study_folder)) and os.path.isfile(word)]
    by_name = {path.name: path for path in paths}
    return {name: path for name, path in by_name.items() if path.stat().st_size < MAX_SCRIPT_BYTES}


def named_files(
    commands: Sequence[list[str]],
    study_folder: Path,
    is_in_case: Callable[[str], bool],
    ignored: Sequence[str],
) -> dict[str, dict[str, Path]]:
    """Find every other file or folder that the commands name, whatever its size, with the files in each.

    A name may be part of a word, as in ``--mesh=wing.msh``, and may hold placeholders. `is_in_case` tells
    the names that stand for something in the case's own folder. Installed programs are left out, and
    so is whatever lies within the `ignored` paths.
    """
    scripts = set(scripts_beside(commands, study_folder).values())
    found = {}
    for name in dict.fromkeys(name for command in commands for name in _names(command, study_folder)):
        if is_in_case(name):
            continue
        for path in _paths(name, study_folder):
            if path in scripts or not _may_be_input(path, study_folder):
                continue
            short_name = str(path.relative_to(study_folder) if path.is_relative_to(study_folder) else path)
            files = {} if is_within(short_name, ignored, study_folder) else _files_of(path)
            if files:
                found[short_name] = files
    return found


def _names(command: list[str], study_folder: Path) -> Iterator[str]:
    """Give each word of a command, and each part of one, that could be a path."""
    is_own_program = bool(command) and Path(command[0]).is_relative_to(study_folder)
    if is_own_program:
        yield command[0]
    for word in command[1:]:
        pattern = PLACEHOLDER.sub("*", word)
        whole = [pattern, pattern.partition("=")[2]]
        is_path = any(part and os.path.exists(study_folder / part) for part in whole)
        yield from filter(None, whole if is_path else [*whole, *_SEPARATORS.split(pattern)])


def _paths(name: str, study_folder: Path) -> list[Path]:
    """Give what exists under a name, in which a star stands for any text."""
    if not name.strip("*./-"):  # A bare placeholder is a number, and would match every file.
        return []
    pattern = glob.escape(os.path.expanduser(name)).replace("[*]", "*")
    found = glob.glob(pattern, root_dir=study_folder)
    return [Path(os.path.normpath(study_folder / each)) for each in sorted(found)]


def _may_be_input(path: Path, study_folder: Path) -> bool:
    if study_folder.is_relative_to(path) or any(map(path.is_relative_to, _NO_INPUTS_WITHIN)):
        return False
    is_installed = path.parent.name == "bin" and not path.is_relative_to(study_folder)
    return not is_installed and not (path / "manifest.json").exists()


def _files_of(path: Path) -> dict[str, Path]:
    """Give a file itself, or the files of a folder by their names within it."""
    if not os.path.isdir(path):
        return {"": path} if path.is_file() else {}
    files = input_files_within(path, is_output=lambda _: False)
    if len(files) > MAX_FILES:
        logger.warning("%s has over %d files, so a change in it will not be noticed.", path, MAX_FILES)
        return {}
    return {str(file): path / file for file in files}


def readable_fingerprint(files: dict[str, Path]) -> str:
    try:
        return files_fingerprint(files)
    except OSError as error:
        raise InputError(
            f"solver: a command names {error.filename}, which cannot be read ({error.strerror}). "
            "Make it readable, or list it in solver.not_inputs."
        ) from None

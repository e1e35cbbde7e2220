"""The databases that this process has locked.

A lock is on a file and not on its name. If the folder is deleted or renamed, another writer can make a new
database at that path and lock it too. So each write first checks that the path still leads to our lock.
"""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

from aerodb.support.errors import AerodbError

_held: dict[int, Path] = {}  # the path of each lock file, by its open descriptor


@contextlib.contextmanager
def holding(lock: Path, descriptor: int) -> Iterator[None]:
    """Note, for the length of the block, that this process holds a lock file."""
    _held[descriptor] = lock.absolute()
    try:
        yield
    finally:
        del _held[descriptor]


def require_still_held(path: Path) -> None:
    """Refuse a path within a database that was moved or deleted after this process had locked it."""
    for descriptor, lock in _held.copy().items():
        if path.absolute().is_relative_to(lock.parent) and not _is_same_file(descriptor, lock):
            raise AerodbError(
                f"{lock.parent}: was moved or deleted while this command was writing to it, so its lock is "
                "gone and nothing more is written. Run the command again on the database's present folder."
            )


def _is_same_file(descriptor: int, path: Path) -> bool:
    try:
        return os.path.samestat(os.fstat(descriptor), path.stat())
    except (FileNotFoundError, NotADirectoryError):
        return False

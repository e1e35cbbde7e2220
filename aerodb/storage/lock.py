"""A database has one writer at a time. The system frees the lock when its holder dies, however it dies."""

import contextlib
import fcntl
import os
import socket
from collections.abc import Iterator
from pathlib import Path

from aerodb.storage.layout import LOCK, MANIFEST
from aerodb.storage.manifest import Manifest, now
from aerodb.support.errors import AerodbError, InputError
from aerodb.support.files import PARTIAL, remove_draft
from aerodb.support.held_locks import holding

_MAX_HOLDER_BYTES = 300


class Busy(AerodbError):
    """Another process is writing to the database."""


@contextlib.contextmanager
def write_lock(folder: Path) -> Iterator[Manifest | None]:
    """Lock a database for writing, and yield its manifest, or None if it is new.

    The folder is made if need be. If another process holds the lock, `Busy` is raised at once.
    """
    _require_database_or_empty(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        descriptor = os.open(folder / LOCK, os.O_RDWR | os.O_CREAT, 0o666)
    except OSError as error:
        raise AerodbError(f"{folder}: cannot be written ({error.strerror}). Choose another folder.") from None
    try:
        _acquire(descriptor, folder)
        _remove_partial_files(folder)
        with holding(folder / LOCK, descriptor):
            yield Manifest.read(folder) if (folder / MANIFEST).exists() else None
    finally:
        os.close(descriptor)


@contextlib.contextmanager
def locked_database(folder: Path) -> Iterator[Manifest]:
    """Do as `write_lock` does, but refuse a folder that is no database, before the lock can create it."""
    Manifest.read(folder)
    with write_lock(folder) as manifest:
        assert manifest
        yield manifest


def _require_database_or_empty(folder: Path) -> None:
    """Refuse a path that holds anything but a database that this version can write to."""
    if (folder / MANIFEST).exists():
        # A newer format is refused here too, before anything is touched.
        if release := Manifest.read(folder).release:
            raise InputError(
                f"{folder}: is the release {release['name']}, which never changes. "
                "Change its database, and make another release."
            )
        return
    has_visible_files = folder.is_dir() and any(not path.name.startswith(".") for path in folder.iterdir())
    if folder.is_file() or has_visible_files:
        raise InputError(f"{folder}: exists, and is not an aerodb database. Name a new or empty folder.")


def _acquire(descriptor: int, folder: Path) -> None:
    """Lock the open lock file, and write into it who holds it, for a second writer's error message."""
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        holder = os.read(descriptor, _MAX_HOLDER_BYTES).decode(errors="replace").strip() or "another process"
        raise Busy(f"{folder}: is being written by {holder}. Wait for it to finish, or stop it.") from None
    with contextlib.suppress(OSError):  # A full disk is reported by the first write that matters.
        os.ftruncate(descriptor, 0)
        os.write(descriptor, f"process {os.getpid()} on {socket.gethostname()}, since {now()}".encode())


def _remove_partial_files(folder: Path) -> None:
    """Delete the half-written files that a killed writer left behind."""
    # They lie as deep as cases/SETUP/ and aircraft/NAME/. Below that are only the solvers' own folders.
    for depth in range(3):
        for leftover in list(folder.glob("*/" * depth + f"{PARTIAL}*")):
            remove_draft(leftover)

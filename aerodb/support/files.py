"""Files are written whole or not at all."""

import contextlib
import errno
import fcntl
import os
import re
import shutil
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path

from aerodb.support.errors import AerodbError, InputError
from aerodb.support.held_locks import require_still_held

PARTIAL = ".partial-"  # The dot hides it from Parquet readers.
MAX_NAME_LENGTH = 100  # This leaves room for the prefix within the file system's limit.
_URL_SCHEME = re.compile(r"[A-Za-z][A-Za-z0-9+.:-]+:/")  # A Path keeps only one of the two slashes.

Write = Callable[[Path], object]


@contextlib.contextmanager
def atomic_write(path: Path) -> Iterator[Path]:
    """Yield a temporary path to write to, which replaces `path` when the block ends without an error.

    A reader sees the old file or the new one, even after a crash. An OSError becomes an AerodbError.
    """
    with _draft_of(path) as partial:
        yield partial
        _sync(partial)
        _put_in_place(partial, path)


def write_together(writes: Mapping[Path, Write]) -> None:
    """Have each function write its file. None replaces an older file until all are on the disk.

    They are then put in place from the last to the first.
    """
    with contextlib.ExitStack() as drafts:
        partials = {}
        for path, write in writes.items():
            partials[path] = drafts.enter_context(_draft_of(path))
            _remove_abandoned_drafts(path)
            if path.is_dir():
                raise IsADirectoryError(errno.EISDIR, "")
            write(partials[path])
            _sync(partials[path])  # A network disk may only now say that it is full.
        for path, partial in reversed(partials.items()):
            with writing(path):
                _put_in_place(partial, path)


@contextlib.contextmanager
def locked_folders(folders: Iterable[Path]) -> Iterator[None]:
    """Wait until no other aerodb on this machine has these folders, and hold them within the block.

    They are made if need be. One that was made and is still empty at the end is removed.
    """
    with contextlib.ExitStack() as held:
        # All take them in one order, so that no two can wait for each other.
        for folder in sorted({Path(os.path.realpath(folder)) for folder in folders}):
            with writing(folder):
                is_new = not folder.exists()
                folder.mkdir(parents=True, exist_ok=True)
                descriptor = os.open(folder, os.O_RDONLY)
                held.callback(os.close, descriptor)
                fcntl.flock(descriptor, fcntl.LOCK_EX)
            if is_new:
                held.callback(_remove_if_empty, folder)
        yield


@contextlib.contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn an OSError in the block into an AerodbError, which says that `path` cannot be written."""
    try:
        yield
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else str(error)
        raise AerodbError(
            f"{path}: cannot be written ({cause}). Fix that and run the command again."
        ) from None


def refuse_url(place: str | os.PathLike[str], field: str) -> None:
    """Refuse a URL as a place to write to, where it would make a local folder with a name such as s3:."""
    if scheme := _URL_SCHEME.match(os.fspath(place)):
        raise InputError(
            f"{field}: {scheme[0]}/ starts a URL, and aerodb writes only to this machine's disks. "
            "Give a path, and copy the result from there."
        )


def write_text(path: Path, text: str) -> None:
    """Write text as UTF-8, whole or not at all."""
    with atomic_write(path) as partial:
        partial.write_text(text, encoding="utf-8", errors="replace")


def remove_draft(partial: Path) -> None:
    """Delete a half-written file or folder, if it is there."""
    with contextlib.suppress(OSError):
        if partial.is_dir():
            shutil.rmtree(partial)
        else:
            partial.unlink()


@contextlib.contextmanager
def _draft_of(path: Path) -> Iterator[Path]:
    """Yield a temporary path beside `path`, and delete whatever is left there."""
    require_still_held(path)
    partial = path.with_name(f"{PARTIAL}{os.getpid()}-{path.name[-MAX_NAME_LENGTH:]}")
    try:
        with writing(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            yield partial
    finally:
        remove_draft(partial)


def _remove_abandoned_drafts(path: Path) -> None:
    """Delete the drafts of one file whose writers were killed. Outside a database, nothing else would."""
    for partial in path.parent.glob(f"{PARTIAL}*"):
        writer, _, name = partial.name.removeprefix(PARTIAL).partition("-")
        if name == path.name[-MAX_NAME_LENGTH:] and writer.isdecimal() and not _is_running(int(writer)):
            remove_draft(partial)


def _is_running(process: int) -> bool:
    try:
        os.kill(process, 0)  # This sends no signal.
    except (OSError, OverflowError) as error:
        return isinstance(error, PermissionError)
    return True


def _remove_if_empty(folder: Path) -> None:
    with contextlib.suppress(OSError):
        folder.rmdir()


def _put_in_place(partial: Path, path: Path) -> None:
    """Rename a draft, which takes on the group and the mode of any file that it replaces."""
    require_still_held(path)
    # Only a member can give a file to a group, and some disks have neither groups nor modes.
    with contextlib.suppress(OSError):
        os.chown(partial, -1, path.stat().st_gid)
    with contextlib.suppress(OSError):
        shutil.copymode(path, partial)
    partial.replace(path)
    with contextlib.suppress(OSError):  # Some network disks cannot sync a folder.
        _sync(path.parent)


def _sync(path: Path) -> None:
    """Wait until a file or a folder's listing has reached the disk."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)

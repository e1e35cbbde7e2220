"""Makes each mesh once, however many threads and processes ask for it."""

import atexit
import contextlib
import fcntl
import functools
import math
import shutil
import time
from collections.abc import Callable
from pathlib import Path
from typing import IO

from aerodb.support.process import POLL_SECONDS, check_clock, scratch_folder


def make_once(folder: Path, write: Callable[[Path], None]) -> Path:
    """Have `write` fill a folder unless it exists. The folder appears whole or not at all."""
    if folder.is_dir():
        return folder
    folder.parent.mkdir(parents=True, exist_ok=True)
    with folder.with_name(f".{folder.name}.lock").open("w") as lock:
        wait_for_lock(lock, fcntl.LOCK_EX)
        if not folder.is_dir():
            draft = folder.with_name(f".{folder.name}.part")
            shutil.rmtree(draft, ignore_errors=True)  # A killed run may have left one.
            draft.mkdir()
            write(draft)
            draft.rename(folder)
    return folder


def wait_for_lock(file: IO[str], kind: int) -> None:
    """Lock a file until it is closed. Unlike a blocking lock, this gives up when the run is cancelled."""
    while True:
        try:
            fcntl.flock(file, kind | fcntl.LOCK_NB)
        except BlockingIOError:
            check_clock(math.inf)
            time.sleep(POLL_SECONDS)
        else:
            return


@functools.cache
def temporary_workspace() -> Path:
    """Give a folder that lasts as long as this process, for the meshes of solvers with no database."""
    stack = contextlib.ExitStack()
    atexit.register(stack.close)
    return stack.enter_context(scratch_folder())

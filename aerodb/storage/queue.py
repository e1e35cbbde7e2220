"""While a run goes on, queue.json lists the cases that are running and those that are queued.

A killed run leaves the file behind, so it counts only while its writer holds a lock beside it.
"""

import contextlib
import fcntl
import json
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypedDict

from aerodb.storage.layout import QUEUE
from aerodb.support.errors import AerodbError
from aerodb.support.files import write_text

QUEUE_LOCK = ".queue.lock"
UPDATE_SECONDS = 0.5
MAX_LISTED = 10_000


class Queue(TypedDict):
    """The cases that have no result yet."""

    running: int
    queued: int
    cases: list[dict[str, Any]]  # the first of them, each with its varying axes, its `role` and its `status`


@contextlib.contextmanager
def showing_queue(folder: Path, look: Callable[[], Queue]) -> Iterator[None]:
    """Keep the file up to date within the block. The caller must hold the database's write lock."""
    closing = threading.Event()

    def keep_writing() -> None:
        shown = None
        while not closing.wait(UPDATE_SECONDS):
            if (queue := look()) != shown:
                with contextlib.suppress(AerodbError):  # A full disk is reported by a write that matters.
                    write_text(folder / QUEUE, json.dumps(queue))
                    shown = queue

    (folder / QUEUE).unlink(missing_ok=True)
    with (folder / QUEUE_LOCK).open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        thread = threading.Thread(target=keep_writing, daemon=True)
        thread.start()
        try:
            yield
        finally:
            closing.set()
            thread.join()
            for name in (QUEUE, QUEUE_LOCK):
                (folder / name).unlink(missing_ok=True)


def read_queue(folder: Path) -> Queue:
    """Give the cases of the run that is going on, if there is one."""
    with contextlib.suppress(OSError, ValueError), (folder / QUEUE_LOCK).open() as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except BlockingIOError:
            return json.loads((folder / QUEUE).read_bytes())
    return {"running": 0, "queued": 0, "cases": []}

"""Results are stored as they arrive, on a thread of their own, whatever the flow is busy with."""

from __future__ import annotations

import contextlib
import queue
import threading
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import pandas as pd

from aerodb.storage.manifest import Manifest
from aerodb.storage.run_log import rows_of
from aerodb.storage.run_writer import RunWriter
from aerodb.storage.selection import Selection
from aerodb.study.result import Result, Role
from aerodb.support.files import write_text
from aerodb.support.held_locks import require_still_held

FLUSH_SECONDS = 0.5
MAX_LOGS = 1000  # of failures in one run; past that they only repeat one another
MAX_NAME_BYTES = 200  # File systems allow 255.


class Recorder:
    """A recorder appends results to the run log every `FLUSH_SECONDS`, for as long as it is entered.

    The caller must hold the database's write lock.
    """

    def __init__(self, folder: Path, manifest: Manifest):
        self._folder, self._manifest = folder, manifest
        self._writer = RunWriter(folder)
        self._arrived: queue.SimpleQueue[tuple[Role, str, Result]] = queue.SimpleQueue()
        self._lock, self._closing = threading.Lock(), threading.Event()
        self._thread = threading.Thread(target=self._keep_flushing, daemon=True)
        self._error: Exception | None = None
        self._runs: pd.DataFrame | None = None
        self._logs_written = 0
        self._settings: dict[str, str] = {}

    def __enter__(self) -> Recorder:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        self._thread.join()
        self.raise_if_broken()

    def add(self, role: Role, result: Result, setup: str | None = None) -> None:
        """Queue a result for storing, by default in the manifest's set-up.

        Any thread may call this, and it does not wait for the disk.
        """
        self._arrived.put((role, setup or self._manifest.setup, result))

    @contextlib.contextmanager
    def noting_settings(self, settings: str) -> Iterator[None]:
        """Record of the results that arrive within the block that they were run with changed settings."""
        with self._lock:
            self._flush()
            self._settings = {"changed_settings": settings} if settings else {}
        yield
        with self._lock:
            self._flush()
            self._settings = {}

    def runs(self) -> pd.DataFrame:
        """Store every result that has arrived, and return the database's active runs."""
        with self._lock:
            self._flush()
            if self._runs is None:
                self._runs = Selection.of(self._manifest).runs(self._writer.log())
            return self._runs

    def log(self) -> pd.DataFrame:
        """Store every result that has arrived, and return the whole log."""
        with self._lock:
            self._flush()
            return self._writer.log()

    def runs_as_logged(self) -> pd.DataFrame:
        """Give the same runs as `runs`, but on the reference that the solver gave them on."""
        return Selection.of(self._manifest).as_logged().runs(self.log())

    def raise_if_broken(self) -> None:
        """Raise the error, such as a full disk, that stopped the recorder's thread, if there was one."""
        if self._error:
            raise self._error
        require_still_held(self._folder)

    def _keep_flushing(self) -> None:
        """Flush at intervals, and once more after the recorder is told to close."""
        closing = False
        while not closing:
            closing = self._closing.wait(FLUSH_SECONDS)
            try:
                with self._lock:
                    self._flush()
            except Exception as error:  # noqa: BLE001  The flow's thread raises it.
                self._error = error
                return

    def _flush(self) -> None:
        """Append the queued results to the run log. The caller must hold `_lock`."""
        require_still_held(self._folder)
        groups: dict[tuple[Role, str], list[Result]] = defaultdict(list)
        for _ in range(self._arrived.qsize()):
            role, setup, result = self._arrived.get()
            groups[role, setup].append(result)
        for (role, setup), results in groups.items():
            self._runs = None
            rows = rows_of(results, role, replace(self._manifest, setup=setup))
            self._writer.append(rows.assign(**self._settings))
            for result in results:
                if result.log and self._logs_written < MAX_LOGS:
                    self._write_solver_log(result, setup)

    def _write_solver_log(self, result: Result, setup: str) -> None:
        """Keep what the solver printed for a case under cases/, in a file named after the case."""
        self._logs_written += 1
        name = ",".join(f"{axis}={result.case[axis]:.8g}" for axis in self._manifest.envelope.names)
        name = name.encode()[:MAX_NAME_BYTES].decode(errors="ignore")
        path = self._folder / "cases" / setup / f"{name}.log"
        write_text(path, f"{result.case}\n{result.status}: {result.reason}\n\n{result.log}\n")

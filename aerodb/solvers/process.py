"""The one place that launches processes. Each gets its own group, which ends with aerodb."""

from __future__ import annotations

import contextlib
import json
import os
import select
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from contextvars import ContextVar
from pathlib import Path
from typing import IO

from aerodb.errors import AerodbError

POLL_SECONDS = 0.1
LONGEST_LINE = 1 << 16

# Set by whoever runs a solver. Once the event fires, waiting for a process raises Cancelled.
cancel: ContextVar[threading.Event | None] = ContextVar("cancel", default=None)


class Cancelled(Exception):
    """The run is stopping. The case in flight has no result, and is not a failure."""


class _Reaper:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._process: subprocess.Popen[bytes] | None = None

    def tell(self, sign: str, item: int | str) -> None:
        with self._lock:
            if self._process is None or self._process.poll() is not None:
                self._process = subprocess.Popen(
                    [sys.executable, "-I", "-S", str(Path(__file__).with_name("reaper.py"))],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                    bufsize=0,
                    start_new_session=True,
                )
            assert self._process.stdin
            self._process.stdin.write(f"{sign}{json.dumps(item)}\n".encode())


_reaper = _Reaper()


@contextlib.contextmanager
def scratch_folder() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="aerodb-", ignore_cleanup_errors=True) as folder:
        _reaper.tell("+", folder)
        yield Path(folder)
    _reaper.tell("-", folder)


class Process:
    """A program started without a shell. Leaving the `with` block ends it and all it started."""

    def __init__(
        self,
        arguments: Sequence[str],
        folder: Path,
        *,
        environment: Mapping[str, str] | None = None,
        stdin: IO[bytes] | int = subprocess.DEVNULL,
        stdout: IO[bytes] | int = subprocess.PIPE,
        durable: bool = False,
    ):
        """A `durable` one is left to finish if aerodb is killed, and is given a moment to stop cleanly."""
        try:
            self._child = subprocess.Popen(
                arguments,
                cwd=folder,
                env={**os.environ, "PWD": str(folder), **(environment or {})},
                stdin=stdin,
                stdout=stdout,
                stderr=subprocess.STDOUT,
                bufsize=0,
                start_new_session=True,
            )
        except OSError as error:
            raise AerodbError(f"{arguments[0]} could not be started: {error.strerror}.") from None
        self._durable = durable
        if not durable:
            _reaper.tell("+", self._child.pid)
        self._unread = b""
        self._ended = False

    def __enter__(self) -> Process:
        return self

    def __exit__(self, *_: object) -> None:
        self.end()

    @property
    def exit_code(self) -> int | None:
        return self._child.poll()

    def send(self, line: str) -> None:
        assert self._child.stdin
        # A program that has died is noticed by whoever reads its answer.
        with contextlib.suppress(BrokenPipeError):
            self._child.stdin.write(f"{line}\n".encode())

    def read_line(self, deadline: float) -> str | None:
        """The next line of output, or None at its end. Raises TimeoutError at the monotonic `deadline`."""
        assert self._child.stdout
        while b"\n" not in self._unread and len(self._unread) < LONGEST_LINE:
            check_clock(deadline)
            running = self.exit_code is None
            if select.select([self._child.stdout], [], [], POLL_SECONDS)[0]:
                chunk = os.read(self._child.stdout.fileno(), LONGEST_LINE)
            elif running:
                continue
            else:
                chunk = b""  # It has exited, but something it started still holds the pipe.
            if not chunk and not self._unread:
                return None
            self._unread += chunk or b"\n"
        line, _, self._unread = self._unread.partition(b"\n")
        return line.decode(errors="replace")

    def wait(self, deadline: float) -> int:
        while True:
            with contextlib.suppress(subprocess.TimeoutExpired):
                return self._child.wait(POLL_SECONDS)
            check_clock(deadline)

    def end(self) -> None:
        if self._ended:
            return
        self._ended = True
        with contextlib.suppress(ProcessLookupError, PermissionError):
            if self._durable and self.exit_code is None:
                os.killpg(self._child.pid, signal.SIGTERM)
                time.sleep(1)
            os.killpg(self._child.pid, signal.SIGKILL)
        self._child.wait()
        _reaper.tell("-", self._child.pid)
        for pipe in (self._child.stdin, self._child.stdout):
            if pipe:
                pipe.close()


def describe_exit(code: int) -> str:
    if code < 0 and -code in signal.valid_signals() and -code < 32:
        return f"was killed by {signal.Signals(-code).name}"
    return f"exited with status {code}"


def check_clock(deadline: float) -> None:
    stop = cancel.get()
    if stop is not None and stop.is_set():
        raise Cancelled
    if time.monotonic() > deadline:
        raise TimeoutError


def start_daemon(
    arguments: Sequence[str], log: Path, environment: Mapping[str, str], holding: int
) -> subprocess.Popen[bytes]:
    """A program that is meant to outlive us, and keeps the descriptor `holding` open while it lives."""
    with log.open("wb") as output:
        return subprocess.Popen(
            arguments,
            cwd=log.parent,
            env={**os.environ, **environment},
            stdin=holding,
            stdout=output,
            stderr=output,
            start_new_session=True,
        )

"""The one place that launches processes. Each gets its own group, which ends with aerodb."""

from __future__ import annotations

import contextlib
import json
import math
import os
import select
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from contextvars import ContextVar
from pathlib import Path
from typing import IO

from aerodb.support.environment import solver_environment
from aerodb.support.errors import AerodbError

POLL_SECONDS = 0.1
MAX_OUTPUT_LINES = 100_000
MAX_LINE_BYTES = 1 << 16
TERMINATED = (-signal.SIGTERM, 128 + signal.SIGTERM)  # as Python and as a shell give it
TERMINATION_SECONDS = 2
# A scheduler, a user or the system when it is out of memory sends these. No fault of a program's own does.
KILLED = {code for how in (signal.SIGHUP, signal.SIGKILL, signal.SIGTERM) for code in (-how, 128 + how)}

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
    """Make a temporary folder that is removed afterwards, even if aerodb is killed.

    Yields
    ------
    Path

    Examples
    --------
    >>> with scratch_folder() as folder:
    ...     folder.is_dir()
    True
    >>> folder.exists()
    False
    """
    with tempfile.TemporaryDirectory(prefix="aerodb-", ignore_cleanup_errors=True) as folder:
        _reaper.tell("+", folder)
        yield Path(folder)
    _reaper.tell("-", folder)


class Process:
    """A program started without a shell. Leaving the `with` block ends it and all that it started.

    Use it to talk to a program line by line, and `run_program` otherwise. Waiting on it is interrupted when
    the run is stopped, by an exception that a solver must let pass.

    Parameters
    ----------
    arguments : sequence of str
        The program and its arguments.
    folder : Path
        Its working directory.
    environment : mapping of str to str, optional
        Variables to add to aerodb's own.
    stdin, stdout : file or int, optional
        As for `subprocess.Popen`. `send` needs ``stdin=subprocess.PIPE``. Errors go to `stdout` too.
    durable : bool, default False
        If true, it is left to finish if aerodb is killed, and is given a moment to stop cleanly.

    Raises
    ------
    AerodbError
        If the program cannot be started.

    Examples
    --------
    >>> with Process(["cat"], Path.cwd(), stdin=subprocess.PIPE) as process:
    ...     process.send("alpha 4")
    ...     process.read_line(deadline=time.monotonic() + 10)
    'alpha 4'
    """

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
        try:
            self._child = subprocess.Popen(
                arguments,
                cwd=folder,
                env={**solver_environment(), "PWD": str(folder), **(environment or {})},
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
        """The exit status, or None while it runs. A negative one is the signal that killed it."""
        return self._child.poll()

    def send(self, line: str) -> None:
        """Write a line to the program's input.

        Parameters
        ----------
        line : str
            The text, without its newline.
        """
        assert self._child.stdin
        # A program that has died is noticed by whoever reads its answer.
        with contextlib.suppress(BrokenPipeError):
            self._child.stdin.write(f"{line}\n".encode())

    def read_line(self, deadline: float) -> str | None:
        """Give the next line of output, or None at its end. Raises TimeoutError as `wait` does.

        Parameters
        ----------
        deadline : float
            The value of `time.monotonic()` at which to give up.

        Returns
        -------
        str or None
            The line, without its newline.
        """
        assert self._child.stdout
        while b"\n" not in self._unread and len(self._unread) < MAX_LINE_BYTES:
            check_clock(deadline)
            running = self.exit_code is None
            if select.select([self._child.stdout], [], [], POLL_SECONDS)[0]:
                chunk = os.read(self._child.stdout.fileno(), MAX_LINE_BYTES)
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
        """Give the exit status. Raises TimeoutError once `time.monotonic()` passes `deadline`.

        Parameters
        ----------
        deadline : float
            The value of `time.monotonic()` at which to give up.

        Returns
        -------
        int
            A negative status is the signal that killed the program.
        """
        while True:
            with contextlib.suppress(subprocess.TimeoutExpired):
                code = self._child.wait(POLL_SECONDS)
                break
            check_clock(deadline)
        if code in TERMINATED:
            # A batch system ends a job by signalling all its processes. If ours is next, no case has failed.
            time.sleep(TERMINATION_SECONDS)
            check_clock(math.inf)
        return code

    def end(self) -> None:
        """Kill the program and all that it started."""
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


def run_program(
    arguments: Sequence[str],
    folder: Path,
    *,
    timeout: float,
    stdin: str = "",
    environment: Mapping[str, str] | None = None,
) -> subprocess.CompletedProcess[str]:
    """Run a program to its end, with no shell. It is killed at the timeout, or when the run is stopped.

    Parameters
    ----------
    arguments : sequence of str
        The program and its arguments.
    folder : Path
        Its working directory.
    timeout : float
        The seconds that it may take.
    stdin : str, optional
        The text to give it as input.
    environment : mapping of str to str, optional
        Variables to add to aerodb's own.

    Returns
    -------
    subprocess.CompletedProcess
        Its `returncode`, and as `stdout` the last 100,000 lines that it printed, errors included.

    Raises
    ------
    TimeoutError
        If it takes too long. Left uncaught in `solve_cases`, this gives the case the status ``timeout``.
    AerodbError
        If the program cannot be started.

    Examples
    --------
    >>> run_program(["cat"], Path.cwd(), timeout=10, stdin="alpha 4").stdout
    'alpha 4\\n'
    """
    deadline = time.monotonic() + timeout
    lines: deque[str] = deque(maxlen=MAX_OUTPUT_LINES)
    with tempfile.TemporaryFile() as script:
        script.write(stdin.encode())
        script.seek(0)
        with Process(arguments, folder, environment=environment, stdin=script) as process:
            try:
                while (line := process.read_line(deadline)) is not None:
                    lines.append(f"{line}\n")
                return subprocess.CompletedProcess(arguments, process.wait(deadline), "".join(lines))
            except TimeoutError:
                raise TimeoutError(f"{Path(arguments[0]).name} was not done in {timeout:g} s") from None


def describe_exit(code: int) -> str:
    """Put an exit status into words that follow the program's name."""
    if -code in set(signal.Signals):
        return f"was killed by {signal.Signals(-code).name}"
    return f"exited with status {code}"


def check_clock(deadline: float) -> None:
    """Raise Cancelled if the run is stopping, or TimeoutError if the monotonic `deadline` has passed."""
    stop = cancel.get()
    if stop is not None and stop.is_set():
        raise Cancelled
    if time.monotonic() > deadline:
        raise TimeoutError


def start_daemon(
    arguments: Sequence[str], log: Path, environment: Mapping[str, str], holding: int
) -> subprocess.Popen[bytes]:
    """Start a program that outlives us, and keeps the descriptor `holding` open while it lives."""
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

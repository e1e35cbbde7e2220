"""Keeps the processes that hold AVL, since each has a factored matrix that its next case can use."""

import importlib.metadata
import subprocess
import sys
import threading
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

from aerodb.geometry.avl.deck import GEOMETRY_FILE
from aerodb.solvers.avl import host
from aerodb.solvers.python import ask_host
from aerodb.solvers.python_host import MARK
from aerodb.support.errors import AerodbError, InputError
from aerodb.support.process import Process, scratch_folder

LOAD_SECONDS = 120
_ENVIRONMENT = {"GFORTRAN_UNBUFFERED_PRECONNECTED": "y", "OPENBLAS_NUM_THREADS": "1"}

# Under each deck's fingerprint are its idle processes, each with the Mach number that it last ran.
_idle: defaultdict[str, list[tuple[float | None, Process]]] = defaultdict(list)
_lock = threading.Lock()


def optvl_version() -> str:
    """Give the installed version of OptVL, without importing it."""
    try:
        return importlib.metadata.version("optvl")
    except importlib.metadata.PackageNotFoundError:
        raise AerodbError("AVL needs the package OptVL. Install it with: pip install 'aerodb[avl]'") from None


@dataclass(frozen=True)
class Hosts:
    """The processes of one deck. Any number of threads may ask at once, and each gets its own."""

    deck: dict[str, str]
    fingerprint: str
    source: str  # the user's file, for errors

    def ask(self, request: dict[str, Any], timeout: float) -> dict[str, Any]:
        """Run a case, and answer as `ask_host` does. A process already at its Mach number is preferred."""
        process = self._take(request["mach"])
        answer = ask_host(process, request, timeout, program="AVL")
        if "error" not in answer and answer["value"]["solved"]:
            self._keep(request["mach"], process)
        else:
            process.end()  # What a failed case leaves in AVL's arrays could spoil the next.
        return answer

    def check(self) -> None:
        """Raise AerodbError unless AVL starts and loads the deck."""
        self._keep(None, self._take(None))

    def close(self) -> None:
        """End the idle processes."""
        with _lock:
            idle = _idle.pop(self.fingerprint, [])
        for _, process in idle:
            process.end()

    def _keep(self, mach: float | None, process: Process) -> None:
        with _lock:
            _idle[self.fingerprint].append((mach, process))

    def _take(self, mach: float | None) -> Process:
        with _lock:
            idle = _idle[self.fingerprint]
            if idle:
                return idle.pop(next((index for index, (last, _) in enumerate(idle) if last == mach), 0))[1]
        return self._start()

    def _start(self) -> Process:
        optvl_version()
        with scratch_folder() as folder:
            for name, text in self.deck.items():
                (folder / name).write_text(text)
            arguments = [sys.executable, "-P", host.__file__, MARK, GEOMETRY_FILE]
            process = Process(arguments, folder, environment=_ENVIRONMENT, stdin=subprocess.PIPE)
            answer = ask_host(process, None, LOAD_SECONDS, program="AVL")
        if answer.get("value"):
            return process
        process.end()
        last_words = " ".join(answer.get("log", "").split())[-300:] or answer.get("error", "no vortices")
        if "Traceback" in answer.get("log", ""):
            raise AerodbError(
                f"OptVL could not start ({last_words}). Install it again: pip install 'aerodb[avl]'"
            )
        raise InputError(f"{self.source}: AVL could not load it ({last_words}). Correct the file.")

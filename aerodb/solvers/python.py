"""A user's Python function as the solver."""

import contextlib
import json
import os
import queue
import re
import subprocess
import sys
import time
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from aerodb.solvers import python_host
from aerodb.solvers.base import Solver, SolverOptions, Trial
from aerodb.solvers.fingerprint import find_source, imported_code, text_fingerprint
from aerodb.solvers.setup_files import ChangedMidRun, Sources
from aerodb.study.envelope import Case
from aerodb.study.result import Result, Status
from aerodb.support.errors import AerodbError, InputError
from aerodb.support.process import KILLED, Process, describe_exit

IMPORT_SECONDS = 300
# Compiled libraries open these with no word to Python, so they are found by their names in the code.
_OPENED_UNSEEN = re.compile(r"'([^'\s]+\.(?:h5|hdf5|nc|parquet|feather))'")

# Hosts wait here between batches, since importing the user's module may take seconds.
_idle: defaultdict[tuple[str, ...], queue.SimpleQueue[Process]] = defaultdict(queue.SimpleQueue)


class PythonOptions(SolverOptions):
    not_in_setup = SolverOptions.not_in_setup | {"not_inputs"}

    function: str
    not_inputs: list[str] = []


class FunctionSolver(Solver[PythonOptions]):
    """Calls the function once for each case, in a process that can be ended if it hangs."""

    trial = Trial(
        {"alpha": 4.0},
        {"cl": 0.44},
        {"function": "trial:lift"},
        files={"trial.py": "def lift(alpha):\n    return {'cl': 0.11 * alpha}\n"},
    )

    def prepare(self) -> None:
        target = self.options.function
        if not re.fullmatch(r"[\w.-]+:\w+", target):
            raise InputError(f"solver.function: write it as 'module:name', not {target!r}.")
        code = self._read_code()
        self._code, self._modules = _fingerprint(code), list(code)
        self._data_files = [
            str(folder / name)
            for path, text in code.items()
            for name in _OPENED_UNSEEN.findall(text)
            for folder in (path.parent, self.folder)
        ]
        self._key = (self._code, str(self.folder), target, *self.outputs)

    def identity(self) -> dict[str, Any]:
        return {
            **self.options.settings(),
            "code": self._code,
            "axes": sorted(self.axes),
            **self._plugin_identity(),
        }

    def sources(self) -> Sources:
        return Sources({os.path.relpath(path, self.folder): path for path in self._modules})

    def probe(self) -> str:
        _idle[self._key].put(self._start_host())
        return f"Python function {self.options.function}"

    def close(self) -> None:
        with contextlib.suppress(queue.Empty):
            while True:
                _idle[self._key].get_nowait().end()

    def solve_cases(self, cases: list[Case]) -> Iterator[Result]:
        files_read = self.files_read(self.workspace) if self.workspace else None
        modules = {os.path.normpath(path) for path in self._modules}  # Their comments do not count.
        for case in cases:
            try:
                host = _idle[self._key].get_nowait()
            except queue.Empty:
                host = self._start_host()
            started = time.monotonic()
            answer = ask_host(host, self.envelope.spelled(case), self.options.timeout)
            if host.exit_code is None:
                _idle[self._key].put(host)
            if files_read and (used := answer.get("files")):
                read = {*used["read"], *self._data_files} - modules
                files_read.note(read, used["written"], used["since"])
            outputs = answer.get("value", {})
            doubt = outputs.pop("doubt", "")
            yield Result(
                case,
                answer.get("status", Status.CRASHED if "error" in answer else Status.CONVERGED),
                outputs,
                answer.get("error", ""),
                seconds=time.monotonic() - started,
                log=answer.get("log", ""),
                doubt=doubt,
                retryable=answer.get("retryable", False),
            )

    def _start_host(self) -> Process:
        target = self.options.function
        if not self.folder.is_dir():
            raise AerodbError(f"This worker cannot see {self.folder}. A Python solver needs a shared disk.")
        if _fingerprint(self._read_code()) != self._code:
            raise ChangedMidRun.of_file(f"The code of {target}")
        # -P keeps this package's folder, with its own neuralfoil.py, off the function's import path.
        arguments = [sys.executable, "-P", python_host.__file__, str(self.folder), target, *self.outputs]
        host = Process(arguments, self.folder, stdin=subprocess.PIPE)
        answer = ask_host(host, sorted(self.axes), IMPORT_SECONDS)
        if "error" in answer or answer["value"]:
            host.end()
            if "error" in answer:
                raise InputError(
                    f"solver.function: {target} cannot be loaded ({answer['error']}). "
                    "Check the name, and that its module is beside the study or installed."
                )
            raise InputError(f"solver.function: {target} does not fit the envelope: {answer['value']}.")
        return host

    def _read_code(self) -> dict[Path, str]:
        """Give the function's module and those that it imports from beside the study, without comments."""
        module = self.options.function.split(":")[0]
        try:
            return imported_code(find_source(module, [str(self.folder), *sys.path]), self.folder)
        except InputError:
            raise
        except (SyntaxError, ValueError) as error:
            path = getattr(error, "filename", None) or module
            raise InputError(f"solver.function: {path} is not valid Python: {error}.") from None


def ask_host(host: Process, request: Any, timeout: float, program: str = "Python") -> dict[str, Any]:
    """Send a request to the host and give its answer. A host that gives none is ended."""
    deadline = time.monotonic() + timeout
    with contextlib.ExitStack() as unless_answered:
        unless_answered.enter_context(host)
        host.send(json.dumps(request))
        last_words = ""
        try:
            while (line := host.read_line(deadline)) is not None:
                if line.startswith(python_host.MARK):
                    unless_answered.pop_all()
                    return json.loads(line.removeprefix(python_host.MARK))
                last_words = f"{last_words}{line}\n"[-3000:]
            code = host.wait(deadline)
            return {
                "error": f"{program} {describe_exit(code)}",
                "log": last_words,
                "retryable": code in KILLED,
            }
        except TimeoutError:
            return {"status": Status.TIMEOUT, "error": f"no answer in {timeout:g} s", "log": last_words}


def _fingerprint(code: dict[Path, str]) -> str:
    return text_fingerprint("".join(sorted(code.values())))

"""One XFOIL process walking a path of angles, read as it prints."""

import math
import re
import time
from collections import deque
from collections.abc import Generator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from aerodb.geometry.shape import Flap
from aerodb.solvers.airfoil_solver import trip_to_set
from aerodb.solvers.xfoil.fpe_shim import preload_environment
from aerodb.study.envelope import Case
from aerodb.study.result import Status
from aerodb.support.process import Process, describe_exit

# XFOIL prints at every iteration, each a few milliseconds long, so this much silence is a hang.
SILENCE_SECONDS = 3.0
RESIDUAL_LIMIT = 1e-4  # XFOIL's own test on the RMS of the Newton step
MAX_LINES_AN_ITERATION = 3000

_RESIDUAL = re.compile(r"rms:\s*(\S+)")
_LIFT = re.compile(r"\sa =\s*(\S+)\s+CL =\s*(\S+)")
_DRAG = re.compile(r"Cm =\s*(\S+)\s+CD =\s*(\S+)")
_TRANSITION = re.compile(r"Side ([12]).*x/c =\s*(\S+)")
_LEAST_CP = re.compile(r"Minimum Viscous\s+Cp =\s*(\S+)")


@dataclass(frozen=True)
class OperatingPoint:
    """XFOIL's solution at one angle, which may be a case or only a step on the way to one."""

    alpha: float
    status: Status
    outputs: dict[str, float] = field(default_factory=dict)
    reason: str = ""
    log: str = ""
    started: bool = True  # False if the process never finished a single iteration
    least_cp: float = 0.0  # It is not read at Mach 0, where no suction is too strong.

    @property
    def converged(self) -> bool:
        return self.status is Status.CONVERGED


class _Failure(Exception):
    def __init__(self, status: Status, reason: str):
        self.status, self.reason = status, reason


@dataclass(frozen=True)
class Session:
    """XFOIL at one flow condition. `folder` holds airfoil.dat, and `condition` every axis but alpha."""

    executable: str
    folder: Path
    condition: Case
    iterations: int

    def walk(
        self, path: Sequence[float], panels: int, limits: Sequence[int | None], persists: bool = False
    ) -> Generator[OperatingPoint]:
        """Solve each angle in turn, and stop after a failure, since that spoils the boundary layer.

        `limits` may give an angle fewer iterations than the session allows. A walk that `persists` goes on
        after an angle that has only run out of them.
        """
        allowed = [min(limit or self.iterations, self.iterations) for limit in limits]
        script = self._script(path, panels, allowed if persists else [self.iterations] * len(path))
        (self.folder / "script").write_text(script)
        environment = {"GFORTRAN_UNBUFFERED_PRECONNECTED": "y", **preload_environment()}
        with (
            (self.folder / "script").open("rb") as stdin,
            Process([self.executable], self.folder, environment=environment, stdin=stdin) as process,
        ):
            screen = _Screen(process)
            for alpha, limit in zip(path, allowed):
                try:
                    outputs = screen.next_solution(alpha, limit, stops_at_cycle=not persists)
                    least_cp = screen.least_cp() if self.condition["mach"] else 0.0
                except _Failure as failure:
                    log = f"Input:\n{script}\nEnd of output:\n" + "\n".join(screen.tail)
                    yield OperatingPoint(alpha, failure.status, {}, failure.reason, log, screen.started)
                    if persists and failure.status is Status.NOT_CONVERGED:
                        continue
                    return
                yield OperatingPoint(alpha, Status.CONVERGED, outputs, least_cp=least_cp)

    def _script(self, path: Sequence[float], panels: int, limits: Sequence[int]) -> str:
        case = self.condition
        lines = ["PLOP", "G F", "", "LOAD airfoil.dat"]
        if (flap := Flap.at(case)).deflection:
            # 999 asks for the hinge height as a fraction of the local thickness.
            hinge = [flap.hinge, 999, 0.5]
            lines += ["GDES", "FLAP", *map(str, hinge), str(flap.deflection), "EXEC", ""]
        lines += ["PANE", "PPAR", f"N {panels}", "", ""]
        lines += ["OPER", f"VISC {case['reynolds']}", f"MACH {case['mach']}"]
        lines += ["VPAR", f"N {case['ncrit']}", ""]
        trips = iterations = None
        for alpha, limit in zip(path, limits):
            if limit != iterations:
                iterations = limit
                lines.append(f"ITER {limit}")
            wanted = (
                float(trip_to_set(case["xtr_upper"], -alpha)),
                float(trip_to_set(case["xtr_lower"], alpha)),
            )
            if wanted != trips:
                trips = wanted
                lines += ["VPAR", f"XTR {trips[0]} {trips[1]}", ""]
            lines += [f"ALFA {alpha}", "CPMN"] if case["mach"] else [f"ALFA {alpha}"]
        return "\n".join([*lines, "", "QUIT", ""])


class _Screen:
    """Reads the iteration printout, which unlike a polar file says why a point failed."""

    def __init__(self, process: Process):
        self._process = process
        self.tail: deque[str] = deque(maxlen=30)
        self.started = False

    def next_solution(self, alpha: float, iterations: int, stops_at_cycle: bool) -> dict[str, float]:
        steps: list[tuple[float, float]] = []
        for _ in range(iterations):
            residual, printed_alpha, outputs = self._next_iteration()
            steps.append((residual, outputs["cl"]))
            self.started = True
            if abs(printed_alpha - alpha) > 1e-3:
                raise _Failure(Status.NO_RESULT, f"XFOIL answered for alpha = {printed_alpha:g} instead")
            if residual < RESIDUAL_LIMIT:
                if not all(map(math.isfinite, outputs.values())):
                    raise _Failure(Status.DIVERGED, "XFOIL printed NaN or asterisks")
                return outputs
            if stops_at_cycle and _is_cycling(steps):
                raise _Failure(Status.NOT_CONVERGED, "no convergence: the iterations go round in a cycle")
        raise _Failure(Status.NOT_CONVERGED, f"no convergence in {iterations} iterations")

    def least_cp(self) -> float:
        """Read the answer to CPMN, which follows a solution."""
        deadline = time.monotonic() + SILENCE_SECONDS
        for _ in range(MAX_LINES_AN_ITERATION):
            if found := _LEAST_CP.search(self._next_line(deadline)):
                cp = _number(found[1])
                return cp if math.isfinite(cp) else -math.inf
        raise _Failure(Status.NO_RESULT, "XFOIL did not print the least Cp")

    def _next_iteration(self) -> tuple[float, float, dict[str, float]]:
        residual = alpha = math.nan
        outputs = {"cl": math.nan}
        deadline = time.monotonic() + SILENCE_SECONDS
        for _ in range(MAX_LINES_AN_ITERATION):
            line = self._next_line(deadline)
            if "NaN" in line:  # It never recovers from NaN, and often loops for ever on it.
                raise _Failure(Status.DIVERGED, "XFOIL printed NaN or asterisks")
            if found := _TRANSITION.search(line):
                outputs["transition_upper" if found[1] == "1" else "transition_lower"] = _number(found[2])
            elif found := _RESIDUAL.search(line):
                residual = _number(found[1])
            elif found := _LIFT.search(line):
                alpha, outputs["cl"] = map(_number, found.groups())
            elif found := _DRAG.search(line):
                outputs["cm"], outputs["cd"] = map(_number, found.groups())
                return residual, alpha, outputs
        raise _Failure(Status.DIVERGED, "XFOIL flooded its output without finishing an iteration")

    def _next_line(self, deadline: float) -> str:
        try:
            line = self._process.read_line(deadline)
            code = self._process.wait(deadline) if line is None else 0
        except TimeoutError:
            raise _Failure(Status.TIMEOUT, f"XFOIL hung for {SILENCE_SECONDS:g} s") from None
        if line is None:
            status = Status.CRASHED if code else Status.NO_RESULT
            raise _Failure(status, f"XFOIL {describe_exit(code)} and gave no result")
        self.tail.append(line[:200])
        return line


def _is_cycling(steps: Sequence[tuple[float, float]]) -> bool:
    """Say whether the last three residuals and lifts repeat earlier ones, as they then do for ever."""
    return len(steps) > 8 and any(
        all(
            math.isclose(now[0], then[0], rel_tol=0.01) and abs(now[1] - then[1]) < 1e-3
            for now, then in zip(steps[-3:], steps[-3 - period :])
        )
        for period in range(1, min(12, len(steps) - 3))
    )


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:  # Fortran prints asterisks for a value too wide for its field.
        return math.nan

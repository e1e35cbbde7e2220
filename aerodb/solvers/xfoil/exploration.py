"""A sweep that gives as many solutions as it can for its seconds, and insists on none of them.

A failure seldom spoils the boundary layer for long. So, unlike `sweep`, this goes straight on to the next
angle, and starts XFOIL again only after several failures in a row.
"""

import time
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace

from aerodb.solvers.xfoil.limits import judged, screened
from aerodb.solvers.xfoil.session import OperatingPoint, Session
from aerodb.solvers.xfoil.sweep import MAX_HANGS, path_from_zero, sides
from aerodb.study.envelope import Case
from aerodb.study.result import Result, Status

ITERATIONS, COLD_ITERATIONS = 18, 30  # for an angle; a step from a solution takes about five
FAILURES_IN_A_ROW = 3  # after which XFOIL is started again
# Past this angle, so many starts that find nothing end the sweep, since deep stall seldom converges again.
STALL_ANGLE, FRUITLESS_STARTS = 10.0, 2


def explore(session: Session, cases: list[Case], panels: int, timeout: float) -> Iterator[Result]:
    """Give a result for each of some cases that differ only in alpha, and every solution on the way."""
    for sign, side in sides(cases):
        wanted, clock = {case["alpha"]: case for case in side}, time.monotonic()
        for point in _climb(session, path_from_zero(wanted, sign), panels, timeout):
            if point.converged or point.alpha in wanted:
                case = wanted.get(point.alpha, {**session.condition, "alpha": point.alpha})
                started, clock = clock, time.monotonic()
                method = "exploring sweep" if point.converged else ""
                result = Result(
                    case, point.status, point.outputs, point.reason, method, clock - started, point.log
                )
                yield judged(result, point.least_cp)


def _climb(session: Session, path: list[float], panels: int, timeout: float) -> Iterator[OperatingPoint]:
    """Give a point for each angle of the path in turn. `timeout` is the longest wait for a solution."""
    deadline, fruitless, hangs = time.monotonic() + timeout, 0, 0
    last = OperatingPoint(0, Status.NOT_CONVERGED)
    while path and fruitless < FRUITLESS_STARTS and hangs < MAX_HANGS and time.monotonic() < deadline:
        limits = [COLD_ITERATIONS, *[ITERATIONS] * (len(path) - 1)]
        failures, has_found = 0, False
        with closing(session.walk(path, panels, limits, persists=True)) as points:
            for point in points:
                yield (last := screened(point, session.condition["reynolds"]))
                path, failures = path[1:], 0 if last.converged else failures + 1
                if last.converged:
                    deadline, has_found = time.monotonic() + timeout, True
                if failures >= FAILURES_IN_A_ROW:
                    break
        hangs += last.status is Status.TIMEOUT
        # If XFOIL cannot even begin, no other angle will do better.
        is_hopeless = abs(last.alpha) > STALL_ANGLE or not last.started
        fruitless = 0 if has_found else fruitless + is_hopeless
    for alpha in path:
        yield replace(last, alpha=alpha, reason=f"on the way, {last.reason}" if last.started else last.reason)

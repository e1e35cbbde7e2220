"""Reaches each angle from the attached side.

At low Reynolds numbers and past stall there is more than one solution, and the path decides which. So
every angle is reached by the same steps from zero, whether it is asked for alone or in a sweep.
"""

import math
import time
from collections.abc import Collection, Iterator
from contextlib import closing
from dataclasses import dataclass, replace

from aerodb.solvers.xfoil.limits import judged, screened
from aerodb.solvers.xfoil.session import OperatingPoint, Session
from aerodb.study.envelope import Case
from aerodb.study.result import Result, Status

ALPHA_STEP = 0.5  # degrees
PANEL_CHANGES = (10, -10, 25, -20, 45)
MAX_HANGS = 2
# Most points that converge at all do so within this many iterations, so most attempts are brief.
BRIEF_ITERATIONS = 22
# An angle that is only on the way is skipped after this many tries.
TRIES_ON_THE_WAY = 4


def sweep(session: Session, cases: list[Case], panels: int, timeout: float) -> Iterator[Result]:
    """Solve cases that differ only in alpha, outward from zero on each side, and give every step too."""
    for sign, side in sides(cases):
        yield from _AlphaSweep(session, side, sign, panels, timeout).results()


def sides(cases: list[Case]) -> list[tuple[int, list[Case]]]:
    """Part cases by the sign of their angle. Zero counts as positive."""
    positive = [case for case in cases if case["alpha"] >= 0]
    negative = [case for case in cases if case["alpha"] < 0]
    return [(sign, side) for sign, side in ((1, positive), (-1, negative)) if side]


def path_from_zero(angles: Collection[float], sign: int) -> list[float]:
    """List the steps from zero to the farthest of some angles of one sign, with those angles among them."""
    steps = (sign * ALPHA_STEP * step + 0.0 for step in range(math.ceil(max(map(abs, angles)) / ALPHA_STEP)))
    return sorted({*steps, *angles}, key=abs)


@dataclass(frozen=True)
class _RetryStrategy:
    """One way to attempt the next angle, which the run log calls `method`.

    XFOIL cannot save a solution, so an attempt starts with `lead_in` angles that must find the last one
    again. It then passes through `steps`. A `patient` attempt is allowed all of the user's iterations.
    """

    method: str
    panels: int
    lead_in: tuple[float, ...]
    steps: tuple[float, ...] = ()
    patient: bool = False


class _AlphaSweep:
    """One side of a sweep, outward from zero."""

    def __init__(self, session: Session, cases: list[Case], sign: int, panels: int, timeout: float):
        self._session, self._sign, self._panels, self._timeout = session, sign, panels, timeout
        self._wanted = {case["alpha"]: case for case in cases}
        self._ahead = path_from_zero(self._wanted, sign)
        self._last: OperatingPoint | None = None  # the highest solution so far
        self._route = _RetryStrategy("sweep", panels, ())  # the path that led to it
        self._failed_lead_ins: set[tuple[int, tuple[float, ...]]] = set()  # panels, and angles
        self._tried: set[_RetryStrategy] = set()  # on the next angle
        self._failures: list[OperatingPoint] = []  # of the next angle
        self._has_run = False
        self._detours = 0  # successes in a row with other panels
        self._clock = self._last_answer = (
            time.monotonic()
        )  # the times of the last result, and the last asked for

    def results(self) -> Iterator[Result]:
        while self._wanted:
            alpha = self._ahead[0]
            strategy = next(
                (strategy for strategy in self._strategies(alpha) if self._is_untried(strategy)), None
            )
            late = time.monotonic() - self._last_answer > self._timeout
            hangs = sum(point.status is Status.TIMEOUT for point in self._failures)
            skipped = alpha not in self._wanted and len(self._failures) >= TRIES_ON_THE_WAY
            if not self._has_run and len(self._failures) >= MAX_HANGS:
                yield from [self._result(replace(self._failures[0], alpha=a), "") for a in list(self._wanted)]
            elif strategy and not (late or skipped or hangs >= MAX_HANGS):
                yield from self._follow(strategy)
            else:
                reason = f"not reached in {self._timeout:g} s" if late else "no convergence on the way"
                unreached = OperatingPoint(
                    alpha, Status.TIMEOUT if late else Status.NOT_CONVERGED, reason=reason
                )
                if alpha in self._wanted:
                    yield self._result(replace((self._failures or [unreached])[-1], alpha=alpha), "")
                self._advance()

    def _strategies(self, alpha: float) -> Iterator[_RetryStrategy]:
        """List the attempts at an angle, first those that keep the user's panels and attached flow."""
        here = (self._last.alpha,) if self._last else ()
        start = self._last.alpha if self._last else alpha - self._sign * ALPHA_STEP
        small = tuple(round(start + (alpha - start) * share, 6) for share in (0.3, 0.65))
        others = [self._panels + change for change in PANEL_CHANGES]
        known = self._route
        yield _RetryStrategy("sweep", self._panels, here)
        if known.panels != self._panels or (self._panels, here) in self._failed_lead_ins:
            yield known
        for panels in others[:3]:
            yield _RetryStrategy(f"{panels} panels", panels, here)
        yield _RetryStrategy("sweep", self._panels, here, patient=True)
        yield _RetryStrategy("small steps", self._panels, here, small)
        for panels in others[3:]:
            yield _RetryStrategy(f"{panels} panels", panels, here, patient=True)
        yield replace(known, method=f"{known.method}, small steps", steps=small, patient=True)
        for overshoot in (0.25, 1.0):
            yield _RetryStrategy(
                "from the other side", self._panels, here, (round(alpha + self._sign * overshoot, 6),)
            )
        for panels in (self._panels, *others):
            yield _RetryStrategy(f"cold start, {panels} panels", panels, (), patient=True)

    def _is_untried(self, strategy: _RetryStrategy) -> bool:
        return (
            strategy not in self._tried and (strategy.panels, strategy.lead_in) not in self._failed_lead_ins
        )

    def _follow(self, strategy: _RetryStrategy) -> Iterator[Result]:
        """Make an attempt, and carry on until an angle fails or it is time to use the user's panels again."""
        self._tried.add(strategy)
        own_panels = strategy.panels == self._panels
        path = [
            *strategy.lead_in,
            *strategy.steps,
            *(self._ahead if own_panels else self._ahead[: 1 + 2 * self._detours]),
        ]
        # A lead-in of several angles has worked before, and one of a single angle is a cold start.
        lead_limit = None if strategy.patient or len(strategy.lead_in) > 1 else 2 * BRIEF_ITERATIONS
        limits = [lead_limit] * len(strategy.lead_in) + [None if strategy.patient else BRIEF_ITERATIONS] * (
            len(strategy.steps) + 1
        )
        method = strategy.method
        with closing(
            self._session.walk(path, strategy.panels, [*limits, *[BRIEF_ITERATIONS] * len(self._ahead)])
        ) as points:
            for index, point in enumerate(map(self._checked, points), 1):
                self._has_run |= point.started
                if index <= len(strategy.lead_in) and point.started:
                    same_panels = strategy.panels == self._route.panels
                    if point.converged and (
                        index < len(strategy.lead_in) or self._matches_last(point, same_panels)
                    ):
                        continue
                    self._failed_lead_ins.add((strategy.panels, strategy.lead_in))
                    return
                if not point.converged:
                    self._failures.append(point)
                    return
                if index >= len(limits):
                    if own_panels:
                        self._detours = 0
                    elif index == len(limits):
                        self._detours += 1
                    onward = "sweep" if own_panels else f"{strategy.panels} panels"
                    self._last, self._route = (
                        point,
                        _RetryStrategy(onward, strategy.panels, tuple(path[:index])),
                    )
                    self._advance()
                    yield self._result(point, method)
                    if index < len(path):
                        self._tried = {self._route, _RetryStrategy(onward, strategy.panels, (point.alpha,))}
                    method = onward

    def _advance(self) -> None:
        self._ahead.pop(0)
        self._tried, self._failures = set(), []

    def _matches_last(self, point: OperatingPoint, same_panels: bool) -> bool:
        """Say whether a lead-in has found the last solution again, and not another at its angle."""
        assert self._last
        lift, drag = (0.002, 0.01) if same_panels else (0.05, 0.15)
        found, expected = point.outputs, self._last.outputs
        return abs(found["cl"] - expected["cl"]) < lift and abs(found["cd"] / expected["cd"] - 1) < drag

    def _checked(self, point: OperatingPoint) -> OperatingPoint:
        return screened(point, self._session.condition["reynolds"])

    def _result(self, point: OperatingPoint, method: str) -> Result:
        started, self._clock = self._clock, time.monotonic()
        if point.alpha in self._wanted:
            self._last_answer = self._clock
        case = self._wanted.pop(point.alpha, {**self._session.condition, "alpha": point.alpha})
        result = Result(
            case, point.status, point.outputs, point.reason, method, self._clock - started, point.log
        )
        # No other attempt could cure these faults, so they are judged last and cost no retries.
        return judged(result, point.least_cp)

"""Asks the sampler for cases as workers come free, until the budget, the seconds or the tolerance end it."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

from aerodb.campaign.dispatch import BatchDispatcher
from aerodb.campaign.run_options import Progress, RunLimit, Watcher
from aerodb.sampling.base import History, Sampler
from aerodb.study.result import Role
from aerodb.support.errors import AerodbError

# Cases quicker than this are run in whole rounds, which makes a study repeat exactly from its seed.
QUICK_CASE_SECONDS = 0.2
# A run in which nothing converges is stopped after a third of its budget, kept between these counts.
MIN_HOPELESS_CASES, MAX_HOPELESS_CASES = 8, 20
MIN_HOPELESS_BATCHES = 3
# Cases are chosen ahead for this many times as long as the sampler last took to choose.
LOOKAHEAD_MARGIN = 3


class StopReason(StrEnum):
    """Why sampling ended. The values are stored in the manifest, as `ended_by`."""

    BUDGET = "budget"
    TOLERANCE = "tolerance"
    SECONDS = "seconds"
    RUN_LIMIT = "allowance"
    LAST_CELL = "cells"


@dataclass
class SamplingLoop:
    """The ask-and-tell loop between a sampler and a dispatcher."""

    sampler: Sampler
    dispatcher: BatchDispatcher
    history: Callable[[], History]
    watch: Watcher
    limits: RunLimit
    gives_way: Callable[[], bool] = lambda: False  # whether there is a better use for the seconds left
    negligible: Callable[[History], dict[str, float]] = lambda _: {}  # errors not worth another run
    estimates: list[dict[str, Any]] = field(default_factory=list)  # the error against the number of runs
    _errors: dict[str, float] = field(default_factory=dict)
    _ask_seconds: float = 0.0

    def run(self) -> StopReason:
        """Sample until there is a reason to end and every case in flight is back, and give the reason."""
        dispatcher, earlier = self.dispatcher, self.history()
        deadline = time.monotonic() + self.limits.seconds
        max_runs = len(earlier) + self.limits.most_cases
        done_before, failed_before = dispatcher.done, dispatcher.failed
        had_results = bool(len(earlier.converged))
        ending: StopReason | None = None
        while True:
            if time.monotonic() > deadline and ending in (None, StopReason.BUDGET):
                dropped_any = dispatcher.drop_waiting()
                if dropped_any or ending is None:
                    ending = StopReason.RUN_LIMIT
            if ending is None and self._wants_more():
                ending = self._ask(max_runs)
            if not dispatcher.busy:
                if self._is_met(self.history()):
                    return StopReason.TOLERANCE
                if ending is not StopReason.TOLERANCE:
                    return ending or StopReason.BUDGET
                ending = None  # Cases that were in flight at the last estimate have raised it.
            dispatcher.poll()

            done = len(earlier) + dispatcher.done - done_before
            failed = len(earlier.failed) + dispatcher.failed - failed_before
            total = done + dispatcher.pending_count if ending else min(self._expected_cases(), max_runs)
            self.watch(Progress("Solving", done, failed, int(total), self._errors))
            has_results = had_results or dispatcher.unasked > 0
            if failed == done and not has_results and self._has_tried_enough(dispatcher.done - done_before):
                raise AerodbError(
                    f"The first {failed} cases all failed, so the run is stopped. "
                    f"The last: {dispatcher.last_reason}"
                )

    def _expected_cases(self) -> float:
        """Give the budget, or the cases that the study's seconds seem to allow, or 0 if that is unknown."""
        limit, each = self.sampler.sampling.seconds, self.dispatcher.seconds_per_case
        if not limit:
            return self.sampler.budget
        return min(self.sampler.budget, max(limit / each, self.dispatcher.done + 1)) if each else 0

    def _has_tried_enough(self, cases: int) -> bool:
        """Say whether so many failures, with no success, show that the study cannot work."""
        enough = max(MIN_HOPELESS_CASES, min(MAX_HOPELESS_CASES, self.sampler.budget // 3))
        return cases >= enough and self.dispatcher.batches_done >= MIN_HOPELESS_BATCHES

    def _cases_are_quick(self) -> bool:
        return (self.dispatcher.seconds_per_case or 0.0) < QUICK_CASE_SECONDS

    def _wants_more(self) -> bool:
        if self._cases_are_quick() or self.dispatcher.workers == 1:
            return not self.dispatcher.busy
        return self._vacancies() > 0

    def _vacancies(self) -> int:
        """Count the workers that are free, or will come free while the sampler chooses."""
        workers = self.dispatcher.workers
        seconds = max(self.dispatcher.seconds_per_case or math.inf, QUICK_CASE_SECONDS)
        soon_free = min(workers, round(LOOKAHEAD_MARGIN * workers * self._ask_seconds / seconds))
        return workers + soon_free - self.dispatcher.unfinished_batches

    def _ask(self, max_runs: float) -> StopReason | None:
        """Queue the sampler's next cases. If they are its last, say why."""
        started, history = time.monotonic(), self.history()
        is_met = self._is_met(history)
        if is_met and not len(self.sampler.outstanding_required(history)):
            self.dispatcher.drop_waiting()
            return StopReason.TOLERANCE
        count = self.sampler.planned(history) or self.sampler.round_size(history)
        if not self._cases_are_quick():
            count = max(count, self._vacancies())
        if self.sampler.sampling.seconds:
            affordable = self._affordable(history, self.sampler.sampling.seconds)
            if not affordable:
                # The cases in flight may prove quicker than was feared.
                return None if self.dispatcher.busy else StopReason.SECONDS
            if self.gives_way():
                return StopReason.BUDGET
            count = min(count, affordable)
        points = self.sampler.ask(history, int(min(count, max_runs - len(history))))
        explored = self.sampler.explores(points)
        self.dispatcher.add(Role.TRAIN, points[~explored])
        self.dispatcher.add(Role.TRAIN, points[explored], explore=True)
        self._ask_seconds = time.monotonic() - started

        runs = len(history) + len(points)
        if runs >= self.sampler.budget:
            return StopReason.BUDGET
        if runs >= max_runs:
            return StopReason.RUN_LIMIT if self.sampler.has_more(history, points) else StopReason.BUDGET
        return StopReason.BUDGET if len(points) < count else None  # The sampler has no more to give.

    def _affordable(self, history: History, seconds: float) -> int:
        """Count the cases to add now. They take half of the seconds left, in case they prove dear."""
        pending = len(history.pending)
        ended = len(history) - pending
        if not history.spent:
            return max(0, 1 + ended - pending)
        each = history.spent / max(ended, 1)
        room = (seconds - history.spent) / each - pending
        trusted = max(self.dispatcher.workers, 2 * ended)  # A few cases say little about the cost of many.
        return min(round(room), math.ceil(room / 2), trusted) if room > 0 else 0

    def _is_met(self, history: History) -> bool:
        errors = self._estimate(history)
        limits = self.negligible(history) if errors else {}
        is_negligible = bool(limits) and all(errors.get(name, math.inf) <= limits[name] for name in limits)
        return is_negligible or self.sampler.is_met(errors)

    def _estimate(self, history: History) -> dict[str, float]:
        """Ask the sampler for each output's RMS error, and note it for the learning curve."""
        self._errors = self.sampler.errors(history)
        runs = len(history.converged) + len(history.failed)
        if self._errors and (not self.estimates or self.estimates[-1]["runs"] != runs):
            self.estimates.append({"runs": runs, "errors": self._errors})
        return self._errors

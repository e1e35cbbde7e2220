"""Tells an outage, such as a licence server's, from cases that fail by their own fault.

No one crash can show which it is. Many in a row can, and so can a run in which nothing else happened.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Collection, Hashable, Iterable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from aerodb.storage.manifest import Manifest
from aerodb.storage.run_log import points_of
from aerodb.study.result import CRASHES, WITH_RESULT, Result, Role
from aerodb.support.arrays import Mask
from aerodb.support.errors import AerodbError

MAX_RETRIES = 3
# A run is stopped by a streak of crashes that its cases would give by chance less often than this.
CHANCE_AT_START, CHANCE_LATER = 1 / 250, 1 / 1000
LEAST_CRASH_RATE = 0.5  # A sampler can move into a region where cases crash, so no lower rate is trusted.


class Outage(AerodbError):
    """The solver has stopped giving answers."""


@dataclass
class OutageWatch:
    """Follows the cases of one run in the order of their launches.

    The order of their ends would mislead, since a crash is over long before the sound case beside it.
    """

    cases: int  # that have ended, in this run and in those before it
    crashes: int  # among them, outside any outage
    known_crashes: Collection[Hashable]  # the cases that crashed while the solver was working
    retried: set[Hashable] = field(default_factory=set)  # These were chosen for failing, so prove nothing.
    since: pd.Timestamp | None = None  # the start of the outage, once there is one
    _numbers: dict[Hashable, int] = field(default_factory=dict)
    _crashed: dict[int, tuple[Hashable, pd.Timestamp]] = field(default_factory=dict)  # its sweep and its time
    _started: pd.Timestamp = field(default_factory=lambda: pd.Timestamp.now("UTC"))
    _tally: Counter[str] = field(default_factory=Counter)
    _last_reason: str = ""

    @classmethod
    def after(cls, runs: pd.DataFrame, manifest: Manifest) -> OutageWatch:
        """Begin a watch, given the runs that a database already has."""
        runs = runs[~in_outage(runs, manifest) & ~runs["unasked"].to_numpy(bool)]
        crashed = runs[runs["status"].isin(CRASHES)]
        points = map(tuple, points_of(crashed, manifest).tolist())
        known = {(manifest.setup, Role(role), point) for role, point in zip(crashed["role"], points)}
        return cls(len(runs), len(crashed), known)

    @property
    def is_wary(self) -> bool:
        """Whether the latest cases have crashed, so that the next should be launched a few at a time."""
        return self._tally["in a row"] >= 2 or self._tally["in a row"] > self._tally["answers"]

    def launched(self, cases: Iterable[Hashable]) -> None:
        for case in cases:
            if case not in self.retried:
                self._numbers.setdefault(case, len(self._numbers))

    def ended(self, case: Hashable, sweep: Hashable, result: Result) -> None:
        """Note a result. The cases of one sweep share a process, and so crash as one."""
        self.cases += not result.unasked
        if result.status not in CRASHES:
            self._tally["answers"] += 1
            self._tally["in a row"] = 0
            return
        self.crashes += 1
        self._tally.update(["crashes", "in a row"])
        self._tally["news"] += case not in self.known_crashes
        self._last_reason = result.reason
        if case in self._numbers and self.since is None:
            self._crashed[self._numbers[case]] = sweep, pd.Timestamp.now("UTC")
            self._look_for_streak(self._numbers[case])

    def conclude(self) -> None:
        """Take a run in which every case has crashed for an outage, unless each was known to crash."""
        if self._tally["news"] and not self._tally["answers"]:
            self.since = self._started

    def error(self) -> Outage:
        crashes = self._tally["crashes"]
        if self._tally["answers"]:
            what = f"{crashes} cases have crashed, the latest of them all in a row"
        else:
            what = (
                "The one case that this run tried has crashed"
                if crashes == 1
                else f"All {crashes} cases that this run tried have crashed"
            )
        return Outage(
            f"{what}, so the run is stopped. The last: {self._last_reason}\n"
            f"Mend the cause and run again. Each of these cases is retried up to {MAX_RETRIES} times."
        )

    def _look_for_streak(self, number: int) -> None:
        first = last = number
        while first - 1 in self._crashed:
            first -= 1
        while last + 1 in self._crashed:
            last += 1
        streak = [self._crashed[each] for each in range(first, last + 1)]
        others = self.cases - len(streak)
        rate = max((self.crashes - len(streak) + 1) / (others + 2), LEAST_CRASH_RATE)
        if first == 0 and not self._tally["answers"]:
            # Crashes of this run's retries are more of the same, and not a sign that crashes are usual.
            rate = max((self.crashes - self._tally["crashes"] + 1) / (others + 2), LEAST_CRASH_RATE)
        chance = CHANCE_AT_START if first == 0 else CHANCE_LATER / max(others, 1)
        if len({sweep for sweep, _ in streak}) >= math.log(chance) / math.log(rate):
            self.since = min(time for _, time in streak) if self._tally["answers"] else self._started


def in_outage(rows: pd.DataFrame, manifest: Manifest) -> Mask:
    """Tell which rows are the crashes of a past outage."""
    during = np.zeros(len(rows), bool)
    for start, end in manifest.outages if len(rows) else ():
        during |= rows["finished"].between(pd.Timestamp(start), pd.Timestamp(end)).to_numpy()
    return during & rows["status"].isin(CRASHES).to_numpy()


def due_for_retry(
    runs: pd.DataFrame, log: pd.DataFrame, manifest: Manifest, retry_failed: bool = False
) -> Mask:
    """Tell which runs failed in a way that says nothing of the flow, and have a retry left.

    With `retry_failed`, every failure is due.
    """

    def are_blameless(rows: pd.DataFrame) -> Mask:
        return rows["retryable"].to_numpy(bool) | in_outage(rows, manifest)

    due, asked = are_blameless(runs), ~runs["status"].isin(WITH_RESULT).to_numpy() & retry_failed
    if not due.any():
        return asked
    axes = [*manifest.envelope.names, *manifest.conditions]
    earlier = log[log["setup"].isin(manifest.setups) & are_blameless(log)].reindex(columns=axes)
    tries = Counter(earlier.fillna(manifest.solver_defaults).itertuples(index=False, name=None))
    has_retry = [tries[case] <= MAX_RETRIES for case in runs[axes].itertuples(index=False, name=None)]
    return asked | (due & has_retry)

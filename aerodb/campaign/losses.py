"""Decides when a case that keeps losing its worker is to blame."""

from collections import Counter
from collections.abc import Sequence

from aerodb.study.envelope import Case
from aerodb.support.errors import AerodbError
from aerodb.tasks.solve import describe_cases

MAX_LOSSES = 10
MAX_LOSSES_IN_A_ROW = 3  # with no case finished anywhere between them


class LostCases:
    """Counts how often each case was in flight on a worker that died, or whose job ended."""

    def __init__(self) -> None:
        self._in_all: Counter[tuple[float, ...]] = Counter()
        self._in_a_row: Counter[tuple[float, ...]] = Counter()
        self._done = 0

    def count(self, cases: Sequence[Case], axes: Sequence[str], done: int) -> None:
        """Count one more loss of these cases, or end the run. `done` is how many cases have finished."""
        if done > self._done:
            self._in_a_row, self._done = Counter(), done
        for case in cases:
            point = tuple(case[axis] for axis in axes)
            self._in_all[point] += 1
            self._in_a_row[point] += 1
            if self._in_all[point] >= MAX_LOSSES or self._in_a_row[point] >= MAX_LOSSES_IN_A_ROW:
                raise AerodbError(
                    f"The case {describe_cases([case], axes)} has lost its worker {self._in_all[point]} "
                    "times. It may need more than a job's walltime or memory. See the workers' logs, raise "
                    "that limit, and run again. Every finished case is stored."
                )

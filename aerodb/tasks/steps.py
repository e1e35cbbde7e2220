"""The steps of a run, as Prefect sees them."""

import contextlib
import threading
from collections.abc import Callable, Sequence
from typing import Any

from prefect import task
from prefect.cache_policies import NO_CACHE

from aerodb.solvers.base import Solver
from aerodb.solvers.process import Cancelled, cancel
from aerodb.study.envelope import Case
from aerodb.study.result import Result

# The run log is the only state, so Prefect keeps no results.
_UNCACHED: dict[str, Any] = {"cache_policy": NO_CACHE, "persist_result": False}


class Batch:
    """Not a dataclass or a list, which Prefect would search item by item for futures."""

    def __init__(
        self,
        solver: Solver,
        cases: Sequence[Case],
        report: Callable[[Result], None],
        stop: threading.Event,
    ):
        self.solver, self.cases, self.report, self.stop = solver, cases, report, stop


class Solved:
    def __init__(self) -> None:
        self.results: list[Result] = []


def run_batch(batch: Batch) -> Solved:
    """Reports each result at once, so that a kill loses only the case in flight. Returns them too."""
    cancel.set(batch.stop)
    solved = Solved()
    with contextlib.suppress(Cancelled), contextlib.closing(batch.solver.solve(batch.cases)) as results:
        while not batch.stop.is_set() and (result := next(results, None)):
            batch.report(result)
            solved.results.append(result)
    return solved


# Not a decorator, so that Dask sends the function by its name.
solve_batch = task(name="solve", **_UNCACHED)(run_batch)


@task(**_UNCACHED)
def step(action: Callable[[], None]) -> None:
    action()

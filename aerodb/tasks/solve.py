"""The task that runs the solver on a batch of cases."""

import contextlib
import logging
from collections import Counter, UserList
from collections.abc import Callable, Sequence
from typing import Any

from aerodb.solvers.base import Solver
from aerodb.solvers.harvest import Harvest
from aerodb.study.envelope import Case
from aerodb.study.result import Result, Status
from aerodb.support.process import Cancelled, cancel
from aerodb.tasks.deferred import ended_as, get_run_logger, task
from aerodb.tasks.run_logs import forward_aerodb_logs, named_by

MAX_LOGGED_CASES = 50  # A larger batch logs only a summary.
MAX_LOGGED_REASONS = 5


class CaseList(UserList[Case]):
    """The cases of a batch. Prefect would search a plain list, item by item, for futures."""


class ResultList(UserList[Result]):
    """The results of a batch, hidden from Prefect's search as the cases are."""

    def __repr__(self) -> str:
        # Prefect logs this when a task fails, where every solver's log in full would bury the reason.
        return f"<{len(self)} results>"


def solve_cases(
    solver: Solver,
    cases: CaseList,
    axes: list[str],
    report: Callable[[Result], None],
    stop: Any,
    harvest: Harvest | None = None,
    ticket: Any = None,
) -> Any:
    """Run the solver on `cases`, which are named in the log by their values of `axes`.

    Each result goes to `report` at once, so that a kill loses only the case in flight. Setting the event
    `stop` ends the batch. If nothing converges the task fails, and its state still carries the results.
    `harvest` chooses the unasked results to keep. A batch that cannot claim its `ticket` runs nothing.
    """
    forward_aerodb_logs()
    cancel.set(stop)
    results = ResultList()
    if ticket and not ticket.claim():
        return ended_as(
            "Cancelled", message="A worker was lost, so its cases are queued again.", data=results
        )
    with contextlib.suppress(Cancelled), contextlib.closing(solver.solve(cases.data, harvest)) as solving:
        while not stop.is_set():
            result = next(solving, None)
            if result is None:
                break
            report(result)
            results.append(result)
            if len(cases) <= MAX_LOGGED_CASES and not result.unasked:
                _log_result(result, axes)

    failures = [result for result in results if result.status is not Status.CONVERGED]
    answered = sum(not result.unasked for result in results)
    if len(cases) > 1 or len(results) > 1:
        _log_summary(results, failures)
    if stop.is_set() and answered < len(cases):
        return ended_as("Cancelled", message=f"Stopped after {answered} of {len(cases)} cases.", data=results)
    if len(failures) == len(results):
        return ended_as("Failed", message=f"No case converged. The last: {failures[-1].reason}", data=results)
    return results


def describe_cases(cases: Sequence[Case], axes: Sequence[str]) -> str:
    """Say which cases these are, as in "9 cases: alpha=-4 to 12, reynolds=100000"."""
    spans = []
    for axis in axes:
        values = [case[axis] for case in cases]
        low, high = min(values), max(values)
        spans.append(f"{axis}={low:g}" if low == high else f"{axis}={low:g} to {high:g}")
    where = ", ".join(spans)
    return where if len(cases) == 1 else f"{len(cases)} cases: {where}"


def _log_result(result: Result, axes: Sequence[str]) -> None:
    where = describe_cases([result.case], axes)
    if result.status is Status.CONVERGED:
        outputs = ", ".join(f"{name}={value:.5g}" for name, value in result.outputs.items())
        get_run_logger().info("%s: %s (%.2g s)", where, outputs, result.seconds)
    else:
        get_run_logger().warning("%s: %s: %s", where, result.status, result.reason)


def _log_summary(results: Sequence[Result], failures: Sequence[Result]) -> None:
    seconds = sum(result.seconds for result in results)
    lines = [f"{len(results) - len(failures)} of {len(results)} cases converged in {seconds:.3g} s."]
    reasons = Counter(f"{result.status}: {result.reason}" for result in failures)
    lines += [f"{count} {reason}" for reason, count in reasons.most_common(MAX_LOGGED_REASONS)]
    get_run_logger().log(logging.WARNING if failures else logging.INFO, "%s", "\n".join(lines))


def _name(parameters: dict[str, Any]) -> str:
    return f"solve {describe_cases(parameters['cases'].data, parameters['axes'])}"


# This is not a decorator, so that Dask sends the function by its name, and not its code, with every batch.
solve_batch = task(name="solve", task_run_name=named_by(_name))(solve_cases)

"""The tasks that run on the workers: a mesh, and a batch of cases."""

import logging
from collections import Counter, UserList
from collections.abc import Sequence
from typing import Any

from prefect import get_run_logger
from prefect.states import Cancelled, Failed

from aerodb.campaign.runner import Batch, make_mesh
from aerodb.solvers.base import Solver
from aerodb.study.envelope import Case, describe_cases
from aerodb.study.result import Result, Status
from aerodb.tasks.run_logs import as_task, forward_aerodb_logs

MAX_LOGGED_CASES = 50  # A larger batch logs only a summary.
MAX_LOGGED_REASONS = 5


class _Results(UserList[Result]):
    """The results of a batch. Prefect would search a plain list, item by item, for futures."""

    def __repr__(self) -> str:
        # Prefect logs this when a task fails, where every solver's log in full would bury the reason.
        return f"<{len(self)} results>"


def mesh(solver: Solver, case: Case, stop: Any) -> None:
    forward_aerodb_logs()
    get_run_logger().info("The mesh is in %s.", make_mesh(solver, case, stop))


def solve(batch: Batch, ticket: Any = None) -> Any:
    """Solve a batch. If nothing converges the task fails, and its state still carries the results.

    A batch that cannot claim its `ticket` runs nothing.
    """
    forward_aerodb_logs()
    results, count = _Results(), len(batch.cases)
    if ticket and not ticket.claim():
        return Cancelled(message="A worker was lost, so its cases are queued again.", data=results)
    for result in batch.results():
        results.append(result)
        if count <= MAX_LOGGED_CASES and not result.unasked:
            _log_result(result, batch.solver.envelope.names)
    failures = [result for result in results if result.status is not Status.CONVERGED]
    answered = sum(not result.unasked for result in results)
    if count > 1 or len(results) > 1:
        _log_summary(results, failures)
    if batch.stop.is_set() and answered < count:
        return Cancelled(message=f"Stopped after {answered} of {count} cases.", data=results)
    if len(failures) == len(results):
        return Failed(message=f"No case converged. The last: {failures[-1].reason}", data=results)
    return results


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


mesh_task = as_task("mesh", mesh, lambda solver, case, **_: f"mesh {solver.mesh_name(case)}")
solve_task = as_task(
    "solve", solve, lambda batch, **_: f"solve {describe_cases(batch.cases, batch.solver.envelope.names)}"
)

"""The runner that makes a Prefect task of each piece of a campaign's work."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import prefect
from prefect.futures import PrefectWrappedFuture

from aerodb.campaign.run_options import Watcher
from aerodb.campaign.runner import Batch, Future, Runner
from aerodb.estimation.view import View
from aerodb.flows.artifacts import progress_artifact, result_artifacts
from aerodb.flows.server_link import SERVER_ERRORS, ServerLink, flow_body
from aerodb.solvers.base import Solver
from aerodb.study.envelope import Case
from aerodb.study.study import Export
from aerodb.tasks.results import export_task, fit_task, report_task
from aerodb.tasks.solve import mesh_task, solve_task


@prefect.flow(persist_result=False)
def build_part(out: str) -> None:
    """Build or continue the database in `out`, which is one airfoil's or a low-fidelity source's."""
    with flow_body() as build:
        build()


@dataclass
class TaskRunner(Runner):
    """Its `pool` is one of Prefect's task runners."""

    link: ServerLink

    def solve(self, batch: Batch) -> Future:
        tags = ["solve", batch.role.value, batch.solver.options.kind]
        return self._submit(solve_task, tags, batch=batch, ticket=self._ticket())

    def mesh(self, solver: Solver, case: Case, stop: Any) -> Future:
        return self._submit(mesh_task, ["mesh", solver.options.kind], solver=solver, case=case, stop=stop)

    def fit(self, folder: Path, runs: pd.DataFrame) -> None:
        self.link.run_task(fit_task, ["fit"], folder=folder, runs=runs)

    def report(self, database: View) -> None:
        self.link.run_task(report_task, ["export"], database=database)

    def export(self, database: View, request: Export) -> None:
        self.link.run_task(export_task, ["export"], database=database, request=request)

    def build_apart(self, kind: str, name: str, folder: Path, build: Callable[[], None]) -> None:
        self.link.run_flow(
            build_part.with_options(name=f"aerodb-{kind}"), name, build, out=str(folder.absolute())
        )

    @contextlib.contextmanager
    def showing(self, name: str, watch: Watcher, folder: Path | None) -> Iterator[Watcher]:
        results = result_artifacts(self.link, name, folder) if folder else contextlib.nullcontext()
        with progress_artifact(self.link, name, watch) as watch, results:
            yield watch

    def was_lost(self, error: BaseException) -> bool:
        is_server_lost = self.link.is_lasting and isinstance(error, SERVER_ERRORS)
        self.link.is_lost |= is_server_lost  # The batch then goes again, without tags.
        return is_server_lost

    def _submit(self, task: prefect.Task, tags: Sequence[str], **parameters: Any) -> Future:
        with prefect.tags(*(tags if self.link.is_watched else ())):
            return _TaskFuture(self.pool.submit(task, parameters))

    def _ticket(self) -> Any:
        """Make what a batch must claim before it starts, if it could be started twice."""
        return None


class _TaskFuture:
    def __init__(self, future: PrefectWrappedFuture):
        self._future = future
        self.done, self.add_done_callback = (
            future.wrapped_future.done,
            future.wrapped_future.add_done_callback,
        )

    def result(self) -> Any:
        # A failed task gives its results if the cases failed, and an exception if the task itself did.
        outcome = self._future.result(raise_on_failure=False)
        if isinstance(outcome, BaseException):
            raise outcome
        return outcome

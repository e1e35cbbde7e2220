"""A runner does the work that the stages ask for. This one does it by plain calls, on this machine's threads.

`flows` has one that makes a Prefect task of each call, and one that sends the cases to a Dask cluster.
"""

from __future__ import annotations

import contextlib
import contextvars
import logging
import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import pandas as pd

from aerodb.campaign.run_options import Watcher
from aerodb.estimation.fitting import refit_if_stale
from aerodb.estimation.view import View
from aerodb.exporting.delivery import StudyUnfinished
from aerodb.exporting.exporter import export
from aerodb.report.page import write_report
from aerodb.solvers.base import Solver
from aerodb.solvers.unasked import UnaskedFilter
from aerodb.storage.manifest import Manifest
from aerodb.study.envelope import Case
from aerodb.study.result import Result, Role
from aerodb.study.study import Execution, Export
from aerodb.support.advice import Interface, advising
from aerodb.support.process import Cancelled, cancel

Report = Callable[[Result], None]

logger = logging.getLogger(__name__)


class Future(Protocol):
    """As much of a future as the dispatcher uses."""

    def done(self) -> bool: ...
    def result(self) -> Any: ...
    def add_done_callback(self, callback: Callable[[Any], object], /) -> None: ...


class Batch:
    """Cases that run one after another on one worker. Setting the event `stop` ends them.

    It is no dataclass, since Prefect would search one for futures, case by case.
    """

    def __init__(
        self,
        solver: Solver,
        role: Role,
        cases: list[Case],
        report: Report,
        stop: Any,
        unasked: UnaskedFilter | None,
    ):
        self.solver, self.role, self.cases = solver, role, cases
        self.report, self.stop, self.unasked = report, stop, unasked

    def results(self) -> Iterator[Result]:
        """Solve the cases. Each result is reported at once, so that a kill loses only the case in flight."""
        cancel.set(self.stop)
        solving = self.solver.solve(self.cases, self.unasked)
        with contextlib.suppress(Cancelled), contextlib.closing(solving):
            while not self.stop.is_set() and (result := next(solving, None)):
                self.report(result)
                yield result


def make_mesh(solver: Solver, case: Case, stop: Any) -> Path:
    """Make the mesh that a case needs, unless an earlier run has. Setting the event `stop` ends the work."""
    cancel.set(stop)
    return solver.mesh(case)


def fit(folder: Path, runs: pd.DataFrame) -> None:
    """Bring the model and the table of the database in `folder` up to date with `runs`."""
    refit_if_stale(folder, Manifest.read(folder), runs)


def export_entry(database: View, request: Export) -> None:
    """Write one of a study's `[[export]]` entries. A relative path starts at the database's folder."""
    path = database.folder / request.to
    try:
        with advising(Interface.STUDY_FILE):
            export(database, request, path, is_of_study=True)
    except StudyUnfinished:
        logger.warning("%s: is left as it is until the study is finished.", path)


@dataclass
class Runner:
    """All the databases of a study share one, so that together they use no more cores than were asked for."""

    pool: Any
    size: int

    def __post_init__(self) -> None:
        self.stopping = threading.Event()  # Setting it ends every database's build.

    def workers(self) -> int:
        """Count the batches that can run at once."""
        return self.size

    def solve(self, batch: Batch) -> Future:
        """Queue a batch, whose job gives its results."""
        return self.pool.submit(contextvars.copy_context().run, list, batch.results())

    def mesh(self, solver: Solver, case: Case, stop: Any) -> Future:
        """Queue the making of a mesh."""
        return self.pool.submit(contextvars.copy_context().run, make_mesh, solver, case, stop)

    def fit(self, folder: Path, runs: pd.DataFrame) -> None:
        fit(folder, runs)

    def report(self, database: View) -> None:
        write_report(database)

    def export(self, database: View, request: Export) -> None:
        export_entry(database, request)

    def build_apart(self, kind: str, name: str, folder: Path, build: Callable[[], None]) -> None:
        """Build a database that is only a part of the study: an airfoil's, or a low-fidelity source's."""
        build()

    @contextlib.contextmanager
    def showing(self, name: str, watch: Watcher, folder: Path | None) -> Iterator[Watcher]:
        """Give the watcher of a build, and at its end show anyone else who watches what `folder` holds."""
        yield watch

    def reporter(self, receive: Report) -> Report:
        """Make the function that a worker calls to have `receive` called in this process."""
        return receive

    def stop_switch(self) -> tuple[Callable[[], None], Any]:
        """Make a function to call in this process, and the event that a worker then sees set."""
        event = threading.Event()
        return event.set, event

    def was_lost(self, error: BaseException) -> bool:
        """Say whether a job failed only because something that it ran on went away."""
        return False


@contextlib.contextmanager
def plain_runner(execution: Execution, workers: int) -> Iterator[Runner]:
    """Open a runner of so many threads. Without Prefect there is no cluster, so `execution` is not used."""
    with ThreadPoolExecutor(workers) as pool:
        yield Runner(pool, workers)


def local_workers(cores: int | None, cores_per_case: int) -> int:
    """Count the cases that can run at once on `cores` of this machine (None is all)."""
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(1, (cores or usable) // cores_per_case)

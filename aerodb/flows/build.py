"""The flows that build a study's databases. `launch.run_study` starts the first, which starts the others."""

import contextlib
import contextvars
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

from aerodb.campaign.plan import Plan
from aerodb.campaign.run_options import NO_LIMIT, Progress, RunLimit, Watcher
from aerodb.campaign.sampling_loop import StopReason
from aerodb.campaign.stages import open_stages
from aerodb.flows.executors import Executor, local_workers, open_executor
from aerodb.flows.head_start import EarlyExecutor, HeadStart
from aerodb.flows.server_link import ServerLink, ahead_of_flow, flow_body
from aerodb.flows.session import current_session
from aerodb.storage.lock import write_lock
from aerodb.support.errors import AerodbError
from aerodb.surrogates.numerics.threads import one_blas_thread
from aerodb.tasks.deferred import flow, get_run_logger

AIRFOILS_AT_ONCE = 4


@flow(name="aerodb")
def build_study(
    study: str | dict[str, Any], out: str, workers: int | None, retry_failed: bool, limits: RunLimit
) -> None:
    """Build or continue the database of a study, or one for each airfoil that it lists."""
    with flow_body():
        session = current_session()  # It holds `study`, already checked, and the lock on `out`.
        plan = session.first_plan
        for warning in session.warnings:
            get_run_logger().warning("%s", warning)
        if session.link.head_start:
            session.link.head_start.host()
            return
        with open_executor(plan.study.execution, workers, plan.solver.cores) as executor:
            build_databases(executor, retry_failed, limits)


def build_ahead(head_start: HeadStart, workers: int | None, retry_failed: bool, limits: RunLimit) -> None:
    """Do the work of `build_study` on this machine, without waiting for that flow to start."""
    count = local_workers(workers, current_session().first_plan.solver.cores)
    with ahead_of_flow(), ThreadPoolExecutor(count) as threads:
        build_databases(EarlyExecutor(threads, count, head_start), retry_failed, limits)


def build_databases(executor: Executor, retry_failed: bool, limits: RunLimit) -> None:
    """Build the session's one database, or that of each airfoil."""
    session = current_session()
    session.executor = executor
    with one_blas_thread():
        if "" in session.plans:
            build_database(session.first_plan, retry_failed, limits, session.watch)
        else:
            build_airfoils(retry_failed, limits)


def build_database(plan: Plan, retry_failed: bool, limits: RunLimit, watch: Watcher) -> None:
    """Take one database through every stage. Each does only what the run log lacks."""
    session = current_session()
    link = session.link
    with _on_web_page(link, plan.study.name, watch, plan) as watch:
        if isinstance(plan.low_fidelity, Plan):
            _start_low_fidelity(plan.low_fidelity, watch)
        with open_stages(plan, session.executor, link, watch) as stages:
            limits = stages.revisit(retry_failed, limits)
            stages.collect_leftovers()
            ending = stages.sample(limits)
            stages.fit()
            if ending is not StopReason.RUN_LIMIT:
                stages.validate()
                stages.check_mesh(retry_failed)
            stages.export()


@flow(name="aerodb-airfoil")
def build_airfoil(airfoil: str, out: str, retry_failed: bool, limits: RunLimit) -> None:
    """Build or continue the database of one of a study's airfoils."""
    with flow_body():
        build_database(current_session().plans[airfoil], retry_failed, limits, _subflow_watcher())


@flow(name="aerodb-low-fidelity")
def build_low_fidelity(solver: str, budget: int, out: str) -> None:
    """Build or continue the database of a study's low-fidelity solver."""
    with flow_body():
        plan = current_session().low_fidelity_plan(out)
        with contextlib.closing(plan.solver), write_lock(plan.folder) as old_manifest:
            plan.begin(old_manifest)
            build_database(plan, False, NO_LIMIT, _subflow_watcher())


def build_airfoils(retry_failed: bool, limits: RunLimit) -> None:
    """Run a subflow for each airfoil, several at once. One's failure does not stop the others."""
    session = current_session()
    latest: dict[str, Progress] = {}

    def start(airfoil: str, watch_all: Watcher) -> None:
        def watch(progress: Progress) -> None:
            if progress.total:
                latest[airfoil] = progress
            watch_all(_summed(f"Solving {len(session.plans)} airfoils", list(latest.values())))

        _watcher.set(watch)
        out = str(session.plans[airfoil].folder.absolute())
        session.link.run_flow(
            build_airfoil, airfoil, airfoil=airfoil, out=out, retry_failed=retry_failed, limits=limits
        )

    with (
        _on_web_page(session.link, session.name, session.watch) as watch_all,
        ThreadPoolExecutor(AIRFOILS_AT_ONCE) as threads,
    ):
        try:
            jobs = {
                plan.folder: threads.submit(contextvars.copy_context().run, start, airfoil, watch_all)
                for airfoil, plan in session.plans.items()
            }
            errors = {folder: job.exception() for folder, job in jobs.items() if job.exception()}
        finally:
            session.executor.stopping.set()
            threads.shutdown(cancel_futures=True)
        for error in errors.values():
            if error and not isinstance(error, AerodbError):
                raise error
        if errors:
            raise AerodbError("\n".join(f"{folder}: {error}" for folder, error in errors.items()))


@contextlib.contextmanager
def _on_web_page(link: ServerLink, name: str, watch: Watcher, plan: Plan | None = None) -> Iterator[Watcher]:
    """Show the progress, and at the end a plan's results, if the server has a page to show them on."""
    if not link.is_lasting:
        yield watch
        return
    from aerodb.flows.artifacts import progress_artifact, result_artifacts  # It imports Prefect.

    results = result_artifacts(link, plan) if plan else contextlib.nullcontext()
    with progress_artifact(link, name, watch) as watch, results:
        yield watch


def _start_low_fidelity(plan: Plan, watch: Watcher) -> None:
    def watch_source(progress: Progress) -> None:
        watch(replace(progress, stage=f"{progress.stage} (low-fidelity source)"))

    token = _watcher.set(watch_source)
    try:
        current_session().link.run_flow(
            build_low_fidelity,
            plan.study.name,
            solver=plan.solver.options.kind,
            budget=plan.sampler.budget,
            out=str(plan.folder.absolute()),
        )
    finally:
        _watcher.reset(token)


def _summed(stage: str, parts: list[Progress]) -> Progress:
    return Progress(
        stage,
        done=sum(part.done for part in parts),
        failed=sum(part.failed for part in parts),
        total=sum(part.total for part in parts),
    )


# Where a subflow reports its progress. Its parent sets this, since a function cannot be a parameter.
_watcher = contextvars.ContextVar[Watcher]("watcher")


def _subflow_watcher() -> Watcher:
    """Dask pickles whatever a flow's body names, and a context variable cannot be pickled."""
    return _watcher.get()

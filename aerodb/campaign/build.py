"""Takes each database of a study through the stages, in order."""

import contextlib
import contextvars
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from aerodb.campaign.plan import Plan, load_plans
from aerodb.campaign.run_options import Progress, RunOptions
from aerodb.campaign.runner import Runner, local_workers, plain_runner
from aerodb.campaign.sampling_loop import StopReason
from aerodb.campaign.stages import BuildStages, open_stages
from aerodb.storage.lock import write_lock
from aerodb.study.study import Execution
from aerodb.support.errors import AerodbError
from aerodb.surrogates.numerics.threads import one_blas_thread

AIRFOILS_AT_ONCE = 4

Folders = Path | dict[str, Path]  # a study's database, or one for each airfoil that it lists
OpenRunner = Callable[[Execution, int], contextlib.AbstractContextManager[Runner]]


def build_study(
    study: Path | Mapping[str, Any],
    out: Path | None,
    options: RunOptions,
    open_runner: OpenRunner = plain_runner,
) -> Folders:
    """Check a study, lock its databases, and build or continue them."""
    plans = load_plans(study, out, options.keep_runs)
    with contextlib.ExitStack() as stack:
        for plan in plans.values():
            stack.callback(plan.solver.close)
        if repeat := options.repeat:
            plans = {
                "": next(plan for plan in plans.values() if plan.folder.absolute() == Path(repeat.database))
            }
        for plan in plans.values():
            plan.announce_change(options.is_scheduled)
        for plan in plans.values():
            plan.begin(stack.enter_context(write_lock(plan.folder)))
        first = next(iter(plans.values()))  # The airfoils' studies differ only in the airfoil.
        workers = local_workers(options.workers, first.solver.cores)
        with open_runner(first.study.execution, workers) as runner, one_blas_thread():
            if "" in plans:
                _build_database(first, runner, options)
            else:
                _build_airfoils(plans, runner, options)
    return folders_of(plans)


def folders_of(plans: Mapping[str, Plan]) -> Folders:
    """Give the folder of a study's one plan, or that of each airfoil's."""
    folders = {airfoil: plan.folder for airfoil, plan in plans.items()}
    return folders.get("", folders)


def _build_database(plan: Plan, runner: Runner, options: RunOptions) -> None:
    """Take one database through every stage. Each does only what the run log lacks."""
    with runner.showing(plan.study.name, options.watch, plan.folder) as watch:
        if isinstance(source := plan.low_fidelity, Plan):
            build = partial(_build_source, source, runner, watch)
            runner.build_apart("low-fidelity", source.study.name, source.folder, build)
        with open_stages(plan, runner, watch) as stages:
            if options.repeat:
                stages.repeat(options.repeat)
                stages.fit()
            else:
                _grow(stages, options)
            stages.export()


def _grow(stages: BuildStages, options: RunOptions) -> None:
    limits = stages.revisit(options.retry_failed, options.limits)
    stages.collect_leftovers()
    ending = stages.sample(limits)
    stages.fit()
    if ending is not StopReason.RUN_LIMIT:
        stages.validate()
        stages.check_mesh(options.retry_failed)


def _build_source(plan: Plan, runner: Runner, watch: Callable[[Progress], None]) -> None:
    def watch_source(progress: Progress) -> None:
        watch(replace(progress, stage=f"{progress.stage} (low-fidelity source)"))

    with contextlib.closing(plan.solver), write_lock(plan.folder) as old:
        plan.begin(old)
        _build_database(plan, runner, RunOptions(watch=watch_source))


def _build_airfoils(plans: Mapping[str, Plan], runner: Runner, options: RunOptions) -> None:
    """Build several databases at once. One's failure does not stop the others."""
    latest: dict[str, Progress] = {}

    def build(airfoil: str, plan: Plan) -> None:
        def watch(progress: Progress) -> None:
            if progress.total:
                latest[airfoil] = progress
            watch_all(Progress.summed(f"Solving {len(plans)} airfoils", list(latest.values())))

        work = partial(_build_database, plan, runner, replace(options, watch=watch))
        runner.build_apart("airfoil", airfoil, plan.folder, work)

    name = next(iter(plans.values())).folder.parent.resolve().name
    with (
        runner.showing(name, options.watch, None) as watch_all,
        ThreadPoolExecutor(AIRFOILS_AT_ONCE) as threads,
    ):
        try:
            jobs = {
                plan.folder: threads.submit(contextvars.copy_context().run, build, airfoil, plan)
                for airfoil, plan in plans.items()
            }
            errors = {folder: job.exception() for folder, job in jobs.items() if job.exception()}
        finally:
            runner.stopping.set()
            threads.shutdown(cancel_futures=True)
        for error in errors.values():
            if error and not isinstance(error, AerodbError):
                raise error
        if errors:
            raise AerodbError("\n".join(f"{folder}: {error}" for folder, error in errors.items()))

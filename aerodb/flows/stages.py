"""The stages that build one database. build.py calls them in order."""

from __future__ import annotations

import contextlib
import logging
import math
import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from aerodb.aero.quantities import LOADS
from aerodb.arrays import Array
from aerodb.flows.dispatch import BatchDispatcher
from aerodb.flows.executors import Executor
from aerodb.flows.low_fidelity import keep_low_fidelity, low_fidelity_of
from aerodb.flows.mesh_check import points_to_repeat, stressing_cases
from aerodb.flows.plan import Plan
from aerodb.flows.prior import default_prior, wants_prior
from aerodb.flows.run_options import Progress, RunLimit, Watcher
from aerodb.flows.sampling_loop import SamplingLoop, StopReason
from aerodb.flows.server_link import ServerLink
from aerodb.sampling.base import History, untried
from aerodb.sampling.every_cell import is_quicker_than_fitting, leaves_effort_open, unsolved_cells
from aerodb.sampling.sweeps.sampler import SweepSampler
from aerodb.sampling.validation import check_points, swept_table_levels, table_levels
from aerodb.storage.files import write_text
from aerodb.storage.manifest import Manifest
from aerodb.storage.reader import DatabaseReader
from aerodb.storage.recorder import Recorder
from aerodb.storage.run_log import converged_runs, noise_of, points_of
from aerodb.study.envelope import MAX_SPARE_CORNERS, full_factorial, row_numbers
from aerodb.study.result import Result, Role, Status
from aerodb.tasks.deferred import get_run_logger
from aerodb.tasks.export import export_report, export_table
from aerodb.tasks.fit import fit_surrogate

# A long study saves a model now and then, so that it can be used before it ends.
REFIT_SECONDS = 60
REFIT_RUNS = range(20, 2000)
REFIT_SPACING = 30  # times as long as the last fit took, so that these fits cost about 3% of the run
MIN_TIMED_CASES = 9  # before a solver is judged to be quick


@contextlib.contextmanager
def open_stages(plan: Plan, executor: Executor, link: ServerLink, watch: Watcher) -> Iterator[BuildStages]:
    """Get a locked database ready for solving. Its low-fidelity source, if any, must be built already."""
    manifest, source = Manifest.read(plan.folder), plan.low_fidelity
    if source is not None:
        database = DatabaseReader(source.folder) if isinstance(source, Plan) else source
        model = low_fidelity_of(database, plan.study)
        fingerprint = keep_low_fidelity(model, plan.study, plan.folder)
        plan = replace(plan, sampler=plan.sampler.with_low_fidelity(model))
        manifest = replace(manifest, low_fidelity=fingerprint).write(plan.folder)
    for name, text in plan.solver.input_files().items():
        write_text(plan.folder / "cases" / manifest.setup / name, text)
    with (
        Recorder(plan.folder, manifest) as recorder,
        BatchDispatcher(plan.solver, plan.study.envelope, recorder, executor, link) as dispatcher,
    ):
        stages = BuildStages(plan, manifest, recorder, dispatcher, link, watch)
        stages.awaits_prior = wants_prior(plan.study) and not plan.predates_sweeps
        yield stages


class BuildStages:
    """One database while it is being built, with a method for each stage."""

    awaits_prior = False  # NeuralFoil takes seconds to load, so that is left until there is something to fit.

    def __init__(
        self,
        plan: Plan,
        manifest: Manifest,
        recorder: Recorder,
        dispatcher: BatchDispatcher,
        link: ServerLink,
        watch: Watcher,
    ):
        self._plan, self._study, self._manifest = plan, plan.study, manifest
        self._recorder, self._dispatcher, self._link, self._watch = recorder, dispatcher, link, watch
        self._refit_due = time.monotonic() + REFIT_SECONDS
        # A grid's log holds its cells and nothing else, so the steps of a climb are not added to it.
        if self._study.sampling.method != "grid" or plan.solver.sweep_origin is None:
            runs = recorder.runs()
            dispatcher.keep_unasked(self._points(runs[runs["role"] == Role.TRAIN]))

    def retry_failures(self) -> None:
        """Solve every case that has failed once more."""
        runs = self._recorder.runs()
        failed = runs[runs["status"] != Status.CONVERGED]
        for role in Role:
            self._dispatcher.add(role, self._points(failed[failed["role"] == role]))
        self._solve_pending("Retrying failures")

    def collect_leftovers(self) -> None:
        """Queue the cases that ran on after aerodb was killed. A sampler might never ask for them again."""
        envelope, conditions = self._study.envelope, self._manifest.conditions
        cases = [case for case in self._plan.solver.uncollected_cases() if conditions.items() <= case.items()]
        shape = (-1, len(envelope.names))
        points = np.reshape([[case[name] for name in envelope.names] for case in cases], shape)
        inside = np.all([axis.holds(column) for axis, column in zip(envelope.varying, points.T)], axis=0)
        # Check and table cases are asked for again by `validate`, and must not be fitted.
        validation = np.reshape(self._manifest.progress.get("extras", []), shape)
        known = np.vstack([self._points(self._recorder.runs()), validation])
        self._dispatcher.add(Role.TRAIN, untried(points[inside & envelope.allows(points)], known))

    def sample(self, limits: RunLimit) -> StopReason:
        """Solve the training cases that the sampler chooses, and say what ended that."""
        ending, started, done_before = None, time.monotonic(), self._dispatcher.done

        def gives_way() -> bool:
            sampled = self._dispatcher.done - done_before
            return self._cells_worth_solving(sampled if sampled >= MIN_TIMED_CASES else 0) is not None

        loop = SamplingLoop(
            self._plan.sampler, self._dispatcher, self._history, self._while_sampling, limits, gives_way
        )
        try:
            ending = loop.run()
            sampled = self._dispatcher.done - done_before
            if ending is StopReason.BUDGET and (cells := self._cells_worth_solving(sampled)) is not None:
                cases_left = max(0, limits.cases - sampled) if limits.cases else len(cells)
                ending = self._solve_cells(cells, cases_left, started + 60 * (limits.minutes or math.inf))
        finally:
            first = min((entry["runs"] for entry in loop.estimates), default=math.inf)
            earlier = [entry for entry in self._manifest.progress.get("history", []) if entry["runs"] < first]
            self._save_progress(ended_by=ending.value if ending else None, history=earlier + loop.estimates)
        get_run_logger().info(
            "Sampling ended at the %s. This run has solved %d cases, of which %d failed.",
            ending.name.lower().replace("_", " "),
            self._dispatcher.done,
            self._dispatcher.failed,
        )
        return ending

    def fit(self) -> None:
        """Fit the surrogate to the training runs, and fill the cube."""
        self._watch(Progress("Fitting"))
        self._run_fit_task()

    def validate(self) -> None:
        """Solve the check cases and the baseline table that `[compare]` asks for. Neither is fitted."""
        runs, compare, envelope = self._recorder.runs(), self._study.compare, self._study.envelope
        tried = {role: self._points(runs[runs["role"] == role]) for role in Role}
        seed, dispatcher = self._study.sampling.seed, self._dispatcher
        sweep_axis = self._plan.solver.sweep_axis if runs["unasked"].any() else None
        dispatcher.add(
            Role.CHECK,
            check_points(envelope, compare.check, seed, tried[Role.CHECK], tried[Role.TRAIN], sweep_axis),
        )
        levels = None
        corners = 2 ** len(envelope.varying)
        if compare.table and corners > max(len(tried[Role.TRAIN]), MAX_SPARE_CORNERS):
            logging.getLogger(__name__).warning(
                "compare.table is left out: the smallest table of these axes needs %d runs, and the "
                "surrogate had %d.",
                corners,
                len(tried[Role.TRAIN]),
            )
        elif compare.table:
            model, trained = DatabaseReader(self._plan.folder).of_solver.model, tried[Role.TRAIN]
            if isinstance(self._plan.sampler, SweepSampler):
                levels = swept_table_levels(envelope, trained, model, self._plan.sampler.along)
            else:
                levels = table_levels(envelope, len(trained), model)
            cells = full_factorial(levels)
            cells = untried(cells[envelope.allows(cells)], tried[Role.TABLE])
            dispatcher.add(Role.TABLE, self._copy_known(cells))
        queued = np.vstack([dispatcher.pending(Role.CHECK), dispatcher.pending(Role.TABLE)])
        can_outlive_us = bool(self._plan.solver.uncollected_cases())
        self._save_progress(table=levels, extras=queued.tolist() if can_outlive_us else [])
        self._solve_pending("Checking")

    def check_mesh(self, retry_failed: bool) -> None:
        """Repeat the cases that `[compare] meshes` asks for on the other mesh levels. None is fitted."""
        levels = self._plan.other_levels
        if not levels:
            return
        chosen = stressing_cases(self._recorder.runs(), self._manifest, self._study.compare.meshes)
        setups = {level: solver.setup for level, solver in levels.items()}
        self._save_progress(mesh_check={"setups": setups, "cases": chosen})
        database = DatabaseReader(self._plan.folder)
        for level, solver in levels.items():
            for name, text in solver.input_files().items():
                write_text(self._plan.folder / "cases" / solver.setup / name, text)
            with contextlib.closing(solver), self._dispatcher.for_solver(solver) as dispatcher:
                dispatcher.add(Role.MESH, points_to_repeat(database, solver.setup, retry_failed))
                self._solve_pending(f"Repeating on the {level} mesh", dispatcher=dispatcher)

    def export(self) -> None:
        """Write the report, and each table that the study asks for."""
        self._watch(Progress("Exporting"))
        self._recorder.runs()  # This writes the last results to disk, where the reader looks.
        database = DatabaseReader(self._plan.folder)
        self._link.run_task(export_report, ["export"], database=database)
        for request in self._study.exports:
            self._link.run_task(export_table, ["export"], database=database, request=request)

    def _cells_worth_solving(self, sampled: int) -> Array | None:
        """Give the cells left if the whole table is to be solved, and otherwise None.

        That is decided by the run that uses up the default budget, so a finished study gains no case.
        """
        sampling = self._study.sampling
        if not leaves_effort_open(sampling):
            return None
        runs = self._recorder.runs()
        train = runs[runs["role"] == Role.TRAIN]
        seconds = train["seconds"].to_numpy(float)
        is_quick = sampled > 0 and not train["unasked"].any() and is_quicker_than_fitting(seconds)
        if not (is_quick or self._manifest.progress.get("every_cell")):
            return None
        cells = unsolved_cells(self._study.envelope, self._points(train))
        if cells is None or np.nansum(seconds) + len(cells) * np.nanmedian(seconds) > (
            sampling.seconds or math.inf
        ):
            return None
        return cells

    def _solve_cells(self, cells: Array, cases_left: int, deadline: float) -> StopReason:
        """Solve as many of the cells as this run's limits allow. The next run solves the rest."""
        self._save_progress(every_cell=True)
        self._dispatcher.add(Role.TRAIN, cells[:cases_left])
        all_ran = self._solve_pending("Solving every cell", deadline)
        return StopReason.LAST_CELL if all_ran and cases_left >= len(cells) else StopReason.RUN_LIMIT

    def _while_sampling(self, progress: Progress) -> None:
        self._watch(progress)
        started = time.monotonic()
        if started > self._refit_due and progress.done - progress.failed in REFIT_RUNS:
            self._run_fit_task()
            ended = time.monotonic()
            self._refit_due = ended + max(REFIT_SECONDS, REFIT_SPACING * (ended - started))

    def _adopt_prior(self) -> None:
        """Give the sampler and the database the solver's default prior, if they are waiting for it."""
        prior = default_prior(self._study, self._plan.solver) if self.awaits_prior else None
        self.awaits_prior = False
        if prior is not None:
            self._plan.sampler.low_fidelity = prior
            fingerprint = keep_low_fidelity(prior, self._study, self._plan.folder)
            self._manifest = replace(self._manifest, low_fidelity=fingerprint).write(self._plan.folder)

    def _run_fit_task(self) -> None:
        self._adopt_prior()
        self._link.run_task(fit_surrogate, ["fit"], folder=self._plan.folder, runs=self._recorder.runs())

    def _copy_known(self, cells: Array) -> Array:
        """Copy the baseline's cells that are also training runs, and return the cells left to solve."""
        trained = converged_runs(self._recorder.runs_as_logged(), Role.TRAIN)
        trained = trained.dropna(subset=self._study.outputs)
        rows = row_numbers(cells, self._points(trained))
        is_known = rows >= 0
        # Loads that are not outputs come too, since a moment is moved to another point with their help.
        names = [name for name in trained if name in (*self._study.outputs, *LOADS)]
        for case, row in zip(self._study.envelope.cases(cells[is_known]), rows[is_known]):
            run, method = trained.iloc[row], "copied from a training run"
            self._recorder.add(
                Role.TABLE, Result(case, outputs=dict(run[names]), method=method, doubt=run["doubt"])
            )
        return cells[~is_known]

    def _solve_pending(
        self, stage: str, deadline: float = math.inf, dispatcher: BatchDispatcher | None = None
    ) -> bool:
        """Solve the queued cases, and tell whether all of them were started before the deadline."""
        dispatcher, all_ran = dispatcher or self._dispatcher, True
        done_before, failed_before = dispatcher.done, dispatcher.failed
        while dispatcher.busy:
            if time.monotonic() > deadline and dispatcher.drop_waiting():
                all_ran = False
                continue
            dispatcher.poll()
            done, failed = dispatcher.done - done_before, dispatcher.failed - failed_before
            self._watch(Progress(stage, done, failed, done + dispatcher.pending_count))
        return all_ran

    def _history(self) -> History:
        # Pending cases are read first, so that one that ends meanwhile is seen twice and not missed.
        pending = self._dispatcher.pending(Role.TRAIN)
        runs, outputs = self._recorder.runs(), self._study.outputs
        train = runs[runs["role"] == Role.TRAIN]
        good = train["status"] == Status.CONVERGED
        if good.any() and self._study.sampling.method != "grid":
            self._adopt_prior()
        points = self._points(train)
        values, noise = train[good][outputs].to_numpy(float), noise_of(train[good], outputs)
        seconds = np.concatenate([train["seconds"][good], train["seconds"][~good]]).astype(float)
        unasked = train["unasked"][good].to_numpy(bool)
        return History(points[good], values, points[~good], untried(pending, points), noise, unasked, seconds)

    def _points(self, rows: pd.DataFrame) -> Array:
        return points_of(rows, self._manifest)

    def _save_progress(self, **progress: object) -> None:
        updated = replace(self._manifest, progress={**self._manifest.progress, **progress})
        self._manifest = updated.write(self._plan.folder)

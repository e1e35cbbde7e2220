"""Queries that run the solver where the database is not good enough. They need no Prefect."""

from __future__ import annotations

import contextlib
import logging
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from aerodb.estimation import answers
from aerodb.estimation.fitting import store, updated
from aerodb.estimation.query import query_columns
from aerodb.estimation.view import View, open_view
from aerodb.sampling.base import untried
from aerodb.sampling.trust_region import FollowingBox
from aerodb.solvers import make_solver
from aerodb.solvers.setups import Setup, StoredSetups
from aerodb.storage.lock import write_lock
from aerodb.storage.manifest import note_fitted
from aerodb.storage.recorder import Recorder
from aerodb.storage.run_log import points_of
from aerodb.study.envelope import round_significant, row_numbers
from aerodb.study.result import Role, Status
from aerodb.support.arrays import Array
from aerodb.support.errors import AerodbError, InputError, choices
from aerodb.surrogates.model import Model

DEFAULT_SPACING = 0.05  # as a share of the envelope
# Runs closer than this add nothing but the solver's noise, however wide the error bar stays.
FINEST_SPACING = 1e-3

logger = logging.getLogger(__name__)

# Given the training runs and their model, this returns the points to run next.
Chooser = Callable[[pd.DataFrame, Model], Array]


class OnDemand:
    """A database whose queries run its solver wherever the data is not good enough.

    Make one with `aerodb.on_demand`, and use it in a `with` block. What it runs is stored and fitted like
    any other run of the study. Cases run one after another in this process, without Prefect.

    Parameters
    ----------
    path : Path
        The folder of a database that was built from a study.
    spacing : float or None
        A point is run if no run lies within this distance, with every axis scaled from 0 to 1. None means
        0.05, or no such rule if `max_std` is given.
    max_std : mapping of str to float
        A point is run if an output's standard deviation there is above its entry, in that output's units.
    box : bool
        Whether to fill the surroundings of single-point queries with runs too, so that an optimiser gets
        good gradients. The box follows the queries, and reaches twice their last step each way.

    Attributes
    ----------
    solver_runs : int
        How many cases this object has run.

    Raises
    ------
    InputError
        If `max_std` names no output, or a limit is not above zero.
    AerodbError
        If the database has no solver, or its solver has changed since its runs were made.

    Examples
    --------
    >>> import aerodb
    >>> study = {
    ...     "solver": {"kind": "neuralfoil", "airfoil": "naca2412"},
    ...     "envelope": {"alpha": [0, 2, 4, 6, 8], "reynolds": 1e6},
    ...     "sampling": {"method": "grid"},
    ...     "surrogate": {"model": "rbf"},
    ... }
    >>> db = aerodb.run(study, "naca2412.aerodb")

    Only the first of these queries is far enough from a run to need the solver.

    >>> with aerodb.on_demand(db.path) as live:
    ...     for alpha in (3.0, 3.1):
    ...         print(alpha, live.predict(alpha=alpha)["status"], live.solver_runs)
    3.0 converged 1
    3.1 surrogate 1

    `solve` gives the solver's own result, and `gradient` the surrogate's slope, here per degree.

    >>> with aerodb.on_demand(db.path) as live:
    ...     print(f"{live.solve(alpha=5)['cl']:.1f}", f"{live.gradient(alpha=3)['cl']['alpha']:.1f}")
    0.8 0.1
    """

    def __init__(
        self, path: Path, spacing: float | None, max_std: Mapping[str, float], box: FollowingBox | bool
    ):
        self._database = open_view(path).solver
        if self._database.manifest.measurements:
            logger.warning("%s: answers on demand are the solver's alone, and use no measurements.", path)
        for name, limit in max_std.items():
            if name not in self._database.outputs:
                raise InputError(f"max_std.{name}: not an output. {choices(name, self._database.outputs)}")
            if not limit > 0:
                raise InputError(f"max_std.{name}: must be above zero.")
        if spacing is not None and not spacing > 0:
            raise InputError("spacing: must be above zero.")
        self._spacing = spacing or (np.inf if max_std else DEFAULT_SPACING)
        self._max_std = np.array([max_std.get(name, np.inf) for name in self._database.outputs])
        self._box = FollowingBox(self._database.manifest.envelope) if box is True else box or None
        self._setup = _setup_of(self._database)
        self._solver = self._setup.solver
        self.solver_runs = 0

    def __enter__(self) -> OnDemand:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """End any process that the solver keeps. Leaving the `with` block does this."""
        self._solver.close()

    def predict(self, /, **inputs: Any) -> dict[str, Array]:
        """Predict with the surrogate, after running the solver wherever the data is not good enough.

        Parameters
        ----------
        **inputs : float or array_like
            A value for each varying axis, in the study's units (angles in degrees). Arrays are broadcast
            together. Every point must lie inside the envelope.

        Returns
        -------
        dict of str to ndarray
            Each output, its standard deviation as `<output>_std`, and `status`, all in the inputs' shape.
            The status is the solver's at that very point, or "surrogate" if it was never run there.
            Where the runs around a point have failed, its numbers are NaN.

        Raises
        ------
        InputError
            If an axis is missing or unknown, or a point is outside the envelope or between the
            breakpoints of a discrete axis.
        AerodbError
            If a run is needed while another process is writing the database.

        See Also
        --------
        OnDemand : Has an example.
        """
        points, shape = self._query_points(inputs)
        self._run(lambda runs, model: self._neediest(points, runs, model))
        box = self._box
        if box and len(points) == 1:
            box.follow(points[0])
            self._run(lambda runs, _: box.wanted(self._points_of(runs)))
        found = answers.answer_columns(self._database, inputs, "extrapolate", std=True)
        status = self._stored(points)["status"].fillna("surrogate").to_numpy(str).reshape(shape)
        is_sound = self._database.sound.holds(points).all(axis=1).reshape(shape)
        found = {
            name: np.where(is_sound, values, np.nan)
            for name, values in found.items()
            if name not in self._database.inputs
        }
        return {name: values[()] for name, values in (found | {"status": status}).items()}

    def gradient(self, **inputs: Any) -> dict[str, dict[str, Array]]:
        """Differentiate the surrogate as it stands, without running the solver.

        Parameters
        ----------
        **inputs : float or array_like
            A value for each varying axis, in the study's units (angles in degrees). Arrays are broadcast
            together. Every point must lie inside the envelope.

        Returns
        -------
        dict of str to dict of str to ndarray
            `result[output][axis]` is the derivative per unit of that axis, in the inputs' shape.

        Raises
        ------
        InputError
            If an axis is missing or unknown, or a point is outside the envelope.

        See Also
        --------
        OnDemand : Has an example.
        """
        return answers.gradient(self._database, inputs, "raise")

    def solve(self, /, **inputs: Any) -> dict[str, Array]:
        """Give the solver's own results. It runs at each point that has no stored run.

        Parameters
        ----------
        **inputs : float or array_like
            A value for each varying axis, in the study's units (angles in degrees). Arrays are broadcast
            together. Every point must lie inside the envelope.

        Returns
        -------
        dict of str to ndarray
            Each output, `status` and `reason`, all in the inputs' shape. A failed case has NaN outputs,
            and its `reason` says why.

        Raises
        ------
        InputError, AerodbError
            As `predict` does.

        See Also
        --------
        OnDemand : Has an example.
        """
        points, shape = self._query_points(inputs)
        self._run(lambda runs, _: untried(points, self._points_of(runs[runs["origin"] == ""])))
        rows, outputs = self._stored(points), self._database.outputs
        rows.loc[rows["status"] != Status.CONVERGED, outputs] = np.nan
        kinds = dict.fromkeys(outputs, float) | {"status": str, "reason": str}
        return {name: rows[name].to_numpy(kind).reshape(shape)[()] for name, kind in kinds.items()}

    def _query_points(self, inputs: Mapping[str, Any]) -> tuple[Array, tuple[int, ...]]:
        """Check a query, and give its points, with shape (points, axes), and the shape of its answer."""
        manifest = self._database.manifest
        columns, shape = query_columns(inputs, manifest.envelope, manifest.conditions, "raise")
        for axis, values in zip(manifest.envelope.varying, columns):
            if axis.discrete and not np.isin(round_significant(values), axis.breakpoints).all():
                raise InputError(f"{axis.name}: is discrete, so the solver runs on its breakpoints only.")
        ends = np.transpose([(axis.low, axis.high) for axis in manifest.envelope.varying])
        return np.clip(round_significant(np.column_stack(columns)), *ends), shape

    def _points_of(self, runs: pd.DataFrame) -> Array:
        return points_of(runs, self._database.manifest)

    def _stored(self, points: Array) -> pd.DataFrame:
        """Give the solver's run at each point, or a row of NaN where there is none."""
        runs = _training_runs(self._database.runs)
        runs = runs[runs["origin"] == ""].reset_index(drop=True)
        return runs.reindex(row_numbers(points, self._points_of(runs))).reset_index(drop=True)

    def _neediest(self, points: Array, runs: pd.DataFrame, model: Model) -> Array:
        """Pick the one point that most needs a run, or none. Its run may settle its neighbours too."""
        unit = self._database.manifest.envelope.to_unit
        gaps = KDTree(unit(self._points_of(runs))).query(unit(points))[0]
        need = np.maximum(gaps / self._spacing, (model.std(points) / self._max_std).max(axis=1))
        need[gaps < min(FINEST_SPACING, self._spacing)] = 0
        return points[[np.argmax(need)]] if need.max(initial=0) > 1 else points[:0]

    def _run(self, choose: Chooser) -> None:
        """Run and refit until `choose` gives no point. The database is locked only if there is work."""
        known = self._database
        is_current = not known.is_behind and known.saved.follows(known.manifest)
        if is_current and not len(choose(_training_runs(known.runs), known.model)):
            return
        folder, subject = self._database.folder, self._database.manifest.subject
        with write_lock(folder):
            contents = open_view(folder)
            manifest = contents.manifest
            if manifest.subject != subject:
                raise AerodbError(f"{folder}: its study has changed since it was opened. Open it again.")
            provenance = {**manifest.provenance, "setups": manifest.setup_records | self._setup.records}
            manifest = replace(manifest, setup=self._solver.setup, provenance=provenance)
            with Recorder(folder, manifest) as recorder:
                if manifest != contents.manifest:
                    manifest.write(folder)
                self._setup.fill_workspace()
                saved = updated(contents.saved, folder, manifest, recorder.runs())
                while True:
                    before = recorder.runs()
                    points = choose(_training_runs(before), saved.model)
                    if not len(points):
                        break
                    self._solve(points, recorder)
                    if len(recorder.runs()) == len(before):
                        raise AerodbError(
                            f"{folder}: its envelope no longer holds this point. Open it again."
                        )
                    saved = updated(saved, folder, manifest, recorder.runs())
                store(saved, folder, manifest, recorder.runs())
            note_fitted(folder)
            self._database = open_view(folder).solver

    def _solve(self, points: Array, recorder: Recorder) -> None:
        with contextlib.closing(
            self._solver.solve(self._database.manifest.envelope.cases(points))
        ) as results:
            for result in results:
                recorder.add(Role.TRAIN, result)
                self.solver_runs += 1
                where = ", ".join(f"{name} {result.case[name]:g}" for name in self._database.inputs)
                if result.status is not Status.CONVERGED:
                    logger.warning("The solver failed at %s: %s", where, result.reason)
                elif result.doubt:
                    logger.warning("The solver doubts its result at %s: %s.", where, result.doubt)


def _training_runs(runs: pd.DataFrame) -> pd.DataFrame:
    return runs[runs["role"] == Role.TRAIN]


def _setup_of(contents: View) -> Setup:
    """Make the very solver that made the database's runs, since another's results must not join them."""
    manifest, known = contents.manifest, contents.manifest.provenance
    if not manifest.setup_record:
        raise AerodbError(f"{contents.path}: has no solver, since its runs were imported.")
    study, section = known.get("study"), manifest.setup_record["solver"]
    study_folder = Path(study).parent if study else Path(known["study_folder"])
    cure = f"Run its study again first ({study})." if study else "Run its study again first."
    stored = StoredSetups(contents.folder, {each: manifest.setup_records[each] for each in manifest.setups})
    try:
        solver = make_solver(
            section,
            manifest.envelope,
            manifest.outputs,
            study_folder,
            contents.folder,
            manifest.run_reference,
        )
        setup = stored.place(solver, section, manifest.setup)
    except InputError as error:
        raise AerodbError(f"{contents.path}: its solver cannot be made ({error}). {cure}") from None
    if setup.changes:
        solver.close()
        changes = ", ".join(setup.changes)
        raise AerodbError(
            f"{contents.path}: its solver or shape has changed since its runs ({changes}). {cure}"
        )
    return setup

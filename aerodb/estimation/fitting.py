"""The surrogate is fitted to the run log here, and saved together with its cube."""

from __future__ import annotations

import time
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from aerodb.estimation.fusion import fused_model, positive_outputs
from aerodb.estimation.own_tables import own_tables
from aerodb.estimation.roll import rotation_of
from aerodb.estimation.solved_tables import fittable, table_model
from aerodb.estimation.solver_error import solver_error
from aerodb.estimation.soundness import SoundRegion
from aerodb.estimation.tabulator import FusedTabulator, Tabulator
from aerodb.storage.layout import BUILD_UP, CUBE, MODEL, REPORT, SOLVER_BUILD_UP, SOLVER_CUBE
from aerodb.storage.lock import locked_database
from aerodb.storage.log_files import read_log
from aerodb.storage.manifest import IMPORTED, Manifest, note_fitted
from aerodb.storage.measurement_sets import fingerprint
from aerodb.storage.measurements import active_measurements
from aerodb.storage.run_log import converged_runs, noise_of, points_of
from aerodb.storage.run_writer import RunWriter
from aerodb.storage.saved_model import SavedModel, latest_of, read_low_fidelity, selection_of
from aerodb.storage.selection import Selection
from aerodb.storage.verdicts import Verdict
from aerodb.study.result import Role
from aerodb.study.schema import as_toml_values
from aerodb.support.errors import AerodbError
from aerodb.support.files import atomic_write
from aerodb.support.held_locks import require_still_held
from aerodb.surrogates.base import TrainingData
from aerodb.surrogates.low_fidelity import LowFidelityModel
from aerodb.surrogates.mirror import Mirror
from aerodb.surrogates.model import Model, fit_model, training_data
from aerodb.surrogates.numerics.point_sets import thinned
from aerodb.surrogates.pipeline import FitPipeline
from aerodb.surrogates.preprocessing import Scaling
from aerodb.surrogates.registry import make_method
from aerodb.surrogates.rotation import Rotation
from aerodb.surrogates.serialization import dump

MIN_RUNS = 2
# Unasked results are thinned to this for a kernel, whose cost grows as the cube.
MAX_POINTS_WITH_UNASKED = 500
RETUNE_GROWTH = 1.2  # Hyperparameters are tuned again when the runs have grown by this factor.


def fit_rows(
    manifest: Manifest,
    rows: pd.DataFrame,
    section: Mapping[str, Any],
    low_fidelity: LowFidelityModel | None = None,
) -> Model:
    """Fit a model to converged rows of the log, with the options of a [surrogate] `section`."""
    envelope, outputs = manifest.envelope, manifest.outputs
    log_axes = np.array([axis.log for axis in envelope.varying])
    tables = [outputs[column] for column in own_tables(manifest, rows)]
    rotation = _rotation_to_keep(manifest)
    is_accepted = rows.reindex(columns=["verdict"])["verdict"].eq(Verdict.ACCEPTED.value)
    pipeline = FitPipeline(
        dict(section),
        envelope.names,
        outputs,
        log_axes,
        positive_outputs(manifest),
        low_fidelity,
        tables,
        None if rotation else Mirror.of(manifest.mirror),
        rotation=rotation,
        categories=[column for column, axis in enumerate(envelope.varying) if axis.labels],
        vouched=points_of(rows[is_accepted], manifest) if is_accepted.any() else None,
    )
    data = TrainingData(points_of(rows, manifest), rows[outputs].to_numpy(float), noise_of(rows, outputs))
    unasked = rows.reindex(columns=["unasked"], fill_value=False)["unasked"].to_numpy(bool)
    if (
        unasked.any()
        and pipeline.method.transforms
        and not pipeline.sweeps_of(unit := Scaling.of(data.x, log_axes)(data.x))
    ):
        data = data.rows(thinned(unit, unasked, MAX_POINTS_WITH_UNASKED))
    return table_model(manifest, pipeline, data) or fit_model(pipeline, fittable(manifest, data))


def _rotation_to_keep(manifest: Manifest) -> Rotation | None:
    """Give a missile's symmetry. With none, its roll wraps round only if its ends come near each other."""
    rotation = rotation_of(manifest)
    if rotation is None or manifest.symmetry:
        return rotation
    roll = manifest.envelope.varying[rotation.angle]
    return rotation if roll.high - roll.low > 270 and manifest.setup != IMPORTED else None


def fit_runs(folder: Path, manifest: Manifest, runs: pd.DataFrame) -> SavedModel:
    """Fit the manifest's model to the converged training runs. Nothing is written."""
    rows = converged_runs(runs, Role.TRAIN)
    if not manifest.envelope.varying:
        raise AerodbError("The runs are all at one point, so there is nothing to fit. Add more.")
    if len(rows) < MIN_RUNS:
        raise AerodbError(
            f"{len(rows)} of the {len(runs)} runs converged, too few to fit.{_commonest_failure(runs)}"
        )
    started = time.perf_counter()
    model = fit_rows(manifest, rows, manifest.surrogate, read_low_fidelity(folder, manifest))
    seconds = time.perf_counter() - started
    return SavedModel(
        model=model,
        subject=manifest.subject,
        envelope=manifest.envelope.to_json(),
        section=manifest.surrogate,
        runs=len(rows),
        seconds=seconds,
        low_fidelity=manifest.low_fidelity,
        tuned_runs=len(rows),
        latest_run=latest_of(rows),
        selection=selection_of(rows),
    )


def updated(saved: SavedModel, folder: Path, manifest: Manifest, runs: pd.DataFrame) -> SavedModel:
    """Bring a model up to date with the runs. Nothing is written.

    New runs are added with the hyperparameters kept, which is quick. The model is fitted afresh if the
    study or the earlier runs have changed, or if the runs have grown by `RETUNE_GROWTH` since it was tuned.
    """
    rows = converged_runs(runs, Role.TRAIN)
    points = points_of(rows, manifest)
    fitted_points = training_data(saved.model).x
    count = len(fitted_points)
    only_appended = saved.is_current(manifest, rows[:count]) and np.array_equal(points[:count], fitted_points)
    if not only_appended or len(rows) > RETUNE_GROWTH * saved.tuned_runs:
        return fit_runs(folder, manifest, runs)
    new_rows = rows[count:]
    if new_rows.empty:
        return saved
    results = new_rows[manifest.outputs].to_numpy(float)
    model = saved.model.added(points[count:], results, noise_of(new_rows, manifest.outputs))
    return replace(
        saved, model=model, runs=len(rows), latest_run=latest_of(rows), selection=selection_of(rows)
    )


def anchored(saved: SavedModel, manifest: Manifest, measured: pd.DataFrame) -> SavedModel:
    """Give a saved model the fused model of these measurements, or none if there are none."""
    fused = fused_model(manifest, saved.model, measured) if len(measured) else None
    return replace(saved, fused=fused, measurements=fingerprint(manifest.measurements))


def refit(folder: Path, manifest: Manifest, runs: pd.DataFrame) -> None:
    """Fit the model afresh, and store it with its cube. The caller must hold the write lock."""
    store(fit_runs(folder, manifest, runs).distilled(), folder, manifest, runs)


def store(saved: SavedModel, folder: Path, manifest: Manifest, runs: pd.DataFrame) -> None:
    """Anchor the solver's model to any measurements, and write it with its cube or build-up.

    The caller must hold the write lock.
    """
    saved.model.cv_errors()  # This calibrates the error bars, so that they are saved with the model.
    measured = active_measurements(read_log(folder) if manifest.measurements else runs[:0], manifest)
    saved = anchored(saved, manifest, measured)
    require_still_held(folder)
    (folder / REPORT).unlink(missing_ok=True)  # It would describe another model.
    # The model goes last: while it is out of date, the next run knows to do both again.
    main, of_solver = manifest.table_files
    sound = SoundRegion.of(manifest, runs)
    saved = replace(saved, is_sound_throughout=sound.is_whole, uncertainty=manifest.uncertainty)
    tables = {main: Tabulator(manifest, runs, saved.model, sound, solver_error(manifest))}
    if saved.fused:
        with_measured = SoundRegion.of(manifest, runs, measured)
        unmeasured = solver_error(manifest, is_anchored=True)
        tables = {
            of_solver: Tabulator(manifest, runs, saved.model, sound, None),
            main: FusedTabulator(
                manifest, runs, saved.model, with_measured, unmeasured, saved.fused, measured
            ),
        }
    for name, tabulator in tables.items():
        tabulator.write(folder / name)
    for name in {CUBE, SOLVER_CUBE, BUILD_UP, SOLVER_BUILD_UP} - tables.keys():
        (folder / name).unlink(missing_ok=True)
    with atomic_write(folder / MODEL) as partial, partial.open("wb") as file:
        dump(saved, file)


def fit_database(folder: Path, model: str | None = None, options: Mapping[str, Any] | None = None) -> None:
    """Lock a database and fit it again. With neither another model nor options, its settings are kept."""
    with locked_database(folder) as manifest:
        last_used = manifest.surrogate.get("model", "auto")
        if options or (model and model != last_used):
            section = {"model": model or last_used, **as_toml_values(options or {})}
            make_method(section)  # This refuses an unknown name or option before the log is read.
            manifest = replace(manifest, surrogate=section)
        refit(folder, manifest, Selection.of(manifest).runs(RunWriter(folder).log()))
        manifest.write(folder)
        note_fitted(folder)


def refit_if_stale(folder: Path, manifest: Manifest, runs: pd.DataFrame) -> None:
    """Refit unless the saved model and cube are up to date. The caller must hold the write lock."""
    saved, rows = SavedModel.read(folder, manifest), converged_runs(runs, Role.TRAIN)
    has_table = (folder / manifest.table_files[0]).exists()
    if not (saved and has_table and saved.is_current(manifest, rows)):
        refit(folder, manifest, runs)
    elif saved.uncertainty != manifest.uncertainty or not (
        saved.is_anchored(manifest) and saved.is_sound_throughout and SoundRegion.of(manifest, runs).is_whole
    ):
        store(saved, folder, manifest, runs)  # A new failure changes no model, but may change its table.


def _commonest_failure(runs: pd.DataFrame) -> str:
    """Return a sentence, to append to an error, that gives the commonest reason for failure if any."""
    counts = runs["reason"][runs["reason"] != ""].value_counts()
    if counts.empty:
        return ""
    return f" The commonest failure ({counts.iloc[0]}): {counts.index[0]}"

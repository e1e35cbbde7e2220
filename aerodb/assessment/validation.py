"""A validation set is made of points that no model of the database was fitted to."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from aerodb.estimation.view import View
from aerodb.storage.file_names import file_name
from aerodb.storage.run_log import converged_runs, points_of
from aerodb.study.envelope import cell_numbers, row_numbers
from aerodb.study.result import Role
from aerodb.support.arrays import Array, Mask
from aerodb.support.errors import InputError
from aerodb.surrogates.methods.auto import is_dense_grid
from aerodb.surrogates.model import training_data

MIN_CHECKS = 10  # Fewer check runs measure the error less well than cross-validation does.
SAME_RESULT = 1e-5  # Results closer than this share of an output's largest value differ only by rounding.


@dataclass(frozen=True)
class ValidationSet:
    """A validation set has points `x`, of shape (points, axes), and true values `y`, (points, outputs)."""

    basis: str  # what the points are, in words
    x: Array
    y: Array
    notes: list[str]


def check_runs(view: View) -> ValidationSet | None:
    """Return the converged check runs as a validation set, or None if there are none."""
    checks = converged_runs(view.runs, Role.CHECK)
    found = _without_seen(view, "check runs", checks)
    return found if len(found.x) else None


def saved_model_predictions(view: View, checks: ValidationSet | None) -> tuple[Array, Array, Array]:
    """Return points, true values, and what the saved model predicts there without having seen them.

    The points are `checks` if given. Otherwise they are the training runs, each left out in turn.
    """
    model = view.model
    if checks:
        return checks.x, checks.y, model(checks.x)
    training = training_data(model)
    return training.x, training.y, training.y + model.cv_errors()


def sufficient_check_runs(view: View) -> ValidationSet | None:
    """Return the check runs if there are enough to measure the error by, and otherwise None."""
    checks = check_runs(view)
    return checks if checks and len(checks.x) >= MIN_CHECKS else None


def sweep_warning(inputs: Sequence[str], x: Array) -> str:
    """Return a warning if the points `x` lie on so few sweeps that cross-validation flatters, or else ""."""
    sparse = [name for name, column in zip(inputs, x.T) if len(np.unique(column)) ** 2 < len(x) / 2]
    if not sparse or len(inputs) < 2 or is_dense_grid(x):
        return ""
    axes = " and ".join(sparse)
    return f"The runs lie on a few values of {axes}. Cross-validation cannot see errors between those."


def from_file(view: View, rows: pd.DataFrame, source: str) -> ValidationSet:
    """Make a validation set from the rows of the file `source` that lie in the database's envelope."""
    manifest = view.manifest
    inside = np.ones(len(rows), bool)
    for axis in view.fitted.envelope.varying:
        inside &= axis.holds(rows[axis.name].to_numpy())
    inside &= view.fitted.envelope.allows(points_of(rows, manifest))
    for name in manifest.conditions.keys() & set(rows):
        same = np.isclose(rows[name], manifest.conditions[name], rtol=1e-6, atol=0)
        if not same.any():
            raise InputError(
                f"{source}: is at {name} {rows[name][0]:g}, and the database at "
                f"{manifest.conditions[name]:g}."
            )
        inside &= same
    found = _without_seen(view, file_name(source), rows[inside])
    if not inside.all():
        found.notes.append(f"{(~inside).sum()} of its points are outside the envelope, and are not scored.")
    if not len(found.x):
        raise InputError(f"{source}: has no point to score. {' '.join(found.notes)} Use another file.")
    return found


def _without_seen(view: View, basis: str, rows: pd.DataFrame) -> ValidationSet:
    """Make a validation set of the rows to which neither surrogate nor baseline was fitted.

    A row with other results at a fitted point, such as a measurement at a solver's own angle, is kept.
    """
    runs, manifest = view.runs, view.manifest
    fitted = pd.concat([converged_runs(runs, Role.TRAIN), baseline_runs(view)])
    x, y = points_of(rows, manifest), rows.reindex(columns=manifest.outputs).to_numpy(float)
    fitted_x = points_of(fitted, manifest)
    points = row_numbers(x, fitted_x)
    is_seen = _are_among(points, y, row_numbers(fitted_x, fitted_x), fitted[manifest.outputs].to_numpy(float))
    notes = [f"{is_seen.sum()} of its points were fitted, and are not scored."] if is_seen.any() else []
    if shared := np.sum((points >= 0) & ~is_seen):
        notes.append(
            f"{shared} of its points lie on fitted runs and have other results. "
            "They measure how the two sources differ, and not how well a model interpolates."
        )
    return ValidationSet(basis, x[~is_seen], y[~is_seen], notes)


def _are_among(points: NDArray[np.intp], y: Array, fitted_points: NDArray[np.intp], fitted_y: Array) -> Mask:
    """Tell which rows have the results of a fitted run at the same point. The points are given by number."""
    pairs = pd.merge(
        pd.DataFrame({"point": points, "row": np.arange(len(points))}),
        pd.DataFrame({"point": fitted_points, "run": np.arange(len(fitted_points))}),
    )
    rows = pairs["row"].to_numpy()
    given, known = y[rows], fitted_y[pairs["run"].to_numpy()]
    rounding = SAME_RESULT * np.nanmax(np.abs(fitted_y), axis=0, initial=0)
    difference = np.abs(given - known)  # It is NaN, and so neither small nor large, if either is missing.
    is_same = (difference <= rounding).any(axis=1) & ~(difference > rounding).any(axis=1)
    return np.isin(np.arange(len(points)), rows[is_same])


def baseline_runs(view: View) -> pd.DataFrame:
    """Return the converged runs of the full-factorial table that the study last asked for."""
    rows, levels = converged_runs(view.runs, Role.TABLE), view.manifest.progress.get("table")
    if not levels:
        return rows[:0]
    return rows[cell_numbers(points_of(rows, view.manifest), levels) >= 0]

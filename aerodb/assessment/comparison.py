"""A comparison scores surrogates and multilinear interpolation on the same validation points."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from aerodb.assessment.baseline import Baseline, Cost, find_baseline, is_multilinear, training_runs
from aerodb.assessment.measured_error import has_measurements
from aerodb.assessment.metrics import Score, score_outputs
from aerodb.assessment.summary import exported_table_error
from aerodb.assessment.table_error import ErrorSummary, measured_table_error
from aerodb.assessment.validation import MIN_CHECKS, ValidationSet, check_runs, sweep_warning
from aerodb.assessment.verdict import TIE, about_exported_table, against_baseline, without_baseline
from aerodb.estimation.fitting import fit_rows
from aerodb.estimation.view import View
from aerodb.storage.run_log import converged_runs, points_of
from aerodb.storage.saved_model import read_low_fidelity
from aerodb.study.result import Role
from aerodb.support.advice import option, refit_call
from aerodb.support.arrays import Array
from aerodb.support.errors import AerodbError, InputError
from aerodb.surrogates.base import folds
from aerodb.surrogates.model import Model, is_tabular

BASELINE = "linear"
FOLDS = 5
FOLDS_FOR_FEW = 10
FEW_POINTS = 50
MIN_POINTS = 4
MAX_POINTS_FOR_ALL_FOLDS = 5000
MAX_RUNS_FOR_ALL_MODELS = 1200
MAX_RUNS_FOR_QUICK_MODELS = 20_000
TIMED_POINTS = 2000

T = TypeVar("T")


@dataclass(frozen=True)
class ModelScore:
    """One model's errors and costs in a comparison."""

    model: str
    description: str
    runs: int
    solver_seconds: float | None  # of those runs and of any that failed
    is_table: bool  # whether it is multilinear on a grid
    outputs: dict[str, Score]
    fit_seconds: float
    lookups_per_second: float
    break_even_queries: int | None  # after which building it has cost less than asking the solver each time
    predicted: Array = field(repr=False)


@dataclass(frozen=True)
class Comparison:
    """A comparison holds the scores of several models on one validation set."""

    validation: ValidationSet
    entries: list[ModelScore]  # The database's own model is first, and the linear one, if there is one, last.
    notes: list[str]
    table_error: ErrorSummary  # of the exported table
    verdict: str

    def to_json(self) -> dict[str, Any]:
        """Return the comparison as `aerodb compare --json` prints it."""
        models = {
            e.model: {k: v for k, v in asdict(e).items() if k not in ("model", "predicted")}
            for e in self.entries
        }
        scored = {
            "scored_on": self.validation.basis,
            "points": len(self.validation.x),
            "model": self.entries[0].model,
        }
        return {
            **scored,
            "models": models,
            "table_error": self.table_error,
            "verdict": self.verdict,
            "notes": self.notes,
        }


def compare(view: View, against: ValidationSet | None = None, others: Sequence[str] = ()) -> Comparison:
    """Score the database's model, the models named in `others`, and linear interpolation.

    They are scored on `against`, or else on the check runs, or else by cross-validation in which every
    fold is tuned afresh.
    """
    view = view.solver
    manifest, train = view.manifest, converged_runs(view.runs, Role.TRAIN)
    validation = against or check_runs(view)
    if validation is None and is_tabular(view.model):
        raise InputError(
            f"{view.path}: its tables are solved cell by cell, so no run can be left out. "
            f"`aerodb status` gives "
            f"their error. To score other models, give {option('against')}, "
            f"or set check in the study's [compare]."
        )
    baseline = find_baseline(view)
    held_out = None
    if validation is None:
        validation, held_out = _cross_validation(view, train)
    notes, entries = list(validation.notes), []
    if has_measurements(view):
        notes.append(
            "These are fits to the solver alone. The status scores the model fused with measurements."
        )
    chosen = manifest.surrogate.get("model", "auto")
    for name in dict.fromkeys([chosen, *(name for name in others if name != BASELINE), BASELINE]):
        rows, cost = train, Cost.of(training_runs(view))
        if baseline and name == BASELINE and name != chosen and held_out is None:
            rows, cost = baseline.rows, baseline.cost
        try:
            section = manifest.surrogate if name == chosen else {"model": name}
            entries.append(_score_model(view, section, rows, cost, validation, held_out))
        except InputError as error:
            if name == chosen:
                raise
            notes.append(f"{name} is left out: {str(error).removeprefix('surrogate.model: ')}")
    if entries[-1].model == BASELINE and not entries[-1].is_table:
        notes.append("Triangles between scattered runs are far worse than a table, so they are no baseline.")
    table_error = (
        exported_table_error(view) if held_out else measured_table_error(view, validation, validation.basis)
    )
    verdict = _verdict(view, baseline, entries, validation, table_error, is_held_out=held_out is not None)
    return Comparison(validation, entries, notes, table_error, verdict)


def _verdict(
    view: View,
    baseline: Baseline | None,
    entries: list[ModelScore],
    validation: ValidationSet,
    table_error: ErrorSummary,
    is_held_out: bool,
) -> str:
    """Say how the database's model and its exported table did, and name any model that did clearly better."""
    chosen, linear = entries[0], entries[-1]
    own = _rmse(chosen)
    rivals = {f"{chosen.model} surrogate": own}
    if baseline and not is_held_out:
        errors = score_outputs(view.outputs, baseline.table(validation.x), validation.y)
        rivals["exported table"] = table_error["rmse"]
        rmse = {name: scored.rmse for name, scored in errors.items()}
        sentences = [against_baseline(view, baseline, rmse, rivals, validation.y)]
        if len(validation.x) < MIN_CHECKS:
            sentences.append(f"With only {len(validation.x)} points to score on, that is a rough guide.")
    elif baseline and baseline.has_same_runs and linear is not chosen and linear.is_table:
        sentences = [against_baseline(view, baseline, _rmse(linear), rivals, validation.y)]
        sentences.append("That may flatter the surrogate, since leaving runs out makes holes in the table.")
    elif linear is chosen and linear.is_table:
        sentences = ["The database's model is itself the multilinear table of its runs."]
    else:
        sentences = [without_baseline(view, has_grid=baseline is not None)]
    # An estimate of the table's error is not on the folds, so it has no ratio to the error that is.
    surrogate = {} if is_held_out else own
    sentences.append(
        about_exported_table(view, table_error["rmse"], surrogate, not is_held_out, validation.y)
    )
    better = [
        f"{entry.model} beats the {chosen.model} surrogate in every output: try {refit_call(entry.model)}."
        for entry in entries[1:]
        if entry.model != BASELINE and all(entry.outputs[name].rmse * TIE < own[name] for name in own)
    ]
    return " ".join(filter(None, sentences + better[:1]))


def _rmse(entry: ModelScore) -> dict[str, float]:
    return {name: scored.rmse for name, scored in entry.outputs.items()}


def suitable(view: View) -> list[str]:
    """List the models that can be fitted to the database's runs without a long wait."""
    runs = len(converged_runs(view.runs, Role.TRAIN))
    if runs <= MAX_RUNS_FOR_ALL_MODELS:
        return ["auto", "rbf", "kriging", "multiquadric", "multilevel", "piecewise", "mls"]
    if runs <= MAX_RUNS_FOR_QUICK_MODELS:
        return ["auto", "multiquadric", "local"]
    return []


def _cross_validation(view: View, train: pd.DataFrame) -> tuple[ValidationSet, list[Array]]:
    """Return the training runs that will be scored, and a mask of the held-out rows for each fold."""
    x = points_of(train, view.manifest)
    # Repeats of a point are held out together.
    distinct, point = np.unique(x, axis=0, return_inverse=True)
    if len(distinct) < MIN_POINTS:
        raise AerodbError(
            f"{len(distinct)} converged points are too few to compare on. "
            f"Run more, or give {option('against')}."
        )
    held_out = [
        held[point.ravel()]
        for held in folds(len(distinct), FOLDS if len(distinct) > FEW_POINTS else FOLDS_FOR_FEW)
    ]
    basis = f"{len(held_out)}-fold cross-validation"
    if len(distinct) > MAX_POINTS_FOR_ALL_FOLDS:
        held_out, basis = held_out[:1], "cross-validation, a fifth held out"
    rows = np.any(held_out, axis=0)
    notes = [sweep_warning(view.inputs, x)]
    return ValidationSet(
        basis, x[rows], train[view.outputs].to_numpy(float)[rows], list(filter(None, notes))
    ), held_out


def _score_model(
    view: View,
    section: Mapping[str, Any],
    rows: pd.DataFrame,
    cost: Cost,
    validation: ValidationSet,
    held_out: list[Array] | None,
) -> ModelScore:
    """Fit the model of a [surrogate] `section` to `rows`, fold by fold if `held_out`, and score it."""
    manifest, saved = view.manifest, view.saved
    is_own_model = section is manifest.surrogate
    low_fidelity = read_low_fidelity(view.folder, manifest) if is_own_model else None

    def timed_fit(training: pd.DataFrame) -> tuple[Model, float]:
        return _timed(lambda: fit_rows(manifest, training, section, low_fidelity))

    if held_out is not None:
        points = points_of(rows, manifest)
        predicted = np.empty((len(rows), len(manifest.outputs)))
        for held in held_out:
            model, seconds = timed_fit(rows[~held])
            predicted[held] = model(points[held])
        predicted = predicted[np.any(held_out, axis=0)]
    else:
        can_reuse = is_own_model and saved.is_current(manifest, rows)
        model, seconds = (saved.model, saved.seconds) if can_reuse else timed_fit(rows)
        predicted = model(validation.x)
    rate = _lookups_per_second(model, validation.x)
    return ModelScore(
        model=model.name,
        description=_describe(model, manifest.outputs),
        runs=len(rows),
        solver_seconds=cost.seconds,
        is_table=model.name == BASELINE and is_multilinear(model),
        outputs=score_outputs(manifest.outputs, predicted, validation.y),
        fit_seconds=seconds,
        lookups_per_second=rate,
        break_even_queries=_break_even(view.runs, rows, seconds, rate),
        predicted=predicted,
    )


def _describe(model: Model, outputs: Sequence[str]) -> str:
    """Describe a model once if all its outputs are fitted alike, and otherwise output by output."""
    descriptions = model.describe()
    if len(set(descriptions)) == 1:
        return descriptions[0]
    return "; ".join(f"{name}: {description}" for name, description in zip(outputs, descriptions))


def _break_even(runs: pd.DataFrame, fitted: pd.DataFrame, fit_seconds: float, rate: float) -> int | None:
    """Count the queries after which a model has cost less than running the solver for each, if ever."""
    run_seconds = runs["seconds"][runs["role"] == fitted["role"].iloc[0]]
    seconds_per_run = run_seconds[run_seconds > 0].mean()
    saving = seconds_per_run - 1 / rate
    return math.ceil((seconds_per_run * len(fitted) + fit_seconds) / saving) if saving > 0 else None


def _lookups_per_second(model: Model, x: Array) -> float:
    """Time a model on a batch of points, taking the better of two tries."""
    points = np.resize(x, (TIMED_POINTS, x.shape[1]))
    return len(points) / min(_timed(lambda: model(points))[1] for _ in range(2))


def _timed(action: Callable[[], T]) -> tuple[T, float]:
    """Call `action`, and return its result and the seconds that it took."""
    started = time.perf_counter()
    return action(), time.perf_counter() - started

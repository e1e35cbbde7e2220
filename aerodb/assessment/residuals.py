"""The report shows the saved model's errors point by point. They are found here, cheaply enough for every
run.
"""

from __future__ import annotations

import contextlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from aerodb.assessment.baseline import find_baseline
from aerodb.assessment.metrics import score_outputs
from aerodb.assessment.summary import Summary
from aerodb.assessment.validation import saved_model_predictions, sufficient_check_runs
from aerodb.estimation.fitting import fit_rows
from aerodb.estimation.view import View
from aerodb.storage.run_log import converged_runs, points_of
from aerodb.storage.saved_model import read_low_fidelity
from aerodb.study.result import Role
from aerodb.support.arrays import Array
from aerodb.support.errors import InputError
from aerodb.surrogates.model import is_swept

MAX_POINTS = 2000
MAX_REFITTED = 160  # runs, for a point of the learning curve
MAX_REFITTED_AXES = 6  # With more, those fits would take longer than the rest of the report.


@dataclass(frozen=True)
class ValidationResult:
    """True and predicted values, of shape (points, outputs), at the validation points `x`."""

    basis: str
    x: Array
    actual: Array
    predicted: Array
    std: Array | None  # known only for check runs
    baseline: str | None  # describes the multilinear table, if there is one and checks to score it on
    linear: Array  # that table's values, or NaN


def validate(view: View) -> ValidationResult:
    """Predict the validation points with the saved model, and with the baseline if there is one."""
    checks = sufficient_check_runs(view)
    x, actual, predicted = saved_model_predictions(view, checks)
    order = np.arange(len(x)) if checks else np.random.default_rng(0).permutation(len(x))
    shown = order[:MAX_POINTS]
    x, actual, predicted = x[shown], actual[shown], predicted[shown]

    baseline = find_baseline(view) if checks else None
    linear = baseline.table(x) if baseline else np.full(actual.shape, np.nan)
    basis = (
        f"{len(x)} check runs"
        if checks
        else f"{'sweeps' if is_swept(view.model) else 'runs'} left out in turn"
    )
    std = view.model.std(x) if checks else None
    return ValidationResult(
        basis, x, actual, predicted, std, baseline.description if baseline else None, linear
    )


def learning_curve(view: View, summary: Summary) -> tuple[str, list[dict[str, Any]]]:
    """Return a caption, and the RMS error of each output at several numbers of runs, if that is cheap."""
    if len(summary["history"]) > 2:
        return "The sampler's own estimate of the RMS error as the runs came in.", summary["history"]
    # A random part of a sweep is all but known from the rest, so it says nothing of what more runs would do.
    if not 1 < len(view.inputs) <= MAX_REFITTED_AXES or is_swept(view.model):
        return "", []
    manifest, train = view.fitted, converged_runs(view.runs, Role.TRAIN)
    train, curve = train.sample(min(len(train), MAX_POINTS), random_state=0), []
    low_fidelity = read_low_fidelity(view.folder, manifest)
    for size in min(len(train) // 2, MAX_REFITTED) // np.array([4, 2, 1]):
        rest = train[size:]
        with contextlib.suppress(InputError):  # So few runs may not make a model.
            if size > len(view.inputs) + 1:
                model = fit_rows(manifest, train[:size], manifest.surrogate, low_fidelity)
                actual = rest[view.outputs].to_numpy(float)
                scores = score_outputs(view.outputs, model(points_of(rest, manifest)), actual)
                errors = {name: scored.rmse for name, scored in scores.items()}
                curve.append({"runs": int(size), "errors": errors})
    assert summary["error"]
    curve.append({"runs": view.saved.runs, "errors": summary["error"]["rmse"]})
    return "Fits to random parts of the runs, scored on the rest. The last point is the saved model.", curve

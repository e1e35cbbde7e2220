"""Says which measurements a database uses, and how far the solver and the fused model are from them."""

from typing import Any, TypedDict

import numpy as np

from aerodb.estimation.view import View
from aerodb.storage.file_names import file_name
from aerodb.storage.measurements import selected
from aerodb.support.arrays import Array
from aerodb.surrogates.model import corrections, training_data

COVERED = 0.85  # of an axis


class MeasuredError(TypedDict):
    """The measurements in use. Until a model is fused with them, `errors` is empty."""

    count: int
    files: dict[str, int]  # the rows in use of each
    left_out_by: str  # "sweep", or "point" if the measurements are scattered
    # For each measured output: its count of `points` and `sweeps`, `solver_rmse`, `solver_bias` (the mean of
    # the solver less the measurement), and `fused_rmse`, which is None if there is only one sweep.
    # `only_at` has the span of its measurements on each axis of which they leave much uncovered.
    errors: dict[str, dict[str, Any]]


def has_measurements(view: View) -> bool:
    """Tell whether a database uses measurements, even if this is its view of the solver alone."""
    return bool(view.manifest.measurements) and not view.measurements.empty


def measured_error(view: View) -> MeasuredError | None:
    """Count the measurements and score both models on them, or give None if none is in use."""
    if not has_measurements(view):
        return None
    files = view.measurements["origin"].value_counts(sort=False)
    summary: MeasuredError = {
        "count": len(view.measurements),
        "files": {str(name): int(count) for name, count in files.items()},
        "left_out_by": "sweep",
        "errors": {},
    }
    if not view.has_model:
        return summary
    data, unseen = training_data(view.model), view.model.cv_errors()
    gaps = view.solver.model(data.x) - data.y
    fits = corrections(view.model)
    for name, fit, gap, error in zip(view.outputs, fits, gaps.T, unseen.T, strict=True):
        if (known := np.isfinite(gap)).any():
            sweeps = len(np.unique(fit.sweep))
            summary["errors"][name] = {
                "points": int(known.sum()),
                "sweeps": sweeps,
                "solver_rmse": _rms(gap),
                "solver_bias": float(gap[known].mean()),
                # Without its only sweep, the fused model is the solver's, and so nothing is learnt of it.
                "fused_rmse": _rms(error) if sweeps > 1 else None,
                "only_at": _narrow_spans(view, data.x[known]),
            }
    if all(2 * len(np.unique(fit.sweep)) > len(fit.sweep) for fit in fits if len(fit.sweep)):
        summary["left_out_by"] = "point"
    return summary


def measurement_warnings(view: View) -> list[str]:
    """Say what was left out of the measurements or assumed, and repeat the fused model's notes."""
    manifest, saved = view.manifest, view.has_model
    warnings = [
        f"{file_name(each.origin)}: {sentence}"
        for each in manifest.measurements
        for sentence in selected(view.log, each, manifest).remarks
    ]
    return [*warnings, *(view.model.notes if saved and view.is_fused else [])]


def _narrow_spans(view: View, points: Array) -> dict[str, list[float]]:
    spans = zip(view.fitted.envelope.varying, points.min(axis=0).tolist(), points.max(axis=0).tolist())
    return {
        axis.name: [low, high] for axis, low, high in spans if np.ptp(axis.to_unit([low, high])) < COVERED
    }


def _rms(errors: Array) -> float:
    return float(np.sqrt(np.nanmean(errors**2)))

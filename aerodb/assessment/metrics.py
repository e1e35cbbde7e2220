"""A score measures a model's errors at points that it was not fitted to."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from aerodb.support.arrays import Array

# A relative error is taken of at least this share of the output's range, since CL and CM pass through zero.
RELATIVE_FLOOR = 0.01
EXTREME_SHARE = 0.05  # of the points, at each end of the output's range


@dataclass(frozen=True)
class Score:
    """A score sums up one output's errors. All are in the output's units, but for the relative error."""

    rmse: float
    max_error: float
    mean_relative_error: float
    extremes_rmse: float  # over the points with the lowest and highest values
    points: int


def score(predicted: Array, actual: Array) -> Score | None:
    """Score one output over the points where both arrays, of shape (points,), are known, if any."""
    known = np.isfinite(predicted) & np.isfinite(actual)
    if not known.any():
        return None
    errors, actual = np.abs(predicted - actual)[known], actual[known]
    floor = RELATIVE_FLOOR * np.ptp(actual) if actual.min() <= 0 <= actual.max() else 0
    low, high = np.quantile(actual, [EXTREME_SHARE, 1 - EXTREME_SHARE])
    return Score(
        rmse=_rms(errors),
        max_error=float(errors.max()),
        mean_relative_error=float(np.mean(errors / np.maximum(np.abs(actual), floor or 1e-12))),
        extremes_rmse=_rms(errors[(actual <= low) | (actual >= high)]),
        points=len(errors),
    )


def score_outputs(outputs: Sequence[str], predicted: Array, actual: Array) -> dict[str, Score]:
    """Score arrays of shape (points, outputs) by output. An output with no known point is left out."""
    scores = {name: score(predicted[:, column], actual[:, column]) for column, name in enumerate(outputs)}
    return {name: scored for name, scored in scores.items() if scored}


def _rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))

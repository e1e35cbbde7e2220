"""Checks the arrays that a user gives to a model."""

import numpy as np
from numpy.typing import ArrayLike

from aerodb.support.arrays import Array
from aerodb.support.errors import InputError
from aerodb.surrogates.base import TrainingData


def as_points(x: ArrayLike, axes: int | None = None) -> Array:
    """Check the user's points. A flat list is one point, or a column of them if there is one input."""
    points = _numbers(x, "x")
    if points.ndim < 2:
        points = points.reshape((-1, 1) if axes in (None, 1) else (1, -1))
    if points.ndim != 2 or points.shape[1] == 0 or axes not in (None, points.shape[1]):
        raise InputError(f"x has shape {np.shape(x)}, but must be (points, {axes or 'inputs'}).")
    if not np.isfinite(points).all():
        raise InputError(
            f"x has NaN or infinity in row {np.argwhere(~np.isfinite(points))[0, 0]}. Remove it."
        )
    return points


def checked_data(x: Array, y: ArrayLike, noise: ArrayLike | None) -> TrainingData:
    """Check the user's values and copy them, so that later changes cannot reach the model."""
    values = _numbers(y, "y")
    if values.ndim < 2:
        values = values.reshape((1, -1) if len(x) == 1 else (-1, 1))
    if values.ndim != 2 or len(values) != len(x) or not values.size:
        raise InputError(f"y has shape {np.shape(y)}, but must be ({len(x)}, outputs), and not empty.")
    if np.isinf(values).any():
        raise InputError(f"y is infinite in row {np.argwhere(np.isinf(values))[0, 0]}. Use NaN for no value.")
    noise_std = np.zeros(1) if noise is None else np.nan_to_num(_numbers(noise, "noise"))
    if noise_std.size not in (1, values.size) or (noise_std < 0).any():
        raise InputError("noise must be one standard deviation, or one for each y, and none below zero.")
    return TrainingData(x.copy(), values.copy(), np.resize(noise_std, values.shape))


def _numbers(values: ArrayLike, name: str) -> Array:
    try:
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of numbers: {error}.") from None

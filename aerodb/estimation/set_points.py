"""Moves measured rows to the set points that they were meant to have, so that they make a table.

A row that was measured at 3.98 degrees is carried to 4 along the slope of its own curve. The surrogate needs
none of this, and is fitted to the rows as they were measured.
"""

import numpy as np
import pandas as pd

from aerodb.storage.interpretation import at_nominal
from aerodb.storage.manifest import Manifest
from aerodb.support.arrays import Array


def at_set_points(rows: pd.DataFrame, manifest: Manifest) -> pd.DataFrame:
    """Give the rows with each input at its set point, and their outputs corrected to match."""
    set_points, axes, outputs = manifest.interpretation.set_points, manifest.envelope.names, manifest.outputs
    moving = [name for name in axes if name in set_points]
    if rows.empty or not moving:
        return rows
    moved = rows.assign(**{name: at_nominal(rows[name].to_numpy(float), set_points[name]) for name in moving})
    values = rows[outputs].to_numpy(float, copy=True)
    for name in moving:
        shifts = (moved[name] - rows[name]).to_numpy(float)
        for column, output in enumerate(outputs):
            known = np.isfinite(values[:, column])
            slopes = _slopes(moved[axes][known], name, rows[name][known], rows[output][known])
            values[known, column] += slopes * shifts[known]
    return moved.assign(**dict(zip(outputs, values.T)))


def _slopes(points: pd.DataFrame, axis: str, x: pd.Series, y: pd.Series) -> Array:
    """Give the slope along an axis at each row: the gentler of the two beside it, and none at a peak.

    So the step of a stall never leaks into the points on either side.
    """
    others = [name for name in points if name != axis]
    point = points.groupby([*others, axis]).ngroup().to_numpy()
    curve = points.groupby(others).ngroup().to_numpy() if others else np.zeros(len(points))
    means = pd.DataFrame({"x": x.to_numpy(), "y": y.to_numpy(), "curve": curve}).groupby(point).mean()
    steps = means.groupby("curve").diff()
    below = steps["y"] / steps["x"]
    above = below.shift(-1)
    below, above = below.fillna(above).fillna(0), above.fillna(below).fillna(0)
    slopes = np.where(below * above > 0, np.sign(below) * np.minimum(below.abs(), above.abs()), 0)
    return slopes[point]

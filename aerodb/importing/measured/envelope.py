"""Makes the envelope of imported points."""

import math

import numpy as np
import pandas as pd

from aerodb.study.axes import DEFAULT_POINTS
from aerodb.study.envelope import Axis, Envelope
from aerodb.surrogates.preprocessing import looks_logarithmic

CUBE_CELLS = 200_000  # A cube may be larger only if the points fill half of it.
MAX_FILLED_CELLS = 4_000_000
MAX_EVEN_POINTS = 101
MIN_EVEN_POINTS = 5  # A cube with fewer is too coarse to use, so the axes are left for a build-up.
SCATTERED = 0.8  # An axis is scattered if this share of the points has a value of its own.
LOG_REYNOLDS_RATIO = 3


def envelope_of(points: pd.DataFrame) -> Envelope:
    """Make axes whose breakpoints are the points' own values where they are gridded, and otherwise even."""
    axes = [_axis(str(name), column) for name, column in points.items()]
    varying = sum(len(axis.breakpoints) > 1 for axis in axes)
    even = max(2, min(MAX_EVEN_POINTS, int(CUBE_CELLS ** (1 / max(varying, 1)))))
    if even < MIN_EVEN_POINTS:
        even = DEFAULT_POINTS
    max_cells = max(CUBE_CELLS, min(2 * len(points), MAX_FILLED_CELLS))
    for index in np.argsort([-len(axis.breakpoints) for axis in axes]):
        axis, cells = axes[index], math.prod(len(axis.breakpoints) for axis in axes)
        is_scattered = varying > 1 and len(axis.breakpoints) > SCATTERED * len(points)
        if len(axis.breakpoints) > even and (is_scattered or cells > max_cells):
            axes[index] = Axis.spanning(axis.name, axis.low, axis.high, even, axis.log)
    return Envelope(tuple(axes))


def _axis(name: str, column: pd.Series) -> Axis:
    """Make an axis with a breakpoint at each value of a column."""
    values = np.unique(column)
    is_wide_reynolds = name == "reynolds" and values[0] > 0 and values[-1] >= LOG_REYNOLDS_RATIO * values[0]
    return Axis(name, tuple(values.tolist()), bool(looks_logarithmic(values) or is_wide_reynolds))

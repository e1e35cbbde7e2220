"""Straight lines across those gaps in an axis that are too wide for a kernel.

A kernel's length suits the sharpest feature of the data, such as stall. In a gap of several lengths it
overshoots, or sinks to the mean, and its error bar is that of the feature. A table's straight line is safer.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from aerodb.support.arrays import Array, Mask
from aerodb.surrogates.base import Fit, TrainingData
from aerodb.surrogates.serialization import Stored

# Both are shares of an output's standard deviation over the data, and both are judgements.
MAX_DOUBT = 0.05  # A gap is bridged if the kernel's own standard deviation grows by more in its middle.
MIN_SAG = 0.1  # The middle of a bridge is never surer than this.

MIN_LEVELS = 6  # Fewer values of an axis say too little about how the output bends.
MIN_FILLED = 0.5  # of the grid of all the axes' values. Scattered points leave no gap right across the data.
WIDE = 3  # times the lower quartile of an axis's steps. On even steps a kernel does better than a line.
MAX_GAPS = 60  # Only an axis's widest gaps are examined.
LINES_PER_GAP = 8

Function = Callable[[Array], Array]


@dataclass(frozen=True, eq=False)
class Bridges(Stored, tag="Bridges"):
    """The gaps of one axis across which outputs are linear between a fit's values at the two ends.

    Each method wraps a function of points in the unit box, so that the bridges of several axes can nest.
    """

    axis: int
    levels: Array  # the values that the axis has in the data
    bridged: Mask  # (gaps, k)
    sags: Array  # (gaps, k) the standard deviation of a straight line's error in the middle of each gap

    def predict(self, predict: Function, x: Array) -> Array:
        """Give the values of `predict`, with straight lines across the gaps."""
        values = predict(x)
        rows, gaps, share = self._locate(x)
        if len(rows):
            low, high = map(predict, self._ends(x[rows], gaps))
            values[rows] = np.where(self.bridged[gaps], low + share * (high - low), values[rows])
        return values

    def gradient(self, predict: Function, gradient: Function, x: Array) -> Array:
        """Differentiate the bridged values, given the fit's own values and gradient."""
        slopes = gradient(x)
        rows, gaps, share = self._locate(x)
        if len(rows):
            ends = self._ends(x[rows], gaps)
            low, high = map(gradient, ends)
            across = low + share[:, :, None] * (high - low)
            across[:, :, self.axis] = (predict(ends[1]) - predict(ends[0])) / np.diff(self.levels)[gaps, None]
            slopes[rows] = np.where(self.bridged[gaps, :, None], across, slopes[rows])
        return slopes

    def std(self, std: Function, x: Array) -> Array:
        """Give the values of `std`, but in a gap those at its ends together with the line's own error."""
        stds = std(x)
        rows, gaps, share = self._locate(x)
        if len(rows):
            low, high = map(std, self._ends(x[rows], gaps))
            across = np.hypot(low + share * (high - low), 4 * share * (1 - share) * self.sags[gaps])
            stds[rows] = np.where(self.bridged[gaps], across, stds[rows])
        return stds

    def _locate(self, x: Array) -> tuple[Array, Array, Array]:
        """Give the rows of x that lie in a bridged gap, their gaps, and how far across, as a column."""
        along = x[:, self.axis]
        gaps = np.clip(np.searchsorted(self.levels, along) - 1, 0, len(self.bridged) - 1)
        share = (along - self.levels[gaps]) / np.diff(self.levels)[gaps]
        rows = np.flatnonzero((share >= 0) & (share <= 1) & self.bridged[gaps].any(axis=1))
        return rows, gaps[rows], share[rows, None]

    def _ends(self, x: Array, gaps: Array) -> tuple[Array, Array]:
        return _moved(x, self.axis, self.levels[gaps]), _moved(x, self.axis, self.levels[gaps + 1])


@dataclass(frozen=True, eq=False)
class BridgedFit(Fit, tag="Bridged"):
    """A kernel fit with its bridges, for use as one member of a blend."""

    fit: Fit
    bridges: Sequence[Bridges]

    @classmethod
    def along(cls, axis: int, fit: Fit, data: TrainingData) -> BridgedFit:
        """Bridge the wide gaps of one axis."""
        bridges = _bridges_along(axis, fit, data)
        return cls(fit, [] if bridges is None else [bridges])

    def predict(self, x: Array) -> Array:
        return bridged(self.fit, self.bridges)[0](x)

    def gradient(self, x: Array) -> Array:
        return bridged(self.fit, self.bridges)[1](x)

    def describe(self, output: int) -> str:
        return f"kernels ({self.fit.describe(output).partition(';')[0]})"


def bridged(fit: Fit, every_axis: Sequence[Bridges]) -> tuple[Function, Function]:
    """Give a fit's functions for values and gradients, inside the bridges of every axis."""
    predict: Function = fit.predict
    gradient: Function = fit.gradient
    for bridges in every_axis:
        gradient = partial(bridges.gradient, predict, gradient)
        predict = partial(bridges.predict, predict)
    return predict, gradient


def find_bridges(fit: Fit, data: TrainingData) -> list[Bridges]:
    """Find, for each axis that has any, the gaps in which the fit's kernel loses sight of the data."""
    if len(data) < MIN_FILLED * math.prod(len(np.unique(column)) for column in data.x.T):
        return []
    found = (_bridges_along(axis, fit, data) for axis in range(data.x.shape[1]))
    return [bridges for bridges in found if bridges is not None]


def _bridges_along(axis: int, fit: Fit, data: TrainingData) -> Bridges | None:
    """Examine the gaps of one axis, on lines along it through the points at each gap's lower end."""
    levels, places = np.unique(data.x[:, axis], return_inverse=True)
    if len(levels) < MIN_LEVELS:
        return None
    steps = np.diff(levels)
    widest = np.argsort(-steps)[:MAX_GAPS]
    bridged = np.zeros((len(levels) - 1, data.y.shape[1]), bool)
    sags = np.zeros(bridged.shape)
    for gap in widest[steps[widest] > WIDE * np.quantile(steps, 0.25)]:
        starts = data.x[places == gap]
        lines = starts[:: math.ceil(len(starts) / LINES_PER_GAP)]
        low, high = levels[gap : gap + 2]
        raw_stds = fit.raw_std(_along(lines, axis, np.array([low, (low + high) / 2, high])))
        if raw_stds is None:
            return None
        at_low, in_middle, at_high = raw_stds.reshape(3, len(lines), -1) ** 2
        growth = (in_middle - np.maximum(at_low, at_high)).mean(axis=0)
        bridged[gap] = growth > (MAX_DOUBT * data.scale) ** 2
        if bridged[gap].any():
            nearby = levels[max(gap - 1, 0) : gap + 3]
            values = fit.predict(_along(lines, axis, nearby)).reshape(len(nearby), len(lines), -1)
            sags[gap] = np.hypot(_sag(nearby, values, high - low), MIN_SAG * data.scale)
    return Bridges(axis, levels, bridged, sags) if bridged.any() else None


def _sag(levels: Array, values: Array, width: float) -> Array:
    """Estimate a straight line's error in the middle of a gap, from the changes of slope at its ends.

    `values` has the shape (levels, lines, k). If such a change lay in the middle of the gap, the line would
    miss by a quarter of it times the width. That counts as two standard deviations.
    """
    slopes = np.diff(values, axis=0) / np.diff(levels)[:, None, None]
    return np.abs(np.diff(slopes, axis=0)).max(axis=(0, 1)) * width / 8


def _along(lines: Array, axis: int, levels: Array) -> Array:
    """Give the point of every line at each of some values of the axis, with the lines changing fastest."""
    return np.vstack([_moved(lines, axis, level) for level in levels])


def _moved(x: Array, axis: int, to: Array | float) -> Array:
    moved = x.copy()
    moved[:, axis] = to
    return moved

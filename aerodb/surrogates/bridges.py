"""Straight lines across wide gaps in an axis. Models of format 2 may hold them, and no new fit makes any."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from aerodb.support.arrays import Array, Mask
from aerodb.surrogates.base import Fit
from aerodb.surrogates.serialization import Stored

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
class KernelMember(Fit, tag="Bridged"):
    """A kernel fit as one member of a blend of sweeps."""

    fit: Fit
    bridges: Sequence[Bridges] = ()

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


def _moved(x: Array, axis: int, to: Array | float) -> Array:
    moved = x.copy()
    moved[:, axis] = to
    return moved

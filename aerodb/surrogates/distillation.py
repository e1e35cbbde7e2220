"""Copies a slow fit into a spline, if a spline of modest size can be told from it only by measuring."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from aerodb.support.arrays import Array, Mask
from aerodb.surrogates.base import TrainingData
from aerodb.surrogates.bridges import Function
from aerodb.surrogates.numerics.cubic_spline import CubicSpline
from aerodb.surrogates.numerics.threads import CHUNK
from aerodb.surrogates.serialization import Stored

# These bound the cost, to less than that of the fit.
MAX_AXES = 4
MAX_NODES, NODES_PER_POINT = 500_000, 2000
LADDER = (6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256, 384, 512, 768, 1024, 2048, 4096)  # intervals
LINES, PROBES_PER_LINE, PROBES = 24, 48, 4000
ATTEMPTS = 3

# These are judgements. The first two are shares of the cross-validation error nearby.
MAX_RMS, MAX_MISS = 0.05, 0.75
# These are shares of an output's standard deviation.
LEAST_ERROR, MOST_ERROR = 1e-7, 0.05  # Cross-validation errors count as lying between these.
MAX_MISS_AT_DATA = 1e-5


@dataclass(frozen=True, eq=False)
class Distilled(Stored, tag="Distilled"):
    """A spline that answers for a fit inside a box. Each method is given the fit, for the points beyond.

    There the fit is shifted by what the spline differs from it at the nearest edge, so that there is no step.
    """

    spline: CubicSpline
    positive: Mask

    def predict(self, predict: Function, x: Array) -> Array:
        values = self.spline.predict(x)
        rows, edge = self._beyond(x)
        if len(rows):
            values[rows] = self._shifted(predict(x[rows]), values[rows] - predict(edge))[0]
        return values

    def gradient(self, predict: Function, gradient: Function, x: Array) -> Array:
        slopes = self.spline.gradient(x)
        rows, edge = self._beyond(x)
        if len(rows):
            is_halved = self._shifted(predict(x[rows]), self.spline.predict(edge) - predict(edge))[1]
            own, shift = gradient(x[rows]), (slopes[rows] - gradient(edge)) * (edge == x[rows])[:, None]
            slopes[rows] = np.where(is_halved[:, :, None], own / 2, own + shift)
        return slopes

    def _beyond(self, x: Array) -> tuple[Array, Array]:
        """Give the rows of x that lie beyond the box, and the nearest point of the box to each."""
        low, high = self.spline.low, self.spline.high
        is_beyond = np.zeros(len(x), bool)
        for axis, column in enumerate(x.T):
            is_beyond |= (column < low[axis]) | (column > high[axis])
        rows = np.flatnonzero(is_beyond)
        return rows, np.clip(x[rows], low, high)

    def _shifted(self, values: Array, shifts: Array) -> tuple[Array, Mask]:
        """Add the shifts, but take no more than half off a positive output, and mark where that binds."""
        is_halved = self.positive & (shifts < -values / 2)
        return np.where(is_halved, values / 2, values + shifts), is_halved


def distil(
    predict: Function, data: TrainingData, errors: Array, box: tuple[Array, Array], positive: Mask
) -> Distilled | None:
    """Copy a fit with no jump, over a box that holds its data. Give None if no spline is true enough.

    `errors` are the fit's cross-validation errors at the data. The spline goes through the fit's own
    values there, and elsewhere it is measured against the fit at points that it was not made from.
    """
    axes = data.x.shape[1]
    if axes > MAX_AXES or not np.isfinite(errors).all():
        return None
    copier = _Copier(predict, data, errors, *box)
    most_nodes = min(MAX_NODES, NODES_PER_POINT * len(data))
    rungs = [0] * axes
    for attempt in range(ATTEMPTS):
        # An attempt that fails has passed on its lines, so the next asks more of them.
        rungs_before, share = list(rungs), 0.5**attempt / math.sqrt(axes)
        for axis in range(axes):
            rungs[axis] = copier.lowest_rung(axis, rungs[axis], share)
        if attempt and rungs == rungs_before:
            rungs = [rung + 1 for rung in rungs]
        if max(rungs) >= len(LADDER) or math.prod(LADDER[rung] + 1 for rung in rungs) > most_nodes:
            return None
        spline = copier.spline([LADDER[rung] for rung in rungs])
        # A B-spline lies between its coefficients.
        if copier.is_true(spline) and (spline.coefficients[..., positive] > 0).all():
            return Distilled(spline, positive)
    return None


class _Copier:
    """Makes splines of one fit, and measures them against it."""

    def __init__(self, predict: Function, data: TrainingData, errors: Array, low: Array, high: Array):
        from scipy.spatial import KDTree

        self._predict, self._data, self._low, self._high = predict, data, low, high
        self._errors, self._tree = np.abs(errors), KDTree(data.x)
        self._random = np.random.default_rng(0)
        self._at_data = self._values(data.x)

    def lowest_rung(self, axis: int, start: int, share: float) -> int:
        """Find how fine one axis must be, from splines along lines through some of the data."""
        x, low, high = self._data.x, self._low[[axis]], self._high[[axis]]
        others, counts = np.unique(np.delete(x, axis, axis=1), axis=0, return_counts=True)
        lines = self._random.permutation(others)[:LINES]

        def on_lines(levels: Array) -> Array:
            return np.insert(np.tile(lines, (len(levels), 1)), axis, levels.repeat(len(lines)), axis=1)

        along = self._random.uniform(low, high, PROBES_PER_LINE * LINES // len(lines))
        probes = on_lines(along)
        truth, nearby = self._values(probes), self._error_near(probes)
        for rung, intervals in list(enumerate(LADDER))[start:]:
            if intervals < 1.5 * counts.max():  # It could not go through every point of a sweep.
                continue
            values = self._values(on_lines(np.linspace(low[0], high[0], intervals + 1)))
            spline = CubicSpline.through(low, high, values.reshape(intervals + 1, -1))
            misses = spline.predict(along[:, None]).reshape(truth.shape) - truth
            if _is_small(misses / nearby / share):
                return rung
        return len(LADDER)

    def spline(self, intervals: list[int]) -> CubicSpline:
        levels = [np.linspace(a, b, count + 1) for a, b, count in zip(self._low, self._high, intervals)]
        nodes = np.stack(np.meshgrid(*levels, indexing="ij"), axis=-1)
        values = self._values(nodes.reshape(-1, len(levels))).reshape(*nodes.shape[:-1], -1)
        return CubicSpline.through(self._low, self._high, values).pinned(self._data.x, self._at_data)

    def is_true(self, spline: CubicSpline) -> bool:
        """Measure a spline at the data, all over the box, and close to the data, where fits bend most."""
        x, random = self._data.x, self._random
        if not (np.abs(spline.predict(x) - self._at_data) <= MAX_MISS_AT_DATA * self._data.scale).all():
            return False
        steps = (self._high - self._low) / (np.array(spline.coefficients.shape[:-1]) - 3)
        anywhere = random.uniform(self._low, self._high, (PROBES, len(steps)))
        close = random.choice(x, PROBES) + steps * random.uniform(-2, 2, anywhere.shape)
        return all(
            _is_small((spline.predict(probes) - self._values(probes)) / self._error_near(probes))
            for probes in (anywhere, np.clip(close, self._low, self._high))
        )

    def _values(self, x: Array) -> Array:
        return np.vstack([self._predict(x[start : start + CHUNK]) for start in range(0, len(x), CHUNK)])

    def _error_near(self, x: Array) -> Array:
        """Give the mean cross-validation error around each point, so that stall cannot excuse cruise."""
        count, scale = min(3 * x.shape[1] + 2, len(self._data)), self._data.scale
        near = self._tree.query(x, list(range(1, count + 1)))[1]
        return np.clip(self._errors[near].mean(axis=1), LEAST_ERROR * scale, MOST_ERROR * scale)


def _is_small(misses: Array) -> bool:
    return bool(np.abs(misses).max() <= MAX_MISS and (np.mean(misses**2, axis=0) <= MAX_RMS**2).all())

"""A tensor-product cubic B-spline on even knots over a box."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from aerodb.support.arrays import Array
from aerodb.surrogates.numerics.compilation import compiled
from aerodb.surrogates.serialization import Stored

VALUES = -1  # in place of the axis to differentiate by
PINNING_STEPS = 300
MANY_POINTS = 1000


@dataclass(frozen=True, eq=False)
class CubicSpline(Stored, tag="CubicSpline"):
    """A spline of k outputs between the corners `low` and `high`. A point beyond is moved to the edge."""

    low: Array
    high: Array
    coefficients: Array  # three more than the intervals along each axis, and then k

    @classmethod
    def through(cls, low: Array, high: Array, values: Array) -> CubicSpline:
        """Interpolate values on an even grid, of five or more nodes on each axis, with not-a-knot ends."""
        for axis in range(len(low)):
            values = np.moveaxis(_coefficients_along(np.moveaxis(values, axis, 0)), 0, axis)
        return cls(low, high, np.ascontiguousarray(values))

    def predict(self, x: Array, slope_along: int = VALUES) -> Array:
        """Give the outputs, or their slopes along one axis, with shape (m, k)."""
        if len(x) > MANY_POINTS and len(self.low) > 3:
            # Such a table outgrows the cache, so neighbours are taken together.
            cells = np.clip((x[:, :2] - self.low[:2]) * self._frame[:2, 1], 0, 255).astype(np.uint16)
            order = np.argsort(256 * cells[:, 0] + cells[:, 1], kind="stable")
            values = np.empty((len(x), self.coefficients.shape[-1]))
            values[order] = _evaluate(x.take(order, axis=0), self._frame, self._flat, slope_along)
            return values
        return _evaluate(np.ascontiguousarray(x), self._frame, self._flat, slope_along)

    def gradient(self, x: Array) -> Array:
        """Differentiate the outputs, with shape (m, k, d)."""
        return np.stack([self.predict(x, axis) for axis in range(len(self.low))], axis=2)

    def pinned(self, x: Array, y: Array) -> CubicSpline:
        """Change the coefficients as little as will take the spline through some points, or nearly."""
        from scipy.sparse import csr_array
        from scipy.sparse.linalg import lsqr

        places, weights = self._terms(x)
        used, columns = np.unique(places, return_inverse=True)
        starts = np.arange(0, places.size + 1, places.shape[1])
        matrix = csr_array((weights.ravel(), columns.ravel(), starts), shape=(len(x), len(used)))
        coefficients = self.coefficients.reshape(-1, y.shape[1]).copy()
        for output, misses in enumerate((y - self.predict(x)).T):
            change = lsqr(matrix, misses, atol=1e-10, btol=1e-10, iter_lim=PINNING_STEPS)[0]
            coefficients[used, output] += change
        return replace(self, coefficients=coefficients.reshape(self.coefficients.shape))

    def _terms(self, x: Array) -> tuple[Any, Array]:
        """Give the places of the coefficients that count at each point, and their weights."""
        places, weights = np.zeros((len(x), 1), np.intp), np.ones((len(x), 1))
        for column, (low, rate, intervals, _) in zip(x.T, self._frame):
            z = np.clip((column - low) * rate, 0, intervals)
            first = np.minimum(z, intervals - 1).astype(np.intp)
            own_places, own_weights = first[:, None] + np.arange(4), np.column_stack(_weights(z - first))
            places = (places[:, :, None] * (int(intervals) + 3) + own_places[:, None]).reshape(len(x), -1)
            weights = (weights[:, :, None] * own_weights[:, None]).reshape(len(x), -1)
        return places, weights

    @cached_property
    def _frame(self) -> Array:
        """For each axis: where it starts, its intervals per unit, its intervals, and its stride."""
        shape = self.coefficients.shape
        intervals = np.array(shape[:-1]) - 3
        strides = [math.prod(shape[axis + 1 :]) for axis in range(len(intervals))]
        return np.column_stack([self.low, intervals / (self.high - self.low), intervals, strides])

    @cached_property
    def _flat(self) -> Array:
        return np.require(self.coefficients, float, ["C", "W", "A"]).ravel()


def _coefficients_along(values: Array) -> Array:
    """Solve for the coefficients along the first dimension."""
    from scipy.linalg import solve_banded

    count = len(values) + 2
    bands = np.zeros((9, count))
    bands[3, 2:], bands[4, 1:-1], bands[5, :-2] = 1 / 6, 4 / 6, 1 / 6
    # The third derivative does not jump at the second knot, or at the last but one.
    for step, factor in enumerate((1, -4, 6, -4, 1)):
        bands[4 - step, step] = bands[4 + step, count - 1 - step] = factor
    right = np.pad(values.reshape(len(values), -1), ((1, 1), (0, 0)))
    return np.reshape(solve_banded((4, 4), bands, right, check_finite=False), (count, *values.shape[1:]))


def _weights(t: Any) -> tuple[Any, Any, Any, Any]:
    """Give the four B-splines that are not zero, a share `t` of the way along an interval."""
    s = 1 - t
    return s * s * s / 6, 2 / 3 - t * t * (1 - t / 2), 2 / 3 - s * s * (1 - s / 2), t * t * t / 6


_compiled_weights = compiled(_weights)


@compiled
def _evaluate(x: Array, frame: Array, coefficients: Array, slope_along: int) -> Array:
    axes = len(frame)
    outputs, lines = int(frame[axes - 1, 3]), 4 ** (axes - 1)
    out, factors = np.empty((len(x), outputs)), np.empty(lines)
    # Each line is four coefficients along the last axis. Unsigned places need no check for wrapping.
    offsets, step = np.zeros(lines, np.uint64), np.uint64(outputs)
    for line in range(lines):
        for axis in range(axes - 1):
            offsets[line] += np.uint64((line >> 2 * axis & 3) * frame[axis, 3])
    for i in range(len(x)):
        start, filled, factors[0] = 0, 1, 1.0
        a = b = c = d = 0.0
        for axis in range(axes):
            rate, intervals = frame[axis, 1], frame[axis, 2]
            z = (x[i, axis] - frame[axis, 0]) * rate
            z = min(z, intervals) if z > 0 else 0.0
            first = int(min(z, intervals - 1))
            start += first * int(frame[axis, 3])
            t, s = z - first, 1 - (z - first)
            if axis == slope_along:
                a, b = -rate * s * s / 2, rate * t * (1.5 * t - 2)
                c, d = -rate * s * (1.5 * s - 2), rate * t * t / 2
            else:
                a, b, c, d = _compiled_weights(t)
            if axis < axes - 1:
                for j in range(filled):
                    factor = factors[j]
                    factors[j], factors[j + filled] = a * factor, b * factor
                    factors[j + 2 * filled], factors[j + 3 * filled] = c * factor, d * factor
                filled *= 4
        for output in range(outputs):
            total = 0.0
            for line in range(lines):
                at = np.uint64(start + output) + offsets[line]
                along = a * coefficients[at] + b * coefficients[at + step]
                along += c * coefficients[at + step + step] + d * coefficients[at + step + step + step]
                total += factors[line] * along
            out[i, output] = total
    return out

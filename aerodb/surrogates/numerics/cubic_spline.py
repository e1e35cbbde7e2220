"""A tensor-product cubic B-spline on even knots over a box. SciPy evaluates it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.interpolate import NdBSpline, make_interp_spline
from scipy.sparse.linalg import lsqr

from aerodb.support.arrays import Array
from aerodb.surrogates.serialization import Stored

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

    def predict(self, x: Array) -> Array:
        """Give the outputs, with shape (m, k)."""
        places = self._places(x)
        if len(x) <= MANY_POINTS or len(self.low) <= 2:
            return self._spline(places)
        # Such a table outgrows the cache, so neighbours are taken together.
        order = np.lexsort(places[:, 1::-1].astype(np.uint16).T)
        values = np.empty((len(x), self.coefficients.shape[-1]))
        values[order] = self._spline(places.take(order, axis=0))
        return values

    def gradient(self, x: Array) -> Array:
        """Differentiate the outputs, with shape (m, k, d)."""
        places = self._places(x)
        return (
            np.stack([self._spline(places, nu=order) for order in np.eye(len(self.low), dtype=int)], 2)
            * self._rates
        )

    def pinned(self, x: Array, y: Array) -> CubicSpline:
        """Change the coefficients as little as will take the spline through some points, or nearly."""
        matrix = NdBSpline.design_matrix(np.ascontiguousarray(self._places(x)), self._spline.t, 3)
        used = np.unique(matrix.indices)
        matrix, coefficients = matrix[:, used], self.coefficients.reshape(-1, y.shape[1]).copy()
        for output, misses in enumerate((y - self.predict(x)).T):
            coefficients[used, output] += lsqr(
                matrix, misses, atol=1e-10, btol=1e-10, iter_lim=PINNING_STEPS
            )[0]
        return replace(self, coefficients=coefficients.reshape(self.coefficients.shape))

    def _places(self, x: Array) -> Array:
        """Measure points in intervals from the low corner, which makes the knots whole numbers."""
        columns = np.ascontiguousarray(x.T)  # NumPy is slow along rows of a few numbers.
        places = (columns - self.low[:, None]) * self._rates[:, None]
        return places.clip(0, self._intervals[:, None]).T

    @cached_property
    def _intervals(self) -> Array:
        return np.array(self.coefficients.shape[:-1]) - 3.0

    @cached_property
    def _rates(self) -> Array:
        return self._intervals / (self.high - self.low)

    @cached_property
    def _spline(self) -> NdBSpline:
        return NdBSpline(tuple(np.arange(-3.0, count + 4) for count in self._intervals), self.coefficients, 3)


def _coefficients_along(values: Array) -> Array:
    """Give the coefficients on even knots. At a node, one is the value less a sixth of the curvature."""
    nodes = np.arange(len(values))
    inner = values - make_interp_spline(nodes, values, check_finite=False)(nodes, 2) / 6
    first, last = 6 * values[0] - 4 * inner[0] - inner[1], 6 * values[-1] - 4 * inner[-1] - inner[-2]
    return np.concatenate([[first], inner, [last]])

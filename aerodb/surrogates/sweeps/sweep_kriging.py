"""Ordinary Kriging from sweep to sweep. One set of weights serves every point along them."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from aerodb.support.arrays import Array
from aerodb.surrogates.numerics.kernel_jit import MATERN52, PRODUCT_MATERN12, kernel_matrix
from aerodb.surrogates.serialization import Stored

# A separable exponential kernel this long interpolates a grid multilinearly, to 1% of a gap's change or less.
MULTILINEAR_LENGTH = 8.0
JITTER = 1e-13


@dataclass(frozen=True, eq=False)
class SweepKriging(Stored, tag="Across"):
    """Kriging among S places. The kernel is a Matérn 5/2, but for a `rough` share that is exponential."""

    places: Array
    lengths: Array
    rough: float

    @classmethod
    def multilinear(cls, places: Array) -> SweepKriging:
        return cls(places, np.full(places.shape[1], MULTILINEAR_LENGTH), 1.0)

    @cached_property
    def inverse(self) -> Array:
        """The inverse of the Kriging equations, whose last row and column are those of the mean."""
        count = len(self.places)
        equations = np.vstack([self.features(self.places), np.append(np.ones(count), 0)])
        equations[range(count), range(count)] += JITTER
        return np.linalg.inv(equations)

    def features(self, z: Array) -> Array:
        """Give the kernel between m places and ours, and a last column of ones: shape (m, S + 1)."""
        points, centres = (
            np.ascontiguousarray(each) for each in (z / self.lengths, (self.places / self.lengths).T)
        )
        kernel = self.rough * kernel_matrix(PRODUCT_MATERN12, points, centres)
        if self.rough < 1:
            kernel += (1 - self.rough) * kernel_matrix(
                MATERN52, math.sqrt(5) * points, math.sqrt(5) * centres
            )
        return np.column_stack([kernel, np.ones(len(z))])

    def feature_slopes(self, z: Array) -> Array:
        """Differentiate the kernel by each axis, with shape (m, S, axes)."""
        steps = (z[:, None] - self.places) / self.lengths
        r = np.sqrt(5 * (steps**2).sum(axis=2, keepdims=True))
        rough = np.sign(steps) * np.exp(-np.abs(steps).sum(axis=2, keepdims=True))
        smooth = 5 / 3 * (1 + r) * np.exp(-r) * steps
        return -(self.rough * rough + (1 - self.rough) * smooth) / self.lengths

    def weights(self, z: Array) -> tuple[Array, Array]:
        """Give each sweep's weight at m places, with shape (m, S), and the Kriging variance there."""
        features = self.features(z)
        solved = features @ self.inverse
        return solved[:, :-1], np.maximum(1 - (solved * features).sum(axis=1), 0)

    def left_out(self, values: Array) -> tuple[Array, Array]:
        """Give each sweep's residuals (K, S) when it is left out (Rippa, 1999), and its variance (S,)."""
        inverse = self.inverse[:-1, :-1]
        precisions = np.maximum(inverse.diagonal(), math.ulp(1.0))
        return -(values @ inverse) / precisions, 1 / precisions

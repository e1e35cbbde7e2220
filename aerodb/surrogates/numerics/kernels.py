"""Kernels: a family of functions of distance, and the map into the space where distance is measured."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, get_args

import numpy as np

from aerodb.support.arrays import Array
from aerodb.surrogates.numerics import bending, kernel_jit
from aerodb.surrogates.numerics.warping import spline_values
from aerodb.surrogates.serialization import Stored

KernelFamily = Literal[
    "gaussian",
    "matern12",
    "matern32",
    "matern52",
    "multiquadric",
    "inverse_multiquadric",
    "thin_plate",
    "wendland_c2",
    "wendland_c4",
    "wu",
    "product_matern12",
    "product_matern32",
    "product_matern52",
]
CODES: dict[str, int] = {name: getattr(kernel_jit, name.upper()) for name in get_args(KernelFamily)}

# Only conditionally positive definite: they need a trend of at least this degree.
MIN_DEGREE = {"multiquadric": 0, "thin_plate": 1}


@dataclass(frozen=True, eq=False)
class KernelTerm(Stored, tag="Term"):
    """One term of a kernel: k(a, b) = size(a) * size(b) * family(place(a) - place(b)).

    The optional parts let one kernel suit both attached flow and stall. `shear` is a matrix that mixes the
    axes, so that a stall line may slant; users are told of it as "rotated axes". `bend` adds second-order
    terms, so that stall lines may also curve and spread apart: see `bending`. `warp` holds a spline for each
    axis, which stretches it where the response turns quickly. `amplitude` holds splines that add up to the
    logarithm of the size, which is large where the response is rough.
    """

    family: str = field(metadata={"saved_as": "profile"})
    scales: Array  # one over the length of each axis
    size: float = 1.0
    shear: Array | None = None
    warp: Array | None = None
    amplitude: Array | None = field(default=None, metadata={"saved_as": "gain"})
    bend: Array | None = None

    @property
    def code(self) -> int:
        return CODES[self.family]

    def sheared(self, x: Array) -> Array:
        """Mix the axes, by the shear and the bend."""
        z = np.ascontiguousarray(x) if self.shear is None else (x - 0.5) @ self.shear + 0.5
        return z if self.bend is None else z + bending.shifts(x, self.bend)

    def place(self, x: Array) -> tuple[Array, Array]:
        """Map points into the space where distance is measured, and give the term's size at each."""
        z = self.sheared(x)
        places = (z if self.warp is None else spline_values(z, self.warp)[0]) * self.scales
        if self.amplitude is None:
            return places, np.full(len(x), self.size)
        return places, self.size * np.exp(spline_values(z, self.amplitude)[0].sum(axis=1))

    def to_sheared(self, z: Array, by_place: Array, by_log_size: Array) -> Array:
        """Turn derivatives by place and by log size into derivatives by the sheared inputs z."""
        slopes = by_place * self.scales
        if self.warp is not None:
            slopes *= spline_values(z, self.warp)[1]
        if self.amplitude is not None:
            slopes += by_log_size[:, None] * spline_values(z, self.amplitude)[1]
        return slopes

    def to_inputs(self, x: Array, by_sheared: Array) -> Array:
        """Turn derivatives by the sheared inputs into derivatives by the inputs x."""
        slopes = by_sheared if self.shear is None else by_sheared @ self.shear.T
        return slopes if self.bend is None else slopes + bending.by_inputs(x, self.bend, by_sheared)

    def matrix(self, a: Array, b: Array) -> Array:
        """Evaluate the term between every row of a and every row of b."""
        (rows, row_sizes), (columns, column_sizes) = self.place(a), self.place(b)
        matrix = kernel_jit.kernel_matrix(self.code, rows, np.ascontiguousarray(columns.T))
        if self.amplitude is not None or self.size != 1:
            matrix *= row_sizes[:, None]
            matrix *= column_sizes
        return matrix


def covariance(kernel: Sequence[KernelTerm], a: Array, b: Array) -> Array:
    """Evaluate a kernel, which is a sum of terms, between every row of a and every row of b."""
    total = kernel[0].matrix(a, b)
    for term in kernel[1:]:
        total += term.matrix(a, b)
    return total


def prior_variance(kernel: Sequence[KernelTerm], x: Array) -> Array:
    """Give the diagonal of covariance(kernel, x, x), without the rest of the matrix."""
    origin = np.zeros((1, 1))
    peaks = [kernel_jit.kernel_matrix(term.code, origin, origin)[0, 0] for term in kernel]
    return np.sum([peak * term.place(x)[1] ** 2 for peak, term in zip(peaks, kernel)], axis=0)


class Expansion:
    """A weighted sum of one term around its centres, laid out for the compiled loops."""

    def __init__(self, term: KernelTerm, centres: Array, weights: Array):
        places, sizes = term.place(centres)
        self._term = term
        self._centres = np.ascontiguousarray(places.T)
        self._weights = np.ascontiguousarray(weights.T * sizes)

    def predict(self, x: Array) -> Array:
        places, sizes = self._term.place(x)
        return kernel_jit.kernel_sums(self._term.code, places, self._centres, self._weights) * sizes[:, None]

    def gradient(self, x: Array) -> Array:
        term = self._term
        places, sizes = term.place(x)
        gradients = []
        for weights in self._weights:
            sums, by_place = kernel_jit.kernel_slopes(term.code, places, self._centres, weights[None])
            by_sheared = term.to_sheared(term.sheared(x), by_place * sizes[:, None], sums * sizes)
            gradients.append(term.to_inputs(x, by_sheared))
        return np.stack(gradients, axis=1)

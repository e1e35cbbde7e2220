"""A source that is quick enough to be solved on a fine grid, and is then read from a cubic spline."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.interpolate import NdBSpline, make_interp_spline

from aerodb.support.arrays import Array, Mask
from aerodb.surrogates.preprocessing import Scaling
from aerodb.surrogates.serialization import Stored


@dataclass(frozen=True, eq=False)
class TabulatedSource(Stored, tag="TabulatedSource"):
    """An estimate that is as sure as its solver. Beyond its ends it holds its edge."""

    scaling: Scaling
    levels: Sequence[Array]  # four or more along each axis of the unit box
    values: Array  # with a dimension for each axis, and a last one for the outputs
    logged: Mask  # the outputs that are interpolated in their logarithms, and so stay positive

    def __call__(self, x: Array) -> Array:
        values = self._spline(self.scaling(x).clip(0, 1))
        values[:, self.logged] = np.exp(values[:, self.logged])
        return values

    def std(self, x: Array) -> Array:
        return np.zeros((len(x), self.values.shape[-1]))

    @property
    def extent(self) -> tuple[Array, Mask]:
        zeros = np.zeros(len(self.levels))
        return self.scaling.restored(np.array([zeros, zeros + 1]), zeros), self.scaling.log

    def gradient(self, x: Array) -> Array:
        unit = self.scaling(x)
        held = unit.clip(0, 1)
        slopes = np.stack(
            [self._spline(held, nu=order) for order in np.eye(unit.shape[1], dtype=int)], axis=2
        )
        slopes *= np.where(self.logged, self(x), 1)[:, :, None]
        return slopes * (self.scaling.slopes(x) * np.isclose(held, unit, rtol=0, atol=1e-9))[:, None]

    @cached_property
    def _spline(self) -> NdBSpline:
        coefficients, knots = self.values.copy(), []
        coefficients[..., self.logged] = np.log(coefficients[..., self.logged])
        for axis, level in enumerate(self.levels):
            spline = make_interp_spline(level, coefficients, axis=axis)
            coefficients = np.moveaxis(spline.c, 0, axis)
            knots.append(spline.t)
        return NdBSpline(tuple(knots), np.ascontiguousarray(coefficients), 3)

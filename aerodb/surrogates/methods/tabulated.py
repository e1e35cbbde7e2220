"""A source that is quick enough to be solved on a fine grid, and is then read from a cubic spline."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from aerodb.support.arrays import Array, Mask
from aerodb.surrogates.preprocessing import Scaling
from aerodb.surrogates.serialization import Stored


@dataclass(frozen=True, eq=False)
class TabulatedSource(Stored, tag="TabulatedSource"):
    """A table that answers as a Model does, in the user's units. Beyond its ends it holds its edge."""

    scaling: Scaling
    levels: Sequence[Array]  # four or more along each axis of the unit box
    values: Array  # with a dimension for each axis, and a last one for the outputs
    logged: Mask  # the outputs that are interpolated in their logarithms, and so stay positive

    def __call__(self, x: Array) -> Array:
        values = self._spline(self.scaling(x).clip(0, 1))
        values[:, self.logged] = np.exp(values[:, self.logged])
        return values

    def gradient(self, x: Array) -> Array:
        unit = self.scaling(x)
        held = unit.clip(0, 1)
        slopes = np.stack(
            [self._spline(held, nu=order) for order in np.eye(unit.shape[1], dtype=int)], axis=2
        )
        slopes *= np.where(self.logged, self(x), 1)[:, :, None]
        return slopes * (self.scaling.slopes(x) * np.isclose(held, unit, rtol=0, atol=1e-9))[:, None]

    @cached_property
    def _spline(self) -> Any:
        from scipy.interpolate import NdBSpline, make_interp_spline  # Most databases never need them.

        coefficients, knots = self.values.copy(), []
        coefficients[..., self.logged] = np.log(coefficients[..., self.logged])
        for axis, level in enumerate(self.levels):
            spline = make_interp_spline(level, coefficients, axis=axis)
            coefficients = np.moveaxis(spline.c, 0, axis)
            knots.append(spline.t)
        return NdBSpline(tuple(knots), np.ascontiguousarray(coefficients), 3)

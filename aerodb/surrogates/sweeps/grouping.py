"""Finds out whether points lie on sweeps: lines along one axis, on which all the others are fixed."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from aerodb.support.arrays import Array, Mask, Rows
from aerodb.surrogates.base import MANY_AXES

DECIMALS = 9  # Unit coordinates that agree to so many are the same.
MIN_SWEEP_POINTS = 6
MIN_SWEPT_SHARE = 0.7  # of the points. The rest are strays, which count as very short sweeps.
MAX_SWEEPS, MAX_KNOTS = 400, 1000  # These bound the cost.
# Data is of few sweeps if nearly all of it is swept, and this much more finely along them than across.
MOSTLY_SWEPT, FINER_ALONG = 0.9, 1.5
TWIN_DISTANCE = 0.1  # of the even spacing. A sweep this near another is as good as a repeat of it.


@dataclass(frozen=True, eq=False)
class SweepLayout:
    """Where each of n points lies among the S sweeps, and among the K values of the axis `along` them."""

    along: int
    places: Array  # (S, d - 1) each sweep's values of the other axes
    sweep: Rows  # (n,)
    knots: Array  # (K,) rising
    knot: Rows  # (n,)

    @classmethod
    def of(cls, x: Array, along: int) -> SweepLayout:
        rounded, across = x.round(DECIMALS), np.delete(x, along, axis=1)
        _, first, sweep = np.unique(
            np.delete(rounded, along, axis=1), axis=0, return_index=True, return_inverse=True
        )
        _, first_knot, knot = np.unique(rounded[:, along], return_index=True, return_inverse=True)
        return cls(along, across[first], sweep.ravel(), x[first_knot, along], knot)

    @cached_property
    def lengths(self) -> Rows:
        """The number of points on each sweep."""
        return np.bincount(self.sweep)

    @property
    def is_long(self) -> Mask:
        return self.lengths >= MIN_SWEEP_POINTS

    @property
    def swept_share(self) -> float:
        return float(self.is_long[self.sweep].mean())

    @property
    def levels(self) -> float:
        """How many values each of the other axes would have, were the sweeps on an even grid."""
        return float(self.is_long.sum() ** (1 / self.places.shape[1]))

    @property
    def is_few(self) -> bool:
        """Whether the sweeps are so far apart that a point's own neighbours say nothing of the gaps."""
        typical = np.median(self.lengths[self.sweep])
        return bool(self.swept_share >= MOSTLY_SWEPT and typical >= FINER_ALONG * self.levels)

    @cached_property
    def is_lone(self) -> Mask:
        """Which sweeps have no twin. One that has is predicted by it, however poor the model."""
        nearest = KDTree(self.places).query(self.places, [2])[0][:, 0]
        return nearest > TWIN_DISTANCE * len(self.places) ** (-1 / self.places.shape[1])

    @cached_property
    def is_inner(self) -> Mask:
        """Which sweeps can be left out to test interpolation: those with no twin, and not in a corner."""
        return self.is_lone & (np.abs(self.places - 0.5) < 0.5 - 10.0**-DECIMALS).any(axis=1)

    @property
    def is_tested(self) -> Mask:
        """Which sweeps measure the error. Without a long inner one, they are all extrapolated to."""
        for tested in (self.is_inner, self.is_lone):
            if (tested & self.is_long).any():
                return tested
        return np.ones(len(self.places), bool)

    def between(self, x: Array) -> Array:
        """Move each point halfway to one of the sweeps nearest to its own."""
        count = min(2 * self.places.shape[1], len(self.places) - 1)
        near = KDTree(self.places).query(self.places, list(range(2, count + 2)))[1]
        others = self.places[near[self.sweep, self.knot % count]]
        return (x + np.insert(others, self.along, x[:, self.along], axis=1)) / 2

    def table(self, values: Array) -> Array:
        """Arrange a value for each point in the shape (K, S), with NaN where a sweep has no point."""
        table = np.full((len(self.knots), len(self.places)), np.nan)
        table[self.knot, self.sweep] = values
        return table


def find_sweeps(x: Array) -> SweepLayout | None:
    """Give the layout of distinct points in the unit box if most are on sweeps, and otherwise None."""
    if not 1 < x.shape[1] < MANY_AXES or len(x) > MAX_SWEEPS * MAX_KNOTS:
        return None
    layout = min((SweepLayout.of(x, axis) for axis in range(x.shape[1])), key=lambda each: len(each.places))
    is_swept = layout.swept_share >= MIN_SWEPT_SHARE and layout.is_long.sum() >= 2
    return (
        layout if is_swept and len(layout.places) <= MAX_SWEEPS and len(layout.knots) <= MAX_KNOTS else None
    )

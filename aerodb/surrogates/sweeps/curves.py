"""A curve for each sweep, completed from its neighbours where it is short, and Kriged across."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np

from aerodb.support.arrays import Array, Mask
from aerodb.surrogates.base import Fit, blocks
from aerodb.surrogates.sweeps.grouping import SweepLayout
from aerodb.surrogates.sweeps.sweep_kriging import MULTILINEAR_LENGTH, SweepKriging

WIDE_GAP = 5.5  # of a sweep's usual steps. Its neighbours know more than it does about a wider gap.
DONORS = 12  # The nearest sweeps that lend their shape to a missing stretch.
FADE = 0.1  # of the axis: how soon a correction has returned to its median.
END_SHARE = 0.08  # Beyond its ends a curve goes on at the mean slope of this much of the axis.

# Beyond the knots a curve goes straight on, holds its last value, or fades to its median.
Ends = Literal["straight", "held", "faded"]


@dataclass(frozen=True, eq=False)
class SweepCurves(Fit, tag="SweepCurves"):
    """One output, as monotone cubics (Fritsch and Carlson, 1980), which never overshoot a jump."""

    along: int
    knots: Array
    values: Array  # (K, S)
    across: SweepKriging
    ends: Ends

    def predict(self, x: Array) -> Array:
        return np.concatenate(
            [
                (self._pieces(block[:, self.along]) * self.across.features(self._place(block))).sum(axis=1)
                for block in blocks(x, self.across.places.size)
            ]
        )[:, None]

    def gradient(self, x: Array) -> Array:
        parts = []
        for block in blocks(x, self.across.places.size):
            position, place = block[:, self.along], self._place(block)
            along = (self._pieces(position, 1) * self.across.features(place)).sum(axis=1)
            across = np.einsum(
                "ms,msa->ma", self._pieces(position)[:, :-1], self.across.feature_slopes(place)
            )
            parts.append(np.insert(across, self.along, along, axis=1))
        return np.vstack(parts)[:, None]

    def describe(self, output: int) -> str:
        is_straight = self.across.lengths.min() >= MULTILINEAR_LENGTH
        return "straight lines across sweeps" if is_straight else "Kriging across sweeps"

    def _place(self, x: Array) -> Array:
        return np.delete(x, self.along, axis=1)

    @cached_property
    def _pieces(self) -> Any:
        """The Kriging coefficients as piecewise cubics along the sweeps, with two more pieces at each end."""
        from scipy.interpolate import CubicHermiteSpline, PchipInterpolator, PPoly

        knots, values = self.knots, self.values
        beyond = []
        for end, outward in ((0, -FADE), (-1, FADE)):
            at = knots[end] + outward * np.arange(3)
            slopes = np.tile(self._end_slopes(end), (3, 1))
            line = values[end] + slopes * (at - at[0])[:, None]
            if self.ends == "faded":
                line[1:] = np.median(values, axis=0)
            order = np.argsort(at)
            beyond.append(CubicHermiteSpline(at[order], line[order], slopes))
        cubics = np.concatenate([beyond[0].c, PchipInterpolator(knots, values).c, beyond[1].c], axis=1)
        return PPoly(cubics @ self.across.inverse[:-1], np.r_[beyond[0].x[:2], knots, beyond[1].x[1:]])

    def _end_slopes(self, end: int) -> Array:
        if self.ends != "straight":
            return np.zeros(self.values.shape[1])
        distances = np.abs(self.knots - self.knots[end])
        inner = np.argmin(np.where(distances > 0, np.abs(distances - END_SHARE), np.inf))
        return (self.values[inner] - self.values[end]) / (self.knots[inner] - self.knots[end])


def coverage(layout: SweepLayout) -> Mask:
    """Tell, with shape (K, S), which knots lie on a sweep's own points or in a short step between them."""
    covered = np.isfinite(layout.table(np.zeros(len(layout.sweep))))
    for sweep in np.flatnonzero(layout.is_long):
        own = np.flatnonzero(covered[:, sweep])
        steps = np.diff(layout.knots[own])
        covered[own[0] : own[-1], sweep] |= np.repeat(steps < WIDE_GAP * np.median(steps), np.diff(own))
    return covered


def completed(layout: SweepLayout, values: Array, covered: Mask, memory: float) -> Array:
    """Give every sweep a value at every knot, with shape (K, S), from a value at each point.

    Where a sweep is not `covered`, it changes as the sweeps around it do. What sets it apart from them fades
    over the distance `memory`.
    """
    from scipy.interpolate import PchipInterpolator

    knots, table = layout.knots, layout.table(values)
    for sweep in np.flatnonzero((covered & np.isnan(table)).any(axis=0)):
        own, wanted = np.isfinite(table[:, sweep]), covered[:, sweep] & np.isnan(table[:, sweep])
        table[wanted, sweep] = PchipInterpolator(knots[own], table[own, sweep])(knots[wanted])
    if covered.all():
        return table
    lender = _Lender(layout.places)
    upward, risen = _carried(knots, table, lender, memory)
    downward, fallen = (part[::-1] for part in _carried(knots[::-1], table[::-1], lender, memory))
    # In a gap both reach, and each counts for more near its own end.
    between = upward + (downward - upward) * risen / np.maximum(risen + fallen, 1e-300)
    return np.where(np.isnan(upward), downward, np.where(np.isnan(downward), upward, between))


class _Lender:
    """Kriges a value for a sweep from the nearest of those that have one."""

    def __init__(self, places: Array):
        self._places, self._weights = places, dict[tuple[int, bytes], Array]()
        self._nearest = np.argsort(np.linalg.norm(places[:, None] - places, axis=2), axis=1)

    def value(self, sweep: int, values: Array) -> float:
        donors = self._nearest[sweep][np.isfinite(values[self._nearest[sweep]])][:DONORS]
        if (key := (sweep, donors.tobytes())) not in self._weights:
            self._weights[key] = SweepKriging.multilinear(self._places[donors]).weights(
                self._places[[sweep]]
            )[0][0]
        return float(self._weights[key] @ values[donors])


def _carried(knots: Array, known: Array, lender: _Lender, memory: float) -> tuple[Array, Array]:
    """Carry each sweep on from its points, in the order of the knots, and give how far."""
    table, distances = known.copy(), np.zeros(known.shape)
    for knot in range(1, len(knots)):
        step = abs(knots[knot] - knots[knot - 1])
        kept = np.exp(-step / memory) * table[knot - 1]
        changes = known[knot] - kept
        short = np.flatnonzero(np.isnan(known[knot]) & np.isfinite(kept))
        distances[knot, short] = distances[knot - 1, short] + step
        if np.isfinite(changes).any():
            table[knot, short] = kept[short] + [lender.value(sweep, changes) for sweep in short.tolist()]
        else:
            table[knot, short] = table[knot - 1, short]
    return table, distances

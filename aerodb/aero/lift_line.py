"""Finds the straight line that a polar's lift follows while its flow is attached."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from aerodb.support.arrays import Array

# The angles are in degrees.
REACH = 20.0  # Attached flow is sought within this of zero.
WINDOW = 8.0  # The line is fitted over this, which is too wide for noise or a laminar bubble to set it.
LEAST_SPAN = 2.0  # of a table from which a slope is taken
FARTHEST_ZERO = 35.0  # A large flap takes the angle of zero lift to about -20.
STEP = 0.1
STRAIGHT = 0.97  # the least correlation of lift with alpha in a window that has no kink
LEAST_SLOPE = 1.0  # per radian. A sixth of a thin airfoil's is a bluff body's lift, and not attached flow.


@dataclass(frozen=True)
class LiftLine:
    """A line with a `slope` per radian, which is zero at the angle `zero` and was fitted about `middle`."""

    zero: float
    slope: float
    middle: float

    def __call__(self, alphas: Array) -> Array:
        return self.slope * np.radians(alphas - self.zero)


def lift_line(alphas: Array, lift: Array, drag: Array) -> LiftLine | None:
    """Fit the line to cl or cn at rising angles in degrees. A polar with no attached flow has none.

    The fit is made where the drag is least. The lift's own zeros are no guide: a thick section has
    several, and a strongly cambered one has already separated from its lower side at zero lift.
    """
    low, high = max(alphas[0], -REACH), min(alphas[-1], REACH)
    if high - low < LEAST_SPAN:
        return None
    # Even steps give each degree the same weight, however the breakpoints crowd.
    even = np.linspace(low, high, round((high - low) / STEP) + 1)
    size = min(round(WINDOW / STEP) + 1, len(even))
    angles, lifts, drags = (
        sliding_window_view(np.interp(even, alphas, values), size) for values in (alphas, lift, drag)
    )
    middles, offsets = angles.mean(axis=1), np.radians(angles[0] - angles[0].mean())
    slopes = lifts @ offsets / (offsets @ offsets)
    zeros = middles - np.degrees(lifts.mean(axis=1) / np.maximum(slopes, LEAST_SLOPE))
    is_lifting = (slopes >= max(LEAST_SLOPE, slopes.max() / 2)) & (np.abs(zeros) <= FARTHEST_ZERO)
    if not is_lifting.any():
        return None
    is_straight = slopes * offsets.std() >= STRAIGHT * lifts.std(axis=1)
    # The last key counts most.
    best = np.lexsort((np.abs(middles), drags.mean(axis=1).round(10), ~is_straight, ~is_lifting))[0]
    return LiftLine(round(float(zeros[best]), 10), float(slopes[best]), float(middles[best]))

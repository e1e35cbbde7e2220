"""The figures that an aerodynamicist reads off a polar. Each is NaN unless the data shows it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from aerodb.support.arrays import Array

LABELS = ("CL max", "stall angle, deg", "best L/D", "zero-lift angle, deg", "lift slope, per deg")
WIDEST_ALPHA = 35  # Past it, lift has the second hump of a flat plate, which is not the stall.
SLOPE_FROM, SLOPE_TO, MIN_SPAN = -1, 5, 2  # degrees
ZERO_LIFT = 1e-9  # A smaller CL is a rounding error.
MIN_DROP = 0.005  # in CL. A peak with less of a drop beside it is noise.
CLEAR_DROP = 0.1  # in CL. A peak with such a drop after it is a stall, even if lift recovers.
HALVINGS = 12  # of the step in alpha, in the search for a peak

# The angles are in degrees.
REACH = 20.0  # Attached flow is sought within this of zero.
WINDOW = 8.0  # The line is fitted over this, which is too wide for noise or a laminar bubble to set it.
LEAST_SPAN = 2.0  # of a table from which a slope is taken
FARTHEST_ZERO = 35.0  # A large flap takes the angle of zero lift to about -20.
STEP = 0.1
STRAIGHT = 0.97  # the least correlation of lift with alpha in a window that has no kink
LEAST_SLOPE = 1.0  # per radian. A sixth of a thin airfoil's is a bluff body's lift, and not attached flow.


def characteristics(alpha: Array, cl: Array, cd: Array) -> list[float]:
    """Return the figures of one polar, in the order of `LABELS`.

    The arrays have one shape, and `alpha` rises, in degrees. `cl` is NaN where it lies beyond the data.
    """
    known = np.isfinite(cl) & (np.abs(alpha) <= WIDEST_ALPHA)
    alpha, cl, cd = alpha[known], cl[known], cd[known]
    if len(alpha) < 3:
        return [np.nan] * len(LABELS)
    cl_max, stall = _stall(alpha, cl)
    straight = (alpha >= SLOPE_FROM) & (alpha <= np.fmin(SLOPE_TO, stall))
    has_slope = straight.any() and np.ptp(alpha[straight]) >= MIN_SPAN
    slope = np.polyfit(alpha[straight], cl[straight], 1)[0] if has_slope else np.nan
    return [cl_max, stall, _best_ratio(cl, cd), _zero_lift(alpha, cl), slope]


def stall_angle(alpha: Array, cl: Array) -> float:
    """Return the angle of CL max, or failing that of the slight peak after which a thin section recovers."""
    known = np.isfinite(cl) & (np.abs(alpha) <= WIDEST_ALPHA)
    alpha, cl = alpha[known], cl[known]
    if len(alpha) < 3:
        return np.nan
    peaks, drops = _peaks(cl)
    slight = alpha[peaks[(alpha[peaks] >= SLOPE_TO) & (drops >= MIN_DROP)]]
    stall = _stall(alpha, cl)[1]
    return float(stall if np.isfinite(stall) else min(slight, default=np.nan))


def refined_stalls(alpha: Array, stalls: Array, lift: Callable[[Array], Array]) -> tuple[Array, Array]:
    """Find CL max and its angle between the values of `alpha`, for many polars at once.

    `stalls` has the value at which each polar is highest, and `lift` gives each polar's CL at an angle of
    its own. The search only compares values, so it finds a sharp peak as well as a round one.
    """
    at = np.searchsorted(alpha, stalls)
    low, high, best = alpha[at - 1], alpha[at + 1], stalls
    cl_max = lift(best)
    for _ in range(HALVINGS):
        angles = np.array([low, (low + best) / 2, best, (best + high) / 2, high])
        values = np.array([lift(angles[1]), cl_max, lift(angles[3])])
        highest, polars = values.argmax(axis=0), np.arange(len(best))
        low, best, high = (angles[highest + step, polars] for step in range(3))
        cl_max = values[highest, polars]
    return cl_max, best


def _zero_lift(alpha: Array, cl: Array) -> float:
    """Return the angle nearest to zero at which lift rises through zero."""
    rising = np.flatnonzero((cl[:-1] <= ZERO_LIFT) & (cl[1:] > ZERO_LIFT))
    crossings = alpha[rising] - cl[rising] * np.diff(alpha)[rising] / np.diff(cl)[rising]
    return min(crossings, key=abs, default=np.nan)


def _stall(alpha: Array, cl: Array) -> tuple[float, float]:
    """Return CL max and its angle. Lift that is still rising at the last angle has no stall."""
    peaks, drops = _peaks(cl)
    stalls = peaks[(cl[peaks] > 0) & (drops >= np.where(cl[peaks] == cl.max(), MIN_DROP, CLEAR_DROP))]
    return max(zip(cl[stalls], alpha[stalls]), default=(np.nan, np.nan))


def _peaks(cl: Array) -> tuple[Array, Array]:
    """Find the peaks and their prominences as scipy.signal does, which takes most of a second to import."""
    steps = np.flatnonzero(np.diff(cl))
    rises = np.diff(cl)[steps] > 0
    peaks = ((steps[:-1] + 1 + steps[1:]) // 2)[rises[:-1] & ~rises[1:]]

    def drop(side: Array) -> float:
        return float(side[0] - side[np.maximum.accumulate(side) <= side[0]].min())

    return peaks, np.array([min(drop(cl[peak:]), drop(cl[peak::-1])) for peak in peaks])


def _best_ratio(cl: Array, cd: Array) -> float:
    """Return the highest L/D, unless it is at an end of the polar, where a higher one may lie beyond."""
    ratio = cl[cd > 0] / cd[cd > 0]
    return ratio.max() if len(ratio) and 0 < ratio.argmax() < len(ratio) - 1 else np.nan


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

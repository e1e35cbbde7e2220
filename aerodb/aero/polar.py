"""The figures that an aerodynamicist reads off a polar. Each is NaN unless the data shows it."""

from collections.abc import Callable

import numpy as np

from aerodb.support.arrays import Array

LABELS = ("CL max", "stall angle, deg", "best L/D", "zero-lift angle, deg", "lift slope, per deg")
WIDEST_ALPHA = 35  # Past it, lift has the second hump of a flat plate, which is not the stall.
SLOPE_FROM, SLOPE_TO, MIN_SPAN = -1, 5, 2  # degrees
ZERO_LIFT = 1e-9  # A smaller CL is a rounding error.
MIN_DROP = 0.005  # in CL. A peak with less of a drop beside it is noise.
CLEAR_DROP = 0.1  # in CL. A peak with such a drop after it is a stall, even if lift recovers.
HALVINGS = 12  # of the step in alpha, in the search for a peak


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

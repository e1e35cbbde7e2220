"""Estimates the error of one mesh from the same result on three, by Roache's grid convergence index.

The order and the extrapolated value are those of Celik et al. (2008). Their method assumes that each
refinement changes the result less, and in the same direction. Other results get a wider, rougher figure.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from itertools import pairwise

FORMAL_ORDER = 2.0  # of the schemes. A higher observed order is luck, and earns no smaller error.
LEAST_ORDER = 0.5  # Towards an order of zero, extrapolation grows without limit (Oberkampf and Roy, 2010).
SAFETY, ROUGH_SAFETY = 1.25, 3.0  # Roache's factors, with an observed order and without one
ORDERS = (1e-3, 50.0)  # that are searched
ROUND_OFF = 1e-9  # of the result


class Trend(StrEnum):
    """How a result changes as the mesh is refined."""

    CONVERGING = "converging"
    SLOW = "barely converging"
    UNCHANGED = "unchanged"  # but for round-off, or the solver's own scatter
    OSCILLATING = "oscillating"
    DIVERGING = "diverging"
    TWO_LEVELS = "on two levels only"
    UNKNOWN = "unknown"


@dataclass(frozen=True)
class GridConvergence:
    """`error` is a band about the result on one mesh, in the result's own unit."""

    trend: Trend
    error: float | None = None
    order: float | None = None
    extrapolated: float | None = None  # to cells of no size


def grid_convergence(
    sizes: Sequence[float], values: Sequence[float], own: int, noise: float = 0.0
) -> GridConvergence:
    """Estimate the error of `values[own]`.

    `sizes` are those of the three meshes' cells, smallest first. A value is NaN where its run failed.
    Differences within `noise` say nothing of the mesh.

    >>> found = grid_convergence([1, 2, 4], [5.1, 5.4, 6.6], own=1)
    >>> round(found.order, 6), round(found.extrapolated, 6), round(found.error, 6)
    (2.0, 5.0, 0.5)
    """
    known = [(size, value) for size, value in zip(sizes, values) if math.isfinite(value)]
    if len(known) < 2 or not math.isfinite(values[own]):
        return GridConvergence(Trend.UNKNOWN)
    results = [value for _, value in known]
    spread, noise = max(results) - min(results), max(noise, ROUND_OFF * max(map(abs, results)))
    at_least_order, at_formal_order = (
        max(abs(values[own] - _limit(*pair, order)) for pair in pairwise(known))
        for order in (LEAST_ORDER, FORMAL_ORDER)
    )
    if spread <= noise:
        return GridConvergence(Trend.UNCHANGED, noise)
    if len(known) == 2:
        return GridConvergence(Trend.TWO_LEVELS, ROUGH_SAFETY * at_formal_order)
    fine_step, coarse_step = values[1] - values[0], values[2] - values[1]
    if abs(fine_step) <= noise and abs(coarse_step) > 2 * noise:  # It has arrived, so no order can be seen.
        return GridConvergence(Trend.CONVERGING, SAFETY * at_formal_order, None, values[0])
    if fine_step * coarse_step < 0:
        return GridConvergence(Trend.OSCILLATING, ROUGH_SAFETY * spread)
    order = _observed_order(sizes, coarse_step / fine_step if fine_step else math.inf)
    if order is None or order < LEAST_ORDER:
        error = max(SAFETY * at_least_order, ROUGH_SAFETY * spread)
        return GridConvergence(Trend.SLOW if order else Trend.DIVERGING, error, order)
    limit = _limit(known[0], known[1], order)
    distance = at_formal_order if order > FORMAL_ORDER else abs(values[own] - limit)
    return GridConvergence(Trend.CONVERGING, SAFETY * distance, order, limit)


def _limit(finer: tuple[float, float], coarser: tuple[float, float], order: float) -> float:
    """Extrapolate two pairs of a size and a value to a size of zero, as Richardson did."""
    return finer[1] + (finer[1] - coarser[1]) / ((coarser[0] / finer[0]) ** order - 1)


def _observed_order(sizes: Sequence[float], ratio: float) -> float | None:
    """Find the order at which the coarser step is `ratio` times the finer. None if it is not positive."""
    medium, coarse = sizes[1] / sizes[0], sizes[2] / sizes[0]

    def excess(order: float) -> float:
        return (coarse**order - medium**order) / (medium**order - 1) - ratio

    low, high = ORDERS
    if excess(low) >= 0:
        return None
    from scipy.optimize import brentq  # Most summaries do not need it.

    return high if excess(high) <= 0 else float(brentq(excess, low, high))

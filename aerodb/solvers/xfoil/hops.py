"""Finds where a sweep has hopped to another of XFOIL's solutions for a few steps, and then come back."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from aerodb.study.result import Result, Status
from aerodb.support.arrays import Array

MAX_SPAN, MAX_STEP = 6.0, 1.5  # degrees: of a whole hop, and of the step that begins it
MIN_HOP = 0.08  # in cl, from the line between the solutions on either side
ATTACHED_SLOPE = 0.11  # of cl, for each degree
HOPPED = "the sweep hopped to another solution here, and came back"


def without_hops(results: Iterable[Result]) -> Iterator[Result]:
    """Give the results of one sweep, with those of a hop as failures."""
    results = list(results)
    solved = [at for at, result in enumerate(results) if result.status is Status.CONVERGED]
    hopped: set[int] = set()
    for sign in (1, -1):
        side = sorted(
            (at for at in solved if sign * results[at].case["alpha"] >= 0),
            key=lambda at: abs(results[at].case["alpha"]),
        )
        polar = np.array([(results[at].case["alpha"], results[at].outputs["cl"]) for at in side]).reshape(
            -1, 2
        )
        hopped.update(side[step] for step in hopped_steps(*(sign * polar).T))
    for at, result in enumerate(results):
        yield (
            replace(result, status=Status.NOT_CONVERGED, outputs={}, reason=HOPPED, doubt="")
            if at in hopped
            else result
        )


def hopped_steps(alpha: Array, cl: Array) -> list[int]:
    """List the points of a rising sweep that are off its branch. A stall does not come back, so is none.

    >>> hopped_steps(np.arange(13, 16, 0.5), np.array([1.54, 1.55, 1.07, 1.20, 1.52, 1.51]))
    [2, 3]
    """
    hopped: list[int] = []
    start = 0
    while start < len(alpha) - 2:
        ends = range(start + 2, int(np.searchsorted(alpha, alpha[start] + MAX_SPAN, "right")))
        end = next((end for end in ends if _is_hop(alpha[start : end + 1], cl[start : end + 1])), start + 1)
        hopped += range(start + 1, end)
        start = end
    return hopped


def _is_hop(alpha: Array, cl: Array) -> bool:
    """Tell whether the first and last points are of one branch, and all between them of another."""
    away = (cl - np.interp(alpha, alpha[[0, -1]], cl[[0, -1]]))[1:-1]
    least, rise = np.abs(away).min(), cl[-1] - cl[0]
    is_sudden = (
        alpha[1] - alpha[0] <= MAX_STEP
        and min(np.sign(away[0]) * np.array([cl[1] - cl[0], cl[-2] - cl[-1]])) > MIN_HOP
    )
    comes_back = -least / 2 < rise < least / 2 + ATTACHED_SLOPE * (alpha[-1] - alpha[0])
    # A leap upward could be lift that grows as it should, up to a stall.
    is_sudden &= away[0] < 0 or cl[1] - cl[0] > MIN_HOP + ATTACHED_SLOPE * (alpha[1] - alpha[0])
    return bool(least > MIN_HOP and abs(np.sign(away).sum()) == len(away) and is_sudden and comes_back)

"""A second configuration is run where the first was, so that their difference is free of either's fit."""

import numpy as np

from aerodb.sampling.base import untried
from aerodb.study.envelope import Envelope
from aerodb.support.arrays import Array


def paired(envelope: Envelope, wanted: Array, runs: Array, tried: Array) -> Array:
    """Move each wanted point to the nearest of the other's `runs` that has no pair yet, if any is left."""
    is_inside = envelope.holds(runs)
    for axis, column in zip(envelope.varying, runs.T):
        is_inside &= np.isin(column, axis.breakpoints) | (not axis.discrete)
    free, points = untried(runs[is_inside], tried), wanted.copy()
    unit = envelope.to_unit(free)
    for row, place in enumerate(envelope.to_unit(wanted[: len(free)])):
        nearest = np.nanargmin(np.linalg.norm(unit - place, axis=1))
        points[row], unit[nearest] = free[nearest], np.nan
    return points

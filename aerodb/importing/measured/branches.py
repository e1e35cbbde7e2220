"""Tells apart the two branches of a sweep that goes out through stall and comes back another way.

Each side of zero is judged alone, so a sweep may go up, down through zero to the negative stall, and back.
"""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from aerodb.aero.quantities import QUANTITIES
from aerodb.importing.measured.agreement import Curves
from aerodb.importing.measured.run_matrix import RunMatrix
from aerodb.importing.measured.sweeps import Labels
from aerodb.importing.measured.wander import is_angle
from aerodb.storage.interpretation import LEAVING, RETURNING
from aerodb.support.arrays import Array

ATTACHED = 5.0  # degrees. Sweeps that differ within this of zero differ for some other reason than stall.
CLEAR_DIFFERENCE = 2  # times what repeats may show, at which one point is enough to make a loop


def sweep_branches(matrix: RunMatrix) -> NDArray[np.object_]:
    """Name each row's branch. It is "" for a row that is in no loop, and so belongs to both."""
    branches = np.full(len(matrix.rows), "", object)
    if not is_angle(matrix.swept):
        return branches
    angles, curves = matrix.rows[matrix.swept].to_numpy(float), Curves(matrix)
    for first, second in _reversals(matrix, angles):
        rising, falling = (first, second) if _rises(angles[first]) else (second, first)
        if _differ_when_attached(curves, rising, falling):
            continue
        for side, outward, inward in ((1, rising, falling), (-1, falling, rising)):
            leaving = outward[side * angles[outward] > matrix.slack]
            returning = inward[side * angles[inward] > matrix.slack]
            if len(leaving) and len(returning) and _is_loop(curves, matrix.outputs, outward, returning):
                branches[_within(leaving, angles, angles[returning], matrix.slack)] = LEAVING
                branches[_within(returning, angles, angles[outward], matrix.slack)] = RETURNING
    return branches


def _reversals(matrix: RunMatrix, angles: Array) -> list[tuple[Labels, Labels]]:
    """Pair each sweep with the nearest before and after it that go the other way at the same condition."""
    keys = pd.DataFrame({"condition": matrix.conditions, "sweep": matrix.sweeps})
    keys = keys[keys.groupby("condition")["sweep"].transform("nunique") > 1]
    keys = keys[keys.duplicated(keep=False)]
    groups = sorted(keys.groupby(["condition", "sweep"]).indices.items())
    sweeps = [keys.index.to_numpy()[members] for _, members in groups]
    sweeps = [rows for rows in sweeps if np.ptp(angles[rows]) > matrix.slack]
    pairs = set()
    for order in (range(len(sweeps)), reversed(range(len(sweeps)))):
        latest: dict[tuple[int, bool], int] = {}
        for place in order:
            condition, rises = matrix.conditions[sweeps[place][0]], _rises(angles[sweeps[place]])
            if (other := latest.get((condition, not rises))) is not None:
                pairs.add((min(place, other), max(place, other)))
            latest[condition, rises] = place
    return [(sweeps[first], sweeps[second]) for first, second in sorted(pairs)]


def _rises(angles: Array) -> bool:
    return bool(angles[-1] > angles[0])


def _differ_when_attached(curves: Curves, rising: Labels, falling: Labels) -> bool:
    """Tell whether two sweeps differ at most small angles, as those of two configurations would."""
    curve = curves.through(falling)
    differences = curves.differences(curve, curves.through(rising))[np.abs(curve.x) <= ATTACHED]
    return bool(((differences > 1).sum(axis=0) > np.isfinite(differences).sum(axis=0) / 2).any())


def _is_loop(curves: Curves, outputs: list[str], outward: Labels, returning: Labels) -> bool:
    """Tell whether the way back differs from the way out. Stalled drag is too unsteady to judge by."""
    differences = curves.differences(curves.through(returning), curves.through(outward))
    steady = [not (name in QUANTITIES and QUANTITIES[name].positive) for name in outputs]
    if any(steady):
        differences = differences[:, steady]
    return bool((differences > CLEAR_DIFFERENCE).any() or ((differences > 1).sum(axis=0) > 1).any())


def _within(rows: Labels, angles: Array, others: Array, slack: float) -> Labels:
    """Select the rows whose angles the other branch covers too."""
    return rows[(angles[rows] >= others.min() - slack) & (angles[rows] <= others.max() + slack)]

"""Finds the range of alpha over which each polar of a table can be trusted."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from aerodb.aero.polar import stall_angle
from aerodb.aero.post_stall import DEEP_STALL, LEAST_BLEND
from aerodb.estimation.solver_error import solver_error
from aerodb.estimation.view import View
from aerodb.exporting.export_plan import ExportPlan
from aerodb.exporting.sound_range import sound_cells
from aerodb.formats.writer import ExportTable
from aerodb.storage.doubts import doubt_kinds
from aerodb.storage.run_log import points_of
from aerodb.study.envelope import full_factorial
from aerodb.study.result import Role, Status
from aerodb.support.arrays import Array, Mask

# A doubted run shapes the surrogate in any cell from which it is within this many times the nearest run.
REACH = 2.0
ROUNDING = 1e-9
CORE = 2.0  # degrees. A polar with too little to trust keeps these angles, so that it has a lift slope.


@dataclass(frozen=True)
class TrustedRanges:
    """What is known of the cells, in arrays with a row for each polar and a column for each angle."""

    inside: Mask  # from the polar's first trustworthy angle to its last
    doubted: Mask  # The solver doubts or has failed a run that shapes the cell, or is past its own stall.
    excluded: Mask  # The cell is outside the study's constraints, or is not sound.

    @property
    def is_thin(self) -> Mask:
        """Whether each polar has fewer than two trustworthy angles."""
        return (~self.doubted & ~self.excluded).sum(axis=1) < 2


def trusted_ranges(table: ExportTable, plan: ExportPlan, view: View) -> TrustedRanges:
    """Give the ranges, which are the whole table if nothing cuts any polar short.

    A polar's trustworthy cells are its sound ones with the fewest doubts. So a doubt that hangs over all of
    it says nothing of where it stalls. One between trustworthy angles cuts nothing either.
    """
    envelope = view.fitted.envelope
    training = view.runs[view.runs["role"] == Role.TRAIN].reset_index(drop=True)
    dims, alphas = polar_dims(table), table.cube["alpha"].values
    cells = full_factorial([table.cube[axis].values for axis in dims])[
        :, [dims.index(name) for name in plan.names]
    ]
    points, shape = plan.database_points(view.inputs, cells), (-1, len(alphas))
    unsound = ~_stretch_nearest_zero(sound_cells(plan, view, cells).reshape(shape), alphas)
    excluded = unsound | ~envelope.allows(points).reshape(shape)
    doubts, kinds = np.zeros(excluded.shape), doubt_kinds(training)
    if not kinds.empty:
        unit, run_points = envelope.to_unit(points), envelope.to_unit(points_of(training, view.manifest))
        reach = REACH * KDTree(run_points).query(unit)[0] + ROUNDING
        for rows in kinds.groupby(kinds.to_numpy()).groups.values():
            doubts += (KDTree(run_points[rows]).query(unit)[0] <= reach).reshape(shape) & ~excluded
    inside = _from_first_to_last_best(np.where(excluded, np.inf, doubts))
    # A solver that fails or doubts past some angle has met the stall there, where a table merely ends.
    has_stalled = (doubts > 0) | (unsound & (training["status"] != Status.CONVERGED).any())
    ranges = TrustedRanges(inside, has_stalled, excluded)
    if not inside.all():
        ranges = _with_thin_polars_settled(ranges, (np.abs(alphas) <= CORE) & ~excluded, table)
    if solver_error(view.manifest) and not view.is_fused:  # Its stall is far gentler than a real one.
        ranges = _up_to_the_stalls(ranges, table.values("cl", dims).reshape(shape), alphas)
    return ranges


def _stretch_nearest_zero(is_sound: Mask, alphas: Array) -> Mask:
    """Keep of each polar only the unbroken stretch of sound cells that is nearest to zero."""
    stretch = np.cumsum(~is_sound, axis=1)
    nearest = np.where(is_sound, np.abs(alphas), np.inf).argmin(axis=1)
    return is_sound & (stretch == np.take_along_axis(stretch, nearest[:, None], axis=1))


def _up_to_the_stalls(ranges: TrustedRanges, lift: Array, alphas: Array) -> TrustedRanges:
    """End each polar at its stall on either side, where that is short of its end."""
    inside, doubted = ranges.inside.copy(), ranges.doubted.copy()
    for row, kept in enumerate(ranges.inside & (np.abs(alphas) <= DEEP_STALL + LEAST_BLEND)):
        angles, cl = alphas[kept], lift[row, kept]
        is_past = (alphas > stall_angle(angles, cl)) | (alphas < -stall_angle(-angles[::-1], -cl[::-1]))
        doubted[row] |= is_past & inside[row]
        inside[row] &= ~is_past
    return replace(ranges, inside=inside, doubted=doubted)


def polar_dims(table: ExportTable) -> list[str]:
    """List a table's axes with alpha last, which is the order of its polars."""
    return [*(axis for axis in table.axes if axis != "alpha"), "alpha"]


def _with_thin_polars_settled(ranges: TrustedRanges, core: Mask, table: ExportTable) -> TrustedRanges:
    """Let a polar with too little to trust keep its core, but no more than the next slower one keeps."""
    others, inside = polar_dims(table)[:-1], ranges.inside.copy()
    sizes = [table.cube.sizes[axis] for axis in others]
    for row in np.flatnonzero(ranges.is_thin):
        kept = inside[row]
        if "mach" in others and np.unravel_index(row, sizes)[at := others.index("mach")]:
            kept = kept & (inside[row - math.prod(sizes[at + 1 :])] | ~ranges.doubted[row])
        if (kept := kept | core[row]).any():
            inside[row] = _from_first_to_last_best(~kept[None])[0]
    return replace(ranges, inside=inside)


def _from_first_to_last_best(faults: Array) -> Mask:
    is_best = faults == faults.min(axis=1, keepdims=True)
    return (is_best.cumsum(axis=1) > 0) & (is_best[:, ::-1].cumsum(axis=1) > 0)[:, ::-1]

"""Finds the range of alpha over which each polar of a table can be trusted."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from aerodb.formats.writer import ExportTable
from aerodb.storage.doubts import doubt_kinds
from aerodb.storage.manifest import Manifest
from aerodb.storage.run_log import points_of
from aerodb.study.envelope import full_factorial
from aerodb.study.result import Role, Status
from aerodb.support.arrays import Array, Mask

# A doubted run shapes the surrogate in any cell from which it is within this many times the nearest run.
REACH = 2.0
ROUNDING = 1e-9
SWEEP_RUNS = 3  # With this many runs to a polar on average, the data was run in sweeps of alpha.
CORE = 2.0  # degrees. A polar with too little to trust keeps these angles, so that it has a lift slope.


@dataclass(frozen=True)
class TrustedRanges:
    """What is known of the cells, in arrays with a row for each polar and a column for each angle."""

    inside: Mask  # from the polar's first trustworthy angle to its last
    doubted: Mask  # The solver doubts or has failed a run that shapes the cell.
    excluded: Mask  # The cell is outside the study's constraints, or past the end of its own sweep.

    @property
    def is_thin(self) -> Mask:
        """Whether each polar has fewer than two trustworthy angles."""
        return (~self.doubted & ~self.excluded).sum(axis=1) < 2


def trusted_ranges(table: ExportTable, runs: pd.DataFrame, manifest: Manifest) -> TrustedRanges:
    """Give the ranges, which are the whole table if neither a doubt nor a constraint cuts any polar short.

    A polar's trustworthy cells are those with the least against them. So a doubt that hangs over all of
    it says nothing of where it stalls. One between trustworthy angles cuts nothing either.
    """
    envelope, training = manifest.envelope, runs[runs["role"] == Role.TRAIN].reset_index(drop=True)
    dims = polar_dims(table)
    columns = dict(zip(dims, full_factorial([table.cube[axis].values for axis in dims]).T))
    fixed = {name: np.full(len(columns["alpha"]), value) for name, value in table.conditions.items()}
    points = np.column_stack([(fixed | columns)[name] for name in envelope.names])
    shape = -1, table.cube.sizes["alpha"]
    excluded, kinds = ~envelope.allows(points).reshape(shape), doubt_kinds(training)
    whole = TrustedRanges(np.ones_like(excluded), np.zeros_like(excluded), np.zeros_like(excluded))
    if kinds.empty and not excluded.any():
        return whole

    cells, run_points = envelope.to_unit(points), envelope.to_unit(points_of(training, manifest))
    reach = REACH * KDTree(run_points).query(cells)[0] + ROUNDING

    def shaped_by(rows: Array | pd.Index) -> Mask:
        return (KDTree(run_points[rows]).query(cells)[0] <= reach).reshape(shape) & ~excluded

    doubts = np.zeros(excluded.shape)
    for rows in kinds.groupby(kinds.to_numpy()).groups.values():
        doubts += shaped_by(rows)
    if _from_first_to_last_best(np.where(excluded, np.inf, doubts)).all():
        return whole
    # A cell with no result of its own is worse than any that is only doubted.
    failed = shaped_by(np.flatnonzero(training["status"] != Status.CONVERGED))
    excluded = excluded | _past_sweeps(cells, run_points, envelope.names.index("alpha")).reshape(shape)
    faults = np.where(excluded, np.inf, doubts + failed * (doubts.max() + 1))
    ranges = TrustedRanges(_from_first_to_last_best(faults), failed | (doubts > 0), excluded)
    core = (np.abs(table.cube["alpha"].values) <= CORE) & ~failed & ~excluded
    return _with_thin_polars_settled(ranges, core, table)


def polar_dims(table: ExportTable) -> list[str]:
    """List a table's axes with alpha last, which is the order of its polars."""
    return [*(axis for axis in table.axes if axis != "alpha"), "alpha"]


def _past_sweeps(cells: Array, runs: Array, alpha: int) -> Mask:
    """Tell which cells lie past the runs of their own polar, where the fit has only other polars to go by."""
    others = np.delete(np.vstack([runs, cells]), alpha, axis=1).round(9)
    of_run, of_cell = np.split(np.unique(others, axis=0, return_inverse=True)[1].ravel(), [len(runs)])
    sweeps = pd.Series(runs[:, alpha]).groupby(of_run).agg(["min", "max", "size"])
    if sweeps["size"].mean() < SWEEP_RUNS:
        return np.zeros(len(cells), bool)
    low, high = sweeps.loc[sweeps["size"] > 1, ["min", "max"]].reindex(of_cell).to_numpy().T
    return (cells[:, alpha] < low - ROUNDING) | (cells[:, alpha] > high + ROUNDING)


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

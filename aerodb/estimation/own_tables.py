"""Imported data that is already a table keeps its own values and its own linear lookup.

An output is a table if it is known on a full grid of its own, or along sweeps of one axis, such as polars
at several Reynolds numbers that each have their own angles. The surrogate fills only a table's holes.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from aerodb.estimation.set_points import at_set_points
from aerodb.storage.manifest import IMPORTED, Manifest
from aerodb.storage.run_log import converged_runs, points_of
from aerodb.study.envelope import round_significant
from aerodb.study.result import Role
from aerodb.support.arrays import Array, Mask
from aerodb.surrogates.model import Model

MAX_NODES = 5_000_000
MIN_SWEEP_POINTS = 3  # Data whose typical sweep is shorter is scattered.
MIN_SWEPT_SHARE = 0.5  # of the combinations of the other axes' values, which must each have a sweep
SHARED_GRID_SHARE = 0.75  # A sweep with this share of the others' values, and none of its own, had them all.
NEARBY_STEPS = 3  # A sweep's usual step beside an interval is the least of this many.


@dataclass(frozen=True)
class OwnTable:
    """One output on its own grid. `values` has a dimension for each axis, and `holes` marks the guesses."""

    levels: list[Array]
    values: Array
    holes: Mask

    def lookup(self, points: Array) -> Array:
        """Interpolate multilinearly at points of shape (m, axes), holding the edge values beyond the grid."""
        return self._interpolate(self.values, points)

    def rests_on_hole(self, points: Array) -> Mask:
        """Tell at which points the lookup gives any weight to a hole."""
        return self._interpolate(self.holes.astype(float), round_significant(points)) > 0

    def filled(self, model: Model, column: int) -> OwnTable:
        """Give the table with one output of the model in its holes."""
        places = np.nonzero(self.holes)
        nodes = np.column_stack([level[at] for level, at in zip(self.levels, places)])
        values = self.values.copy()
        values[places] = model(nodes)[:, column]
        return replace(self, values=values)

    def _clipped(self, points: Array) -> Array:
        return np.clip(points, [level[0] for level in self.levels], [level[-1] for level in self.levels])

    def _interpolate(self, values: Array, points: Array) -> Array:
        from scipy.interpolate import interpn  # Reading a cube does not need it.

        varying = [axis for axis, level in enumerate(self.levels) if len(level) > 1]
        levels = [self.levels[axis] for axis in varying]
        return interpn(levels, values.squeeze(), self._clipped(points)[:, varying])


def own_tables(manifest: Manifest, runs: pd.DataFrame) -> dict[int, OwnTable]:
    """Find the imported outputs that are tables, by their place among the outputs. Their holes are NaN."""
    if manifest.setup != IMPORTED:
        return {}
    rows = at_set_points(converged_runs(runs, Role.TRAIN), manifest)
    points = points_of(rows, manifest)
    tables = {}
    for column, output in enumerate(manifest.outputs):
        values = rows[output].to_numpy(float)
        known = np.isfinite(values)
        table = _as_table(points[known], values[known])
        if table is not None:
            tables[column] = table
    return tables


def filled_tables(manifest: Manifest, runs: pd.DataFrame, model: Model) -> dict[int, OwnTable]:
    """Find the imported outputs that are tables, and fill their holes from the model."""
    return {column: table.filled(model, column) for column, table in own_tables(manifest, runs).items()}


def best_values(manifest: Manifest, runs: pd.DataFrame, model: Model) -> Callable[[Array], Array]:
    """Give the function that a cube tabulates, from points (m, varying axes) to values (m, outputs).

    An imported output that is a table is looked up in that table, and any other comes from the model.
    """
    tables = filled_tables(manifest, runs, model)

    def evaluate(points: Array) -> Array:
        all_tables = len(tables) == len(manifest.outputs)
        values = np.empty((len(points), len(tables))) if all_tables else model(points)
        for column, table in tables.items():
            values[:, column] = table.lookup(points)
        return values

    return evaluate


def _as_table(points: Array, values: Array) -> OwnTable | None:
    """Arrange one output on its own grid, with repeats averaged, or give None if it is scattered."""
    levels = [np.unique(column) for column in points.T]
    shape = tuple(map(len, levels))
    if not 1 < math.prod(shape) <= MAX_NODES:
        return None
    places = [np.searchsorted(level, column) for level, column in zip(levels, points.T)]
    means = pd.Series(values).groupby(np.ravel_multi_index(places, shape)).mean()
    grid = np.full(shape, np.nan)
    grid.flat[means.index.to_numpy()] = means.to_numpy()
    if len(means) < grid.size:
        swept = int(np.argmax(shape))
        sweeps = np.moveaxis(grid, swept, -1)
        lengths = np.isfinite(sweeps).sum(axis=-1)
        if np.mean(lengths > 0) < MIN_SWEPT_SHARE or np.median(lengths[lengths > 0]) < MIN_SWEEP_POINTS:
            return None
        _join_rows(sweeps, levels[swept])
    return OwnTable(levels, grid, np.isnan(grid))


def _join_rows(sweeps: Array, level: Array) -> None:
    """Interpolate each sweep, in place, at the values that only other sweeps have, but not across a gap.

    The last dimension of `sweeps` runs along `level`.
    """
    known = np.isfinite(sweeps)
    is_shared = known.reshape(-1, len(level)).sum(axis=0) > 1
    lengths = known.sum(axis=-1)
    for index in zip(*np.nonzero((lengths > 1) & (lengths < len(level)))):
        own = level[known[index]]
        between = (level > own[0]) & (level < own[-1]) & ~known[index]
        has_most = len(own) >= SHARED_GRID_SHARE * (len(own) + between.sum())
        if has_most and is_shared[known[index]].all():
            continue  # It was run on the same grid as the others, so whatever it lacks has failed.
        wanted = np.flatnonzero(between)
        wanted = wanted[~_gaps(own)[np.searchsorted(own, level[wanted]) - 1]]
        sweeps[index][wanted] = np.interp(level[wanted], own, sweeps[index][known[index]])


def _gaps(sweep: Array) -> Mask:
    """Tell which intervals of a sweep skip whole steps of a stretch that is otherwise evenly spaced."""
    steps = np.diff(sweep)
    gaps = np.zeros(len(steps), bool)
    for at, step in enumerate(steps):
        sides = steps[max(at - NEARBY_STEPS, 0) : at], steps[at + 1 : at + 1 + NEARBY_STEPS]
        usual = [side.min() for side in sides if len(side)]
        if usual and math.isclose(usual[0], usual[-1], rel_tol=0.01):
            count = step / usual[0]
            gaps[at] = round(count) > 1 and math.isclose(count, round(count), rel_tol=0.01)
    return gaps

"""The cells of a vehicle's tables, for a solver that is quick enough to solve each of them.

A few axes get one full table. More get a sum of cuts through steady flight: alpha alone, with each other
axis, and with each two. Every cut has alpha, since the stall changes the effect of everything else.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from aerodb.aero.flight_grid import COARSE, COARSE_CONTROL, CONTROL, FINE
from aerodb.study.axes import MAX_TERM_AXES
from aerodb.study.envelope import Axis, Envelope, full_factorial, round_significant
from aerodb.support.arrays import Array
from aerodb.tables.cuts import Columns

MAX_FULL_CELLS = 50_000
MAX_FULL_VEHICLES = 130  # Each shape and air of a full table must be set up, in about half a second.
PROBES_PER_AXIS, PROBED_VEHICLES = 60, 12


@dataclass(frozen=True)
class Grid:
    """One table: the places of its axes in a point, and the breakpoints of each."""

    columns: Columns
    levels: list[Array]


@dataclass(frozen=True)
class TableLayout:
    """The tables of an envelope. Its axes that are neither the motion nor `controls` are of shape or air."""

    envelope: Envelope
    controls: Collection[str]
    max_axes: int | None = None  # of one table, if a full one is not wanted

    @cached_property
    def levels(self) -> list[Array]:
        """The finest breakpoints of each axis, which include the envelope's own."""
        return [np.union1d(axis.breakpoints, self._needed(axis)) for axis in self.envelope.varying]

    @cached_property
    def anchor(self) -> Array:
        """The point that the cuts pass through."""
        return np.array(
            [
                levels[np.abs(levels).argmin() if self._moves(axis) else len(levels) // 2]
                for axis, levels in zip(self.envelope.varying, self.levels)
            ]
        )

    @cached_property
    def grids(self) -> list[Grid]:
        names, sizes = self.envelope.names, np.array([*map(len, self.levels)], float)
        is_small = sizes.prod() <= MAX_FULL_CELLS and sizes[~self._is_moving].prod() <= MAX_FULL_VEHICLES
        if is_small and len(names) <= (self.max_axes or math.inf):
            return [Grid((*range(len(names)),), self.levels)]
        grids, others = [], [column for column, name in enumerate(names) if name != "alpha"]
        for count in range(MAX_TERM_AXES):
            for chosen in itertools.combinations(others, count):
                columns = (*sorted([*self._lead, *chosen]),)
                levels = [self.levels[at] if count < 2 else self._coarse(at) for at in columns]
                grids += [Grid(columns, levels)] if columns else []
        return grids

    @cached_property
    def cells(self) -> Array:
        """The points of every grid in turn. Those where cuts cross come more than once."""
        blocks = []
        for grid in self.grids:
            nodes = full_factorial(grid.levels)
            blocks.append(np.tile(self.anchor, (len(nodes), 1)))
            blocks[-1][:, grid.columns] = nodes
        return np.vstack(blocks)

    @cached_property
    def probes(self) -> Array:
        """Points between the cells, at which the tables' error is measured. They thin out as the cells do."""
        rng, count = np.random.default_rng(0), PROBES_PER_AXIS * len(self.levels)
        reach, shares, points = rng.random(count), rng.random((count, len(self.levels))), []
        for axis, levels, anchor, share in zip(self.envelope.varying, self.levels, self.anchor, shares.T):
            place, middle = share * (len(levels) - 1), np.searchsorted(levels, anchor)
            if not self._moves(axis):
                place = np.resize(place[:PROBED_VEHICLES], count)
            elif axis.name != "alpha":
                place = middle + (place - middle) * reach
            place = place.round(0 if axis.discrete else 2)
            points.append(np.interp(place, np.arange(len(levels)), levels))
        return round_significant(np.column_stack(points))

    def terms(self, values: Array) -> list[Array]:
        """Turn the outputs at the `cells` into one table for each grid, whose lookups add up to them.

        A cut holds what its axes do together and no fewer of them do, as in `cuts.py`.
        """
        shapes = [[*map(len, grid.levels)] for grid in self.grids]
        blocks = np.split(values, np.cumsum([*map(math.prod, shapes)])[:-1])
        tables = [block.reshape(*shape, -1) for block, shape in zip(blocks, shapes)]
        if len(tables) == 1:
            return tables
        origin = values[(self.cells == self.anchor).all(axis=1).argmax()]
        for at, grid in enumerate(self.grids):
            for dimension, (column, levels) in enumerate(zip(grid.columns, grid.levels)):
                if column not in self._lead:
                    tables[at] = tables[at] - tables[at].take(
                        np.flatnonzero(levels == self.anchor[column]), dimension
                    )
        return tables if self._lead else [tables[0] + origin, *tables[1:]]

    @property
    def _lead(self) -> Columns:
        return tuple(column for column, name in enumerate(self.envelope.names) if name == "alpha")

    @property
    def _is_moving(self) -> Array:
        return np.array([*map(self._moves, self.envelope.varying)])

    def _moves(self, axis: Axis) -> bool:
        return axis.name in FINE or axis.name in self.controls

    def _needed(self, axis: Axis) -> Array:
        """Give the breakpoints that an axis needs besides its own, leaving out those that are near one."""
        if axis.discrete or not self._moves(axis):
            return np.empty(0)
        usual = FINE.get(axis.name, CONTROL)
        gaps = np.abs(usual[:, None] - axis.breakpoints).min(axis=1)
        return usual[axis.holds(usual) & ((gaps > np.gradient(usual) / 2) | (usual == 0))]

    def _coarse(self, column: int) -> Array:
        """Pick some of an axis's finest breakpoints: its ends, the anchor, and a few between."""
        axis, levels, anchor = self.envelope.varying[column], self.levels[column], self.anchor[column]
        halfway = (anchor + levels[[0, -1]]) / 2
        wanted = COARSE.get(axis.name, COARSE_CONTROL if axis.name in self.controls else halfway)
        outwards = levels[np.argsort(np.abs(levels - anchor))]  # A tie then goes the same way on both sides.
        nearest = outwards[np.abs(wanted[:, None] - outwards).argmin(axis=1)]
        return np.unique([levels[0], anchor, levels[-1], *nearest])

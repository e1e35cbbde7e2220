"""Evenly spread subsets of points, and small overlapping neighbourhoods of a large set."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from aerodb.support.arrays import Array, Mask, Rows
from aerodb.surrogates.numerics.kernel_jit import compiled

CELL_POINTS = 64
OVERLAP = 0.15  # of a cell's width, on each side
NEAR_POINTS = 130
MAX_NEAR_POINTS = 320
FAR_POINTS = 12


@compiled
def _farthest_first(columns: Array, first: int, count: int) -> tuple[Rows, Array]:
    order, gaps = np.empty(count, np.intp), np.empty(count)
    nearest, squares = np.full(columns.shape[1], np.inf), np.empty(columns.shape[1])
    pick = first
    for rank in range(count):
        order[rank], gaps[rank] = pick, np.sqrt(nearest[pick])
        squares[:] = 0
        for axis in range(len(columns)):
            at = columns[axis, pick]
            for j in range(len(squares)):
                squares[j] += (columns[axis, j] - at) ** 2
        nearest[pick], widest = -1.0, -1.0
        for j in range(len(squares)):
            nearest[j] = min(nearest[j], squares[j])
            if nearest[j] > widest:
                pick, widest = j, nearest[j]
    return order, gaps


def farthest_first(x: Array, count: int) -> tuple[Rows, Array]:
    """Order `count` rows so that each is farthest from those before it, and give those distances."""
    first = int(np.argmax(((x - x.mean(axis=0)) ** 2).sum(axis=1)))
    return _farthest_first(np.ascontiguousarray(x.T), first, min(count, len(x)))


def thinned(x: Array, spare: Mask, count: int) -> Mask:
    """Mark every point that is not `spare`, and evenly spread spare ones until `count` are marked."""
    kept = ~spare
    if len(x) <= count or not spare.any():
        return kept | spare
    gaps = KDTree(x[kept]).query(x)[0] if kept.any() else np.full(len(x), np.inf)
    for _ in range(count - kept.sum()):
        kept[pick := np.argmax(gaps)] = True
        gaps = np.minimum(gaps, np.linalg.norm(x - x[pick], axis=1))
    return kept


def level_gaps(x: Array) -> Array:
    """Give the median step between the distinct values of each axis."""
    return np.array([np.median(np.diff(np.unique(column))) if np.ptp(column) else 1.0 for column in x.T])


def equalizing_scales(x: Array) -> Array:
    """Give axis scales that draw dense sweeps together, so that a round kernel reaches the next one."""
    nearest = np.median(KDTree(x).query(x[:: 1 + len(x) // 2000], [2])[0])
    return np.clip(3 * nearest / level_gaps(x), 0.02, 1)


@dataclass(frozen=True)
class Cell:
    """A box, and the rows of the points that it owns."""

    low: Array
    high: Array
    own: Rows


def cells(x: Array, scales: Array) -> list[Cell]:
    """Tile the points' bounds with boxes, halving each along its longest side until it holds few."""
    waiting, done = [Cell(x.min(axis=0), x.max(axis=0), np.arange(len(x)))], []
    while waiting:
        cell = waiting.pop()
        if len(cell.own) <= CELL_POINTS:
            done.append(cell)
            continue
        axis = np.argmax(np.ptp(x[cell.own], axis=0) * scales)
        values = x[cell.own, axis]
        levels = np.unique(values)
        above = np.clip(np.searchsorted(levels, np.median(values)), 1, len(levels) - 1)
        cut, on_axis = (levels[above - 1] + levels[above]) / 2, np.arange(x.shape[1]) == axis
        waiting.append(Cell(cell.low, np.where(on_axis, cut, cell.high), cell.own[values < levels[above]]))
        waiting.append(Cell(np.where(on_axis, cut, cell.low), cell.high, cell.own[values >= levels[above]]))
    return done


class Neighbourhoods:
    """The points to fit for each cell: those in and around it, and a few at every greater distance.

    Without the far ones, a cell on one dense sweep would never see the next sweep.
    """

    def __init__(self, x: Array, scales: Array):
        self._x, self._scales = x, scales
        self._tree = KDTree(x * scales)
        self.farthest_rows = farthest_first(x * scales, 2048)[0]
        sizes = [size for size in (32, 128, 512, 2048) if size < len(x)]
        self._coarse = [KDTree(x[self.farthest_rows[:size]] * scales) for size in sizes]

    def around(self, cell: Cell) -> Rows:
        """Give the rows to fit for a cell, with its own first."""
        centre, reach = (cell.low + cell.high) / 2, (cell.high - cell.low) * (0.5 + OVERLAP)
        scaled = centre * self._scales
        near = self._tree.query(scaled, min(3 * MAX_NEAR_POINTS, len(self._x)))[1]
        inside = near[(np.abs(self._x[near] - centre) <= reach).all(axis=1)][:MAX_NEAR_POINTS]
        far = [self.farthest_rows[tree.query(scaled, FAR_POINTS)[1]] for tree in self._coarse]
        others = np.setdiff1d(np.concatenate([near[:NEAR_POINTS], inside, *far]), cell.own)
        return np.concatenate([cell.own, others])

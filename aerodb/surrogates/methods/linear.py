"""The baseline: multilinear on a grid, linear on the simplices of scattered points."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
from scipy.spatial import Delaunay, KDTree, QhullError

from aerodb.support.arrays import Array
from aerodb.support.errors import InputError
from aerodb.surrogates.base import Fit, Method, TrainingData
from aerodb.surrogates.numerics.multilinear import MultilinearTable

MIN_FILLED = 0.6  # of a grid's cells, for it to count as a grid with holes
MIN_SWEEP_LENGTH = 5
# A triangulation grows so quickly with the axes that more points than these exhaust time or memory.
MAX_SCATTERED = {2: 2_000_000, 3: 300_000, 4: 40_000, 5: 6000, 6: 1200, 7: 250, 8: 90}


@dataclass(frozen=True, eq=False)
class MultilinearFit(Fit, tag="Grid"):
    """A table on a full grid, of which `holes` cells were missing and have been filled."""

    levels: Sequence[Array]
    values: Array
    holes: int

    @cached_property
    def _table(self) -> MultilinearTable:
        return MultilinearTable(self.levels, self.values)

    def predict(self, x: Array) -> Array:
        return self._table(x.T).T

    def gradient(self, x: Array) -> Array:
        slopes = []
        for axis, levels in enumerate(self.levels):
            cell = np.clip(np.searchsorted(levels, x[:, axis], "right") - 1, 0, len(levels) - 2)
            left, right = x.copy(), x.copy()
            left[:, axis], right[:, axis] = levels[cell], levels[cell + 1]
            slopes.append((self.predict(right) - self.predict(left)) / np.diff(levels)[cell, None])
        return np.stack(slopes, axis=2)

    def describe(self, output: int) -> str:
        patched = f", {self.holes} holes bridged" if self.holes else ""
        return f"multilinear table, {' x '.join(str(len(levels)) for levels in self.levels)}{patched}"


@dataclass(frozen=True, eq=False)
class SimplexFit(Fit, tag="Simplices"):
    """Linear interpolation on a Delaunay mesh. Outside the hull it holds the nearest point's value."""

    x: Array
    y: Array

    @cached_property
    def _mesh(self) -> Delaunay | None:
        try:
            return Delaunay(self.x)
        except QhullError:  # Too few points, or all in a plane: the hull has no inside.
            return None

    def predict(self, x: Array) -> Array:
        return self._planes(x)[0]

    def gradient(self, x: Array) -> Array:
        return self._planes(x)[1]

    def describe(self, output: int) -> str:
        return "linear interpolation between scattered points"

    def _planes(self, x: Array) -> tuple[Array, Array]:
        """Give the value and the gradient of the plane through each point's simplex."""
        values, slopes = self.y[KDTree(self.x).query(x)[1]], np.zeros((len(x), self.y.shape[1], x.shape[1]))
        if self._mesh is not None:
            simplex = self._mesh.find_simplex(x)
            inside = simplex >= 0
            maps, corners = (
                self._mesh.transform[simplex[inside]],
                self.y[self._mesh.simplices[simplex[inside]]],
            )
            slopes[inside] = (corners[:, :-1] - corners[:, -1:]).transpose(0, 2, 1) @ maps[:, :-1]
            values[inside] = corners[:, -1] + np.einsum("mka,ma->mk", slopes[inside], x[inside] - maps[:, -1])
        return values, slopes


class Linear(Method):
    """Linear interpolation in the user's own units, as in a look-up table. It has no options.

    Points that fill `MIN_FILLED` of a grid, or lie on sweeps, are interpolated multilinearly. Any others
    are interpolated on simplices.
    """

    transforms: ClassVar[bool] = False
    max_points: ClassVar[int] = 5_000_000

    def fit(self, data: TrainingData) -> Fit:
        levels, places = zip(*(np.unique(column, return_inverse=True) for column in data.x.T))
        shape = tuple(map(len, levels))
        is_table = len(data) >= MIN_FILLED * math.prod(shape) or _is_swept(places, shape)
        if is_table and min(shape) > 1:
            values = np.full((*shape, data.y.shape[1]), np.nan)
            values[places] = data.y
            return MultilinearFit(levels, _fill_holes(values, levels), math.prod(shape) - len(data))
        if len(data) > MAX_SCATTERED.get(len(shape), 30) and len(shape) > 1:
            raise InputError(
                f"{len(data):,} scattered points in {len(shape)} axes are too many to interpolate linearly. "
                "Use another model, or a grid."
            )
        return SimplexFit(data.x, data.y)


def grid_errors(data: TrainingData) -> Array:
    """Estimate the error of straight lines in the cells around each point of a full grid.

    A line across two steps misses the point between them by four times the sag of a line across one.
    """
    levels, places = zip(*(np.unique(column, return_inverse=True) for column in data.x.T))
    values = np.empty((*map(len, levels), data.y.shape[1]))
    values[places] = data.y
    errors = np.zeros(values.shape)
    for axis, line in enumerate(levels):
        if len(line) > 2:
            along, share = np.moveaxis(values, axis, -1), (line[1:-1] - line[:-2]) / (line[2:] - line[:-2])
            misses = (1 - share) * along[..., :-2] + share * along[..., 2:] - along[..., 1:-1]
            errors += np.moveaxis(misses[..., np.r_[0, : len(line) - 2, -1]], -1, axis) / 4
    return errors[places]


def _is_swept(places: Sequence[Array], shape: tuple[int, ...]) -> bool:
    """Tell whether each node of the other axes has a sweep of the finest one, as a set of polars does.

    Simplices would reach past a sparse sweep, such as a cylinder's two rows, and spread its neighbours to it.
    """
    swept = int(np.argmax(shape))
    if len(shape) < 2 or math.prod(shape) > Linear.max_points:
        return False
    nodes = shape[:swept] + shape[swept + 1 :]
    sweep_of_point = np.ravel_multi_index((*places[:swept], *places[swept + 1 :]), nodes)
    lengths = np.bincount(sweep_of_point, minlength=math.prod(nodes))
    return bool(lengths.min() > 1 and np.median(lengths) >= MIN_SWEEP_LENGTH)


def _fill_holes(values: Array, levels: Sequence[Array]) -> Array:
    """Fill a table's holes as a user would: linearly, along the axis with most breakpoints first."""
    for axis in np.argsort([-len(line) for line in levels]):
        lines = np.moveaxis(values, axis, -1)
        missing = np.isnan(lines)
        for index in zip(*np.nonzero(missing.any(axis=-1) & ~missing.all(axis=-1))):
            known = ~missing[index]
            lines[index] = np.interp(levels[axis], levels[axis][known], lines[index][known])
    return values

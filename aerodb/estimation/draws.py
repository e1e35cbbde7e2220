"""A draw is one table that the real vehicle might have: the database's, plus a smooth error of its own size.

The error has two parts. One is a share of each value, so that it scales a curve and does not bend it at zero.
The other is what is left of the standard deviation. Each is multiplied by a random field of unit variance:
half a bias of the whole envelope, and half a sum of long waves, which is even or odd as the load is.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from aerodb.estimation.build_up import is_rough, steady_flight
from aerodb.estimation.roll import rotation_of
from aerodb.estimation.solved_tables import layout_of
from aerodb.estimation.view import DerivedView, View
from aerodb.study.envelope import full_factorial
from aerodb.support.arrays import Array, Mask
from aerodb.support.errors import InputError
from aerodb.surrogates.model import is_tabular, turning_std
from aerodb.tables.cell_sources import CellSource
from aerodb.tables.search import fit_build_up, laid_out_build_up
from aerodb.tables.table import Table

if TYPE_CHECKING:
    import xarray as xr

WAVES = 16
CORRELATION_LENGTH = 0.5  # of each axis
BLOCK_POINTS = 200_000  # The waves at so many points take 50 MB.


@dataclass(frozen=True)
class Spread:
    """All that the draws at some points share. Arrays have a row for each point."""

    values: Array
    scaled: Array  # the part of the standard deviation that is a share of the value, with the value's sign
    rest: Array
    even: Array  # the waves, in rows of unit length
    odd: Array  # the same, with the opposite sign in the mirror image
    is_odd: Mask  # by output
    to_body_axes: Callable[[Array], Array]

    def drawn(self, seed: int) -> Array:
        of_value, of_rest = np.random.default_rng(seed).standard_normal(
            (2, self.even.shape[1], len(self.is_odd))
        )
        rest = np.where(self.is_odd, self.odd @ of_rest, self.even @ of_rest)
        return self.values + self.to_body_axes(self.scaled * (self.even @ of_value) + self.rest * rest)


class Dispersion:
    """The draws of one view."""

    def __init__(self, view: View):
        self.view, self._manifest = view, view.fitted
        self._rotation = rotation_of(self._manifest)

    def at(self, points: Array, values: Array | None = None, std: Array | None = None) -> Spread:
        """Prepare the draws at some points, about the database's own values unless others are given."""
        view, rotation, error = self.view, self._rotation, self.view.solver_error
        values = own = self._function(points) if values is None else values
        std, roll = view.std(points) if std is None else std, np.zeros(len(points))
        if rotation and self._manifest.symmetry and not view.is_fused:
            roll, of_fit = points[:, rotation.angle], turning_std(view.model, points)
            own = rotation.turned(values, -roll)
            std = np.hypot(of_fit, error.in_wind_plane(points, own)) if error else of_fit
        scaled = own * (error.shares if error else 0.0)
        rest = np.sqrt(np.maximum(np.nan_to_num(std, posinf=0) ** 2 - scaled**2, 0))
        to_body_axes = (lambda y: rotation.turned(y, roll)) if rotation else (lambda y: y)
        return Spread(values, scaled, rest, *self._waves(points), to_body_axes)

    def on_cells(self, cube: xr.Dataset) -> Callable[[int], Array]:
        """Give the function from a seed to a cube's values, with shape (cells, outputs)."""
        points = full_factorial([cube[name].values for name in self.view.inputs])
        values, std = (
            np.column_stack([cube[name + suffix].values.ravel() for name in self.view.outputs])
            for suffix in ("", "_std")
        )
        if len(points) <= BLOCK_POINTS:
            return self.at(points, values, std).drawn
        blocks = [slice(start, start + BLOCK_POINTS) for start in range(0, len(points), BLOCK_POINTS)]
        return lambda seed: np.vstack([self.at(points[at], values[at], std[at]).drawn(seed) for at in blocks])

    @cached_property
    def of_cube(self) -> Callable[[int], Array]:
        return self.on_cells(self.view.cube)

    @cached_property
    def of_solved_tables(self) -> Spread:
        return self.at(layout_of(self._manifest, self._manifest.envelope).cells)

    @cached_property
    def _function(self) -> Callable[[Array], Array]:
        return self.view.function()

    def _waves(self, points: Array) -> tuple[Array, Array, Mask]:
        """Give the even waves and the odd ones at some points, and tell which outputs are odd."""
        manifest, rotation = self._manifest, self._rotation
        unit, is_odd = manifest.envelope.to_unit(points), np.zeros(len(manifest.outputs), bool)
        image = unit
        if rotation:
            features = rotation.features(points)
            unit[:, rotation.angle] = features[:, rotation.angle] / 2
            unit = image = np.column_stack([unit, features[:, -1] / 2])
            if rotation.odd is not None:
                image, is_odd = np.column_stack([unit[:, :-1], -unit[:, -1]]), rotation.odd
        elif manifest.mirror:
            image, is_odd = (
                manifest.envelope.to_unit(points * manifest.mirror[0]),
                np.array(manifest.mirror[1]) < 0,
            )
        # The wave numbers are the same in every draw, so that only their weights need be drawn.
        numbers = np.random.default_rng(0).standard_normal((unit.shape[1], WAVES)) / CORRELATION_LENGTH
        here, there = (
            np.column_stack([np.full(len(x), WAVES**0.5), np.cos(x @ numbers), np.sin(x @ numbers)])
            for x in (unit, image)
        )
        return _of_unit_length(here + there), _of_unit_length(here - there), is_odd


class DrawnView(DerivedView):
    """A view whose table is one draw."""

    seed: int

    def __init__(self, dispersion: Dispersion, seed: object):
        if isinstance(seed, bool) or not isinstance(seed, int | np.integer) or seed < 0:
            raise InputError(f"draw: the seed must be a whole number of 0 or more, not {seed!r:.40}.")
        super().__init__(dispersion.view)
        self._dispersion, self.seed = dispersion, int(seed)

    def function(self) -> Callable[[Array], Array]:
        return lambda points: self._dispersion.at(points).drawn(self.seed)

    def tabulated(self, levels: Sequence[Array | list] = (), solved: bool = True) -> xr.Dataset:
        cube = self.base.tabulated(levels, solved)
        return self._holding(cube, self._dispersion.on_cells(cube)(self.seed))

    @cached_property
    def cube(self) -> xr.Dataset:
        return self._holding(self.base.cube, self._dispersion.of_cube(self.seed))

    @cached_property
    def table(self) -> Table:
        if not self.has_cube:
            return self.build_up
        return self.base.table.with_values(self._dispersion.of_cube(self.seed))

    @cached_property
    def build_up(self) -> Table:
        manifest = self.fitted
        if is_tabular(self.saved.model):
            layout = layout_of(manifest, manifest.envelope)
            cells = self._dispersion.of_solved_tables.drawn(self.seed)
            return laid_out_build_up(self.function(), layout, self.outputs, cells)
        steady, rough = steady_flight(manifest), is_rough(manifest, self.saved.model)
        return fit_build_up(self.function(), manifest.envelope, self.outputs, steady=steady, is_rough=rough)

    def _holding(self, cube: xr.Dataset, values: Array) -> xr.Dataset:
        """Put drawn values in a cube. None of them is a run or a measurement any more."""
        cube = cube.copy()
        for name, column in zip(self.outputs, values.T):
            source = cube[f"{name}_source"]
            is_data = source.isin([CellSource.SOLVED, CellSource.MEASURED, CellSource.INTERPOLATED])
            cube[name] = cube[name].copy(data=column.reshape(source.shape))
            cube[f"{name}_source"] = source.copy(
                data=np.where(is_data, np.int8(CellSource.SURROGATE), source)
            )
        return cube


def _of_unit_length(rows: Array) -> Array:
    lengths = np.linalg.norm(rows, axis=1, keepdims=True)
    return np.where(lengths > 1e-9, rows / np.maximum(lengths, 1e-9), 0)

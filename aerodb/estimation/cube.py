"""The cube is the database as a full table: every output at every combination of breakpoints.

A cell is one such combination. For an output such as cl, the cube holds its value `cl`, its standard
deviation `cl_std`, and `cl_source`, which says where the value came from.
"""

from __future__ import annotations

import json
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from aerodb.estimation.own_tables import filled_tables
from aerodb.estimation.set_points import at_set_points
from aerodb.estimation.solver_error import SolverError
from aerodb.estimation.soundness import SoundRegion
from aerodb.storage.layout import FORMAT_VERSION
from aerodb.storage.manifest import Manifest
from aerodb.storage.measurement_sets import fingerprint
from aerodb.storage.measurements import AXIS_SLACK
from aerodb.storage.run_log import noise_of, points_of
from aerodb.storage.sharing import shared_provenance
from aerodb.storage.table_files import (
    with_meanings,
)
from aerodb.study.envelope import Levels, cell_numbers, full_factorial
from aerodb.study.result import Role, Status
from aerodb.support.arrays import Array
from aerodb.surrogates.model import Model, noise_floor, outlier_at
from aerodb.tables.cell_sources import (
    CellSource,
    source_flags,
)

if TYPE_CHECKING:
    import xarray as xr

OF_REAL_VALUE = "fit and solver"
UNCHANGED = 1e-9  # relative. A smaller correction of an output is only rounding.


def build_cube(
    manifest: Manifest,
    runs: pd.DataFrame,
    model: Model,
    levels: Sequence[Array | list] = (),
    solved: bool = True,
    keep_tables: bool = True,
) -> xr.Dataset:
    """Tabulate every output, with its standard deviation and its source.

    `levels` gives the values along each varying axis, and defaults to the envelope's breakpoints. A cell on
    which a training run converged holds that run's result, unless `solved` is false. Any other cell holds
    what `tables.best_values` gives: an imported table's own lookup, or else the model's value. With
    `keep_tables=False`, the model stands in for the tables too.
    """
    envelope = manifest.envelope
    levels = levels or [list(axis.breakpoints) for axis in envelope.varying]
    grid = full_factorial(levels)

    training = runs[runs["role"] == Role.TRAIN]
    has_converged = training["status"] == Status.CONVERGED
    converged = at_set_points(training[has_converged], manifest)
    points = points_of(converged, manifest)
    results = converged[manifest.outputs].to_numpy(float, copy=True)
    tables = filled_tables(manifest, runs, model) if keep_tables else {}
    left_out = outlier_at(model, points_of(training[has_converged], manifest))
    left_out[:, list(tables)] = False
    results[left_out] = np.nan

    cells = cell_numbers(points, levels) if solved else np.full(len(points), -1)
    values, std = cells_on_data(cells, results, noise_of(converged, manifest.outputs), len(grid))
    unsolved = np.isnan(values)
    rows = unsolved.any(axis=1)
    values[rows] = np.where(unsolved[rows], model(grid[rows]), values[rows])
    std[rows] = np.where(unsolved[rows], model.std(grid[rows]), std[rows])
    std = np.maximum(std, noise_floor(model, grid))

    source = np.where(unsolved, CellSource.SURROGATE, CellSource.SOLVED).astype(np.int8)
    for column, table in tables.items():
        at = np.flatnonzero(unsolved[:, column])
        looked_up = table.lookup(grid[at])
        # Where the table and the model disagree, the truth could be either.
        std[at, column] = np.hypot(std[at, column], looked_up - values[at, column])
        values[at, column] = looked_up
        source[at[~table.rests_on_hole(grid[at])], column] = CellSource.INTERPOLATED
    source[~envelope.allows(grid)] = CellSource.OUTSIDE_CONSTRAINTS

    return as_dataset(manifest, levels, values, std, source).assign_attrs(
        origin_of(manifest, model, len(converged))
    )


def marked(cube: xr.Dataset, sound: SoundRegion, outputs: list[str]) -> xr.Dataset:
    """Give the source BEYOND_DATA to just those filled cells that are not sound."""
    cube, shape = cube.copy(), cube[outputs[0]].shape
    if sound.is_whole:
        is_sound = np.ones((len(outputs), *[1] * len(shape)), bool)
    else:
        is_sound = sound.holds(_grid_of(cube, outputs)).T.reshape(len(outputs), *shape)
    for name, holds in zip(outputs, is_sound):
        source = cube[f"{name}_source"].values
        source = np.where(source == CellSource.BEYOND_DATA, CellSource.SURROGATE, source)
        is_guess = ~holds & np.isin(source, [CellSource.SURROGATE, CellSource.INTERPOLATED])
        source = np.where(is_guess, CellSource.BEYOND_DATA, source).astype(np.int8)
        cube[f"{name}_source"] = cube[f"{name}_source"].copy(data=source)
    return cube


def without_guesses(cube: xr.Dataset, outputs: list[str]) -> xr.Dataset:
    """Empty the cells that are not sound, as they are in any cube that a user is given."""
    cube = cube.copy()
    for name in outputs:
        is_sound = cube[f"{name}_source"].values != CellSource.BEYOND_DATA
        for each in (name, f"{name}_std"):
            cube[each] = cube[each].copy(data=np.where(is_sound, cube[each], np.nan))
    return cube


def with_solver_error(cube: xr.Dataset, error: SolverError, outputs: list[str]) -> xr.Dataset:
    """Widen each standard deviation from the fit's to that of the real value."""
    cube, values = cube.copy(), np.column_stack([cube[name].values.ravel() for name in outputs])
    for name, more in zip(outputs, error(_grid_of(cube, outputs), values).T):
        std = cube[f"{name}_std"]
        cube[f"{name}_std"] = std.copy(data=np.hypot(std.values, more.reshape(std.shape)))
    declared = {"uncertainty": json.dumps(error.declared)} if error.declared else {}
    return cube.assign_attrs(error_bars=OF_REAL_VALUE, **declared)


def _grid_of(cube: xr.Dataset, outputs: list[str]) -> Array:
    return full_factorial([cube[axis].values for axis in cube[outputs[0]].dims])


def origin_of(manifest: Manifest, model: Model, runs: int) -> dict[str, str | int]:
    """Give the attributes that say where a table came from."""
    return {
        "title": manifest.name,
        "format_version": FORMAT_VERSION,
        "model": model.name,
        "runs": runs,
        "setup": manifest.setup,
        "conditions": json.dumps(manifest.conditions),
        "provenance": json.dumps(shared_provenance(manifest.provenance, manifest.setup)),
    }


def cells_on_data(cells: Array, results: Array, noise: Array, cell_count: int) -> tuple[Array, Array]:
    """Return the value and standard deviation of each cell, from the runs that lie on it.

    `cells` holds each run's cell number, or -1. `results` and `noise` have the shape (runs, outputs), and
    both answers (cells, outputs). A cell with no run is NaN. Repeated runs are averaged, and their scatter
    is added in quadrature to the largest noise that any of them reported.
    """
    values = np.full((cell_count, results.shape[1]), np.nan)
    std = np.zeros_like(values)
    on_grid = cells >= 0
    repeats = pd.DataFrame(results[on_grid]).groupby(cells[on_grid])
    largest_noise = pd.DataFrame(noise[on_grid]).groupby(cells[on_grid]).max()
    filled = repeats.size().index.to_numpy()
    values[filled] = repeats.mean()
    std[filled] = np.hypot(largest_noise, repeats.std().fillna(0))
    return values, std


def as_dataset(manifest: Manifest, levels: Levels, values: Array, std: Array, source: Array) -> xr.Dataset:
    """Fold arrays of shape (cells, outputs) onto the grid, and label them by the CF conventions."""
    import xarray as xr

    axes = manifest.envelope.names
    shape = tuple(map(len, levels))
    cube = xr.Dataset(coords={name: np.array(level, float) for name, level in zip(axes, levels)})
    for column, name in enumerate(manifest.outputs):
        cube[name] = axes, values[:, column].reshape(shape)
        cube[f"{name}_std"] = axes, std[:, column].reshape(shape)
        cube[f"{name}_source"] = axes, source[:, column].reshape(shape), source_flags()
    return with_meanings(cube, manifest)


def fused_cube(
    of_solver: xr.Dataset,
    manifest: Manifest,
    solver: Model,
    fused: Model,
    measured: pd.DataFrame,
    solved: bool = True,
) -> xr.Dataset:
    """Correct the solver's cube by the measurements.

    A cell on which a measurement lies holds it, unless `solved` is false, and any other holds the fused
    estimate. An output that the measurements leave as it
    was keeps the solver's cells.
    """
    axes, outputs = manifest.envelope.names, manifest.outputs
    levels = [of_solver[name].values for name in axes]
    grid = full_factorial(levels)
    estimates, deviations, uncorrected = fused(grid), fused.std(grid), solver(grid)
    points = points_of(measured, manifest)
    results = np.where(outlier_at(fused, points), np.nan, measured[outputs].to_numpy(float))
    cells = _cells_of(points, axes, levels) if solved else np.full(len(points), -1)
    readings, noise = cells_on_data(cells, results, noise_of(measured, outputs), len(grid))

    cube = of_solver.copy(deep=True)
    for column, name in enumerate(outputs):
        names = name, f"{name}_std", f"{name}_source"
        values, std, source = (cube[each].values.ravel() for each in names)
        correction = np.abs(estimates[:, column] - uncorrected[:, column]).max()
        if measured[name].notna().any() or correction > UNCHANGED * np.abs(uncorrected[:, column]).max():
            is_measured = np.isfinite(readings[:, column]) & (source != CellSource.OUTSIDE_CONSTRAINTS)
            values = np.where(is_measured, readings[:, column], estimates[:, column])
            source = np.where(source == CellSource.SOLVED, CellSource.SURROGATE, source)
            source = np.where(is_measured, CellSource.MEASURED, source).astype(np.int8)
            std = np.where(is_measured, noise[:, column], 0)
        for each, data in zip(names, (values, np.maximum(std, deviations[:, column]), source)):
            cube[each] = cube[each].copy(data=data.reshape(cube[each].shape))
    return cube.assign_attrs(measurements=fingerprint(manifest.measurements))


def _cells_of(points: Array, axes: list[str], levels: list[Array]) -> Array:
    """Give each point's cell number, or -1. No tunnel holds a Reynolds number exactly, so near is enough."""
    points = points.copy()
    if "reynolds" in axes:
        at = axes.index("reynolds")
        nearest = levels[at][np.abs(points[:, [at]] - levels[at]).argmin(axis=1)]
        points[:, at] = np.where(np.isclose(points[:, at], nearest, rtol=AXIS_SLACK), nearest, points[:, at])
    return cell_numbers(points, levels)

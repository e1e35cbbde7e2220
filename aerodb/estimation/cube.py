"""The cube is the database as a full table: every output at every combination of breakpoints.

A cell is one such combination. For an output such as cl, the cube holds its value `cl`, its standard
deviation `cl_std`, and `cl_source`, which says where the value came from.
"""

from __future__ import annotations

import json
from collections.abc import Sequence
from enum import IntEnum
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from aerodb.aero.quantities import QUANTITIES
from aerodb.aero.reference import reference_to_json
from aerodb.estimation.own_tables import filled_tables
from aerodb.estimation.set_points import at_set_points
from aerodb.storage.manifest import CUBE, FORMAT_VERSION, SOLVER_CUBE, Manifest
from aerodb.storage.run_log import noise_of, points_of
from aerodb.storage.sharing import shared_provenance
from aerodb.study.envelope import Envelope, Levels, cell_numbers, full_factorial
from aerodb.study.result import Role, Status
from aerodb.support.advice import refit_call
from aerodb.support.arrays import Array, Mask
from aerodb.support.errors import AerodbError
from aerodb.support.files import atomic_write
from aerodb.surrogates.model import Model, image_signs, noise_floor, outlier_at
from aerodb.surrogates.uncertainty.hull import is_extrapolated
from aerodb.tables.netcdf_bytes import netcdf_bytes, opened_netcdf

if TYPE_CHECKING:
    import xarray as xr


class CellSource(IntEnum):
    """Where the value of a cell came from. The numbers are part of the file format."""

    SOLVED = 0  # A run lies on the cell.
    SURROGATE = 1  # The surrogate interpolates between runs.
    BEYOND_DATA = 2  # The surrogate extrapolates beyond the converged runs.
    OUTSIDE_CONSTRAINTS = 3  # The study's constraints exclude the cell.
    EXTENSION = 4  # An export added the cell with a post-stall model.
    MEASURED = 5  # A measurement lies on the cell, in a database that also has a solver's runs.
    INTERPOLATED = 6  # The cell is the linear lookup of the imported table that it lies in.
    BLEND = 7  # An export led from the last trustworthy angle to its post-stall model.
    CORRECTED = 8  # An export corrected the cell for the rotation of a blade.


# The numbers of the sources say nothing of trust, so sources are compared through this order.
MOST_TRUSTED_FIRST = (
    CellSource.MEASURED,
    CellSource.SOLVED,
    CellSource.INTERPOLATED,
    CellSource.SURROGATE,
    CellSource.CORRECTED,
    CellSource.BEYOND_DATA,
    CellSource.OUTSIDE_CONSTRAINTS,
    CellSource.BLEND,
    CellSource.EXTENSION,
)


def least_trusted(cube: xr.Dataset, outputs: Sequence[str]) -> Array:
    """Give, for each cell, the least trusted of the sources of some outputs."""
    ranks = np.max([_trust_ranks(cube[f"{name}_source"].values) for name in outputs], axis=0)
    return np.array(MOST_TRUSTED_FIRST)[ranks]


def is_unsupported(sources: ArrayLike) -> Mask:
    """Tell which sources have no data around them: beyond the runs, outside the constraints, or added."""
    return _trust_ranks(sources) >= MOST_TRUSTED_FIRST.index(CellSource.BEYOND_DATA)


def source_names(sources: ArrayLike) -> Array:
    """Turn the numbers of sources into words, such as "beyond_data"."""
    return np.array([source.name.lower() for source in MOST_TRUSTED_FIRST])[_trust_ranks(sources)]


def source_flags() -> dict[str, Array | str]:
    """Give the attributes by which the CF conventions name the sources."""
    return {
        "flag_values": np.array(list(CellSource), np.int8),
        "flag_meanings": " ".join(member.name.lower() for member in CellSource),
    }


def _trust_ranks(sources: ArrayLike) -> Array:
    """Give each source's place in `MOST_TRUSTED_FIRST`."""
    ranks = np.zeros(max(CellSource) + 1, np.int8)
    ranks[list(MOST_TRUSTED_FIRST)] = range(len(MOST_TRUSTED_FIRST))
    return ranks[np.asarray(sources)]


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
    failed_points = points_of(training[~has_converged], manifest)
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

    if (signs := image_signs(model)) is not None:  # The model has learnt from the images too.
        points, results = np.vstack([points, points * signs]), np.vstack([results, results])
        failed_points = np.vstack([failed_points, failed_points * signs])
    extrapolated = np.zeros_like(unsolved)
    extrapolated[rows] = _extrapolated_cells(envelope, grid[rows], points, results, failed_points)
    source = np.where(unsolved, CellSource.SURROGATE, CellSource.SOLVED).astype(np.int8)
    source[unsolved & extrapolated] = CellSource.BEYOND_DATA
    for column, table in tables.items():
        at = np.flatnonzero(unsolved[:, column])
        looked_up = table.lookup(grid[at])
        # Where the table and the model disagree, the truth could be either.
        std[at, column] = np.hypot(std[at, column], looked_up - values[at, column])
        values[at, column] = looked_up
        source[at[~table.rests_on_hole(grid[at])], column] = CellSource.INTERPOLATED
        source[at[~table.covers(grid[at])], column] = CellSource.BEYOND_DATA
    source[~envelope.allows(grid)] = CellSource.OUTSIDE_CONSTRAINTS

    return _as_dataset(manifest, levels, values, std, source).assign_attrs(
        origin_of(manifest, model, len(converged))
    )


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


def _extrapolated_cells(
    envelope: Envelope, cells: Array, points: Array, results: Array, failed_points: Array
) -> Mask:
    """Tell which of the points `cells` lie beyond each output's runs, in the shape (cells, outputs)."""
    unit = envelope.to_unit
    # The test is costly, and outputs that are known at the same runs can share it.
    by_known_runs: dict[bytes, Mask] = {}
    columns = []
    for known in np.isfinite(results).T:
        key = known.tobytes()
        if key not in by_known_runs:
            by_known_runs[key] = is_extrapolated(unit(cells), unit(points[known]), unit(failed_points))
        columns.append(by_known_runs[key])
    return np.column_stack(columns)


def _as_dataset(manifest: Manifest, levels: Levels, values: Array, std: Array, source: Array) -> xr.Dataset:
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


def with_meanings(cube: xr.Dataset, manifest: Manifest) -> xr.Dataset:
    """Label a cube with its frame and reference, and each axis and output with its unit and meaning."""
    cube = cube.assign_attrs(
        frame=manifest.frame.value, reference=json.dumps(reference_to_json(manifest.reference))
    )
    for name in map(str, cube.variables):
        if manifest.unit(name):
            cube[name].attrs["units"] = manifest.unit(name)
        if name in QUANTITIES:
            cube[name].attrs["long_name"] = QUANTITIES[name].meaning
    return cube


def write_cube(cube: xr.Dataset, path: Path) -> None:
    """Write the cube as a NetCDF file, whole or not at all."""
    with atomic_write(path) as partial:
        partial.write_bytes(netcdf_bytes(cube))


def read_cube(path: Path) -> xr.Dataset:
    """Read a cube into memory, with only as much of its provenance as may be passed on."""
    return _with_shared_provenance(_stored_cube(path))


def clean_cubes(folder: Path) -> None:
    """Rewrite a database's cubes if they hold commands and folders, as those before 0.3.0 do.

    The caller must hold the write lock.
    """
    for path in (folder / CUBE, folder / SOLVER_CUBE):
        if path.exists():
            stored = _stored_cube(path)
            cleaned = _with_shared_provenance(stored)
            if cleaned.attrs["provenance"] != stored.attrs["provenance"]:
                write_cube(cleaned, path)


def _with_shared_provenance(cube: xr.Dataset) -> xr.Dataset:
    provenance = shared_provenance(json.loads(cube.attrs["provenance"]), cube.attrs["setup"])
    return cube.assign_attrs(provenance=json.dumps(provenance))


def _stored_cube(path: Path) -> xr.Dataset:
    """Read a cube as it is on disk, leaving no file open."""
    try:
        with opened_netcdf(path.read_bytes()) as cube:
            return cube.load()
    except (OSError, ValueError, RuntimeError) as error:
        raise AerodbError(f"{path}: cannot be read ({error}). {refit_call()} rebuilds it.") from None

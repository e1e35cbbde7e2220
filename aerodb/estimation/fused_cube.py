"""The cube of a database whose solver is anchored to measurements."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from aerodb.estimation.cube import CellSource, cells_on_data
from aerodb.storage.manifest import Manifest
from aerodb.storage.measurement_sets import fingerprint
from aerodb.storage.measurements import AXIS_SLACK
from aerodb.storage.run_log import noise_of, points_of
from aerodb.study.envelope import cell_numbers, full_factorial
from aerodb.support.arrays import Array
from aerodb.surrogates.model import Model, outlier_at

if TYPE_CHECKING:
    import xarray as xr

UNCHANGED = 1e-9  # relative. A smaller correction of an output is only rounding.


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
    estimate. A cell beyond the solver's runs stays a guess. An output that the measurements leave as it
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

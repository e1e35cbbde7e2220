"""The smooth table behind a plot, in which no run or measurement stands in for the model."""

from collections.abc import Mapping

import xarray as xr

from aerodb.estimation.cube import build_cube
from aerodb.estimation.reader import DatabaseReader
from aerodb.study.envelope import full_factorial
from aerodb.support.arrays import Array

SOLVER = "{}=solver"  # No output can have such a name.


def tabulated(reader: DatabaseReader, levels: Mapping[str, Array]) -> xr.Dataset:
    """Tabulate the model that answers queries. If it is fused, the solver's values are kept beside it."""
    grid = [levels[name] for name in reader.inputs]
    solver = reader.of_solver.model
    cube = build_cube(reader.fitted, reader.runs, solver, grid, solved=False, keep_tables=False)
    if reader.is_fused:
        points, shape = full_factorial(grid), tuple(map(len, grid))
        for name, values, std in zip(reader.outputs, reader.model(points).T, reader.model.std(points).T):
            cube[SOLVER.format(name)] = cube[name]
            cube[name] = reader.inputs, values.reshape(shape)
            cube[f"{name}_std"] = reader.inputs, std.reshape(shape)
    return cube

"""The smooth table behind a plot, in which no run or measurement stands in for the model."""

from collections.abc import Mapping

import xarray as xr

from aerodb.estimation.cube import build_cube, marked, with_solver_error
from aerodb.estimation.solver_error import solver_error
from aerodb.estimation.view import View
from aerodb.study.envelope import full_factorial
from aerodb.support.arrays import Array

SOLVER = "{}=solver"  # No output can have such a name.


def tabulated(view: View, levels: Mapping[str, Array]) -> xr.Dataset:
    """Tabulate the model that answers queries. If it is fused, the solver's values are kept beside it."""
    grid = [levels[name] for name in view.inputs]
    solver = view.solver.model
    cube = build_cube(view.fitted, view.runs, solver, grid, solved=False, keep_tables=False)
    if view.is_fused:
        points, shape = full_factorial(grid), tuple(map(len, grid))
        for name, values, std in zip(view.outputs, view.model(points).T, view.model.std(points).T):
            cube[SOLVER.format(name)] = cube[name]
            cube[name] = view.inputs, values.reshape(shape)
            cube[f"{name}_std"] = view.inputs, std.reshape(shape)
    elif error := solver_error(view.fitted):
        cube = with_solver_error(cube, error, view.outputs)
    return marked(cube, view.sound, view.outputs)

"""Refuses measurements that contradict the solver, as those of another shape or sign convention do."""

import numpy as np
import pandas as pd

from aerodb.aero.quantities import LOADS, QUANTITIES
from aerodb.estimation.solver_error import solver_error
from aerodb.storage.manifest import Manifest
from aerodb.storage.run_log import points_of
from aerodb.support.advice import option
from aerodb.support.arrays import Array
from aerodb.support.errors import InputError
from aerodb.surrogates.model import Model

MIN_POINTS = 3
FAR = 4.0  # times the solver's usual error, at half of the points
REVERSED = 3.0  # Measurements are reversed if turning them over brings them so many times nearer.
LEAST_MISS = 0.2  # of a coefficient's usual size


def check_measurements(manifest: Manifest, solver: Model, measured: pd.DataFrame) -> None:
    """Raise InputError for the first file that contradicts the solver, unless the user has confirmed it."""
    confirmed = {each.origin for each in manifest.measurements if each.is_confirmed}
    error = solver_error(manifest)
    for origin, rows in measured.groupby("origin", sort=False):
        if any(str(origin).startswith(name) for name in confirmed):
            continue
        points = points_of(rows, manifest)
        solved = solver(points)
        usual = (
            np.hypot(error(points, solved), solver.std(points)) if error else np.full(solved.shape, np.inf)
        )
        for column, name in enumerate(manifest.outputs):
            values = rows[name].to_numpy(float) if name in rows else np.full(len(rows), np.nan)
            known = np.isfinite(values)
            if name in LOADS and known.sum() >= MIN_POINTS:
                fault = _fault(name, values[known], solved[known, column], usual[known, column])
                if fault:
                    raise InputError(
                        f"{origin}: its {name} {fault}. If it is right, "
                        f"give {option('confirmed', True)} with it."
                    )


def _fault(name: str, measured: Array, solved: Array, usual: Array) -> str:
    miss, turned = (float(np.sqrt(np.mean((sign * measured - solved) ** 2))) for sign in (1, -1))
    if miss > max(REVERSED * turned, LEAST_MISS * QUANTITIES[name].scale):
        return "has the opposite sign to the solver's. Check its sign convention"
    # Roughness or a turbulent tunnel can well double the drag.
    if name != "cd" and np.median(np.abs(measured - solved) / usual) > FAR:
        return (
            f"is {miss:.2g} from the solver's, far more than is usual. Check the shape, units and reference"
        )
    return ""

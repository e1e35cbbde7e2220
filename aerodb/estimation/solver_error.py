"""How far a solver's own answer may be from the real value, where validation has measured that."""

from collections.abc import Callable
from functools import partial

import numpy as np

from aerodb.aero.section_scatter import SCATTER, SOLVERS, section_scatter
from aerodb.aero.vehicle_scatter import vehicle_scatter
from aerodb.storage.manifest import Manifest
from aerodb.support.arrays import Array

# From points, and the solver's outputs there, to the standard deviation of each.
SolverError = Callable[[Array, Array], Array]


def solver_error(manifest: Manifest) -> SolverError | None:
    """Give the error of a database's solver, or None if it is not known."""
    kind = manifest.setup.rpartition("-")[0]
    if kind == "lattice" and manifest.aircraft and manifest.aircraft.drag_by_part:  # It is viscous.
        return partial(_of_vehicle, manifest.outputs)
    if kind not in SOLVERS:
        return None
    point = manifest.reference.moment_point or (0.25,)
    arm = abs(point[0] / (manifest.reference.chord or 1.0) - 0.25)

    def deviations(points: Array, values: Array) -> Array:
        known = {name: np.full(len(points), value) for name, value in manifest.conditions.items()}
        known |= dict(zip([*manifest.envelope.names, *manifest.outputs], [*points.T, *values.T]))
        found = {name: section_scatter(name, known) for name in SCATTER if name in known}
        if "cm" in found and "cl" in found:
            found["cm"] = np.hypot(found["cm"], arm * found["cl"])
        return np.column_stack([found.get(name, np.zeros(len(points))) for name in manifest.outputs])

    return deviations


def _of_vehicle(outputs: list[str], points: Array, values: Array) -> Array:
    known = dict(zip(outputs, values.T))
    return np.column_stack([vehicle_scatter(name, known) for name in outputs])

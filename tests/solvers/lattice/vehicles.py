"""Small vehicles, and the lattice's loads on them."""

from pathlib import Path

import numpy as np
import pandas as pd

from aerodb.solvers import make_solver
from aerodb.study.axes import parse_envelope
from tests.support import ROOT

LAPWING = ROOT / "examples/lapwing/lapwing.avl"
DART = ROOT / "examples/dart.toml"
ULTRA_STICK = ROOT / "benchmarks/vehicles/us120.toml"
MIRROR = np.array([1, 1, -1, -1, 1, -1])


def lattice(geometry, axes=None, **options):
    """Give a function from columns of axes to a frame of loads.

    A geometry of several lines is a vehicle file.
    """
    if "\n" in str(geometry):
        Path("vehicle.toml").write_text(geometry)
        geometry = "vehicle.toml"
    envelope = parse_envelope({"alpha": [0, 4], **(axes or {})})
    solver = make_solver({"kind": "lattice", "geometry": str(geometry), **options}, envelope, [], Path.cwd())

    def loads(**columns):
        cases = pd.DataFrame(dict(zip(columns, np.broadcast_arrays(*map(np.atleast_1d, columns.values())))))
        results = list(solver.solve(cases.astype(float).to_dict("records")))
        assert not any(result.reason for result in results)
        return pd.DataFrame([result.outputs for result in results])

    loads.solver = solver
    return loads


def wing(tip, tip_chord=1, airfoil="naca0012", more=""):
    """Write a wing of unit root chord, whose tip's leading edge is at `tip`."""
    ends = [
        f'{{ at = {at}, chord = {c}, airfoil = "{airfoil}" }}' for at, c in (([0, 0, 0], 1), (tip, tip_chord))
    ]
    return f'length_unit = "m"\n[[surface]]\nmirror = true\nsections = [{", ".join(ends)}]\n{more}\n'


def slope(loads, axis, step, alpha=2):
    return loads(alpha=alpha, **{axis: [0, step]}).diff().iloc[1] / step

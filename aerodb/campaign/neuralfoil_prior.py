"""NeuralFoil as XFOIL's prior: it knows how a polar changes between sweeps, and costs almost nothing."""

from __future__ import annotations

import logging
import math

import numpy as np

from aerodb.aero.quantities import Frame
from aerodb.aero.reference import change_reference, overridden
from aerodb.solvers.airfoil_solver import AirfoilSolver
from aerodb.solvers.base import Solver
from aerodb.solvers.neuralfoil import neuralfoil_table
from aerodb.study.envelope import Axis, Envelope
from aerodb.study.study import Study
from aerodb.surrogates.low_fidelity import LowFidelityModel
from aerodb.surrogates.methods.tabulated import TabulatedSource
from aerodb.surrogates.preprocessing import Scaling

# The levels of each axis but alpha, by the number of axes that vary. More would be too slow to tabulate.
LEVELS = {2: 17, 3: 9, 4: 6}
ALPHA_STEP, MIN_ANGLES, MAX_ANGLES = 0.25, 9, 101


def wants_prior(study: Study) -> bool:
    """Tell whether a study runs XFOIL in a few axes, and chooses neither its own model nor a source."""
    is_left_open = study.low_fidelity is None and study.surrogate.get("model", "auto") == "auto"
    return study.solver.get("kind") == "xfoil" and is_left_open and len(study.envelope.varying) in LEVELS


def default_prior(study: Study, solver: Solver) -> LowFidelityModel | None:
    """Tabulate NeuralFoil over an XFOIL study's envelope, on the study's reference values."""
    envelope = study.envelope
    fine = Envelope(tuple(_refined(axis, LEVELS[len(envelope.varying)]) for axis in envelope.axes))
    assert isinstance(solver, AirfoilSolver)
    grid = fine.grid()
    found = {**solver.defaults, **fine.fixed, **dict(zip(fine.names, grid.T))}
    found |= neuralfoil_table(solver.airfoil, found)
    run_reference, reference = (
        overridden(study.reference, solver.reference),
        overridden(solver.reference, study.reference),
    )
    found |= change_reference(found, study.outputs, Frame.WIND, run_reference, reference)
    values = np.column_stack([found[name] for name in study.outputs])
    if not np.isfinite(values).all():
        logging.getLogger(__name__).warning(
            "NeuralFoil has no answer for this airfoil, so XFOIL is fitted alone."
        )
        return None
    scaling = Scaling.of(grid, np.array([axis.log for axis in fine.varying]))
    levels = [np.linspace(0, 1, size) for size in fine.shape]
    logged = np.array([name == "cd" for name in study.outputs]) & (values > 0).all(axis=0)
    table = TabulatedSource(scaling, levels, values.reshape(*fine.shape, -1), logged)
    return LowFidelityModel(table, list(range(len(levels))), study.outputs, "NeuralFoil")


def _refined(axis: Axis, levels: int) -> Axis:
    """Give a varying axis the even breakpoints at which the prior is tabulated."""
    if len(axis.breakpoints) == 1:
        return axis
    if axis.name == "alpha":
        levels = min(max(math.ceil((axis.high - axis.low) / ALPHA_STEP) + 1, MIN_ANGLES), MAX_ANGLES)
    return Axis.spanning(axis.name, axis.low, axis.high, levels, axis.log or axis.name == "reynolds")

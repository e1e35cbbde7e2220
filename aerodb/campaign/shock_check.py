"""Looks over an envelope for shocks before XFOIL or NeuralFoil is run, since neither can compute one."""

import logging

from aerodb.aero.shocks import NEEDS_CFD
from aerodb.sampling.candidates import sobol_points
from aerodb.solvers.airfoil_solver import AirfoilSolver
from aerodb.solvers.base import Solver
from aerodb.solvers.neuralfoil import has_shock, neuralfoil_table
from aerodb.study.envelope import Envelope
from aerodb.support.errors import InputError
from aerodb.support.notes import Note

LEAST_MACH = 0.3  # Below this, only a section that is about to stall has a shock.
PROBES, PROBES_WITH_FLAP = 512, 32  # Each shape of a flap costs a call of the network.


def share_with_shocks(solver: Solver, envelope: Envelope) -> float:
    """Estimate with NeuralFoil how much of an envelope has a shock, and refuse one that has it all over."""
    highest = max((axis.high for axis in envelope.axes if axis.name == "mach"), default=0)
    if not isinstance(solver, AirfoilSolver) or highest <= LEAST_MACH or not envelope.varying:
        return 0.0
    has_flap = any(name.startswith("flap") for name in envelope.names)
    points = sobol_points(envelope, PROBES_WITH_FLAP if has_flap else PROBES, 0)
    cases = {**solver.defaults, **envelope.fixed, **dict(zip(envelope.names, points.T))}
    found = neuralfoil_table(solver.airfoil, cases)
    share = float(has_shock(cases["alpha"], cases["mach"], found["mach_crit"], found["mach_dd"]).mean())
    if share == 1:
        raise InputError(f"envelope.mach: there is a shock everywhere, and this solver has none. {NEEDS_CFD}")
    return share


def announce_shocks(share: float) -> None:
    if share:
        text = (
            f"About {max(share, 0.01):.0%} of the envelope has a shock, and will get no answer. {NEEDS_CFD}"
        )
        Note("shocks", text, subject="mach").log(logging.getLogger(__name__))

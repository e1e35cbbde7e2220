"""HiSA's march in pseudo-time: whether its residuals ended a run, and how to make it go further.

HiSA has five residuals: density, three of momentum, and energy. It stops when all are below `pseudoTol`, or
all have fallen by `pseudoTolRel`. In two dimensions one is round-off from the start, and so never falls.
"""

import re

import numpy as np

from aerodb.solvers.cfd.openfoam.case_files import SOLUTION, CaseFiles
from aerodb.solvers.cfd.openfoam.output import numbers, written

# Later lines of a step give the linear solver's residuals, which are small however far off the flow is.
_FLOW_RESIDUALS = re.compile(r"^\s*GMRES iteration: 0\s+Residual:(.*)$", re.MULTILINE)
_TIGHTENING = 0.1


def is_steady(files: CaseFiles) -> bool:
    """Say whether a case is steady. In a transient one, the residuals end only each time step."""
    schemes = files.read("system/fvSchemes").children.get("ddtSchemes")
    return bool(schemes and any(schemes.word(key).endswith("steadyState") for key in ("default", "rhoU")))


def stopping_residual(log: str) -> float:
    """Give the largest of the residuals that ended a steady run, or infinity if it ran out of steps."""
    steps = _FLOW_RESIDUALS.findall(log)
    if "pseudoTime: converged in" not in log or len(steps) < 2:
        return np.inf
    return float(numbers(steps[-2]).max())  # HiSA takes one more step after it has met its tolerance.


def tighten(files: CaseFiles, loosest: float) -> None:
    """Ask a steady run for residuals well below both `loosest` and the tolerance that it had."""
    controls = files.read(SOLUTION).children.get("pseudoTime")
    if controls is None:
        return
    given = controls.numbers("pseudoTol")
    tolerance = _TIGHTENING * (loosest if given is None else min(loosest, given.min()))
    files.set(controls, pseudoTol=_for_all_five(tolerance), pseudoTolRel=_for_all_five(0))


def _for_all_five(limit: float) -> str:
    return f"{written(limit)} {written(np.full(3, limit))} {written(limit)}"

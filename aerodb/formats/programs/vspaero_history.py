"""Takes one result from each case of a VSPAERO history, and judges whether it had settled."""

import numpy as np

from aerodb.aero.quantities import QUANTITIES
from aerodb.formats.programs.vspaero_cases import FLOW, RATES, SolverCase
from aerodb.support.errors import InputError

# The loads that are watched, under the names of each version.
LOADS = {
    "cl": ("CL", "CLtot"),
    "cd": ("CDtot",),
    "cy": ("CS", "CStot"),
    "croll": ("CMx", "CMxtot"),
    "cm": ("CMy", "CMytot"),
    "cyaw": ("CMz", "CMztot"),
}
SETTLED = 0.002  # of a load's scale. A wake takes too few iterations for the rules of a CFD history.
BASE_TO_ROLL = 3  # A stability run solves its base case, and then steps in alpha, beta and roll rate.


def finished_cases(cases: list[SolverCase]) -> tuple[list[SolverCase], list[str]]:
    """Give the cases whose last row is a result, with warnings of the others and of those in doubt."""
    cases, warnings = _without_perturbations(cases)
    fewest = min((len(case.history) for case in cases[:-1]), default=0)
    kept = []
    for case in cases:
        where, moving = f"the case at line {case.line}", ", ".join(_moving_loads(case))
        was_stopped = case.is_cut or len(case.history) < fewest
        if not case.history or (was_stopped and (moving or len(case.history) == 1)):
            warnings.append(f"{where} is cut short, and is left out")
        elif case.columns[0] == "Time" and (moving or len(case.history) == 1):
            warnings.append(f"{where} is unsteady and had not settled, so it is left out")
        else:
            kept.append(case)
            if moving:
                warnings.append(f"{where} ends before {moving} had settled. Give it more wake iterations")
    if any(len(case.history) == 1 for case in kept):
        warnings.append("it has cases of one iteration, which cannot show whether the wake had settled")
    if not kept:
        raise InputError(
            f"has no finished case: {warnings[-1]}. Import the run's .polar file, if it has one."
        )
    return kept, warnings


def _without_perturbations(cases: list[SolverCase]) -> tuple[list[SolverCase], list[str]]:
    """Keep the base cases of a stability run. Its history does not say which control a case has moved."""
    if not any(case.heading.get(rate) for case in cases for rate in RATES):
        return cases, []
    bases = [base for base, later in zip(cases, cases[BASE_TO_ROLL:]) if later.heading.get(RATES[0])]
    if not bases or any(base.heading.get(rate) for base in bases for rate in RATES):
        raise InputError(
            "has cases with a rate of roll, pitch or yaw. Import the run's .stab or .polar file."
        )
    return bases, [f"it is of a stability run, whose {len(cases) - len(bases)} perturbed cases are left out"]


def _moving_loads(case: SolverCase) -> list[str]:
    """Name what still moves in the last tenth of a history, or in the last half of an unsteady one."""
    tail = case.history[-max(2, len(case.history) // (2 if case.columns[0] == "Time" else 10)) :]
    moving = []
    for name, spellings in (LOADS | {"alpha": FLOW[1:2], "beta": FLOW[2:]}).items():
        cells = [row[each] for row in tail for each in spellings if each in row]
        values = np.array([cell for cell in cells if isinstance(cell, float)])
        if len(values) and np.ptp(values) > SETTLED * max(QUANTITIES[name].scale, np.abs(values).max()):
            moving.append(name)
    return moving

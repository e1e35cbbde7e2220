"""Judges XFOIL's solution by its suction peak. XFOIL has no shocks, and converges where there must be one."""

import math
from dataclasses import replace

from aerodb.aero.atmosphere import Gas
from aerodb.aero.shocks import MAX_LOCAL_MACH, NEEDS_CFD
from aerodb.solvers.airfoil_solver import implausibility, lost_trips
from aerodb.solvers.xfoil.session import OperatingPoint
from aerodb.study.result import Result, Status

_GAMMA = Gas().gamma


def screened(point: OperatingPoint, reynolds: float) -> OperatingPoint:
    """Fail a converged point whose coefficients no airfoil could have."""
    reason = implausibility(point.outputs, reynolds) if point.converged else ""
    return replace(point, status=Status.IMPLAUSIBLE, reason=reason) if reason else point


def judged(result: Result, least_cp: float) -> Result:
    """Fail a converged result with a shock or an impossible pressure, and give any other its doubts."""
    if result.status is not Status.CONVERGED:
        return result
    mach, doubts = result.case["mach"], lost_trips(result.case, result.outputs)
    peak = local_mach(least_cp, mach)
    if math.isinf(peak):
        reason = f"the least Cp, {least_cp:.2f}, is below that of a vacuum ({-2 / (_GAMMA * mach**2):.2f})"
        return replace(result, status=Status.IMPLAUSIBLE, reason=reason)
    if peak > MAX_LOCAL_MACH:
        reason = f"the flow over the surface reaches Mach {peak:.2f}, and XFOIL has no shocks. {NEEDS_CFD}"
        return replace(result, status=Status.BEYOND_THEORY, outputs={}, reason=reason)
    return replace(result, doubt="; ".join(doubts))


def local_mach(cp: float, mach: float) -> float:
    """Give the Mach number at which isentropic flow has this Cp. It is infinite at a vacuum and beyond."""
    pressure_ratio = 1 + _GAMMA / 2 * mach**2 * cp
    if pressure_ratio <= 0:
        return math.inf
    half = (_GAMMA - 1) / 2
    total_over_static_temperature = (1 + half * mach**2) / pressure_ratio ** ((_GAMMA - 1) / _GAMMA)
    return math.sqrt(max(0.0, total_over_static_temperature - 1) / half)

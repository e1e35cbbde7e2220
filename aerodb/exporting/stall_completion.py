"""Carries a polar that ends in attached flow on to its stall, so that the extension invents no early one."""

from collections.abc import Mapping

import numpy as np

from aerodb.aero.post_stall import Polars, is_rising
from aerodb.geometry.airfoil import Airfoil
from aerodb.solvers.neuralfoil import NeuralFoil, has_shock, neuralfoil_table
from aerodb.support.advice import NAME, option
from aerodb.support.arrays import Array
from aerodb.support.errors import InputError

USUAL_REYNOLDS = 3e6  # of a blade, for data that states none
LATEST_STALL, STEP = 22.0, 0.5  # degrees
SHOCK_STALL_MACH = 0.6  # Above this a shock brings the stall on early, and NeuralFoil has none.
# A section is taken to be symmetric if these are all that it has at zero incidence.
NO_CAMBER = {"cl": 0.02, "cm": 0.005}


def completed(
    polar: Polars, is_open: tuple[bool, bool], airfoil: Airfoil | None, conditions: Mapping[str, float]
) -> Polars:
    """Complete the lower and the upper side, where it `is_open` and its lift is still growing.

    NeuralFoil gives the way on, from the outline. A symmetric section's other side will do instead.
    """
    sides = polar.turned_over(), polar
    are_short = [is_open[at] and bool(is_rising(side).all()) for at, side in enumerate(sides)]
    for at, sign in ((0, -1), (1, 1)):
        side = polar if sign > 0 else polar.turned_over()
        if not are_short[at] or side.alphas[-1] >= LATEST_STALL:
            continue
        if not are_short[1 - at] and _is_symmetric(polar):
            guide = side.turned_over()
        elif conditions.get("mach", 0) > SHOCK_STALL_MACH:
            continue
        elif airfoil is not None:
            guide = _to_the_peak(airfoil, conditions, sign, side.alphas[-1])
        else:
            raise InputError(
                f"extend: lift is still growing where the data ends, at alpha {sign * side.alphas[-1] + 0:g}"
                f", so the stall on that side is unknown. Add greater angles, or give "
                f"{option('airfoil', NAME)} to estimate it from the outline. "
                f"{option('extend', False)} writes only the data."
            )
        polar = _followed(side, guide) if sign > 0 else _followed(side, guide).turned_over()
    return polar


def _is_symmetric(polar: Polars) -> bool:
    return polar.alphas[0] <= 0 <= polar.alphas[-1] and all(
        abs(np.interp(0, polar.alphas, values)) <= NO_CAMBER.get(name, np.inf)
        for name, values in polar.coefficients.items()
    )


def _to_the_peak(airfoil: Airfoil, conditions: Mapping[str, float], sign: int, last: float) -> Polars:
    """Give NeuralFoil's polar on one side, from an angle to its greatest lift or its first shock."""
    alphas: Array = np.arange(last, LATEST_STALL + STEP, STEP)
    stated = {name: value for name, value in conditions.items() if name in NeuralFoil.ranges}
    solved = neuralfoil_table(airfoil, {"reynolds": USUAL_REYNOLDS, **stated, "alpha": sign * alphas})
    is_shocked = has_shock(alphas, stated.get("mach", 0), solved["mach_crit"], solved["mach_dd"])
    end = int(np.where(is_shocked.cumsum() > 0, -np.inf, sign * solved["cl"]).argmax()) + 1
    signs = {"cl": sign, "cd": 1, "cm": sign}
    return Polars(alphas[:end], {name: factor * solved[name][:end] for name, factor in signs.items()})


def _followed(side: Polars, guide: Polars) -> Polars:
    """Add the guide's angles beyond a polar's last, where the polar changes as the guide does."""
    last, beyond = side.alphas[-1], guide.alphas > side.alphas[-1]
    values = {}
    for name, own in side.coefficients.items():
        changes = guide.coefficients[name][beyond] - np.interp(last, guide.alphas, guide.coefficients[name])
        values[name] = np.r_[own, own[-1] + changes]
    return Polars(np.r_[side.alphas, guide.alphas[beyond]], values)

"""A section's drag against its lift, and the lifts at which it stalls, from NeuralFoil."""

import functools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from aerodb.geometry.airfoil import Airfoil
from aerodb.support.arrays import Array

# Polars are made at fixed levels and blended, so that no case depends on the others in its study.
REYNOLDS_RATIO = 1.5
REYNOLDS_RANGE = (1e4, 1e8)
FLAP_STEP = 5.0
MAX_FLAP = 40.0
ALPHAS = np.arange(-25, 25.1, 0.5)
SEPARATED_DRAG = 0.08  # With this much more than its least drag, a section is past its stall.
# A polar is its lowest and highest cl, and then its cd at these shares of the way between them.
SHARES = (1 - np.cos(np.linspace(0, np.pi, 81))) / 2


def section_polar(airfoil: Airfoil, reynolds: float, hinge: float, deflection: float) -> Array:
    """Give the polar of an airfoil whose part behind `hinge` is turned down by `deflection` degrees."""
    level = math.log(min(max(reynolds, REYNOLDS_RANGE[0]), REYNOLDS_RANGE[1]), REYNOLDS_RATIO)
    polar = np.zeros(2 + len(SHARES))
    for flap_level, flap_weight in _neighbours(min(max(deflection, -MAX_FLAP), MAX_FLAP) / FLAP_STEP):
        shape = airfoil.points.tobytes(), hinge if flap_level else 0.0, flap_level * FLAP_STEP
        for reynolds_level, weight in _neighbours(level):
            polar += flap_weight * weight * _polar(*shape, REYNOLDS_RATIO**reynolds_level)
    return polar


def _neighbours(level: float) -> Iterator[tuple[int, float]]:
    below = math.floor(level)
    yield below, below + 1 - level
    if level > below:
        yield below + 1, level - below


@functools.lru_cache(maxsize=20_000)
def _polar(points: bytes, hinge: float, deflection: float, reynolds: float) -> Array:
    import neuralfoil

    shape = _kulfan_shape(points, hinge, deflection)
    aero = neuralfoil.get_aero_from_kulfan_parameters(shape, ALPHAS, reynolds, model_size="xlarge")
    cl, cd = aero["CL"], aero["CD"]
    # The first peak will not do for the stall, since a separation bubble can put a dip well before it.
    is_attached = cd < cd.min() + SEPARATED_DRAG
    attached = slice(
        np.where(is_attached, cl, np.inf).argmin(), np.where(is_attached, cl, -np.inf).argmax() + 1
    )
    if attached.stop - attached.start < 2:
        attached = slice(None)
    cl, cd = np.maximum.accumulate(cl[attached]), cd[attached]
    return np.r_[cl[0], cl[-1], np.interp(cl[0] + SHARES * (cl[-1] - cl[0]), cl, cd)]


@functools.lru_cache(maxsize=2000)
def _kulfan_shape(points: bytes, hinge: float, deflection: float) -> dict[str, Any]:
    """Fit the shape that the network reads. Its chord line runs to the flap's trailing edge."""
    import aerosandbox

    outline = Airfoil("section", np.frombuffer(points).reshape(-1, 2)).resampled(150)
    airfoil = aerosandbox.Airfoil("section", coordinates=outline.points)
    if deflection:
        airfoil = airfoil.add_control_surface(deflection, hinge, modify_polars=False)
    return airfoil.to_kulfan_airfoil().kulfan_parameters

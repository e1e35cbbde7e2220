"""Says how far an input may wander while it is meant to be held at one value."""

import numpy as np

from aerodb.aero.quantities import QUANTITIES
from aerodb.support.arrays import Array

FLOW_CONDITIONS = ("mach", "reynolds", "speed")

# Each of these is the whole width of the band, from the lowest reading to the highest.
ANGLE_WANDER = 0.5  # degrees
FLOW_WANDER = 0.1  # of the value
SUBSONIC_WANDER = 0.012  # in Mach number, which is held more closely because drag rises so steeply with it
SUPERSONIC_WANDER = 0.015  # of the Mach number
OTHER_WANDER = 0.025  # of the range, for an input of which nothing is known

# Two settings of an input are meant to be the same if they differ by less than this share of its wander.
SETTING_SHARE = 0.3


def is_angle(name: str) -> bool:
    """Tell whether an input is known to be an angle in degrees."""
    return name in QUANTITIES and QUANTITIES[name].unit == "degree"


def wander(name: str, values: Array) -> Array:
    """Give the width of the band in which an input may wander about each of its values."""
    if is_angle(name):
        width = np.full(len(values), ANGLE_WANDER)
    elif name == "mach":
        width = np.minimum(FLOW_WANDER * values, np.maximum(SUBSONIC_WANDER, SUPERSONIC_WANDER * values))
    elif name in FLOW_CONDITIONS:
        width = FLOW_WANDER * values
    else:
        width = np.full(len(values), OTHER_WANDER * np.ptp(values))
    return np.maximum(width, np.finfo(float).eps * max(np.abs(values).max(), 1e-100))


def setting_error(name: str, values: Array) -> float:
    """Give the largest difference at which two values of a swept input are still the same setting."""
    return SETTING_SHARE * float(np.median(wander(name, values)))

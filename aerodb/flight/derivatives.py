"""Stability and control derivatives, the neutral point and the static margin."""

import math
from collections.abc import Callable, Mapping

import numpy as np

from aerodb.aero.aircraft import Point
from aerodb.aero.frames import Columns
from aerodb.flight.airframe import BODY_LOADS, MOTION, Airframe
from aerodb.study.envelope import Case
from aerodb.support.arrays import Array

Slopes = dict[str, dict[str, float]]  # of each coefficient, by each variable

_STEP = 5e-4  # of an axis's span
_RATE_FORMS = {"p_hat": "pb/2V", "q_hat": "qc/2V", "r_hat": "rb/2V"}
_STABILITY_ORDER = ("cl", "cd", "cy", "croll", "cm", "cyaw")


def variables(airframe: Airframe) -> list[str]:
    """List the varying axes in the usual order: the motion, the controls, and then the rest."""
    return [
        name for name in dict.fromkeys([*MOTION, *airframe.controls, *airframe.axes]) if name in airframe.axes
    ]


def body_derivatives(airframe: Airframe, state: Case, about: Point | None = None) -> Slopes:
    """Differentiate the body-axis loads: per radian of alpha and beta, and per degree of a control."""

    def loads(columns: Columns) -> dict[str, Array]:
        return dict(zip(BODY_LOADS, airframe.loads(columns, about).T))

    slopes = _differences(airframe, loads, state)
    return {name: slopes[name] for name in BODY_LOADS if name in airframe.known}


def stability_derivatives(airframe: Airframe, state: Case, about: Point | None = None) -> Slopes:
    """Differentiate the stability-axis loads, by rates about stability axes. Units are as in body axes.

    Roll and yaw mix as the axes turn, so neither is given unless the database has both.
    """
    slopes = _differences(airframe, lambda columns: airframe.stability_loads(columns, about), state)
    cos, sin = math.cos(math.radians(state["alpha"])), math.sin(math.radians(state["alpha"]))
    for by in slopes.values():
        if "p_hat" in by and "r_hat" in by:
            by["p_hat"], by["r_hat"] = (
                cos * by["p_hat"] + sin * by["r_hat"],
                cos * by["r_hat"] - sin * by["p_hat"],
            )
        elif sin:
            by.pop("p_hat", None)
            by.pop("r_hat", None)
    known = airframe.known
    if sin and not known >= {"croll", "cyaw"}:
        known = known - {"croll", "cyaw"}
    return {name: slopes[name] for name in _STABILITY_ORDER if name in known}


def static_margin(airframe: Airframe, state: Case, about: Point | None = None) -> float | None:
    """Give -dCm/dCL in chords, or None if the data lacks it or lift does not rise with alpha.

    Where a database has no lift, the normal force stands for it.
    """
    if "cm" not in airframe.known or not airframe.known & {"cl", "cz"}:
        return None
    if "cl" in airframe.known:
        slopes = stability_derivatives(airframe, state, about)
        lift = slopes["cl"]["alpha"]
    else:
        slopes = body_derivatives(airframe, state, about)
        lift = -slopes["cz"]["alpha"]
    return -slopes["cm"]["alpha"] / lift if lift > 1e-6 else None


def derivative_unit(name: str, unit: str) -> str:
    """Name the unit of a derivative by an axis whose own unit is `unit`."""
    if name in ("alpha", "beta"):
        return "per radian"
    if name in _RATE_FORMS:
        return f"per unit {_RATE_FORMS[name]}"
    return "per unit" if unit in ("", "1") else f"per {unit}"


def _differences(airframe: Airframe, loads: Callable[[Columns], Mapping[str, Array]], state: Case) -> Slopes:
    """Take central differences, one-sided at an edge. At a table's corner they give the mean slope."""
    names = variables(airframe)
    columns = {name: np.full(2 * len(names), state[name], float) for name in names}
    steps = np.empty(len(names))
    for at, name in enumerate(names):
        axis = airframe.axes[name]
        reach = _STEP * (state[name] if axis.log else axis.high - axis.low)
        low, high = max(state[name] - reach, axis.low), min(state[name] + reach, axis.high)
        columns[name][2 * at : 2 * at + 2] = low, high
        steps[at] = math.radians(high - low) if name in ("alpha", "beta") else high - low
    return {
        load: dict(zip(names, ((values[1::2] - values[::2]) / steps).tolist()))
        for load, values in loads(columns).items()
    }

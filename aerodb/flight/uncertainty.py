"""Weighs a fit's error bars against the drag and the slopes that flight rests on.

These are far smaller than their outputs' ranges, so a fit that is good overall can still be useless for them.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from aerodb.aero.frames import MOMENTS, Columns
from aerodb.flight.airframe import STABILITY_LOADS, Airframe
from aerodb.flight.controls import control_roles
from aerodb.study.envelope import Case
from aerodb.support.arrays import Array
from aerodb.surrogates.uncertainty.calibration import NORMAL_95

# These limit the 95% bound, as a share of the number itself.
DRAG_LIMIT, SLOPE_LIMIT = 0.05, 0.1
REACH = 0.1  # of an axis's span. A slope is judged by the error bars this far to each side.
DRAG_RISE = 0.25  # of the drag. The slope of drag is taken to change it by at least this over the reach.
MAIN_SLOPES = {
    "alpha": ("cl", "cd", "cm"),
    "beta": ("croll", "cyaw"),
    "p_hat": ("croll",),
    "q_hat": ("cm",),
    "r_hat": ("cyaw",),
}
_NOTHING = 1e-9


def unsure_numbers(airframe: Airframe, std: Callable[[Array], Array], state: Case) -> list[str]:
    """Name the drag and each main slope whose error may be large, with its share. `std` is the fit's."""
    state = airframe.neutral | state
    slopes = {name: loads for name, loads in MAIN_SLOPES.items() if name in airframe.axes}
    roles = control_roles(airframe)
    for role, moment in zip(("roll", "pitch", "yaw"), MOMENTS):
        for name in roles.get(role, ()):
            slopes[name] = (*slopes.get(name, ()), moment)

    # Each axis has a pair of rows, and the last row is the state itself.
    columns = {name: np.full(2 * len(slopes) + 1, state[name], float) for name in airframe.axes}
    for at, name in enumerate(slopes):
        axis = airframe.axes[name]
        ends = state[name] + REACH * np.ptp(airframe.ordinary(name)) * np.array([-1, 1])
        columns[name][2 * at : 2 * at + 2] = np.clip(ends, axis.low, axis.high)
    values, bounds = airframe.stability_loads(columns), _bounds(airframe, std, columns)

    found = [("cd", "cd", bounds["cd"][-1], values["cd"][-1], DRAG_LIMIT)]
    for at, (name, loads) in enumerate(slopes.items()):
        pair = slice(2 * at, 2 * at + 2)
        for load in loads:
            bound, rise = np.hypot(*bounds[load][pair]), np.ptp(values[load][pair])
            if load == "cd":  # Its slope passes through zero, where any error would be a large share.
                rise = max(rise, DRAG_RISE * abs(values["cd"][-1]))
            found.append((load, f"{load} by {name}", bound, rise, SLOPE_LIMIT))
    return [
        f"{label}, ±{bound / abs(size):.0%}" if bound < abs(size) else f"{label}, more than its own size"
        for load, label, bound, size, limit in found
        if load in airframe.known and bound > max(limit * abs(size), _NOTHING)
    ]


def _bounds(airframe: Airframe, std: Callable[[Array], Array], columns: Columns) -> dict[str, Array]:
    """Give the 95% bounds of the loads in stability axes, taking the outputs' errors as independent."""
    stds = np.minimum(std(airframe.points(columns)), 1e100)  # An infinite one would turn to NaN.

    def share(mask: Array) -> dict[str, Array]:
        return replace(airframe, function=lambda _: stds * mask).stability_loads(columns)

    parts = [share(mask) for mask in np.eye(len(airframe.outputs))]
    return {
        load: NORMAL_95 * np.linalg.norm([part[load] for part in parts], axis=0) for load in STABILITY_LOADS
    }

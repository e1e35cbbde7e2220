"""Finds the drag-divergence Mach number, at which dCD/dM reaches 0.1 with the angle of attack held."""

from dataclasses import dataclass
from itertools import groupby
from typing import Any, Literal

import numpy as np

from aerodb.aero.polar import WIDEST_ALPHA
from aerodb.assessment.smooth_table import tabulated
from aerodb.estimation.view import View
from aerodb.storage.run_log import converged_runs
from aerodb.study.envelope import Axis
from aerodb.study.result import Role
from aerodb.support.arrays import Array
from aerodb.tables.cell_sources import is_unsupported

DIVERGENT_SLOPE = 0.1
MACH_STEP, MACH_POINTS = 0.004, range(101, 402)
MAX_ANGLES = 41
FEW_MACH_NUMBERS = 6  # With fewer, the runs cannot show where the drag turns upward.


@dataclass(frozen=True)
class Divergence:
    """Drag diverges at `mach`, or else somewhere below or above it, outside the data."""

    side: Literal["at", "below", "above", "unknown"]
    mach: float | None = None


def drag_divergence(mach: Array, cd: Array) -> Divergence:
    """Find where one curve's main drag rise begins. `mach` rises, and `cd` is NaN beyond the data.

    >>> mach = np.linspace(0.5, 0.9, 41)
    >>> round(drag_divergence(mach, 0.25 * (mach - 0.5) ** 2).mach, 6)
    0.7
    """
    rises = np.diff(cd)
    known = np.flatnonzero(np.isfinite(rises))
    if not len(known):
        return Divergence("unknown")
    middles, slopes = (mach[1:] + mach[:-1]) / 2, rises / np.diff(mach)
    stretches = [
        list(steps)
        for is_steep, steps in groupby(known, lambda at: slopes[at] >= DIVERGENT_SLOPE)
        if is_steep
    ]
    # No shape diverges past Mach 1, where drag has reached its plateau.
    stretches = [steps for steps in stretches if mach[steps[0]] < 1]
    if not stretches:
        lowest, highest = float(mach[known[0]]), float(mach[known[-1] + 1])
        return Divergence("below", lowest) if lowest >= 1 else Divergence("above", highest)
    first = max(stretches, key=lambda steps: rises[steps].sum())[0]  # A ripple of the fit is not the rise.
    if first - 1 not in known:
        return Divergence("below", float(mach[first]))
    around = [first - 1, first]
    return Divergence("at", float(np.interp(DIVERGENT_SLOPE, slopes[around], middles[around])))


def divergence_section(view: View) -> dict[str, Any] | None:
    """Gather the report's sentences and curve, or give None if the database has no drag against Mach."""
    axes = {axis.name: axis for axis in view.fitted.envelope.varying}
    if "mach" not in axes or "cd" not in view.outputs:
        return None
    held = {name: _held_value(axis) for name, axis in axes.items() if name not in ("alpha", "mach")}
    levels = {name: np.array([value]) for name, value in held.items()} | {"mach": _mach_line(axes["mach"])}
    if "alpha" in axes:
        levels["alpha"] = _angles(axes["alpha"])
    cube = tabulated(view, levels).transpose(..., "mach")
    drag = np.where(is_unsupported(cube["cd_source"].values), np.nan, cube["cd"])
    found = [drag_divergence(levels["mach"], curve) for curve in drag.reshape(-1, len(levels["mach"]))]
    count = converged_runs(view.runs, Role.TRAIN)["mach"].round(3).nunique()
    section: dict[str, Any] = {
        "held": held,
        "few": count if count < FEW_MACH_NUMBERS else None,
        "curve": None,
    }
    if "alpha" not in axes:
        return section | {"findings": [f"Drag divergence {_placed(found)}."]}
    angles = levels["alpha"].tolist()
    findings = []
    for _, group in groupby(zip(angles, found), lambda pair: pair[1].side):
        span, alike = zip(*group)
        findings.append(f"At alpha {_span(span, 'g')}, drag divergence {_placed(list(alike))}.")
    if any(each.side == "at" for each in found):
        sides, machs = [each.side for each in found], [each.mach for each in found]
        section["curve"] = {
            "alpha": angles,
            "side": sides,
            "mach": machs,
            "ends": levels["mach"][[0, -1]].tolist(),
        }
    return section | {"findings": findings}


def _placed(alike: list[Divergence]) -> str:
    """Say where divergences lie that are all on one side of the data, or all within it."""
    side, machs = alike[0].side, [each.mach for each in alike if each.mach is not None]
    if side == "unknown":
        return "is not known, for want of converged runs"
    if side == "at":
        return f"is at Mach {_span(machs, '.3f')}"
    edge = "begin" if side == "below" else "end"
    return f"lies {side} the envelope's data, which {edge} at Mach {_span(machs, '.3g')}"


def _span(values: Any, style: str) -> str:
    return " to ".join(dict.fromkeys(format(value, style) for value in (min(values), max(values))))


def _held_value(axis: Axis) -> float:
    """Choose zero, as for a flap, if the axis has it, and otherwise its middle breakpoint."""
    has_zero = 0 in axis.breakpoints if axis.discrete else axis.low <= 0 <= axis.high
    return 0.0 if has_zero else axis.breakpoints[len(axis.breakpoints) // 2]


def _mach_line(axis: Axis) -> Array:
    if axis.discrete:
        return np.array(axis.breakpoints)
    count = np.clip(round((axis.high - axis.low) / MACH_STEP), MACH_POINTS[0], MACH_POINTS[-1])
    return np.linspace(axis.low, axis.high, count)


def _angles(axis: Axis) -> Array:
    """Choose among the breakpoints, and leave out those of deep stall if there are others."""
    angles = np.array(axis.breakpoints)
    if (is_moderate := np.abs(angles) <= WIDEST_ALPHA).any():
        angles = angles[is_moderate]
    return angles[np.linspace(0, len(angles) - 1, min(len(angles), MAX_ANGLES)).round().astype(int)]

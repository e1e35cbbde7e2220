"""Corrects polars for the later stall of a rotating blade.

Lift follows Du and Selig (1998) and drag Eggers, Chaney and Digumarthi (2003), in AirfoilPrep's form.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from aerodb.aero.polar import lift_line
from aerodb.exporting.trust import polar_dims
from aerodb.formats.writer import ExportTable
from aerodb.study.study import BladeStation
from aerodb.support.arrays import Array
from aerodb.tables.cell_sources import CellSource, is_unsupported, source_flags

FADE = (25.0, 45.0)  # degrees. The correction is whole up to the first, and gone by the second.
EGGERS_SUCTION = 0.12  # the gain in chordwise force for each unit of normal force


def stall_delayed(table: ExportTable, station: BladeStation) -> ExportTable:
    """Give back a share of the lift that each polar loses to separation, and mark the cells that change."""
    import xarray as xr

    alphas, dims = table.cube["alpha"].values, polar_dims(table)
    lift, drag = table.values("cl", dims), table.values("cd", dims)
    polars = zip(lift.reshape(-1, len(alphas)), drag.reshape(-1, len(alphas)))
    gains = [_lift_gain(alphas, cl, cd, station) for cl, cd in polars]
    more_lift = np.reshape([np.zeros(len(alphas)) if gain is None else gain for gain in gains], lift.shape)
    # The added force leans forward of the normal. Below 7 degrees it would cancel a clean section's drag.
    lean = np.radians(np.clip(alphas, 0, FADE[1])) - np.arctan(EGGERS_SUCTION)
    more_drag = more_lift * np.tan(np.maximum(lean, 0))

    cube = table.cube.copy()
    for name, values in (("cl", more_lift), ("cd", more_drag)):
        gain, source = xr.DataArray(values, dims=dims), cube[f"{name}_source"]
        cube[name] = cube[name].copy(data=(cube[name] + gain).values)
        cube[f"{name}_std"] = cube[f"{name}_std"].where(gain == 0)
        # A cell that was already a guess stays known as one.
        is_kept = source.copy(data=is_unsupported(source.values)) | (gain == 0)
        cube[f"{name}_source"] = source.where(is_kept, CellSource.CORRECTED).astype(np.int8)
        cube[f"{name}_source"].attrs = source_flags()
    table = replace(table, cube=cube).with_notes(
        f"Corrected for rotation at r/R {station.r_over_R:g}, c/r {station.c_over_r:g} and tip-speed ratio "
        f"{station.tsr:g}: cl by Du and Selig, by up to {more_lift.max():.2g}, and cd by Eggers, by up to "
        f"{more_drag.max():.2g}. The lookup errors are those before this correction."
    )
    return table.with_warnings(*_warnings(table, station, sum(gain is None for gain in gains), len(gains)))


def _lift_gain(alphas: Array, cl: Array, cd: Array, station: BladeStation) -> Array | None:
    """Give the lift that rotation adds at each angle, or None for a polar with no attached flow."""
    line = lift_line(alphas, cl, cd)
    if line is None:
        return None
    share = np.clip(_strength(station) / line.slope, 0, 1)
    lost = np.where(alphas > line.zero, np.maximum(line(alphas) - cl, 0), 0)
    return np.round(share * lost * np.interp(alphas, FADE, (1, 0)), 10)


def _strength(station: BladeStation) -> float:
    """Give Du and Selig's factor times the lift slope, with their three empirical constants at one."""
    speed_ratio = station.tsr / np.hypot(1, station.tsr)
    power = station.c_over_r ** (1 / speed_ratio / station.r_over_R)
    return float(1.6 * station.c_over_r / 0.1267 * (1 - power) / (1 + power) - 1)


def _warnings(table: ExportTable, station: BladeStation, bluff: int, polars: int) -> list[str]:
    warnings = []
    if _strength(station) <= 0:
        warnings.append("Du and Selig's model gives no stall delay at this station, so nothing is corrected.")
    elif bluff:
        warnings.append(
            f"Stall delay is left out of {bluff} of {polars} polars, which show no attached flow."
        )
    if "thickness" in table.axes:
        warnings.append(
            "Every thickness is corrected for the same station, though each has its own place on a blade."
        )
    return warnings

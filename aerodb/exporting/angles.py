"""Brings angles that run past 180 degrees, as from 0 to 360, into the range that simulators look up."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from aerodb.formats.writer import ExportTable
from aerodb.study.envelope import Axis, round_significant
from aerodb.support.arrays import Array
from aerodb.tables.cell_sources import CellSource

if TYPE_CHECKING:
    import xarray as xr

HALF_TURN, FULL_TURN = 180.0, 360.0


def is_past_half_turn(axis: Axis) -> bool:
    """Tell whether an axis is a flow angle that goes beyond ±180 degrees."""
    return axis.name in ("alpha", "beta") and max(-axis.low, axis.high) > HALF_TURN


def signed(angles: Array) -> Array:
    """Give the same directions between -180 and 180 degrees."""
    turned = np.round((angles + HALF_TURN) % FULL_TURN - HALF_TURN, 7)
    return round_significant(np.where(np.abs(angles) > HALF_TURN, turned, angles))


def wrapped(table: ExportTable, axis: str) -> ExportTable:
    """Put an angle's breakpoints between -180 and 180 degrees, with both of those ends among them."""
    old = table.cube[axis].values
    # Where a direction is there twice, as 0 and 360 are, the one that is nearer zero is kept.
    nearest_first = np.argsort(np.abs(old), kind="stable")
    angles, first = np.unique(signed(old)[nearest_first], return_index=True)
    cube = table.cube.isel({axis: nearest_first[first]}).assign_coords({axis: angles})
    cube = _closed(cube, axis, table.outputs)
    cube[axis].attrs = table.cube[axis].attrs
    table = replace(table, cube=cube).with_notes(
        f"{axis} runs from {old[0]:g} to {old[-1]:g} in the database, and is written from -180 to 180."
    )
    gap = FULL_TURN - (old[-1] - old[0])
    if gap > 1.5 * np.diff(old).max():
        start, end = signed(old[[-1, 0]])
        table = table.with_warnings(
            f"There is no data for {axis} from {start:g} to {end:g}. The table has a straight line there."
        )
    return table


def _closed(cube: xr.Dataset, axis: str, outputs: list[str]) -> xr.Dataset:
    """Add whichever of -180 and 180 degrees is missing, by interpolating between the two outer angles."""
    import xarray as xr

    first, last = cube.isel({axis: 0}, drop=True), cube.isel({axis: -1}, drop=True)
    low, high = cube[axis].values[[0, -1]]
    if high == HALF_TURN:
        seam = last
    elif low == -HALF_TURN:
        seam = first
    else:
        share = (HALF_TURN - high) / (low + FULL_TURN - high)
        seam = last.copy()
        for name in outputs:
            for part in (name, f"{name}_std"):
                seam[part] = last[part].copy(
                    data=(1 - share) * last[part].values + share * first[part].values
                )
            seam[f"{name}_source"] = xr.full_like(last[f"{name}_source"], CellSource.SURROGATE)
    before = [seam.expand_dims({axis: [-HALF_TURN]})] if low > -HALF_TURN else []
    after = [seam.expand_dims({axis: [HALF_TURN]})] if high < HALF_TURN else []
    joined = xr.concat([*before, cube, *after], axis, coords="minimal", compat="override")
    return joined.transpose(*cube[outputs[0]].dims)

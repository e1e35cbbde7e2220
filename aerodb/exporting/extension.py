"""Extends each polar to ±180 degrees from its own last trustworthy angles, and says what was done."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from aerodb.aero.post_stall import (
    Polars,
    blend_end,
    broadside_drag_at,
    continued,
    is_rising,
    plate_drag,
)
from aerodb.exporting.trust import TrustedRanges, polar_dims
from aerodb.formats.writer import ExportTable
from aerodb.study.envelope import Case, full_factorial
from aerodb.support.arrays import Array, Mask
from aerodb.support.errors import InputError
from aerodb.tables.cell_sources import CellSource, source_flags

if TYPE_CHECKING:
    import xarray as xr

MAX_NAMED = 12  # polars in one sentence

STALLED = 10.0  # degrees. The model holds from stall onward, so the data must reach this far on one side.
# The finest set that the format has room for is used.
ANGLES = (
    np.r_[2:30:2, 30:50:5, 50:140:10, 140:181:5],
    np.r_[4:30:4, 30:181:10],
    np.r_[5:30:5, 30:181:15],
)


def extended(
    table: ExportTable, ranges: TrustedRanges, aspect_ratio: float, max_angles: float
) -> ExportTable:
    """Replace the cells beyond each polar's trusted range, and add angles out to ±180 degrees."""
    import xarray as xr

    alphas, dims = table.cube["alpha"].values, polar_dims(table)
    _check_span(alphas, must_stall=bool(ranges.inside.all()))
    below, above = _added_angles(alphas, max_angles)
    angles = np.r_[below, alphas, above]
    places, polars = _places(table), _trusted_polars(table, ranges.inside)
    machs = [(table.conditions | place).get("mach", 0.0) for place in places]
    drags = [broadside_drag_at(mach, plate_drag(aspect_ratio)) for mach in machs]
    circles = [_full_circle(polar, angles, drag) for polar, drag in zip(polars, drags)]

    cube = table.cube.reindex(alpha=angles)
    cube["alpha"].attrs = table.cube["alpha"].attrs
    shape = [cube.sizes[axis] for axis in dims]
    is_kept = xr.Variable(dims, np.pad(ranges.inside, [(0, 0), (len(below), len(above))]).reshape(shape))
    sources = xr.Variable(dims, np.reshape([_new_sources(polar, angles) for polar in polars], shape))
    for name in table.outputs:
        values = xr.Variable(dims, np.reshape([circle[name] for circle in circles], shape) + 0.0)
        cube[name] = cube[name].where(is_kept, values)
        cube[f"{name}_std"] = cube[f"{name}_std"].where(is_kept)
        cube[f"{name}_source"] = cube[f"{name}_source"].where(is_kept, sources).astype(np.int8)
        cube[f"{name}_source"].attrs = source_flags()
    if "mach" in dims:
        cube["cd"] = cube["cd"].where(is_kept | (sources != CellSource.BLEND), _most_so_far(cube["cd"]))
    labels = [", ".join(f"{axis} {value:g}" for axis, value in place.items()) for place in places]
    table = replace(table, cube=cube, is_blended=not ranges.inside.all()).with_notes(
        *_notes(labels, polars, ranges, drags)
    )
    return table.with_warnings(*_warnings(labels, polars, ranges))


def _most_so_far(drag: xr.DataArray) -> xr.DataArray:
    """Give the greatest drag at any Mach number up to each, so that a blend's does not fall below Mach 1."""
    most = drag.copy(data=np.maximum.accumulate(drag.values, axis=drag.dims.index("mach")))
    return most.where(drag["mach"] <= 1, drag)


def _places(table: ExportTable) -> list[Case]:
    """Give each polar's values of the axes other than alpha."""
    others = polar_dims(table)[:-1]
    if not others:
        return [{}]
    return [dict(zip(others, row)) for row in full_factorial([table.cube[axis].values for axis in others])]


def _trusted_polars(table: ExportTable, inside: Mask) -> list[Polars]:
    rows = {name: table.values(name, polar_dims(table)).reshape(inside.shape) for name in table.outputs}
    alphas = table.cube["alpha"].values
    return [
        Polars(alphas[kept], {name: values[row, kept] for name, values in rows.items()})
        for row, kept in enumerate(inside)
    ]


def _full_circle(polar: Polars, angles: Array, broadside_drag: float) -> dict[str, Array]:
    """Give a polar at all of `angles`, which include its own."""

    def upper_side(side: Polars, at: Array) -> Polars:
        beyond = at[at > side.alphas[-1]]
        return Polars(beyond, continued(side.alphas, side.coefficients, beyond, broadside_drag))

    parts = upper_side(polar.turned_over(), -angles[::-1]).turned_over(), polar, upper_side(polar, angles)
    return {name: np.concatenate([part.coefficients[name] for part in parts]) for name in polar.coefficients}


def _new_sources(polar: Polars, angles: Array) -> Array:
    is_blend = (angles > -blend_end(-polar.alphas[0])) & (angles < blend_end(polar.alphas[-1]))
    return np.where(is_blend, CellSource.BLEND, CellSource.EXTENSION)


def _notes(labels: list[str], polars: list[Polars], ranges: TrustedRanges, drags: list[float]) -> list[str]:
    spans = [f"{polar.alphas[0]:g} to {polar.alphas[-1]:g}" for polar in polars]
    spans = spans[:1] if len(set(spans)) == 1 else [*map(_at, spans, labels)]
    doubted, excluded = (
        (cells & ~ranges.inside).sum() for cells in (ranges.doubted & ~ranges.excluded, ranges.excluded)
    )
    drag = " to ".join(dict.fromkeys(f"{value:.2f}" for value in (min(drags), max(drags))))
    replaced = (
        f" That replaces {doubted} cells that rest on doubtful or failed runs, and {excluded} "
        "outside the constraints or past the runs."
    )
    return [
        f"The data is kept for alpha {_listed(spans)}.",
        f"Beyond those angles each polar is blended into a flat plate in separated flow, with cd {drag} at "
        f"90 degrees.{replaced if doubted or excluded else ''}",
    ]


def _warnings(labels: list[str], polars: list[Polars], ranges: TrustedRanges) -> list[str]:
    """Warn of data that ends before any sign of stall, has too little to trust, or has its lift reversed."""
    early, untrusted = [], []
    for label, polar, inside, doubted, is_thin in zip(
        labels, polars, ranges.inside, ranges.doubted, ranges.is_thin
    ):
        if is_thin:
            untrusted.append(_at("the polar", label))
            continue
        first, last = np.flatnonzero(inside)[[0, -1]]
        for sign, side, beyond in ((-1, polar.turned_over(), doubted[:first]), (1, polar, doubted[last:])):
            if not beyond.any() and is_rising(side).all():
                early.append(_at(f"{sign * side.alphas[-1] + 0:g}", label))
    warnings = []
    if early:
        warnings.append(
            f"The data ends with lift still growing, and no doubtful run beyond, for alpha {_listed(early)}. "
            "The table stalls there, which may be too early. Run greater angles."
        )
    if untrusted:
        warnings.append(
            f"Fewer than two angles are trustworthy in {_listed(untrusted)}. "
            "Other cells are kept there, for want of better."
        )
    if reversed_lift := [_at("the polar", at) for at, polar in zip(labels, polars) if _is_reversed(polar)]:
        warnings.append(
            f"Lift falls from alpha -2 to 2 in {_listed(reversed_lift)}. Steady RANS does that where shocks "
            "separate the flow, and a rotor code may not converge on it. Leave that Mach number out, unless "
            "a tunnel shows the same."
        )
    return warnings


def _is_reversed(polar: Polars) -> bool:
    below, above = np.interp([-2, 2], polar.alphas, polar.coefficients["cl"])
    return bool(above < below)


def _at(what: str, label: str) -> str:
    return f"{what} at {label}" if label else what


def _listed(items: list[str]) -> str:
    more = f"; and {len(items) - MAX_NAMED} more" if len(items) > MAX_NAMED else ""
    return "; ".join(items[:MAX_NAMED]) + more


def _check_span(alphas: Array, must_stall: bool) -> None:
    """Refuse angles from which no extension can start."""
    reach = max(-alphas[0], alphas[-1])
    has_attached_flow = alphas[0] < STALLED and alphas[-1] > -STALLED
    if not has_attached_flow or (must_stall and reach < STALLED) or reach >= 180:
        raise InputError(
            f"extend: alpha spans {alphas[0]:g} to {alphas[-1]:g}. It must run from attached flow to stall "
            f"({STALLED:g} degrees or more), and stop short of 180 on both sides."
        )


def _added_angles(alphas: Array, max_angles: float) -> tuple[Array, Array]:
    """Choose the angles to add below and above the data, none within half a degree of it but ±180."""
    for angles in ANGLES:
        added = np.r_[-angles[::-1], 0.0, angles]
        below = added[added < max(alphas[0] - 0.5, -179.9)]
        above = added[added > min(alphas[-1] + 0.5, 179.9)]
        if len(below) + len(alphas) + len(above) <= max_angles:
            break
    return below, above

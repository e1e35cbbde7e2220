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
    plate_drag,
)
from aerodb.exporting.stall_completion import completed
from aerodb.exporting.trust import TrustedRanges, polar_dims
from aerodb.formats.writer import ExportTable
from aerodb.geometry.airfoil import Airfoil
from aerodb.study.envelope import Case, full_factorial
from aerodb.support.arrays import Array, Mask
from aerodb.support.errors import InputError
from aerodb.tables.cell_sources import CellSource, source_flags

if TYPE_CHECKING:
    import xarray as xr

MAX_NAMED = 12  # polars in one sentence

STALLED = 10.0  # degrees
# The finest set that the format has room for is used.
ANGLES = (
    np.r_[2:30:2, 30:50:5, 50:140:10, 140:181:5],
    np.r_[4:30:4, 30:181:10],
    np.r_[5:30:5, 30:181:15],
)


def extended(
    table: ExportTable, ranges: TrustedRanges, airfoil: Airfoil | None, aspect_ratio: float, max_angles: float
) -> ExportTable:
    """Replace the cells beyond each polar's trusted range, and add angles out to ±180 degrees."""
    import xarray as xr

    alphas, dims = table.cube["alpha"].values, polar_dims(table)
    _check_span(alphas)
    below, above = _added_angles(alphas, max_angles)
    angles = np.r_[below, alphas, above]
    places, polars = _places(table), _trusted_polars(table, ranges.inside)
    machs = [(table.conditions | place).get("mach", 0.0) for place in places]
    drags = [broadside_drag_at(mach, plate_drag(aspect_ratio)) for mach in machs]
    to_stall = [
        completed(polar, _open_ends(inside, doubted), airfoil, table.conditions | place)
        for polar, place, inside, doubted in zip(polars, places, ranges.inside, ranges.doubted)
    ]
    circles = [_full_circle(polar, angles, drag) for polar, drag in zip(to_stall, drags)]

    cube = table.cube.reindex(alpha=angles)
    cube["alpha"].attrs = table.cube["alpha"].attrs
    shape = [cube.sizes[axis] for axis in dims]
    is_kept = xr.Variable(dims, np.pad(ranges.inside, [(0, 0), (len(below), len(above))]).reshape(shape))
    sources = xr.Variable(dims, np.reshape([_new_sources(polar, angles) for polar in to_stall], shape))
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
    if any(len(whole.alphas) > len(polar.alphas) for whole, polar in zip(to_stall, polars)):
        table = table.with_notes(
            "Where the data ends short of a stall, the outline or the other side gives it."
        )
    return table.with_warnings(*_thin_polars(labels, ranges))


def _open_ends(inside: Mask, doubted: Mask) -> tuple[bool, bool]:
    """Tell whether a polar simply ends on its lower and its upper side, with no sign of stall beyond."""
    first, last = np.flatnonzero(inside)[[0, -1]]
    return not doubted[:first].any(), not doubted[last + 1 :].any()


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
    """Give a polar at all of `angles`."""

    def upper_side(side: Polars, at: Array) -> Polars:
        beyond = at[at > side.alphas[-1]]
        return Polars(beyond, continued(side.alphas, side.coefficients, beyond, broadside_drag))

    within = angles[(angles >= polar.alphas[0]) & (angles <= polar.alphas[-1])]
    middle = Polars(
        within, {name: np.interp(within, polar.alphas, at) for name, at in polar.coefficients.items()}
    )
    parts = upper_side(polar.turned_over(), -angles[::-1]).turned_over(), middle, upper_side(polar, angles)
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
        f" That replaces {doubted} cells that are past stall or rest on doubtful or failed runs, "
        f"and {excluded} "
        "outside the constraints or past the runs."
    )
    return [
        f"The data is kept for alpha {_listed(spans)}.",
        f"Beyond those angles each polar is blended into a flat plate in separated flow, with cd {drag} at "
        f"90 degrees.{replaced if doubted or excluded else ''}",
    ]


def _thin_polars(labels: list[str], ranges: TrustedRanges) -> list[str]:
    untrusted = [_at("the polar", label) for label, is_thin in zip(labels, ranges.is_thin) if is_thin]
    sentence = "Fewer than two angles are free of doubt in {}, so the least doubtful are kept."
    return [sentence.format(_listed(untrusted))] if untrusted else []


def _at(what: str, label: str) -> str:
    return f"{what} at {label}" if label else what


def _listed(items: list[str]) -> str:
    more = f"; and {len(items) - MAX_NAMED} more" if len(items) > MAX_NAMED else ""
    return "; ".join(items[:MAX_NAMED]) + more


def _check_span(alphas: Array) -> None:
    """Refuse angles from which no extension can start."""
    if alphas[0] >= STALLED or alphas[-1] <= -STALLED or max(-alphas[0], alphas[-1]) >= 180:
        raise InputError(
            f"extend: alpha spans {alphas[0]:g} to {alphas[-1]:g}. It must include attached flow, within "
            f"{STALLED:g} degrees of zero, and stop short of 180 on both sides."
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

"""The force breakdown that SU2 writes at the end of a run: the totals, and then those of each surface."""

import math
import re

import numpy as np
import pandas as pd

from aerodb.aero.reference import Reference
from aerodb.formats.programs.number_rows import PADDING
from aerodb.formats.programs.su2_axes import (
    fits_wind,
    has_mesh_forces,
    in_aerodb_axes,
    is_flat,
    wind_of_forces,
)
from aerodb.formats.tabular.parts import chosen_part
from aerodb.formats.tabular.sheet import NoRows, ReadOptions, Sheet
from aerodb.geometry.avl.mass import METRES
from aerodb.support.advice import NAME, Placeholder, option
from aerodb.support.errors import InputError

_NUMBER = r"([-+]?\d{1,20}(?:\.\d{1,20})?(?:[eE][-+]?\d{1,3})?)"
_TOTAL = re.compile(r"Total (C[A-Za-z]{1,2})\b[^:/\n]{0,20}:[ \t]{0,30}([^\s|]{1,30})[ \t]{0,30}\|")


def recognises(text: str) -> bool:
    return "Forces breakdown:" in text[:20_000] and "Problem definition" in text[:20_000]


def read(text: str, options: ReadOptions) -> Sheet:
    """Read the total coefficients, or those of one surface, with the run's conditions."""
    heading, _, body = text.partition("Forces breakdown:")
    if "Forces breakdown:" in body:
        raise InputError("holds more than one force breakdown. Keep each in a file of its own.")
    whole, *surfaces = body.split("Surface name:")
    names = ["total", *(surface.partition("\n")[0].strip(PADDING) for surface in surfaces)]
    totals = _totals(whole)
    part = chosen_part(names, options.part or "1", "surfaces")
    loads = _totals(surfaces[part - 1]) if part else totals
    alpha, sideslip = _wind(heading, totals)

    line = heading.count("\n") + 1
    sheet = Sheet("SU2 force breakdown", list(loads), loads.to_numpy(copy=True), [line])
    sheet.add_column("alpha", [alpha])
    in_aerodb_axes(sheet, loads, sideslip, options)
    _add_conditions(sheet, heading, is_flat(totals))
    if len(surfaces) > 1 and options.part is None:
        listed = ", ".join(names[1:10])
        sheet.notes.append(f"it is the total of its surfaces ({listed}); {option('part', NAME)} takes one")
    sheet.warnings.append("a breakdown does not show whether the run had converged, as its history does")
    return sheet


def _totals(block: str) -> pd.DataFrame:
    """Read the first figure of each line of a block, as one row."""
    cells = dict(_TOTAL.findall(block))
    loads = pd.DataFrame([cells]).apply(pd.to_numeric, errors="coerce").astype(float)
    if not has_mesh_forces(loads) or "CMz" not in loads:
        raise InputError("lacks some of the totals of an SU2 force breakdown. It may have been cut short.")
    if not np.isfinite(loads.to_numpy()).all():
        raise NoRows("has no result, since its forces are not numbers. The run has diverged.")
    return loads


def _wind(heading: str, totals: pd.DataFrame) -> tuple[float, float]:
    """Give SU2's two angles. Old versions state only a velocity, and a run for a fixed lift changes them."""
    stated = []
    alpha = _found(rf"Angle of attack \(\w+\): {_NUMBER}", heading)
    if alpha is not None:
        stated.append((alpha, _found(rf"(?:\(AoS\)|slip angle \(deg\)): {_NUMBER}", heading) or 0.0))
    if velocity := re.search(rf"stream velocity: \({_NUMBER}, {_NUMBER}(?:, {_NUMBER})?\)", heading):
        x, *across = (float(word) for word in velocity.groups() if word)
        y, z = across if len(across) == 2 else (0.0, *across)
        angles = math.atan2(z, x), math.atan2(y, math.hypot(x, z))
        stated.append((round(math.degrees(angles[0]), 3), round(math.degrees(angles[1]), 3)))
    wind = next((wind for wind in stated if fits_wind(totals, *wind).all()), None) or wind_of_forces(totals)
    if wind is None:
        raise InputError("its lift and drag do not agree with its CFx, CFy and CFz. It may be damaged.")
    return wind


def _add_conditions(sheet: Sheet, heading: str, is_section: bool) -> None:
    """Add the Mach and Reynolds numbers of a compressible run, and the reference values."""
    area, length = _size(heading, "area", 2), _size(heading, "length", 1)
    sheet.reference = Reference(chord=length) if is_section else Reference(area, length, length)
    cure = option("reference", {"moment_point": Placeholder("X,Y,Z")})
    sheet.notes.append(f"it does not state its moment point. To store one, give {cure}")
    if re.search(r"Incompressible|Bulk modulus", heading):
        return
    if (mach := _found(rf"Mach number(?: \(non-dim\))?: {_NUMBER}", heading)) is not None:
        sheet.constants["mach"] = mach
    if reynolds := _found(rf"Reynolds number(?: \(non-dim\))?: {_NUMBER}", heading):
        on = re.search(rf"Re length: {_NUMBER} (m|ft|in)\b", heading)
        if length and on and float(on[1]) > 0 and not math.isclose(float(on[1]) * METRES[on[2]], length):
            reynolds *= length / (float(on[1]) * METRES[on[2]])
            sheet.notes.append(
                f"its Reynolds number, on {on[1]} {on[2]}, is converted to the reference length"
            )
        sheet.constants["reynolds"] = reynolds


def _size(heading: str, noun: str, power: int) -> float | None:
    match = re.search(rf"The reference {noun}(?: for force coeffs\.)? is {_NUMBER} (m|ft|in)\b", heading)
    return float(match[1]) * METRES[match[2]] ** power if match and float(match[1]) > 0 else None


def _found(pattern: str, text: str) -> float | None:
    match = re.search(pattern, text)
    return float(match[1]) if match else None

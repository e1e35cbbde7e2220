"""SU2's convergence history, as CSV or in Tecplot's form."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from aerodb.formats import delimited, tecplot
from aerodb.formats.programs.su2_axes import fits_wind, has_mesh_forces, in_aerodb_axes, wind_of_forces
from aerodb.formats.tabular.sheet import NoRows, ReadOptions, Sheet
from aerodb.support.advice import VALUE, option
from aerodb.support.errors import InputError

_COUNTER = re.compile(r"\b(?:Inner_Iter|Time_Iter|Outer_Iter|Iteration)\b")
_OWN_COLUMN = re.compile(r"\b(?:Inner_Iter\b|Time_Iter\b|rms\[\w+\]|Res_Flow\[0\])")
_NAMES_BEFORE_VERSION_6 = {"CLift": "CL", "CDrag": "CD", "CSideForce": "CSF"}


def recognises(text: str) -> bool:
    return any(_COUNTER.search(line) and _OWN_COLUMN.search(line) for line in text[:5000].split("\n")[:6])


def read(text: str, options: ReadOptions) -> Sheet:
    """Read every iteration, at the angles that the file states or that its forces imply."""
    text = _without_unfinished_line(text).replace("= \\\n", "= ", 1)
    sheet = (tecplot if tecplot.recognises(text) else delimited).read(text, options)
    sheet.kind = "SU2 history"
    sheet.headers = [_NAMES_BEFORE_VERSION_6.get(name := each.strip(' "'), name) for each in sheet.headers]
    if not {"CL", "CD"} & set(sheet.headers) and not options.outputs:
        raise InputError(
            "is an SU2 history with no lift or drag. Import the run's forces_breakdown.dat, or run it with "
            "AERO_COEFF in HISTORY_OUTPUT."
        )
    if not len(sheet.values):
        raise NoRows("has no iterations.")
    loads = _by_header(sheet)
    if loads.filter(["CL", "CD"]).iloc[-1].isna().any():
        raise NoRows("has no result, since its last forces are not numbers. The run has diverged.")
    wind = wind_of_forces(loads) if has_mesh_forces(loads) else None
    if wind and "AoA" not in loads:
        sheet = _at_last_wind(sheet, loads, wind, options)
        loads = _by_header(sheet)
    in_aerodb_axes(sheet, loads, wind and wind[1], options)
    if "mach" not in options.fixed and "Mach" not in loads:
        sheet.notes.append(
            f"it does not state its Mach number. To store one, give {option('set', {'mach': VALUE})}"
        )
    return sheet


def _by_header(sheet: Sheet) -> pd.DataFrame:
    loads = pd.DataFrame(sheet.values.copy(), columns=sheet.headers)
    return loads.loc[:, ~loads.columns.duplicated()]


def _without_unfinished_line(text: str) -> str:
    """Drop a last line that is shorter than the one before it and has no end, as a killed run leaves it."""
    *whole, last = text.rsplit("\n", 2)
    if len(whole) == 2 and len(re.findall(r"[,;\t]", last)) < len(re.findall(r"[,;\t]", whole[1])):
        return "\n".join(whole)
    return text


def _at_last_wind(
    sheet: Sheet, loads: pd.DataFrame, wind: tuple[float, float], options: ReadOptions
) -> Sheet:
    """Keep the iterations at the final angles, which a run for a fixed lift reaches in steps."""
    (elsewhere,) = np.nonzero(~fits_wind(loads, *wind) & loads["CL"].notna())
    first = int(elsewhere[-1]) + 1 if len(elsewhere) else 0
    if first == len(loads):
        raise InputError("its last lift and drag do not agree with its CFx, CFy and CFz. It may be damaged.")
    unreadable = {(row - first, at): cell for (row, at), cell in sheet.unreadable.items() if row >= first}
    sheet = replace(sheet, values=sheet.values[first:], lines=sheet.lines[first:], unreadable=unreadable)
    if abs(options.fixed.get("alpha", wind[0]) - wind[0]) > 0.01:
        raise InputError(f"{option('set')}: its forces show that alpha was {wind[0]:g}. Leave alpha out.")
    sheet.add_column("alpha", np.full(len(sheet.values), wind[0]))
    sheet.notes.append(f"alpha {wind[0]:g} is the angle that turns its CFx, CFy and CFz into its CL and CD")
    if first:
        sheet.warnings.append(f"its first {first} iterations are at other angles, and are left out")
    return sheet

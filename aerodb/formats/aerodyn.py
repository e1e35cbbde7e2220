"""AeroDyn 15 airfoil files."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from aerodb.formats import aerodyn_unsteady
from aerodb.formats.tabular.numbers import number
from aerodb.formats.tabular.sheet import ReadOptions, Sheet
from aerodb.formats.writer import ExportTable, one_line
from aerodb.support.advice import PERCENT, VALUE, option
from aerodb.support.errors import InputError

if TYPE_CHECKING:
    import xarray as xr

DEFAULT_THICKNESS = 0.2  # in chords
LEAST_STEP = 0.004  # degrees. AeroDyn is often built in single precision.
TABLE_MODES = {None: 1, "reynolds": 2}  # AFTabMod, by the axis beside alpha
USER_MODE = 3  # for any other axis
RULE = "! " + "-" * 78


def recognises(text: str) -> bool:
    return bool(re.search(r"^[^\S\n]*\d+\s+Num(Tabs|Alf)\b", text, re.IGNORECASE | re.MULTILINE))


def read(text: str, options: ReadOptions) -> Sheet:
    rows, lines, parts, notes = [], [], [], []
    setting: dict[str, float] = {}
    left, tables, promised, legend = 0, 0, 1.0, ""
    for line_number, line in enumerate(text.split("\n"), 1):
        words = line.partition("!")[0].replace(",", " ").split()
        if not words:
            legend = line if re.search(r"\bc_?l\b.*\bc_?d\b", line, re.IGNORECASE) else legend
        elif left:
            values = [number(word) for word in words]
            if None in values or len(values) < 3:
                raise InputError(f"line {line_number}: should hold alpha, Cl and Cd. Correct it, or NumAlf.")
            rows.append({**setting, **dict(zip(_columns(legend), values))})
            lines.append(line_number)
            parts.append(f"table {tables}")
            left -= 1
        elif len(words) > 1 and (value := number(words[0])) is not None and np.isfinite(value):
            match words[1].lower():
                case "numtabs":
                    promised = value
                case "relthickness" if value != DEFAULT_THICKNESS:
                    cure = option("thickness", round(100 * value, 6))
                    notes.append(f"its RelThickness is not kept; give an export {cure}")
                case "re":
                    setting["reynolds"] = value * 1e6
                case "userprop" | "ctrl":
                    setting["user_property"] = value
                case "numalf":
                    left, tables = max(int(value), 0), tables + 1
                case word if tables and number(word) is not None:
                    raise InputError(
                        f"line {line_number}: is a row beyond the count in NumAlf. Correct the count."
                    )
    if left or tables < promised:
        raise InputError("ends before its last table does. It may have been cut short.")
    frame = pd.DataFrame(rows, dtype=float)
    if "user_property" in frame and frame["user_property"].nunique() == 1:
        del frame["user_property"]
    if "cm" in frame and not legend:
        # The main AeroDyn file says what column 4 is. Cpmin is always negative, and mostly below -1.
        if frame["cm"].max() < 0 and frame["cm"].min() < -1:
            frame = frame.rename(columns={"cm": "cpmin"})
        notes.append(f"column 4 has no name, and is taken as {'cm' if 'cm' in frame else 'cpmin'}")
    values = frame.to_numpy(float, copy=True)
    return Sheet(
        "AeroDyn airfoil", list(frame), values, lines, notes=notes, parts=parts if tables > 1 else ()
    )


def _columns(legend: str) -> list[str]:
    named = re.findall(r"\b(?:c_?[ldm]|cp_?min)\b", legend.lower())
    return ["alpha", *([name.replace("_", "") for name in named] or ["cl", "cd", "cm"])]


def adapt(table: ExportTable) -> ExportTable:
    """Refuse a table that AeroDyn cannot look up, and add the settings that it needs to the notes."""
    others = [axis for axis in table.axes if axis != "alpha"]
    if len(others) > 1:
        fixed = "reynolds" if "reynolds" in others else others[0]
        raise InputError(
            f"AeroDyn interpolates in one axis beside alpha, and not in both {others[0]} and {others[1]}. "
            f"Fix one, as with {option('set', {fixed: VALUE})}."
        )
    table, axis = _with_distinct_angles(table), _second_axis(table)
    mode, moment_column = TABLE_MODES.get(axis, USER_MODE), 4 if "cm" in table.outputs else 0
    table = table.with_notes(f"In the AeroDyn file set AFTabMod = {mode} and InCol_Cm = {moment_column}.")
    if axis and axis in table.properties:
        unit = table.units.get(axis, "1")
        table = table.with_notes(f"UserProp is {axis}{'' if unit == '1' else f' [{unit}]'}.")
    if table.thickness is None:
        table = table.with_notes(
            f"The airfoil's thickness is not known, so RelThickness is AeroDyn's default of "
            f"{DEFAULT_THICKNESS:g}. If you use UA_Mod 7, add {option('thickness', PERCENT)}."
        )
    return table.with_warnings(*aerodyn_unsteady.doubts(_polars(table), axis))


def write(table: ExportTable, path: Path) -> None:
    """Write an AirfoilInfo file, with a table for each Reynolds number or each user property."""
    axis, polars = _second_axis(table), _polars(table)
    thickness = DEFAULT_THICKNESS if table.thickness is None else round(table.thickness, 6)
    lines = [
        "! AirfoilInfo input file for AeroDyn 15",
        *table.comments("!"),
        RULE,
        _setting(1, "InterpOrd", "linear in alpha"),
        _setting(thickness, "RelThickness", "a default" if table.thickness is None else "in chords"),
        _setting(1, "NonDimArea", "not used"),
        _setting(0, "NumCoords", "no outline"),
        _setting('"unused"', "BL_file", "no boundary layer file"),
        _setting(len(polars), "NumTabs", f"one table for each value of {_in_ascii(axis or 'reynolds')}"),
    ]
    for polar in polars:
        conditions = dict(table.conditions)
        if axis:
            conditions["reynolds" if axis == "reynolds" else "user_property"] = float(polar[axis])
        lines += _polar_lines(polar, conditions)
    path.write_text("\n".join(lines) + "\n", encoding="ascii")


def _with_distinct_angles(table: ExportTable) -> ExportTable:
    """Leave out each angle that AeroDyn would take for the one before it, which it refuses."""
    alphas, kept = table.cube["alpha"].values, [0]
    for index in range(1, len(alphas) - 1):
        if min(alphas[index] - alphas[kept[-1]], alphas[-1] - alphas[index]) >= LEAST_STEP:
            kept.append(index)
    kept.append(len(alphas) - 1)
    if len(kept) >= len(alphas):
        return table
    return replace(table, cube=table.cube.isel(alpha=kept)).with_notes(
        f"AeroDyn cannot tell angles within {LEAST_STEP:g} degrees apart, so the table has "
        f"{len(kept)} of the {len(alphas)}."
    )


def _second_axis(table: ExportTable) -> str | None:
    """Name the axis that tells the file's tables apart, if it has several."""
    return next((axis for axis in table.axes if axis != "alpha"), None)


def _polars(table: ExportTable) -> list[xr.Dataset]:
    axis = _second_axis(table)
    return [table.cube.isel({axis: at}) for at in range(table.cube.sizes[axis])] if axis else [table.cube]


def _in_ascii(name: str) -> str:
    return one_line(name).encode("ascii", "replace").decode()


def _polar_lines(polar: xr.Dataset, conditions: Mapping[str, float]) -> list[str]:
    columns = [name for name in ("alpha", "cl", "cd", "cm") if name in polar]
    rows = np.column_stack([polar[name].values for name in columns])
    return [
        RULE,
        _setting(f"{conditions['reynolds'] / 1e6:.10g}", "Re", "in millions"),
        _setting(f"{conditions.get('user_property', 0):.10g}", "UserProp", "used if AFTabMod is 3"),
        _setting(True, "InclUAdata", "the unsteady constants follow"),
        *(_setting(*setting) for setting in aerodyn_unsteady.settings(polar)),
        _setting(len(rows), "NumAlf", "rows in this table"),
        "!" + "".join(f"{name.capitalize():>17}" for name in columns),
        "!" + "".join(f"{'(deg)' if name == 'alpha' else '(-)':>17}" for name in columns),
        *(" " + "".join(f" {value:16.10g}" for value in row) for row in rows),
    ]


def _setting(value: object, key: str, meaning: str) -> str:
    return f"{value!s:>12}   {key:<12} ! {meaning}"

"""The airfoil polars in a windIO description of a wind turbine.

Version 1 has a list of polars, each with a Reynolds number and with c_l, c_d and c_m on grids in radians.
Version 2 groups them in re_sets, with cl, cd and cm on grids in degrees.
"""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from aerodb.aero.reference import QUARTER_CHORD
from aerodb.formats.programs.number_rows import check_length, cut_short_warnings
from aerodb.formats.tabular.parts import chosen_part
from aerodb.formats.tabular.sheet import NoRows, ReadOptions, Sheet
from aerodb.support.arrays import Array
from aerodb.support.errors import InputError

if TYPE_CHECKING:
    from aerodb.formats.programs.windio_yaml import YamlField

PI_ROUNDING = 0.002  # Grids in radians often end at 3.14.

_SPELLINGS = {"cl": ("c_l", "cl"), "cd": ("c_d", "cd"), "cm": ("c_m", "cm")}
_AIRFOILS = re.compile(r"^airfoils:[ \t]*(?:$|[#&!\[])", re.MULTILINE)
_POLARS = re.compile(r"^[ -]*polars:", re.MULTILINE)


@dataclass
class _Configuration:
    """An airfoil in one state, such as clean or rough, with a polar for each Reynolds number."""

    name: str
    airfoil: YamlField
    polars: list[YamlField] = field(default_factory=list)


def recognises(text: str) -> bool:
    if "airfoils:" in text and _AIRFOILS.search(text):
        return True
    return "polars:" in text and "grid:" in text and bool(_POLARS.search(text))


def read(text: str, options: ReadOptions) -> Sheet:
    """Read one configuration of one airfoil, at all its Reynolds numbers."""
    from aerodb.formats.programs.windio_yaml import parse

    check_length(text)
    configurations = [each for airfoil in _airfoils(parse(text)) for each in _configurations(airfoil)]
    if not configurations:
        raise NoRows("has no airfoil with polars.")
    names = [configuration.name for configuration in configurations]
    chosen = configurations[chosen_part(names, options.part, "airfoils and configurations")]
    reynolds = [polar.require("re").number() for polar in chosen.polars]
    if len(set(reynolds)) < len(reynolds):
        raise chosen.polars[-1].refusal(
            "has two polars at one Reynolds number. Give each a configuration of its own."
        )
    sheet = Sheet("windIO airfoil", [], np.empty(0), [], warnings=cut_short_warnings(text), is_lookup=True)
    tables = [_table(polar, sheet) for polar in chosen.polars]
    unit = _angle_unit(chosen.polars, tables, sheet)
    sheet.values = np.vstack(tables)
    sheet.headers = [f"alpha [{unit}]", *_SPELLINGS]
    if np.isnan(sheet.values[:, 3]).all():
        sheet.headers, sheet.values = sheet.headers[:3], sheet.values[:, :3]
    sheet.lines = [polar.line for polar, table in zip(chosen.polars, tables) for _ in table]
    sheet.add_column("reynolds", np.repeat(reynolds, [len(table) for table in tables]))
    # The turbines' own HAWC2 and AeroDyn files have these moments unchanged, whatever aerodynamic_center is.
    sheet.airfoil, sheet.reference = _name(chosen.airfoil), QUARTER_CHORD
    sheet.notes = list(dict.fromkeys([f"the polars are those of {chosen.name!r:.100}", *sheet.notes]))
    return sheet


def _airfoils(root: YamlField) -> list[YamlField]:
    """Find the airfoils in a turbine's file, in a list of airfoils, or in the file of one."""
    if root.is_list:
        return root.items()
    if root.get("polars"):
        return [root]
    if airfoils := root.get("airfoils"):
        return airfoils.items()
    raise InputError("is not a windIO file with airfoils: it has neither 'airfoils' nor 'polars' at the top.")


def _name(airfoil: YamlField) -> str:
    name = airfoil.get("name")
    return name.text()[:200] if name else ""


def _configurations(airfoil: YamlField) -> list[_Configuration]:
    """Group an airfoil's polars. A configuration is only named where the airfoil has several."""
    groups: dict[str, list[YamlField]] = {}
    polars = airfoil.get("polars")
    for polar in polars.items() if polars else []:
        tag, sets = polar.get("configuration"), polar.get("re_sets")
        groups.setdefault(tag.text()[:200] if tag else "default", []).extend(
            sets.items() if sets else [polar]
        )
    name = _name(airfoil)
    return [
        _Configuration(f"{name}/{tag}" if len(groups) > 1 else name, airfoil, group)
        for tag, group in groups.items()
        if group
    ]


def _table(polar: YamlField, sheet: Sheet) -> Array:
    """Give alpha, cl, cd and cm, at every angle that any of the three has."""
    fields = [
        polar.require(*_SPELLINGS["cl"]),
        polar.require(*_SPELLINGS["cd"]),
        polar.get(*_SPELLINGS["cm"]),
    ]
    curves = [_curve(coefficient) for coefficient in fields if coefficient]
    alpha = np.unique(np.concatenate([grid for grid, _ in curves]))
    columns = [np.interp(alpha, grid, values, left=np.nan, right=np.nan) for grid, values in curves]
    if any(len(grid) < len(alpha) for grid, _ in curves):
        sheet.notes.append("its coefficients have different grids, so each is interpolated to the others'")
    if len(columns) < len(fields):
        sheet.warnings.append(f"the polar at line {polar.line} has no pitching moment")
        columns.append(np.full(len(alpha), np.nan))
    return np.column_stack([alpha, *columns])


def _curve(coefficient: YamlField) -> tuple[Array, Array]:
    """Give a coefficient's angles and values."""
    grid, values = (coefficient.require(key).numbers() for key in ("grid", "values"))
    if len(grid) != len(values) or not len(grid):
        raise coefficient.refusal(f"has {len(grid)} angles and {len(values)} values. Correct it.")
    is_new = np.append(True, (grid[1:] != grid[:-1]) | (values[1:] != values[:-1]))
    grid, values = grid[is_new], values[is_new]
    if (grid[1:] <= grid[:-1]).any():
        raise coefficient.refusal("has a grid whose angles do not rise. Correct it.")
    if np.abs(np.abs(grid[[0, -1]]) - math.pi).max() < PI_ROUNDING and grid[0] < 0 < grid[-1]:
        grid[[0, -1]] = min(-math.pi, grid[1]), max(math.pi, grid[-2])
    return grid, values


def _angle_unit(polars: list[YamlField], tables: list[Array], sheet: Sheet) -> str:
    """Give the unit that the file's version has, unless the angles can only be in the other."""
    units = set()
    for polar, table in zip(polars, tables):
        usual = "rad" if polar.get("c_l") else "deg"
        is_whole_turn = table[0, 0] <= -math.pi and math.pi <= table[-1, 0] < math.pi + PI_ROUNDING
        unit = "deg" if np.abs(table[:, 0]).max() > math.tau else "rad" if is_whole_turn else usual
        if unit != usual:
            sheet.warnings.append(
                f"the angles at line {polar.line} are taken to be in {unit}, as their range shows, "
                f"though this version of windIO has {usual}"
            )
        units.add(unit)
    if len(units) > 1:
        raise polars[0].refusal("has some angles in degrees and some in radians. Correct them.")
    return units.pop()

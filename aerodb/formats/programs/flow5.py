"""The polars of a whole plane that flow5 and its forerunner XFLR5 export, as text or CSV."""

import math
import re
from dataclasses import dataclass

import numpy as np

from aerodb.aero.quantities import Frame
from aerodb.aero.reference import Reference
from aerodb.aero.units import parse_unit
from aerodb.formats.programs.number_rows import (
    cells_of,
    cut_short_warnings,
    finite,
    numbered_lines,
    read_rows,
)
from aerodb.formats.tabular.sheet import NoRows, ReadOptions, Sheet
from aerodb.support.arrays import Array
from aerodb.support.errors import InputError

LATERAL_NOISE = 1e-3  # A symmetric plane's side force, roll and yaw stay below this without sideslip.
MAX_TITLE_LINES = 300

_LATERAL = ("cy", "croll", "cyaw")
# The second and third names of a quantity are those of XFLR5's early versions.
_NAMES = {
    "alpha": "alpha",
    "Beta": "beta",
    "CL": "cl",
    **dict.fromkeys(("CD", "TCd"), "cd"),
    "CY": "cy",
    **dict.fromkeys(("Cl", "Rm", "GRm"), "croll"),
    **dict.fromkeys(("Cm", "GCm"), "cm"),
    **dict.fromkeys(("Cn", "Ym", "GYm"), "cyaw"),
}
_XFLR5_TITLE = re.compile(r"^\W{0,9}(?:Wing polar|Polar) name ?:", re.MULTILINE)
_XFLR5_HEADER = re.compile(r"\W*alpha\W+(?:Beta\W+)?CL\W+(?:CDi|ICd)\b")
_FLOW5_HEADER = re.compile(r"\W*Ctrl\W.{0,200}\bCL\W+CD\W+CD_viscous\b")
_UNIT = r"[ \t,;\"]{0,9}([a-zA-Z][^\s,;\"]{0,20})"
_NUMBER = r"[\s,;\"]{0,20}(-?\d{1,20}(?:[.,]\d{1,20})?)"


@dataclass
class _PlanePolar:
    """A polar's columns by name, with the text above them."""

    title: str
    columns: dict[str, Array]
    is_flow5: bool

    def find(self, label: str) -> tuple[Array, str] | None:
        """Give the values and the unit of a column such as "V (m/s)"."""
        for name, values in self.columns.items():
            if name.startswith(f"{label} ("):
                return values, name[len(label) + 2 : -1]
        return None

    def stated(self, label: str, si_unit: str) -> float | None:
        """Give in SI units a value that the title states."""
        found = re.search(rf"(?m)^\W{{0,9}}{label} {{0,9}}[=:]{_NUMBER}{_UNIT}", self.title)
        return float(found[1].replace(",", ".")) * _size(found[2], si_unit) if found else None


def recognises(text: str) -> bool:
    head = text[:30_000]
    lines = head.split("\n")[:MAX_TITLE_LINES]
    # With no title, XFLR5's columns are a plain table, to which a user may have added anything.
    has_title = bool(_XFLR5_TITLE.search(head))
    return any(_FLOW5_HEADER.match(line) or (has_title and _XFLR5_HEADER.match(line)) for line in lines)


def read(text: str, options: ReadOptions) -> Sheet:
    """Read a plane's forces and moments, with aerodb's signs."""
    warnings = cut_short_warnings(text)
    polar, lines = _polar(text, options, warnings)
    kind = "flow5 plane polar" if polar.is_flow5 else "XFLR5 plane polar"
    sheet = Sheet(kind, [], np.empty(0), lines, warnings=warnings, reference=_reference(polar))
    _add_speed(polar, sheet)
    _add_control(polar, sheet)
    _settle_lateral_loads(polar, sheet, options)
    sheet.warnings += _doubts(polar)
    sheet.headers, sheet.values = list(polar.columns), np.column_stack(list(polar.columns.values()))
    return sheet


def _polar(text: str, options: ReadOptions, warnings: list[str]) -> tuple[_PlanePolar, list[int]]:
    """Split the text into a title and columns, and give the line of each row."""
    lines = numbered_lines(text)
    starts = [
        at for at, (_, line) in enumerate(lines) if _FLOW5_HEADER.match(line) or _XFLR5_HEADER.match(line)
    ]
    if len(starts) > 1:
        raise InputError("holds more than one polar. Save each in a file of its own.")
    if not starts:
        raise InputError("is not a plane polar of flow5 or XFLR5: it lacks their line of column names.")
    line_number, header = lines[starts[0]]
    title = "\n".join(line for _, line in lines[: starts[0]])
    is_flow5 = bool(_FLOW5_HEADER.match(header))
    names, first_row = _flow5_names(header) if is_flow5 else (cells_of(header), [])
    names = [_NAMES.get(name, name) for name in names]
    if len(set(names)) < len(names) or not {"alpha", "cl", "cd"} <= set(names):
        raise InputError(f"line {line_number}: should name alpha, CL and CD, and each column once.")
    rows = [(line_number, first_row)] if first_row else []
    rows += [(at, cells_of(line)) for at, line in lines[starts[0] + 1 :] if line.strip(' \t,;"_-')]
    needed = [place for place, name in enumerate(names) if name in _NAMES.values()]
    table, numbers = read_rows(rows, len(names), needed, options, warnings)
    if (count := re.search(r"Nbr\. of data points = (\d{1,9})", title)) and int(count[1]) != len(rows):
        warnings.append(f"it says it has {count[1]} rows, and has {len(rows)}")
    if not numbers:
        raise NoRows("has no rows of data.")
    return _PlanePolar(title, dict(zip(names, table.T)), is_flow5), numbers


def _flow5_names(header: str) -> tuple[list[str], list[str]]:
    """Give the names of the columns, and the first row, which some versions write on the same line."""
    # A name may have single blanks in it.
    cells = [cell.strip() for cell in re.split(r'[\t,;"]| {2}', header) if cell.strip()]
    count = next((at for at, cell in enumerate(cells) if finite(cell.split()[0]) is not None), len(cells))
    # The angles are known by their places, since their Greek names do not survive every encoding.
    angles = ["alpha", "beta", "bank"][: cells.index("CL") - 1] if "CL" in cells[2:5] else []
    return [cells[0], *angles, *cells[1 + len(angles) : count]], cells_of(" ".join(cells[count:]))


def _size(unit: str, si_unit: str) -> float:
    """Give the size in SI units of one of the user's units."""
    written, wanted = parse_unit(unit), parse_unit(si_unit)
    if written is None or wanted is None or written.dimension != wanted.dimension:
        raise InputError(
            f"has the unit {unit!r:.30} where one such as {si_unit} belongs. Export it in SI units."
        )
    return written.size


def _reference(polar: _PlanePolar) -> Reference:
    """Give the sizes in the title, and the centre of gravity, which the moments are about."""
    area, span, chord = polar.stated("Area", "m2"), polar.stated("Span", "m"), polar.stated("Chord", "m")
    aft, up = polar.find("CoG_x"), polar.find("CoG_z")
    point = None
    if aft and up:
        if not (np.ptp(aft[0]) == 0 and np.ptp(up[0]) == 0):
            raise InputError(
                "its centre of gravity is not the same in every row, so its moments are about different "
                "points. Run the polar with one centre of gravity."
            )
        stated = re.search(r"CoG = \([-\d.]{1,20}, (-?\d{1,9}\.\d{1,9}),", polar.title)
        size = _size(aft[1], "m")
        point = (float(aft[0][0]) * size, float(stated[1]) * size if stated else 0.0, float(up[0][0]) * size)
    area, span, chord = (size if size and size > 0 else None for size in (area, span, chord))
    return Reference(area, span, chord, point)


def _add_speed(polar: _PlanePolar, sheet: Sheet) -> None:
    """Take the speed as an input, unless it follows from the others."""
    stated = polar.stated("Freestream speed", "m/s")
    if found := polar.find("V"):
        speed = found[0] * _size(found[1], "m/s")
    elif "QInf" in polar.columns:
        speed = polar.columns["QInf"]  # XFLR5 writes this in m/s, whatever the user's units.
    else:
        sheet.constants |= {} if stated is None else {"speed": stated}
        return
    # A spreadsheet that has decimal commas takes 49.0000 for 490000.
    if stated and len(speed) > 1 and np.ptp(speed) == 0 and not math.isclose(speed[0], stated, abs_tol=0.06):
        sheet.warnings.append(f"the speed is taken from the title, and the rows have {speed[0]:g} m/s")
        speed = np.full(len(speed), stated)
    others = [polar.columns[name] for name in ("alpha", "beta", "Ctrl") if name in polar.columns]
    if np.ptp(speed) > 0 and len(np.unique(np.column_stack(others), axis=0)) == len(speed):
        sheet.notes.append(
            f"each row has its own speed, from {speed.min():.4g} to {speed.max():.4g} m/s, "
            "as at fixed lift, so speed is not an axis"
        )
    else:
        polar.columns["speed [m/s]"] = speed


def _add_control(polar: _PlanePolar, sheet: Sheet) -> None:
    """Make flow5's control parameter an input, where it varies."""
    if "Ctrl" in polar.columns and np.ptp(polar.columns["Ctrl"]) > 0:
        polar.columns["control"] = polar.columns.pop("Ctrl")
        sheet.axes = ["control"]
        sheet.warnings.append(
            "control is flow5's parameter Ctrl, and is not an angle. The file does not say what it moves"
        )


def _settle_lateral_loads(polar: _PlanePolar, sheet: Sheet, options: ReadOptions) -> None:
    """Give the side force, roll and yaw aerodb's signs and state their axes, or drop them as noise."""
    columns = polar.columns
    present = [name for name in _LATERAL if name in columns]
    has_sideslip = "beta" in columns and bool(columns["beta"].any())
    is_loaded = any(np.abs(columns[name]).max() > LATERAL_NOISE for name in present)
    if not (has_sideslip or is_loaded or options.outputs):
        for name in present:
            del columns[name]
        sheet.notes.append("it has no sideslip, and its side force, roll and yaw are negligible and left out")
        return
    # Those versions of flow5 that do not have "wind" in the names of their forces use stability axes.
    turns_with_sideslip = not polar.is_flow5 or any("_wind" in name for name in columns)
    if polar.is_flow5:
        for name in {"croll", "cyaw"} & set(present):
            columns[name] = -columns[name]
        sheet.notes.append("Cl and Cn change sign, since flow5 has x aft and z up")
        if has_sideslip:
            _turn_forces_to_wind(columns, turns_with_sideslip)
            sheet.notes.append("the side force is turned from body axes to wind axes")
    if has_sideslip and not turns_with_sideslip:
        sheet.warnings.append(
            "the axes of this version of flow5 in sideslip are known from its source alone. "
            "Check the signs of cy, croll and cyaw"
        )
    sheet.frame = Frame.WIND
    if not (has_sideslip and turns_with_sideslip):
        sheet.moment_frame = Frame.STABILITY if {"croll", "cyaw"} <= set(present) else None
    else:
        sheet.moment_frame = Frame.WIND


def _turn_forces_to_wind(columns: dict[str, Array], drag_is_along_wind: bool) -> None:
    """Put flow5's forces in wind axes. Its CY is in body axes, and has no share of the viscous drag."""
    if not {"cy", "CD_viscous"} <= columns.keys():
        return
    beta = np.radians(columns["beta"])
    side, induced = columns["cy"], columns["cd"] - columns["CD_viscous"]
    if drag_is_along_wind:
        columns["cy"] = (side + induced * np.sin(beta)) / np.cos(beta)
    else:
        columns["cy"] = side * np.cos(beta) + induced * np.sin(beta)
        columns["cd"] = induced * np.cos(beta) - side * np.sin(beta) + columns["CD_viscous"]


def _doubts(polar: _PlanePolar) -> list[str]:
    """Say what could make the rows other than they seem."""
    doubts = []
    viscous = [polar.columns[name] for name in ("CD_viscous", "CDv", "PCd") if name in polar.columns]
    if viscous and not viscous[0].any():
        doubts.append("it is inviscid, so cd is the induced drag alone")
    if re.search(r"\bT7-|Type 7", polar.title):
        doubts.append("it is a stability polar, so each row is trimmed, with a control setting of its own")
    if re.search(r"(Ground|Free surface) height", polar.title):
        doubts.append("it was run near the ground or a free surface")
    beta, side = polar.columns.get("beta"), polar.columns.get("cy")
    if beta is not None and side is not None and (np.sign(beta) * side).mean() > LATERAL_NOISE:
        doubts.append(
            "its side force points into the wind, so its beta may have the opposite sign to aerodb's"
        )
    if "bank" in polar.columns and polar.columns["bank"].any():
        doubts.append("it has an angle of bank, which is not used")
    return doubts

"""What the printouts of AVL, DATCOM and VSPAERO share: cases by name, and lengths in a unit of the user's."""

import math
import re
from collections.abc import Sequence

import numpy as np

from aerodb.aero.reference import Reference
from aerodb.formats.tabular.sheet import LENGTH_UNIT, ReadOptions, Sheet, check_cell_count
from aerodb.geometry.avl.mass import METRES
from aerodb.support.advice import option
from aerodb.support.errors import InputError

Cells = dict[str, float | str]  # one case by header, where text is a cell that holds no number

MAX_HEADERS = 1000  # AVL's 30 controls, with their derivatives, make under 300.

_NUMBER = re.compile(r"[-+]?(?:\d{1,30}(?:[.,]\d{0,30})?|[.,]\d{1,30})(?:[eE][-+]?\d{1,2})?")
_WORD = re.compile(r"\S+")


def printed_number(word: str) -> float | str:
    """Read a number, or give the word back. No program groups digits, so a comma is a decimal mark.

    >>> [printed_number(word) for word in ("-.25E+01", "1,500", "*****", "NaN")]
    [-2.5, 1.5, '*****', 'NaN']
    """
    return float(word.replace(",", ".")) if _NUMBER.fullmatch(word) else word


def printed_lines(text: str) -> list[str]:
    """Split a printout into lines, without the quotes and separators that a spreadsheet may have added."""
    lines = (line.removeprefix('"').replace('"', " ").replace(";", " ") for line in text.split("\n"))
    return [(_WORD.sub(_without_commas, line) if "," in line else line).rstrip() for line in lines]


def _without_commas(word: re.Match[str]) -> str:
    """Blank the commas that part cells, and keep one that is a decimal mark."""
    return word[0] if _NUMBER.fullmatch(word[0]) and word[0][-1] != "," else word[0].replace(",", " ")


def sheet_of_cases(kind: str, cases: Sequence[Cells], lines: Sequence[int]) -> Sheet:
    """Give each case a row, and each header that any case has a column."""
    headers = list(dict.fromkeys(header for case in cases for header in case))
    if len(headers) > MAX_HEADERS:
        raise InputError(f"has {len(headers):,} quantities, over the limit of {MAX_HEADERS:,}. Remove some.")
    check_cell_count(len(cases) * len(headers))
    places = {header: place for place, header in enumerate(headers)}
    sheet = Sheet(kind, headers, np.full((len(cases), len(headers)), np.nan), lines)
    for row, case in enumerate(cases):
        for header, cell in case.items():
            if isinstance(cell, str):
                sheet.unreadable[row, places[header]] = cell
            else:
                sheet.values[row, places[header]] = cell + 0.0  # Printouts are full of -0.000.
    return sheet


def scaled_reference(sizes: Sequence[float], metres: float) -> Reference:
    """Put an area, a chord, a span and a point's x, y and z in SI units. Those that are NaN stay unknown."""
    scales = [metres**2, *[metres] * 5]
    area, chord, span, x, y, z = (float(f"{size * scale:.12g}") + 0.0 for size, scale in zip(sizes, scales))
    return Reference(
        area=area if area > 0 else None,
        span=span if span > 0 else None,
        chord=chord if chord > 0 else None,
        moment_point=None if math.isnan(x + y + z) else (x, y, z),
    )


def add_reference_in_model_units(sheet: Sheet, sizes: Sequence[float], options: ReadOptions) -> None:
    """Give a sheet the reference values of a file that does not say what its unit of length is."""
    unit = options.units.get(LENGTH_UNIT)
    if unit is None:
        sheet.warnings.append(
            "it has no unit of length, so its reference values are taken to be in metres. The coefficients "
            f"do not depend on that. Give the unit, as in {option('units', {LENGTH_UNIT: 'ft'})}"
        )
    elif unit not in METRES:
        raise InputError(f"{option('units')}: {LENGTH_UNIT} must be {' or '.join(METRES)}, not {unit!r:.20}.")
    sheet.reference, sheet.is_in_model_units = scaled_reference(sizes, METRES[unit or "m"]), True

"""Reads columns whose cells carry their own units, such as "30 kft" or "500k"."""

import re
from collections import defaultdict
from dataclasses import replace

import numpy as np

from aerodb.aero.quantities import canonical_name
from aerodb.aero.units import conversion_factor, is_usual_unit
from aerodb.formats.tabular.headers import split_header
from aerodb.formats.tabular.sheet import Sheet
from aerodb.support.errors import InputError

# A comma is only taken where it must separate thousands.
_MEASURE = re.compile(r"([-+]?(?:\d{1,9}(?:,000){0,3}(?:\.\d{1,17})?|\.\d{1,17})) ?([A-Za-z%][\w/^²]{0,11})")
_REYNOLDS_SIZES = {"k": 1e3, "m": 1e6, "million": 1e6}


def with_units_in_headers(sheet: Sheet) -> Sheet:
    """Turn such cells into numbers, and put their unit after the header. Others stay unreadable."""
    texts: dict[int, dict[int, str]] = defaultdict(dict)
    for (row, place), text in sheet.unreadable.items():
        texts[place][row] = text
    for place, cells in texts.items():
        label, stated = split_header(sheet.headers[place])
        matches = [_MEASURE.fullmatch(text) for text in cells.values()]
        measures = [(float(match[1].replace(",", "")), match[2]) for match in matches if match]
        if not label or len(measures) < len(cells):
            continue
        numbers, units = zip(*measures)
        if canonical_name(label) == "reynolds" and not stated:
            header, factors = label, [_REYNOLDS_SIZES.get(unit.lower(), np.nan) for unit in units]
        elif stated:
            header, factors = sheet.headers[place], [_factor(unit, stated) for unit in units]
        elif np.nan_to_num(sheet.values[:, place]).any():
            continue  # The unit of the bare numbers would be a guess.
        else:
            header, factors = f"{label} [{units[0]}]", [_factor(unit, units[0]) for unit in units]
        if np.isfinite(factors).all():
            values, headers = sheet.values.copy(), list(sheet.headers)
            values[list(cells), place], headers[place] = np.multiply(numbers, factors), header
            unreadable = {cell: text for cell, text in sheet.unreadable.items() if cell[1] != place}
            sheet = replace(sheet, headers=headers, values=values, unreadable=unreadable)
    return sheet


def _factor(unit: str, target: str) -> float:
    """Give the factor between two units, or NaN. A lone letter may be a label, as in run 12C."""
    if not is_usual_unit(unit) or (len(unit) == 1 and unit not in "m%N"):
        return np.nan
    try:
        return conversion_factor(unit, target)
    except InputError:
        return np.nan

"""Puts a column's numbers in the unit in which they are stored."""

import math
import re
from dataclasses import dataclass

from aerodb.aero.frames import MOMENTS
from aerodb.aero.quantities import LOADS, QUANTITIES
from aerodb.aero.reference import Reference
from aerodb.aero.units import (
    ANGLE,
    Unit,
    conversion_factor,
    is_usual_unit,
    parse_unit,
    split_multiplier,
    stored_unit,
)
from aerodb.importing.column_choice import ChosenColumns
from aerodb.importing.columns import Column
from aerodb.support.advice import NAME, VALUE, Placeholder, option
from aerodb.support.arrays import Array
from aerodb.support.errors import InputError

UNIT = Placeholder("UNIT")

_DERIVATIVE = re.compile(r"d?c_?[ldymnaxzh]_?(?:(?:alpha|beta|[abpqrαβ])_?(?:dot)?|[dδ]\w*|/d.*)", re.I)
_AREA_OR_VOLUME = re.compile(
    r"(?P<prefix>sq|cu)\.? ?(?P<one>ft|in|m|cm)\.?|(?P<other>ft|in|m|cm)\^?(?P<power>[23²³])"
)
_MASS = re.compile(r"m|.*mass.*", re.IGNORECASE)
_REYNOLDS_LETTERS = {"k": "thousands", "K": "thousands", "M": "millions", "m": "millions"}
_LARGE_QUANTITIES = ("reynolds", "altitude")


@dataclass(frozen=True)
class Converted:
    """A column's values as they are stored, with what the user must be told of them."""

    values: Array
    unit: str = ""  # only for a name that the table of quantities lacks
    note: str = ""
    warning: str = ""


def convert(cells: Array, name: str, selection: ChosenColumns, reference: Reference) -> Converted:
    """Convert the cells of a selected column, or refuse its unit."""
    column = selection.used[name]
    cells = -cells if column.negated else cells
    if not column.unit:
        return Converted(cells)
    if name in LOADS and (sized := _AREA_OR_VOLUME.fullmatch(column.unit)):
        return _over_reference(cells, name, column, sized, reference)
    multiplier, written = split_multiplier(_as_meant(column, name))
    multiplier = _in_likely_direction(multiplier, name)
    unit = parse_unit(written)
    if name in QUANTITIES:
        target = QUANTITIES[name].unit
        if QUANTITIES[name].is_load and not is_usual_unit(written) and _is_remark(written, unit):
            warning = f"'{column.unit}' in '{column.header}' is not a unit, so {name} is taken as it stands"
            return Converted(cells * multiplier, warning=warning)
    elif unit is None:
        warning = f"'{column.unit}' is not a unit that aerodb knows, so {name} is kept in it"
        return Converted(cells, column.unit, warning=warning)
    else:
        target = stored_unit(written)
    stored = parse_unit(target)
    if unit is None or stored is None or unit.dimension != stored.dimension:
        raise InputError(_unit_refusal(name, unit, selection))
    factor = multiplier * unit.size / stored.size
    note = ""
    if factor != 1 or unit.zero:
        change = f"x {factor:.6g}" + (f" + {unit.zero:.6g}" if unit.zero else "")
        destination = "" if target == "1" else f" to {target}"
        note = f"{name} is converted from '{column.unit}'{destination} ({change})"
    return Converted(cells * factor + unit.zero, "" if name in QUANTITIES else target, note)


def _over_reference(
    cells: Array, name: str, column: Column, unit: re.Match[str], reference: Reference
) -> Converted:
    """Make a coefficient of a force or a moment over the dynamic pressure, as many tunnels give them."""
    parts = ["area", *(["chord" if name == "cm" else "span"] if name in MOMENTS else [])]
    power = 2 if unit["prefix"] == "sq" or unit["power"] in ("2", "²") else 3
    sizes = [getattr(reference, part) for part in parts]
    if power != len(parts) + 1 or None in sizes:
        raise InputError(
            f"column '{column.header}' is in {column.unit}. "
            f"If it is a {'moment' if parts[1:] else 'force'} over the dynamic pressure, "
            f"give {option('reference', dict.fromkeys(parts, VALUE))}, in SI units."
        )
    factor = conversion_factor(unit["one"] or unit["other"], "m") ** power / math.prod(sizes)
    return Converted(cells * factor, note=f"{name} is divided by the reference {' and '.join(parts)}")


def _as_meant(column: Column, name: str) -> str:
    """Rewrite a unit whose meaning depends on what it measures."""
    text = column.unit
    if name == "reynolds":
        return _REYNOLDS_LETTERS.get(text, text)
    if text.lower() in ("lb", "lbs") and _MASS.fullmatch(column.label):
        return "lbm"
    if text.lower() == "kn":
        return "kt" if name == "speed" else "kN"
    if name in QUANTITIES and QUANTITIES[name].unit == "degree" and text in ("-", "/"):
        return "degree"  # A row of units often has a dash in every column.
    bare = text.removeprefix("/").strip()
    unit = parse_unit(bare) if is_usual_unit(bare) else None
    if unit and unit.dimension == ANGLE:
        # Cmq/rad is for each radian, while alpha/rad is in radians.
        if name not in QUANTITIES and _DERIVATIVE.fullmatch(column.label):
            return f"1/{bare}"
        if name in QUANTITIES and QUANTITIES[name].unit == "degree":
            return bare
        is_coefficient = re.match(r"C[A-Z_lmn]", column.label) or name in QUANTITIES
        is_bracketed = column.header.endswith((")", "]"))
        return text if is_coefficient or is_bracketed else bare
    return text


def _in_likely_direction(multiplier: float, name: str) -> float:
    """Settle which way a power of ten goes.

    "Re x 10^6" and "Re x 10^-6" both head Reynolds numbers in millions. A scale is only ever used to bring
    values nearer to 1, so undoing it makes a large quantity larger and a small one smaller.
    """
    if name not in QUANTITIES or name == "speed":
        return multiplier
    inverse = float(f"{1 / multiplier:.12g}")
    return max(multiplier, inverse) if name in _LARGE_QUANTITIES else min(multiplier, inverse)


def _is_remark(text: str, unit: Unit | None) -> bool:
    """Tell whether what follows a coefficient is words, such as (wing), and neither a unit nor a scale."""
    return unit is None and not re.search(r"^[\W\dx]*\d|count", text, re.IGNORECASE)


def _unit_refusal(name: str, unit: Unit | None, selection: ChosenColumns) -> str:
    column, own = selection.used[name], QUANTITIES[name].unit
    problem = "is not a unit that aerodb knows" if unit is None else f"is not a unit of {name}"
    if own == "1":
        cure = f"If it has no unit, give {selection.unit_advice(own, name)}."
    else:
        cure = f"If it is {name}, give {selection.unit_advice(UNIT, name)}, with a unit such as {own}."
    if len(selection.inputs if name in selection.inputs else selection.outputs) > 1:
        cure += f" If it is not {name}, leave it out with {selection.advice({name: None})}."
    elif name in selection.outputs:
        cure += f" If it is not {name}, rename it with {selection.advice({}, {name: NAME})}."
    return f"column '{column.header}': '{column.unit}' {problem}. {cure}"

"""Turns a pivot table, which has a column for each value of one axis, into a row for each point."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from aerodb.aero.quantities import INPUTS, canonical_name
from aerodb.formats.tabular.headers import MAX_HEADER_LENGTH, corner_names, quantity_of
from aerodb.formats.tabular.numbers import number
from aerodb.formats.tabular.sheet import Sheet, check_cell_count
from aerodb.support.advice import Placeholder, option
from aerodb.support.errors import InputError

OUTPUT, AXIS = Placeholder("OUTPUT"), Placeholder("AXIS")

_LEVEL = r"(?P<level>[-+]?(?:\d+(?:[.,]\d*)?|\.\d+)(?:[eE][-+]?\d+)?) ?(?P<unit>[kKM°]|deg|rad|k?ft|k?m)?"
_OWN = re.compile(rf"(?P<output>.+) (?i:at) (?P<axis>.+) {_LEVEL}")
_AS_EXPORTED = re.compile(r"[a-z]\w* at [a-z]\w* [-+.\de]+")
_UNIT_OF_CELLS = re.compile(r"(.+?)( \[[^\[\]]*\])")
_NAMED = re.compile(
    rf"(?:(?P<output>.+?)(?: (?i:at) |[ _@,(\[]+))??(?P<axis>[^\W\d_]+(?:_[^\W\d_]+)?) ?[=_]? ?{_LEVEL}[)\]]?"
)
_BARE = re.compile(_LEVEL)


@dataclass(frozen=True)
class _Heading:
    """What the header of one of a pivot table's columns says. It may leave out the output and the axis."""

    output: str
    axis: str
    level: float
    unit: str
    cell_unit: str = ""  # in brackets, from a row of units


def unpivoted(sheet: Sheet, stated: Sequence[str]) -> Sheet:
    """Give a pivot table as a row for each point, and any other table as it is.

    `stated` is the user's name for what the cells hold, and then for the axis along the top.
    """
    if sheet.is_unpivoted:
        return sheet
    headings = {place: heading for place, text in enumerate(sheet.headers) if (heading := _heading(text))}
    side = [place for place, text in enumerate(sheet.headers) if text and place not in headings]
    levels = list(dict.fromkeys(heading.level for heading in headings.values()))
    is_pivot = side and len(levels) > 1 and len({(h.axis, h.unit) for h in headings.values()}) == 1
    if not is_pivot or (not stated and _has_results(sheet, side)):
        if stated:
            raise InputError(f"{option('pivot')}: its headers are not values of one axis. Leave that out.")
        return sheet

    first, side_headers = next(iter(headings.values())), [sheet.headers[place] for place in side]
    axis = stated[1] if len(stated) > 1 else first.axis
    if both := corner_names(side_headers[-1]):
        side_headers[-1], axis = both[0], axis or both[1]
    outputs = {place: h.output or (stated[0] if stated else "") for place, h in headings.items()}
    if not axis or not all(outputs.values()):
        raise InputError(_unnamed(sheet.headers[next(iter(headings))], axis))
    axis = f"{axis} [{first.unit}]" if first.unit else axis

    outputs = {place: name + headings[place].cell_unit for place, name in outputs.items()}
    names = list(dict.fromkeys(outputs.values()))
    count, width = len(sheet.values), len(side) + 1 + len(names)
    check_cell_count(count * len(levels) * width)
    values = np.full((len(levels), count, width), np.nan)
    values[:, :, : len(side)] = sheet.values[:, side]
    values[:, :, len(side)] = np.array(levels)[:, None]
    targets = {place: [(block, at) for block in range(len(levels))] for at, place in enumerate(side)}
    for place, heading in headings.items():
        block, at = levels.index(heading.level), len(side) + 1 + names.index(outputs[place])
        if [(block, at)] in targets.values():
            raise InputError(f"has two columns for '{sheet.headers[place]}'. Remove one.")
        values[block, :, at] = sheet.values[:, place]
        targets[place] = [(block, at)]
    unreadable = {
        (block * count + row, at): text
        for (row, place), text in sheet.unreadable.items()
        for block, at in targets.get(place, ())
    }
    return replace(
        sheet,
        kind="pivot table",
        headers=[*side_headers, axis, *names],
        values=values.reshape(-1, width),
        lines=list(sheet.lines) * len(levels),
        unreadable=unreadable,
        parts=list(sheet.parts) * len(levels),
        axes=[*side_headers, axis],
        is_unpivoted=True,
        omits_reference=all(_AS_EXPORTED.fullmatch(sheet.headers[place]) for place in headings),
    )


def _heading(header: str) -> _Heading | None:
    if len(header) > MAX_HEADER_LENGTH:
        return None
    if with_unit := _UNIT_OF_CELLS.fullmatch(header):
        heading = _heading(with_unit[1])
        return heading and replace(heading, cell_unit=with_unit[2])
    match = _OWN.fullmatch(header) or _BARE.fullmatch(header)
    if not match:
        match = _NAMED.fullmatch(header)
        # Cp_1 and Cp_2 are not a pivot table, so without an equals sign the axis must be a known one.
        if not match or ("=" not in header and canonical_name(match["axis"]) not in INPUTS):
            return None
    parts = match.groupdict("")
    is_grouped = re.fullmatch(r"[1-9]\d*,000", parts["level"])
    level = number(parts["level"], "," if "," in parts["level"] and not is_grouped else ".")
    if level is None:
        return None
    if parts["unit"] in ("k", "K", "M"):
        level *= 1e6 if parts.pop("unit") == "M" else 1e3
    return _Heading(parts.get("output", ""), parts.get("axis", ""), level, parts.get("unit", ""))


def _has_results(sheet: Sheet, side: list[int]) -> bool:
    """Tell whether the other columns hold coefficients, as they do beside a row of pressure taps."""
    names = [quantity_of(sheet.headers[place]) for place in side]
    return len(side) > 1 and any(name and name not in INPUTS for name in names)


def _unnamed(header: str, axis: str) -> str:
    if axis:
        return (
            f"is a pivot table, with a column for each {axis}, and does not say what its cells hold. "
            f"Give {option('pivot', [OUTPUT])}, with a name such as cl."
        )
    return (
        f"is a pivot table, and does not say what its cells hold or what its header {header} is a value of. "
        f"Give {option('pivot', [OUTPUT, AXIS])}, with names such as cl and mach."
    )

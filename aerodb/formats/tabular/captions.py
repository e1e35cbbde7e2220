"""Reads the words around a pivot table: the names of its axes and of its cells, and its conditions."""

import re
from collections.abc import Iterable

from aerodb.aero.quantities import INPUTS, LOADS, canonical_name
from aerodb.formats.tabular.headers import corner_names, quantity_of
from aerodb.formats.tabular.titles import stated_conditions

MAX_CAPTION_LENGTH = 2000

_COMMENT_MARKS = "#%!/ "
_PHRASE = re.compile(r"[a-z]+(?: moment| force)? coefficient|(?<![a-z])c_[a-z](?![a-z])|[a-z]+", re.I)
_SETTING = re.compile(
    r"([^\W\d]\w{0,30}) ?[=:] ?([-+]?\d{1,9}(?:[.,]\d{1,9})?)(?![\d.,]*\w*\d)"
    r" ?(deg|rad|°|k?ft|k?m/[sh]|kts?|k?m\b)?"
)


def axis_names(over: Iterable[str], corner: str, under: Iterable[str]) -> tuple[str, str]:
    """Name the axis along the top and the one down the side, or give "" for one that is not named.

    `corner` stands before the levels, and the cells of `over` and `under` are in the rows around them.
    """
    corner = corner.lstrip(_COMMENT_MARKS)
    if both := corner_names(corner):
        return both[1], both[0]
    top, side = _input_among(cell for cell in over if cell != corner), _input_among(under)
    if side or corner.endswith(("=", ":")):
        return top if output_named(corner) else corner.rstrip("=: ") or top, side
    return top, "" if output_named(corner) else corner


def output_named(caption: str) -> str:
    """Give the one coefficient that a caption names, as it spells it, or "" if it names none or several."""
    caption = caption[:MAX_CAPTION_LENGTH]
    if re.search(r"(?i)c_?[a-z] ?[/^*]", caption):  # CL/CD
        return ""
    found = {canonical_name(phrase): phrase for phrase in _PHRASE.findall(caption)}
    loads = [phrase for name, phrase in found.items() if name in LOADS]
    return loads[0] if len(loads) == 1 else ""


def settings_in(caption: str) -> dict[str, float]:
    """Find the conditions that a caption states, such as "beta = 5", by the headers that they would have."""
    settings = stated_conditions(caption)
    for name, value, unit in _SETTING.findall(caption[:MAX_CAPTION_LENGTH]):
        if canonical_name(name) in INPUTS and canonical_name(name) not in ("reynolds", "mach", "ncrit"):
            settings[f"{name} [{unit}]" if unit else name] = float(value.replace(",", "."))
    return settings


def _input_among(cells: Iterable[str]) -> str:
    """Give the one cell that names an input, or "" if none or several do."""
    names = {name for cell in cells if quantity_of(name := cell.strip(_COMMENT_MARKS)) in INPUTS}
    return names.pop() if len(names) == 1 else ""

"""Numbers as people, spreadsheets and Fortran write them."""

import math
import re
from collections.abc import Iterable

from aerodb.support.advice import option
from aerodb.support.errors import InputError

BLANKS = {"", "-", "--", "–", "—", "nan", "na", "n/a", "#n/a", "null", "none", "?"}

_LOOKS_NUMERIC = re.compile(r"[-+–]?(?:\d[\d.,'’ ]*|[.,]\d+)(?:[eEdD][-+]?\d+)?\s?°?")
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+(?:[.,]\d*)?") for mark in ".,'’ "}
_ONE_GROUP = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


def looks_numeric(cell: str) -> bool:
    return len(cell) < 400 and bool(_LOOKS_NUMERIC.fullmatch(cell))


def decimal_mark(cells: Iterable[str]) -> str:
    """From the cells that leave no doubt. 500,000 alone could be five hundred or half a million."""
    sure: dict[str, str] = {}
    doubtful: dict[str, str] = {}
    for cell in cells:
        if ("," in cell or ("." in cell and "." not in sure)) and looks_numeric(cell):
            mark = cell[max(cell.rfind("."), cell.rfind(","))]
            if _ONE_GROUP.fullmatch(cell):
                doubtful.setdefault(mark, cell)
            elif cell.count(mark) == 1:
                sure.setdefault(mark, cell)
    if len(sure) == 1:
        return next(iter(sure))
    if sure or "," in doubtful:
        shown = f"has both {sure['.']} and {sure[',']}" if sure else f"has numbers such as {doubtful[',']}"
        raise InputError(
            f"{shown}, so its decimal mark is unclear. "
            f"Give {option('decimal', '.')} or {option('decimal', ',')}"
        )
    return "."


def number(cell: str, decimal: str = ".") -> float | None:
    """NaN for an empty cell, and None for an unreadable one."""
    if cell.lower() in BLANKS:
        return math.nan
    if not looks_numeric(cell):
        return None
    text = cell.rstrip("° ").replace("–", "-")
    for mark, grouped in _GROUPED.items():
        if mark != decimal and mark in text:
            if not grouped.fullmatch(text):
                return None
            text = text.replace(mark, "")
    try:
        value = float(text.replace(",", ".").lower().replace("d", "e"))
    except ValueError:
        return None
    return value if math.isfinite(value) else None

"""Rows of numbers in a program's listing, as the program wrote them or as a spreadsheet saved them again."""

import math
import re
from collections.abc import Iterable, Sequence

import numpy as np

from aerodb.formats.tabular.numbers import number
from aerodb.formats.tabular.sheet import ReadOptions
from aerodb.support.advice import option
from aerodb.support.arrays import Array
from aerodb.support.errors import InputError

MAX_CHARACTERS = 10_000_000
MAX_LINES = 200_000
PADDING = ' \t,;"'

_QUOTED_DECIMAL = re.compile(r'"([-+]?\d+),(\d+(?:[eE][-+]?\d+)?)"')
_SEPARATING_COMMAS = re.compile(r"\.\d|\d,[-+]?\d+,[-+\d]")


def check_length(text: str) -> None:
    """Refuse a text that is far longer than any file of polars."""
    if len(text) > MAX_CHARACTERS or text.count("\n") > MAX_LINES:
        raise InputError(
            f"is over the limit of {MAX_CHARACTERS:,} characters or {MAX_LINES:,} lines. Split it."
        )


def numbered_lines(text: str) -> list[tuple[int, str]]:
    """Give each line that is not blank, with its number."""
    check_length(text)
    return [(at, line) for at, line in enumerate(text.split("\n"), 1) if line.strip(PADDING)]


def cells_of(line: str) -> list[str]:
    """Split a line into its cells, with any decimal commas made points.

    >>> cells_of("4;0,4;-0,05;"), cells_of("4,0.4,-0.05,"), cells_of("4.00-0.400")
    (['4', '0.4', '-0.05'], ['4', '0.4', '-0.05'], ['4.00', '-0.400'])
    """
    line = _QUOTED_DECIMAL.sub(r"\1.\2", line)
    if not _SEPARATING_COMMAS.search(line):
        line = re.sub(r"(?<=\d),(?=\d)", ".", line)
    return re.findall(r'[^\s,;"]+', re.sub(r"(?<=\d)-(?=[\d.])", " -", line))


def finite(cell: str) -> float | None:
    """Give a cell's number, or None if it has none."""
    value = number(cell)
    return None if value is None or math.isnan(value) else value


def leading_numbers(cells: Iterable[str]) -> list[float]:
    """Give the numbers that come before the first word."""
    values = []
    for cell in cells:
        if (value := finite(cell)) is None:
            break
        values.append(value)
    return values


def read_rows(
    rows: Iterable[tuple[int, Sequence[str]]],
    width: int,
    needed: Sequence[int],
    options: ReadOptions,
    warnings: list[str],
) -> tuple[Array, list[int]]:
    """Give the values and line numbers of rows that have `width` cells, and a number in each `needed` one."""
    values, lines = [], []
    for line_number, cells in rows:
        row = [finite(cell) for cell in cells] if len(cells) == width else []
        if row and all(row[place] is not None for place in needed):
            values.append(row)
            lines.append(line_number)
        elif options.skip_bad_rows:
            warnings.append(f"line {line_number} is not a whole row, and is left out")
        else:
            raise InputError(
                f"line {line_number}: is not a whole row of {width} numbers. "
                f"Correct it, or give {option('skip_bad_rows', True)}."
            )
    return np.array(values, float).reshape(-1, width), lines


def cut_short_warnings(text: str) -> list[str]:
    """Warn of a text that stops at a number with fewer decimals than the one above it."""
    if not re.fullmatch(r"[\d.,eE+-]", text[-1:]):
        return []
    endings = [cells_of(line)[-1:] for line in text.rsplit("\n", 2)[-2:]]
    decimals = [len(cell.partition(".")[2]) for ending in endings for cell in ending]
    if len(decimals) < 2 or decimals[1] >= decimals[0]:
        return []
    return ["its last number has fewer digits than the one above, so the file may have been cut short there"]


def rotor_table_warnings(table: Array) -> list[str]:
    """Warn of what is amiss in a rotor code's table, whose first columns are alpha, cl, cd and cm."""
    warnings = []
    if len(table) and table[0, 0] == -180 and table[-1, 0] < 170:
        warnings.append(f"alpha runs from -180 to only {table[-1, 0]:g}, so the file may have been cut short")
    if table[:, 3:4].size and table[:, 1].any() and not table[:, 3].any():
        warnings.append("cm is 0 throughout, which usually means that it was never worked out")
    return warnings

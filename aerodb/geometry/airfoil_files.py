"""Selig and Lednicer coordinate files."""

import logging
import re
from pathlib import Path

import numpy as np

from aerodb.geometry.airfoil import Airfoil
from aerodb.support.arrays import Array
from aerodb.support.errors import InputError, error_context
from aerodb.support.text import read_text

MAX_FILE_BYTES = 5_000_000
_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eEdD][+-]?\d{1,2})?", re.ASCII)
FLAT = 1e-4  # A column is constant if it spans less than this share of the widest.

logger = logging.getLogger(__name__)


def read_airfoil(path: Path) -> Airfoil:
    """Read a coordinate file. Raises InputError, naming the file, if it is not one sound outline."""
    lines = read_text(path, MAX_FILE_BYTES).split("\n")
    with error_context(path):
        rows = {number: _numbers(line) for number, line in enumerate(lines)}
        table = _table({number: row for number, row in rows.items() if row})
        if table and any("NumCoords" in line for line in lines[: min(table)]):
            del table[min(table)]  # AeroDyn's outline begins with its reference point.
        first, last = min(table, default=0), max(table, default=0)
        for number in range(first, last):
            line = lines[number].strip(' \t,;"')
            if number not in table and not line.startswith(("#", "!")) and re.search(r"\d", line):
                raise InputError(f"line {number + 1} is not an x y pair: {line!r:.60}. Correct or remove it.")
        name = next((line.strip(' \t,;"#') for line in lines[:first] if line.strip()), "") or path.stem
        points = _points(np.array(list(table.values())), path) if table else np.empty((0, 2))
        return Airfoil.checked(name, _selig_order(points))


def _numbers(line: str) -> list[float]:
    """Give the numbers on a line, or none if it holds anything else."""
    line = re.split("[#!]", line)[0].strip(" \t,;")
    fields = [field.strip("\"'") for field in re.split(r"[\s;|]+", line)]
    if len(fields) == 1 and line.count('"') == 4:
        fields = [field.strip('"') for field in line.split('","')]
    decimal_commas = len(fields) > 1 and "." not in line and not any(f.endswith(",") for f in fields)
    if decimal_commas:
        fields = [field.replace(",", ".") for field in fields]
    else:
        fields = [part.strip("\"'") for field in fields for part in field.split(",") if part]
    if not all(_NUMBER.fullmatch(field) for field in fields):
        return []
    return [float(field.lower().replace("d", "e")) for field in fields]


def _table(rows: dict[int, list[float]]) -> dict[int, list[float]]:
    """Keep the rows of coordinates. They are pairs, unless most rows are of one greater width."""
    widths = [len(row) for row in rows.values()]
    width = next((each for each in set(widths) if each > 2 and widths.count(each) > len(rows) / 2), 2)
    return {number: row for number, row in rows.items() if len(row) == width}


def _points(table: Array, path: Path) -> Array:
    """Find x and y among columns that may also number the points, or hold a constant z from CAD."""
    if table.shape[1] == 2 or len(table) < 4:
        return table[:, :2]
    if table.shape[1] == 3 and _is_two_surfaces(*table.T):
        x, first, second = table[np.argsort(table[:, 0])].T
        return np.column_stack([np.r_[x[::-1], x], np.r_[first[::-1], second]])
    spans = {index: np.ptp(column) for index, column in enumerate(table.T) if not _is_count(column)}
    varying = [index for index, span in spans.items() if span > FLAT * max(spans.values())]
    if len(varying) < 2:
        return table[:, :2]
    if len(varying) > 2:
        logger.warning(
            "%s has %d columns. Columns %d and %d are taken as x and y, and the rest are left out.",
            *(path, table.shape[1], varying[0] + 1, varying[1] + 1),
        )
    return table[:, varying[:2]]


def _is_two_surfaces(x: Array, first: Array, second: Array) -> bool:
    """Say whether the columns are stations along the chord, with the height of each surface there."""
    steps, gap = np.diff(x), np.abs(first - second)
    is_one_way = (steps > 0).all() or (steps < 0).all()
    return bool(is_one_way and max(gap[0], gap[-1]) < gap.max() / 2)


def _is_count(column: Array) -> bool:
    return bool((column == np.round(column)).all() and np.median(np.diff(column)) == 1)


def _selig_order(points: Array) -> Array:
    """Turn Lednicer's two surfaces into one loop, and leave a loop as it is."""
    if len(points) < 4:
        return points
    head, rest = points[0], points[1:]
    if (head >= 2).all() and (head == np.round(head)).all() and rest[0, 0] < np.median(rest[:, 0]):
        points = rest  # Lednicer's two counts, which real files often get wrong
    # Lednicer order runs nose to tail twice, so x falls by nearly a chord in one step.
    falls = -np.diff(points[:, 0])
    split = int(np.argmax(falls)) + 1
    if falls.max() > 0.9 * np.ptp(points[:, 0]) and 2 < split < len(points) - 2:
        first, second = points[:split], points[split:]
        if first[0, 0] < first[-1, 0] and second[0, 0] < second[-1, 0]:
            return np.vstack([first[::-1], second])
    return points

"""Reads pivot tables that have a row of bare levels, with their names in the words around it.

A file may stack several, such as one for each coefficient or for each sideslip.
"""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import chain, groupby, islice, pairwise
from pathlib import PurePath

import numpy as np

from aerodb.aero.quantities import INPUTS, LOADS, canonical_name
from aerodb.formats.tabular.headers import corner_names, quantity_of
from aerodb.formats.tabular.numbers import decimal_mark, looks_numeric, number
from aerodb.formats.tabular.pivot import unpivoted
from aerodb.formats.tabular.sheet import ReadOptions, Sheet, joined_by_point
from aerodb.formats.tabular.table_finder import SPREADSHEET_ERROR, Row, numbers_under
from aerodb.formats.tabular.titles import read_title, stated_conditions
from aerodb.support.advice import Placeholder, option
from aerodb.support.errors import InputError

MAX_MATRICES = 2000
MAX_HEADING_ROWS = 6
SNIFFED_ROWS = 200

_ROLES = {"OUTPUT": "what its cells hold", "AXIS": "the axis along its top", "SIDE": "the axis down its side"}

MAX_CAPTION_LENGTH = 2000

_COMMENT_MARKS = "#%!/ "
_PHRASE = re.compile(r"[a-z]+(?: moment| force)? coefficient|(?<![a-z])c_[a-z](?![a-z])|[a-z]+", re.I)
_SETTING = re.compile(
    r"([^\W\d]\w{0,30}) ?[=:] ?([-+]?\d{1,9}(?:[.,]\d{1,9})?)(?![\d.,]*\w*\d)"
    r" ?(deg|rad|°|k?ft|k?m/[sh]|kts?|k?m\b)?"
)


@dataclass
class _Matrix:
    """Rows of numbers under a row of levels, with the words around them."""

    line: int
    caption: str
    levels: list[str]
    body: list[Row]
    top: str
    side: str
    output: str


def read_matrices(rows: Sequence[Row], options: ReadOptions, padded: bool) -> Sheet | None:
    """Give a row for each point of the matrices, or None if the rows are anything else."""
    matrices = _find(rows[:SNIFFED_ROWS], options, padded, most=1) and _find(rows, options, padded)
    if not matrices:
        return None
    first = matrices[0]
    from_name = ""
    if len(matrices) == 1 and not first.output and not options.pivot:
        from_name = first.output = output_named(PurePath(options.file_name).name)
    _complete_names(matrices, options)
    settings = _settings(matrices)
    sheets = [_points(matrix, each, options, padded) for matrix, each in zip(matrices, settings)]
    sheet = joined_by_point(sheets, [first.side, first.top, *settings[0]])
    read_title(sheet, first.caption)
    sheet.constants = {}  # They have become columns.
    if from_name:
        sheet.notes.append(f"its cells are taken to hold {from_name}, from the file's name")
    return sheet


def _find(rows: Sequence[Row], options: ReadOptions, padded: bool, most: int | None = None) -> list[_Matrix]:
    """Find the matrix in each run of numeric rows, or in the first `most`. Give none if one run has none."""
    later = ((line, _bare(cells)) for line, cells in rows if any(cells))
    top = list(islice(later, 2))
    if len(options.pivot) == 3 and len(top) > 1 and len(top[0][1]) == len(top[1][1]):
        line, (corner, *levels) = top[0]
        top[0] = (line, ["" if looks_numeric(corner) else corner, *levels])  # A corner of 0 is a filler.
    matrices: list[_Matrix] = []
    heading: list[Row] = []
    runs = groupby(chain(top, later), lambda row: _starts_with_number(row[1]))
    for is_body, run in islice(runs, most and 2 * most):
        if not is_body:
            heading = list(run)
        elif found := _matrices_in(heading, list(run), padded):
            if matrices and not found[0].caption and found[0].levels != matrices[-1].levels:
                raise InputError(
                    f"line {found[0].line}: has nothing in its first cell. Fill it, or remove the row."
                )
            matrices += found
        else:
            return []
        if len(matrices) > MAX_MATRICES:
            raise InputError(
                f"has more pivot tables than the limit of {MAX_MATRICES:,}. Give each point a row instead."
            )
    return matrices


def _matrices_in(heading: list[Row], body: list[Row], padded: bool) -> list[_Matrix]:
    """Find the levels above some rows of numbers. A row of outputs above the levels divides them."""
    width = max(len(cells) for _, cells in body) - 1
    if not padded and len(body) > 2 and len(body[0][1]) == width == len(body[1][1]) - 1:
        heading, body = [*heading, (body[0][0], ["", *body[0][1]])], body[1:]  # Its corner is blank.
    if width < 2 or any(_is_header(cells, width + 1) for _, cells in heading):
        return []
    for index in reversed(range(max(0, len(heading) - MAX_HEADING_ROWS), len(heading))):
        line, cells = heading[index]
        corner, levels = cells[:-width], cells[-width:]
        # A corner that names both axes leaves no doubt, so a bad level beside it is reported.
        fewest = width - 1 if axis_names([], " ".join(corner), [])[0] else width
        if not corner or any(map(looks_numeric, corner)) or sum(map(looks_numeric, levels)) < max(fewest, 2):
            continue
        above, below = ([cells for _, cells in part] for part in (heading[:index], heading[index + 1 :]))
        over = above[-1] if above else []
        caption = "\n".join(" ".join(filter(None, cells)) for cells in (*above, corner, *below))
        top, side = axis_names(over, " ".join(corner), [cell for cells in below for cell in cells])
        whole = _Matrix(line, caption, levels, body, top, side, output_named(caption))
        return [whole] if _are_levels(levels) else _under_outputs(whole, over) if padded else []
    return []


def _under_outputs(whole: _Matrix, names: list[str]) -> list[_Matrix]:
    """Divide a matrix at each name in the row above its levels."""
    starts = [at for at, name in enumerate(names) if at and name and name != names[at - 1]]
    parts = []
    for start, end in pairwise([*starts, len(whole.levels) + 1]):
        body = [(line, [cells[0], *cells[start:end]]) for line, cells in whole.body]
        parts.append(replace(whole, levels=whole.levels[start - 1 : end - 1], body=body, output=names[start]))
    return parts if starts[:1] == [1] and all(_are_levels(part.levels) for part in parts) else []


def _complete_names(matrices: list[_Matrix], options: ReadOptions) -> None:
    """Give each matrix the user's names, or else its own, or else those of the one before it."""
    output, top, side = [*options.pivot, "", "", ""][:3]
    if len(matrices) == 1:
        matrices[0].output = output or matrices[0].output
    earlier = [output, "", ""]
    for matrix in matrices:
        own = [matrix.output, top or matrix.top, side or matrix.side]
        matrix.output, matrix.top, matrix.side = earlier = [new or old for new, old in zip(own, earlier)]
        if lacking := [role for role, name in zip(_ROLES, earlier) if not name]:
            asked = [name or Placeholder(role) for role, name in zip(_ROLES, earlier)]
            asked = asked[: list(_ROLES).index(lacking[-1]) + 1]
            raise InputError(
                f"is a pivot table, and does not name {' or '.join(_ROLES[role] for role in lacking)}. "
                f"Give {option('pivot', asked)}, with names such as cl, mach and alpha."
            )
        if (matrix.top, matrix.side) != (matrices[0].top, matrices[0].side):
            raise InputError(f"line {matrix.line}: starts a pivot table over other axes. Split the file.")


def _settings(matrices: list[_Matrix]) -> list[dict[str, float]]:
    """Give the conditions of each matrix. One holds until a later caption states it again."""
    settings: list[dict[str, float]] = []
    for matrix in matrices:
        axes = {quantity_of(matrix.top), quantity_of(matrix.side)}
        stated = {
            name: value
            for name, value in settings_in(matrix.caption).items()
            if quantity_of(name) not in axes
        }
        if settings and (new := stated.keys() - settings[0].keys()):
            raise InputError(
                f"line {matrix.line}: states {min(new)}, which the first table lacks. State it there too."
            )
        settings.append(settings[-1] | stated if settings else stated)
    return settings


def _points(matrix: _Matrix, settings: dict[str, float], options: ReadOptions, padded: bool) -> Sheet:
    cells = [*matrix.levels, *(cell for _, row in matrix.body for cell in row)]
    decimal = options.decimal or decimal_mark(cells)
    levels = [number(level, decimal) for level in matrix.levels]
    if any(level is None or math.isnan(level) for level in levels):
        raise InputError(f"line {matrix.line}: has a level that is not a number. Correct it.")
    headers = [matrix.side, *map(repr, levels)]
    wide = numbers_under("pivot table", headers, matrix.body, replace(options, decimal=decimal), padded)
    sheet = unpivoted(wide, [matrix.output, matrix.top])
    for name, value in settings.items():
        sheet.add_column(name, np.full(len(sheet.values), value))
    return sheet


def _bare(cells: list[str]) -> list[str]:
    """Drop a row's trailing empty cells, and the brackets in which OpenFOAM's lists put it."""
    cells = cells[: max(at + 1 for at, cell in enumerate(cells) if cell)]
    if cells[0].startswith("(") and re.fullmatch(r"\([-+.\deE ]+\)", text := " ".join(cells)):
        return text[1:-1].split() or cells
    return cells


def _starts_with_number(cells: list[str]) -> bool:
    return looks_numeric(cells[0]) or bool(SPREADSHEET_ERROR.fullmatch(cells[0]))


def _is_header(cells: list[str], width: int) -> bool:
    """Tell whether a row names every column, so that the table is a plain one."""
    names = [cell for cell in cells if cell not in ("#", "%", "!", "//")]
    is_full = len(names) == width and all(name and not looks_numeric(name) for name in names)
    return is_full and any(canonical_name(name) or quantity_of(name) for name in names)


def _are_levels(cells: list[str]) -> bool:
    return len(cells) > 1 and len(set(cells)) == len(cells)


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

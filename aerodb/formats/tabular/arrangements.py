"""Reads a file's rows as matrices, as tables side by side, or as one plain table."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from aerodb.formats.tabular.matrices import read_matrices, settings_in
from aerodb.formats.tabular.numbers import looks_numeric
from aerodb.formats.tabular.sheet import ReadOptions, Sheet, concatenated
from aerodb.formats.tabular.table_finder import Row, find_table
from aerodb.formats.tabular.titles import read_title
from aerodb.support.errors import InputError

MAX_TITLE_ROWS = 50


def sheet_from_rows(kind: str, rows: Sequence[Row], options: ReadOptions, padded: bool = True) -> Sheet:
    """Read the table in a file's rows. `padded` is false where blanks separate the cells."""
    sheet = read_matrices(rows, options, padded) or (_side_by_side(rows, options) if padded else None)
    return sheet or find_table(kind, rows, options, padded)


def _side_by_side(rows: Sequence[Row], options: ReadOptions) -> Sheet | None:
    """Read tables that stand in a row, each under a title such as "Re = 1e5"."""
    top = [(line, cells) for line, cells in rows[:MAX_TITLE_ROWS] if any(cells)]
    for (title_line, titles), (_, headers) in pairwise(top):
        starts = [at for at, title in enumerate(titles) if title]
        if len(starts) < 2 or any(map(looks_numeric, headers)) or not settings_in(titles[starts[0]]):
            continue
        settings = [settings_in(titles[at]) for at in starts]
        if any(each.keys() != settings[0].keys() for each in settings):
            return None
        below = [(line, cells) for line, cells in rows if line > title_line]
        sheets = [
            _one_of_many(below, starts[0], slice(start, end), stated, options)
            for start, end, stated in zip(starts, [*starts[1:], None], settings)
        ]
        if any(sheet.headers != sheets[0].headers for sheet in sheets):
            raise InputError(
                f"line {title_line}: its tables side by side have different headers. Split the file."
            )
        sheet = concatenated(sheets, sheets[0].headers)
        read_title(sheet, "\n".join(" ".join(cells) for line, cells in top if line < title_line))
        return sheet
    return None


def _one_of_many(
    rows: Sequence[Row], shared: int, own: slice, settings: dict[str, float], options: ReadOptions
) -> Sheet:
    """Read one table from its `own` columns and the first `shared` ones."""
    part = [(line, [*cells[:shared], *cells[own]]) for line, cells in rows if any(cells[own])]
    width = max((at + 1 for _, cells in part for at, cell in enumerate(cells) if cell), default=0)
    sheet = find_table("tables side by side", [(line, cells[:width]) for line, cells in part], options)
    for name, value in settings.items():
        sheet.add_column(name, np.full(len(sheet.values), value))
    return sheet

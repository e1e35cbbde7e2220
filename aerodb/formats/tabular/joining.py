"""Joins the tables that one file holds into one sheet."""

from dataclasses import replace

import numpy as np
import pandas as pd

from aerodb.formats.tabular.sheet import Sheet, check_cell_count
from aerodb.support.errors import InputError


def concatenated(sheets: list[Sheet], headers: list[str]) -> Sheet:
    """Put the rows of the sheets one after another, under these headers."""
    check_cell_count(sum(len(sheet.values) for sheet in sheets) * len(headers))
    whole = replace(sheets[0], headers=list(headers), unreadable={}, notes=[], warnings=[], parts=())
    blocks = []
    lines: list[int] = []
    for sheet in sheets:
        is_same = sheet.headers == headers
        places = [at if is_same else headers.index(header) for at, header in enumerate(sheet.headers)]
        blocks.append(np.full((len(sheet.values), len(headers)), np.nan))
        blocks[-1][:, places] = sheet.values
        whole.unreadable |= {
            (len(lines) + row, places[at]): cell for (row, at), cell in sheet.unreadable.items()
        }
        whole.notes += sheet.notes
        whole.warnings += sheet.warnings
        lines += sheet.lines
    return replace(whole, values=np.vstack(blocks), lines=lines)


def joined_by_point(sheets: list[Sheet], axes: list[str]) -> Sheet:
    """Join sheets that each hold one output over the same axes, with one row for each point."""
    if len(sheets) == 1:
        return sheets[0]
    sheet = concatenated(
        sheets, list(dict.fromkeys([*axes, *(name for each in sheets for name in each.headers)]))
    )
    points = pd.DataFrame(sheet.values, columns=sheet.headers).groupby(axes, sort=False, dropna=False)
    counts = points.count().max()
    if counts.empty or counts.max() > 1:
        raise InputError(
            "has two tables of one coefficient at the same points. Split the file, or put a title over each, "
            "such as 'CD' or 'beta = 5'."
        )
    point_of_row = points.ngroup().to_numpy()
    lines = pd.Series(sheet.lines).groupby(point_of_row).first().tolist()
    for row, _ in sheet.unreadable:
        lines[point_of_row[row]] = sheet.lines[row]
    return replace(
        sheet,
        values=points.first().reset_index().to_numpy(float),
        lines=lines,
        unreadable={(int(point_of_row[row]), at): cell for (row, at), cell in sheet.unreadable.items()},
    )

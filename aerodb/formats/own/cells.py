"""Tells the cells of a cube or an export that are runs from those that aerodb filled in."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from aerodb.formats.own.meaning import Meaning
from aerodb.formats.tabular.sheet import Sheet
from aerodb.study.envelope import round_significant
from aerodb.support.advice import option
from aerodb.support.arrays import Array
from aerodb.support.errors import InputError
from aerodb.tables.cell_sources import CellSource

DOUBT = "doubt"  # the column of a log or a CSV export
DOUBTS = "doubts"  # the attribute of a NetCDF or Parquet export
NO_DOUBT = "none"  # An empty cell would lose its row to `dropna`.
_CODES = {source.name.lower(): float(source) for source in CellSource}


def sheet_with_attributes(kind: str, rows: pd.DataFrame, attributes: Mapping) -> Sheet:
    """Make a sheet of a table, with all that its attributes state if they are aerodb's."""
    sheet = Sheet.of_frame(kind, rows)
    if meaning := Meaning.of_attributes(attributes):
        return replace(meaning.given_to(sheet), doubts=doubts_of_cells(rows, attributes))
    return sheet


def with_sources(sheet: Sheet) -> Sheet:
    """Take the columns that give each cell's source and doubt, in a table that has aerodb's."""
    found = {name: _sources(sheet, f"{name}_source") for name in sheet.headers}
    sources = {name: codes for name, codes in found.items() if codes is not None}
    if not sources:
        return sheet
    taken = {DOUBT, *(f"{name}_source" for name in sources)}
    return replace(
        sheet,
        headers=["" if header in taken else header for header in sheet.headers],
        own_units={**dict.fromkeys(sources, ""), **sheet.own_units},
        results=list(sources),
        sources=sources,
        doubts=doubts_in_column(sheet) or sheet.doubts,
        omits_reference=sheet.frame is None,
    )


def only_runs(sheet: Sheet) -> Sheet:
    """Leave out every value that is not a run's own. A row that a user has added has no source, and stays."""
    if not sheet.sources:
        return sheet
    values, is_run = sheet.values.copy(), np.zeros(len(sheet.values), bool)
    for name, codes in sheet.sources.items():
        is_filled = np.isfinite(codes) & (codes != CellSource.SOLVED)
        values[is_filled, sheet.headers.index(name)] = np.nan
        is_run |= ~is_filled
    if not is_run.any():
        raise InputError(
            "holds no runs, since aerodb filled in every cell. Import the database that it came from, or "
            f"give {option('as_is', True)} to take the table itself."
        )
    warning = (
        f"only its {is_run.sum()} runs are taken, and not the {(~is_run).sum()} cells that aerodb filled in. "
        f"To take the table itself, give {option('as_is', True)}"
    )
    warnings = sheet.warnings if is_run.all() else [*sheet.warnings, warning]
    return replace(sheet, values=values, warnings=warnings).with_rows(np.flatnonzero(is_run))


def doubts_of_cells(cells: pd.DataFrame, attributes: Mapping) -> list[str]:
    """Give the doubt of the run on each cell, by a cube's attributes. It is empty if they list none."""
    if DOUBTS not in attributes:
        return []
    runs = pd.DataFrame(json.loads(attributes[DOUBTS]))
    axes, conditions = list(runs.columns.drop(DOUBT)), json.loads(attributes["conditions"])

    def places(rows: pd.DataFrame) -> list[tuple[float, ...]]:
        points = rows.reindex(columns=axes).fillna(conditions)
        if "alpha" in axes:  # An export may have turned it by a full circle.
            points["alpha"] %= 360
        return list(map(tuple, round_significant(points.to_numpy(float)).tolist()))

    doubts = dict(zip(places(runs), runs[DOUBT]))
    return [doubts.get(place, "") for place in places(cells)]


def doubt_column(cells: pd.DataFrame, attributes: Mapping) -> dict[str, list[str]]:
    """Give the column of doubts for a CSV file, if the run on any of its cells has one."""
    doubts = doubts_of_cells(cells, attributes)
    return {DOUBT: [doubt or NO_DOUBT for doubt in doubts]} if any(doubts) else {}


def doubts_in_column(sheet: Sheet) -> list[str]:
    """Give each row's doubt, if the sheet has a column of them."""
    texts = sheet.texts(DOUBT) if DOUBT in sheet.headers else []
    return ["" if text == NO_DOUBT else text for text in texts]


def _sources(sheet: Sheet, header: str) -> Array | None:
    """Give a column's sources as numbers, or None if it is not one of aerodb's. A cube has only numbers."""
    if header not in sheet.headers:
        return None
    words = sheet.texts(header)
    if not any(words):
        return sheet.values[:, sheet.headers.index(header)] if sheet.frame else None
    codes = np.array([_CODES.get(word.lower(), np.nan) for word in words])
    # "Measured" and "interpolated" are words that anyone may use of a table.
    is_own = sheet.frame or (np.isfinite(codes).any() and header.replace("_source", "_std") in sheet.headers)
    return codes if is_own else None

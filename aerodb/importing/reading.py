"""Reads a table of any known kind, detected by its content."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from aerodb.aero.quantities import canonical_name
from aerodb.aero.units import conversion_factor, is_usual_unit
from aerodb.formats.own.cells import only_runs, sheet_with_attributes, with_sources
from aerodb.formats.own.meaning import with_meaning_of_columns
from aerodb.formats.registry import read_content
from aerodb.formats.tabular.headers import split_header
from aerodb.formats.tabular.pivot import unpivoted
from aerodb.formats.tabular.sheet import NoRows, ReadOptions, Sheet
from aerodb.importing.column_choice import select_points, select_results
from aerodb.importing.columns import Columns
from aerodb.importing.draft import TableDraft
from aerodb.importing.history import with_given_conditions
from aerodb.importing.imported_table import ImportedTable
from aerodb.importing.other_database import (
    as_copied_runs,
    database_of_log,
    read_runs,
    with_doubts_of_database,
)
from aerodb.support.errors import InputError, error_context
from aerodb.support.text import read_bytes

Content: TypeAlias = Path | bytes | pd.DataFrame

# A comma is only taken where it must separate thousands.
_MEASURE = re.compile(r"([-+]?(?:\d{1,9}(?:,000){0,3}(?:\.\d{1,17})?|\.\d{1,17})) ?([A-Za-z%][\w/^²]{0,11})")
_REYNOLDS_SIZES = {"k": 1e3, "m": 1e6, "million": 1e6}


def read_results(source: Content, label: str, options: ReadOptions) -> ImportedTable:
    """Read a table of results, to import. `label` is what a message calls it."""
    sheet = with_units_in_headers(read_sheet(source, label, options))
    with error_context(label):
        sheet = unpivoted(sheet if options.as_is else only_runs(sheet), options.pivot)
        columns = with_given_conditions(Columns(sheet, options.units), options)
        table = TableDraft(columns, select_results(columns, options), options)
        table.leave_out_impossible_rows()
        table.keep_final_iterations()
        table.check_plausibility()
        table.leave_out_slips()
        table.wrap_alpha()
        table.report_omissions()
        return table.finished()


def read_points(
    source: Content,
    label: str,
    options: ReadOptions,
    axes: Sequence[str],
    conditions: Collection[str],
    outputs: Sequence[str] = (),
) -> ImportedTable:
    """Read a column for each of a database's `axes`, and for such `conditions` and `outputs` as there are."""
    sheet = replace(with_units_in_headers(read_sheet(source, label, options)), doubts=())
    with error_context(label):
        columns = Columns(sheet, options.units)
        table = TableDraft(columns, select_points(columns, options, axes, conditions, outputs), options)
        table.check_plausibility()
        return table.finished()


def read_sheet(source: Content, label: str, options: ReadOptions) -> Sheet:
    """Read a file's cells with the reader that its content calls for."""
    if isinstance(source, pd.DataFrame):
        with error_context(label):
            if source.empty:
                raise InputError("has no rows of data.")
            return _as_own(sheet_with_attributes("table", source, source.attrs))
    if isinstance(source, Path) and (database := database_of_log(source)):
        return read_runs(source, database)
    content = read_bytes(source) if isinstance(source, Path) else source
    with error_context(label):
        sheet = read_content(content, replace(options, file_name=label))
        if not len(sheet.values):
            raise NoRows("has no rows of data.")
        sheet = _as_own(sheet)
    return with_doubts_of_database(sheet, source) if isinstance(source, Path) else sheet


def _as_own(sheet: Sheet) -> Sheet:
    """Read the columns that aerodb adds to its own tables, however the table has been saved since."""
    return as_copied_runs(with_sources(with_meaning_of_columns(sheet)))


def with_units_in_headers(sheet: Sheet) -> Sheet:
    """Turn such cells into numbers, and put their unit after the header. Others stay unreadable."""
    texts: dict[int, dict[int, str]] = defaultdict(dict)
    for (row, place), text in sheet.unreadable.items():
        texts[place][row] = text
    for place, cells in texts.items():
        label, stated = split_header(sheet.headers[place])
        matches = [_MEASURE.fullmatch(text) for text in cells.values()]
        measures = [(float(match[1].replace(",", "")), match[2]) for match in matches if match]
        if not label or len(measures) < len(cells):
            continue
        numbers, units = zip(*measures)
        if canonical_name(label) == "reynolds" and not stated:
            header, factors = label, [_REYNOLDS_SIZES.get(unit.lower(), np.nan) for unit in units]
        elif stated:
            header, factors = sheet.headers[place], [_factor(unit, stated) for unit in units]
        elif np.nan_to_num(sheet.values[:, place]).any():
            continue  # The unit of the bare numbers would be a guess.
        else:
            header, factors = f"{label} [{units[0]}]", [_factor(unit, units[0]) for unit in units]
        if np.isfinite(factors).all():
            values, headers = sheet.values.copy(), list(sheet.headers)
            values[list(cells), place], headers[place] = np.multiply(numbers, factors), header
            unreadable = {cell: text for cell, text in sheet.unreadable.items() if cell[1] != place}
            sheet = replace(sheet, headers=headers, values=values, unreadable=unreadable)
    return sheet


def _factor(unit: str, target: str) -> float:
    """Give the factor between two units, or NaN. A lone letter may be a label, as in run 12C."""
    if not is_usual_unit(unit) or (len(unit) == 1 and unit not in "m%N"):
        return np.nan
    try:
        return conversion_factor(unit, target)
    except InputError:
        return np.nan

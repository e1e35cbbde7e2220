"""A table as its file has it, before any column is given a meaning."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from aerodb.aero.quantities import Frame
from aerodb.aero.reference import Reference
from aerodb.study.envelope import Case
from aerodb.support.arrays import Array
from aerodb.support.errors import InputError

MAX_CELLS = 50_000_000
MAX_TEXT_LINES = 6_000_000  # The largest cube has a row for each of five million cells.
LENGTH_UNIT = "Lunit"  # An AVL or VSPAERO model's unit. It is given among the units of the columns.


@dataclass(frozen=True)
class ReadOptions:
    """These are the things that the user has settled about a file."""

    decimal: str | None = None
    skip_bad_rows: bool = False
    part: str | None = None  # a sheet, zone, configuration or airfoil, in a file that has several
    format: str | None = None  # the reader to use, whatever the content suggests
    inputs: Mapping[str, str] = field(default_factory=dict)  # a header for each name; empty to recognise them
    outputs: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)  # by header or name, in place of the file's
    pivot: Sequence[str] = ()  # what a pivot table's cells hold, and then the axes along its top and side
    as_is: bool = False  # whether rows that look wrong still count
    fixed: Case = field(default_factory=dict)  # the conditions that the user has set
    reference: Reference = field(default_factory=Reference)  # as far as the user has stated it
    file_name: str = ""


@dataclass
class Sheet:
    """A file's cells as numbers under their headers, with what the file says about them."""

    kind: str
    headers: list[str]
    values: Array  # NaN where a cell is empty or unreadable
    lines: Sequence[int]
    unreadable: dict[tuple[int, int], str] = field(default_factory=dict)  # by row and column
    constants: Case = field(default_factory=dict)  # stated above the table
    notes: list[str] = field(default_factory=list)
    parts: Sequence[str] = ()  # for each row, its zone or table
    airfoil: str = ""
    is_lookup: bool = False  # The format defines the values between its rows, by linear lookup.
    warnings: list[str] = field(default_factory=list)
    reference: Reference = field(default_factory=Reference)
    is_in_model_units: bool = False  # The file's reference values were in the unit called LENGTH_UNIT.
    axes: Sequence[str] = ()  # the headers that the layout itself shows to be inputs
    controls: Sequence[str] = ()  # those of the axes that the user has named, which keep their names
    is_measured: bool = False  # The format is a wind tunnel's.
    is_unpivoted: bool = False  # It was a pivot table, and now has a row for each point.
    frame: Frame | None = None  # the axes of the forces, if the format settles them
    moment_frame: Frame | None = None
    # The rest are what aerodb's own files say.
    own_units: Mapping[str, str] = field(default_factory=dict)  # of the headers that are names as they stand
    results: Sequence[str] = ()  # the headers that are outputs. The other names are axes.
    sources: Mapping[str, Array] = field(default_factory=dict)  # of each output's cells
    doubts: Sequence[str] = ()  # for each row
    omits_reference: bool = False  # It came from a database, and has lost that database's reference.

    def texts(self, header: str) -> list[str]:
        """Give the text in each cell of a column, which is empty for a number."""
        place = self.headers.index(header)
        return [self.unreadable.get((row, place), "") for row in range(len(self.values))]

    def with_rows(self, rows: Array) -> Sheet:
        """Keep only some rows, which are given by their numbers."""
        moved = {row: to for to, row in enumerate(rows.tolist())}
        return replace(
            self,
            values=self.values[rows],
            lines=[self.lines[row] for row in moved],
            unreadable={
                (moved[row], at): text for (row, at), text in self.unreadable.items() if row in moved
            },
            parts=[self.parts[row] for row in moved] if self.parts else (),
            sources={name: codes[rows] for name, codes in self.sources.items()},
            doubts=[self.doubts[row] for row in moved] if self.doubts else (),
        )

    def add_column(self, name: str, values: Sequence[float] | Array) -> None:
        """Add a condition that differs from row to row, in place of any one value stated for it."""
        self.headers.append(name)
        self.values = np.column_stack([self.values, values])
        self.constants.pop(name, None)

    @classmethod
    def of_frame(cls, kind: str, frame: pd.DataFrame) -> Sheet:
        """Take a DataFrame's columns, and those levels of its index that have names of their own."""
        levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
        frame = frame.reset_index(levels) if levels else frame
        values = np.full(frame.shape, np.nan)
        unreadable = {}
        for column, (_, cells) in enumerate(frame.items()):
            if cells.dtype.kind not in "mM":
                values[:, column] = pd.to_numeric(
                    cells.astype(object) if cells.dtype.kind == "O" else cells, errors="coerce"
                )
            for row in np.flatnonzero(~np.isfinite(values[:, column]) & cells.notna().to_numpy()):
                unreadable[int(row), column] = str(cells.iloc[row])
        values[np.isinf(values)] = np.nan
        return cls(kind, list(map(str, frame.columns)), values, range(1, len(frame) + 1), unreadable)


def check_cell_count(cells: float) -> None:
    """Refuse a table that is too large to hold."""
    if cells > MAX_CELLS:
        raise InputError(f"holds {cells:,.0f} values, over the limit of {MAX_CELLS:,}. Split it.")


def check_text_size(text: str) -> None:
    """Refuse a text of too many lines or words before it is split, which takes a hundred bytes for each."""
    if (lines := text.count("\n")) > MAX_TEXT_LINES:
        raise InputError(f"has {lines:,} lines, over the limit of {MAX_TEXT_LINES:,}. Split it.")
    if len(text) > 2 * MAX_CELLS:
        check_cell_count(word_count(text))


def word_count(text: str) -> int:
    is_word = np.frombuffer(text.encode(), np.uint8) > ord(" ")
    return int(np.count_nonzero(is_word[1:] > is_word[:-1]))


def check_unpivoted_size(cells: float) -> None:
    """Refuse a table that is expected to be too large to hold, once each of its points has a row."""
    if cells > MAX_CELLS:
        raise InputError(
            f"would hold about {float(f'{cells:.2g}'):,.0f} values with a row for each point, "
            f"over the limit of {MAX_CELLS:,}. Split it."
        )


class NoRows(InputError):
    """A file is of a known kind and holds no rows, as a polar does when none of its angles converged."""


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

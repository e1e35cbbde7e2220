"""CSV and its relatives, airfoiltools.com's among them."""

import csv
import io
import re
from collections import Counter
from pathlib import Path

import pandas as pd

from aerodb.aero.reference import QUARTER_CHORD
from aerodb.formats.own.cells import doubt_column
from aerodb.formats.tabular.arrangements import sheet_from_rows
from aerodb.formats.tabular.numbers import looks_numeric, number
from aerodb.formats.tabular.pivot import unpivoted
from aerodb.formats.tabular.sheet import (
    ReadOptions,
    Sheet,
    check_cell_count,
    check_unpivoted_size,
    word_count,
)
from aerodb.formats.tabular.table_finder import Row, is_pivot_header
from aerodb.formats.writer import ExportTable
from aerodb.support.advice import as_is_override, option
from aerodb.support.errors import InputError
from aerodb.tables.cell_sources import CellSource, source_names

BLANK = " "
SNIFFED_CHARACTERS = 50_000
CUT_WITNESSES = 4  # lines that end with one count of decimals
LONG_TEXT = 1_000_000  # A shorter one is read too quickly for its size to be worth foreseeing.


def read(text: str, options: ReadOptions) -> Sheet:
    """Read a table of text, with whichever separator fits it best."""
    # A separator must split the header as well as the numbers. On a tie the order here decides.
    text = _without_cut_line(text, options)
    head = text[:SNIFFED_CHARACTERS]
    separator = max(["\t", ";", "|", ",", BLANK], key=lambda mark: _fit(split(head, mark)))
    cells = _cell_count(text, separator)
    check_cell_count(cells)
    if len(text) > LONG_TEXT:
        check_unpivoted_size(cells * _values_per_cell(head, separator, options))
    sheet = sheet_from_rows("table", split(text, separator), options, padded=separator != BLANK)
    if text.startswith("Xfoil polar"):
        name = re.search(r"^Airfoil\W(.*)", text, re.MULTILINE)
        sheet.kind, sheet.airfoil = "airfoiltools polar", name[1].strip(",;\t ") if name else ""
        sheet.reference = QUARTER_CHORD
    return sheet


def split(text: str, separator: str) -> list[Row]:
    """Split text into numbered rows of cells."""
    if separator == BLANK:
        # A unit in brackets belongs to the name before it.
        pattern = re.compile(r'"[^"]*"|[^\s(\[#%!]\S*(?: [(\[][^)\]]{1,12}[)\]])?|\S+')
        return [
            (
                line_number,
                [cell.strip('"') for cell in pattern.findall(line)]
                if re.search(r'["(\[]', line)
                else line.split(),
            )
            for line_number, line in enumerate(text.split("\n"), 1)
        ]
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        return [(reader.line_num, _with_whole_brackets([cell.strip() for cell in cells])) for cells in reader]
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: cannot be read ({error}). Check its quotes.") from None


def _with_whole_brackets(cells: list[str]) -> list[str]:
    """Join a header such as "Altitude (ft, input)" that its comma has split."""
    joined: list[str] = []
    for cell in cells:
        if (
            cell.endswith(")")
            and "(" not in cell
            and joined
            and joined[-1].count("(") > joined[-1].count(")")
        ):
            joined[-1] += f", {cell}"
        else:
            joined.append(cell)
    return joined


def _without_cut_line(text: str, options: ReadOptions) -> str:
    """Refuse a last line that stops within a number, as when a copy was cut short, or leave it out."""
    lines = text.rsplit("\n", CUT_WITNESSES + 1)[1:]
    ends = [re.search(r"\.(\d*)$", line) for line in lines]
    decimals = [len(end[1]) for end in ends if end]
    if (
        options.as_is
        or len(decimals) <= CUT_WITNESSES
        or len(set(decimals[:-1])) > 1
        or decimals[-1] >= decimals[0] - 1
    ):
        return text
    if not options.skip_bad_rows:
        number = text.count("\n") + 1
        raise InputError(
            f"line {number}: ends the file with fewer digits than the lines above, so it seems cut short. "
            f"Copy the file again, or give {option('skip_bad_rows', True)}. {as_is_override('keep it')}"
        )
    return text.removesuffix(lines[-1])


def _cell_count(text: str, separator: str) -> int:
    return word_count(text) if separator == BLANK else text.count(separator) + text.count("\n")


def _values_per_cell(head: str, separator: str, options: ReadOptions) -> float:
    """Learn from a file's first lines how it grows, since a pivot table's cell becomes a whole row."""
    lines = head[: head.rfind("\n") + 1]
    try:
        sheet = sheet_from_rows("table", split(lines, separator), options, padded=separator != BLANK)
        sheet = unpivoted(sheet, options.pivot)
    except InputError:
        return 1.0  # The fault may lie in the cut. If it does not, reading the whole file reports it.
    return sheet.values.size / _cell_count(lines, separator) if sheet.is_unpivoted else 1.0


def _fit(rows: list[Row]) -> tuple[bool, bool, int, int]:
    """Score a separator by whether it gives a header as wide as the rows, and leaves no numbers joined."""
    numeric = [cells for _, cells in rows if any(map(looks_numeric, cells))]
    if not numeric:
        return False, False, 0, 0
    width = Counter(map(len, numeric)).most_common(1)[0][0]
    names = (cells for _, cells in rows if not any(map(looks_numeric, cells)) or is_pivot_header(cells))
    headed = any(len(cells) - (cells[:1] in (["#"], ["%"], ["!"])) == width for cells in names)
    whole = sum(
        all(not cell or looks_numeric(cell) or not re.search(r"\d[;|\t ]", cell) for cell in c)
        for c in numeric
    )
    readable = sum(all(_is_number(cell) for cell in cells) for cells in numeric[:50])
    return headed and width > 1, headed or width > 1, whole * 10 // len(numeric), readable


def _is_number(cell: str) -> bool:
    return number(cell, ".") is not None or number(cell, ",") is not None


def write_csv(tables: ExportTable, path: Path) -> None:
    """A row for each cell. The last columns say what a file with a header would say there."""
    rows = tables.long_frame()
    stated = tables.meaning.as_columns() | doubt_column(rows, tables.cube.attrs) | tables.version
    if taken := [name for name in stated if name in rows]:
        raise InputError(f"{taken[0]} is the name of a column that CSV needs. Write Parquet or NetCDF.")
    tables.with_words(rows.assign(**stated)).to_csv(path, index=False, compression=None)


def write_sources(table: ExportTable, path: Path) -> None:
    """Write a row for each cell of a file that cannot say where its values came from, with its sources."""
    values, sources = {}, {}
    for name in table.outputs:
        written = table.variable(name)
        # A format may have added a breakpoint of its own.
        source = table.cube[f"{name}_source"].reindex_like(written, fill_value=CellSource.INTERPOLATED)
        values[name] = written.to_series()
        sources[f"{name}_source"] = pd.Series(
            source_names(source.transpose(*table.axes).values.ravel()), values[name].index
        )
    pd.DataFrame(values | sources).to_csv(path, compression=None)


def write_pivot(tables: ExportTable, path: Path) -> None:
    """A row for each value of the other axes, and a column for each output at each value of the last."""
    frame, (*rows, last) = tables.with_words(tables.long_frame()), tables.axes
    if rows:
        frame = frame.pivot(index=rows, columns=last, values=tables.outputs)
        frame.columns = [
            f"{output} at {last} {value:{'' if isinstance(value, str) else '.10g'}}"
            for output, value in frame.columns
        ]
    else:
        frame = frame.set_index(last)[tables.outputs]
    frame.assign(**tables.version).to_csv(path, compression=None)

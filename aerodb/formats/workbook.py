"""Excel workbooks."""

import io
import re
import warnings
import zipfile

from aerodb.formats.tabular.arrangements import sheet_from_rows
from aerodb.formats.tabular.numbers import looks_numeric
from aerodb.formats.tabular.sheet import ReadOptions, Sheet
from aerodb.formats.tabular.table_finder import Row
from aerodb.support.advice import NAME, as_is_override, option
from aerodb.support.errors import InputError, choices

MAX_UNZIPPED = 500_000_000
_MERGED = re.compile(r'<mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"')
_HIDDEN = re.compile(r'<row [^>]*hidden="(?:1|true)"[^>]*>')
# A formula that gives empty text has the type "str", and is not meant here.
_UNSOLVED = re.compile(r'<c r="(\w+)"(?![^>]*t="str")[^>]*><f[^<]*(?:</f>)?(?:<v ?/>|<v></v>)?</c>')


def read(content: bytes, options: ReadOptions) -> Sheet:
    import openpyxl

    archive = zipfile.ZipFile(io.BytesIO(content))
    if sum(entry.file_size for entry in archive.infolist()) > MAX_UNZIPPED:
        raise InputError(f"unpacks to over {MAX_UNZIPPED / 1e6:g} MB. Save it as Parquet.")
    with warnings.catch_warnings(action="ignore"):
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    if options.part is not None and options.part not in book.sheetnames:
        raise InputError(f"has no sheet '{options.part}'. {choices(options.part, book.sheetnames)}")
    tables, refusals, counts = {}, {}, {}
    for page in book.worksheets if options.part is None else [book[options.part]]:
        page.reset_dimensions()
        rows = [(at, list(map(_text, row))) for at, row in enumerate(page.iter_rows(values_only=True), 1)]
        try:
            # Reading a sheet row by row gives only its values, and not how its cells are shown.
            markup = archive.read(page._worksheet_path).decode()
            tables[page.title] = sheet_from_rows("workbook", _as_shown(rows, markup, options), options)
        except InputError as error:
            refusals[page.title] = error
            counts[page.title] = sum(looks_numeric(cell) for _, cells in rows for cell in cells)
    if len(tables) > 1:
        raise InputError(
            f"has tables on several sheets ({', '.join(tables)}). Pick one with {option('sheet', NAME)}. "
            "To join them, import each in turn into the same database."
        )
    if not tables:
        if not refusals:
            raise InputError("has no rows of data.")
        # The fault that matters is that of the sheet with the data, which may come after a page of notes.
        title = max(counts, key=counts.__getitem__)
        fault = refusals[title]
        raise type(fault)(f"sheet '{title}': {fault}") if len(refusals) > 1 and counts[title] else fault
    title, table = tables.popitem()
    if len(book.worksheets) > 1:
        table.notes.append(f"the rows are those of sheet '{title}'")
    table.warnings[:0] = [
        f"sheet '{other}' has numbers, but is left out: {str(error).rstrip('.')}"
        for other, error in refusals.items()
        if counts[other]
    ]
    return table


def _as_shown(rows: list[Row], markup: str, options: ReadOptions) -> list[Row]:
    """Fill merged cells downward, and refuse formulas with no value and rows of numbers that are hidden."""
    from openpyxl.utils import range_boundaries

    if unsolved := _UNSOLVED.search(markup):
        raise InputError(
            f"cell {unsolved[1]} has a formula with no stored value. "
            f"Open the workbook in a spreadsheet program, and save it again."
        )
    for merged in _MERGED.findall(markup):
        column, top, _, bottom = range_boundaries(merged)
        first = rows[top - 1][1][column - 1 : column] if top <= len(rows) else []
        for _, cells in rows[top:bottom] if first and looks_numeric(first[0]) else ():
            cells[column - 1 : column] = first if len(cells) >= column else []
    marked = {int(number) for tag in _HIDDEN.findall(markup) for number in re.findall(r' r="(\d+)"', tag)}
    hidden = [at for at, cells in rows if at in marked and any(map(looks_numeric, cells))]
    if hidden and not (options.skip_bad_rows or options.as_is):
        raise InputError(
            f"line {hidden[0]}: is hidden. Give {option('skip_bad_rows', True)} to leave out the hidden "
            f"rows. {as_is_override('keep them')}"
        )
    return rows if options.as_is else [(at, cells) for at, cells in rows if at not in marked]


def _text(cell: object) -> str:
    # The exponent marks a true number, whose point cannot be taken for a thousands mark.
    return f"{cell:.16e}" if isinstance(cell, float) else "" if cell is None else " ".join(str(cell).split())

"""Excel workbooks."""

import io
import warnings
import zipfile

from aerodb.formats.tabular.arrangements import sheet_from_rows
from aerodb.formats.tabular.numbers import looks_numeric
from aerodb.formats.tabular.sheet import ReadOptions, Sheet
from aerodb.support.advice import NAME, option
from aerodb.support.errors import InputError, choices

MAX_UNZIPPED = 500_000_000


def read(content: bytes, options: ReadOptions) -> Sheet:
    import openpyxl

    if sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(content)).infolist()) > MAX_UNZIPPED:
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
            tables[page.title] = sheet_from_rows("workbook", rows, options)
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


def _text(cell: object) -> str:
    # The exponent marks a true number, whose point cannot be taken for a thousands mark.
    return f"{cell:.16e}" if isinstance(cell, float) else "" if cell is None else str(cell).strip()

"""Parquet, NetCDF and Excel workbooks."""

import io
import json
import warnings
import zipfile

import pandas as pd

from aerodb.errors import InputError, choices
from aerodb.formats.read.cells import find_table
from aerodb.formats.read.sheet import Options, Sheet

MOST_CELLS = 50_000_000
MOST_UNZIPPED = 500_000_000


def read_parquet(content: bytes, options: Options) -> Sheet:
    import pyarrow.parquet

    file = pyarrow.parquet.ParquetFile(io.BytesIO(content))
    _check_size(file.metadata.num_rows * file.metadata.num_columns)
    frame = file.read().to_pandas()
    return Sheet.of_frame("Parquet table", frame.reset_index(drop=not any(frame.index.names)))


def read_netcdf(content: bytes, options: Options) -> Sheet:
    from aerodb.storage.netcdf import opened_netcdf

    with opened_netcdf(content) as dataset:
        _check_size(pd.Series(dataset.sizes, dtype=float).prod() * len(dataset.variables))
        # A dimension with no coordinate only numbers the rows.
        frame = (
            dataset.to_dataframe()
            .reset_index()
            .drop(columns=[d for d in dataset.dims if d not in dataset.coords])
        )
        units = {name: dataset[name].attrs.get("units") for name in frame}
        sheet = Sheet.of_frame(
            "NetCDF file", frame.rename(columns={n: f"{n} [{u}]" for n, u in units.items() if u})
        )
        if "format_version" in dataset.attrs:
            sheet.constants = json.loads(dataset.attrs.get("conditions", "{}"))
        return sheet


def read_workbook(content: bytes, options: Options) -> Sheet:
    import openpyxl

    if sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(content)).infolist()) > MOST_UNZIPPED:
        raise InputError(f"unpacks to over {MOST_UNZIPPED / 1e6:g} MB. Save it as Parquet.")
    with warnings.catch_warnings(action="ignore"):
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    if options.part is not None and options.part not in book.sheetnames:
        raise InputError(f"has no sheet '{options.part}'. {choices(options.part, book.sheetnames)}")
    tables, refusals = {}, []
    for page in book.worksheets if options.part is None else [book[options.part]]:
        page.reset_dimensions()
        rows = [(at, list(map(_text, row))) for at, row in enumerate(page.iter_rows(values_only=True), 1)]
        try:
            tables[page.title] = find_table("workbook", rows, options)
        except InputError as error:
            refusals.append(error)
    if len(tables) > 1:
        raise InputError(f"has tables on several sheets ({', '.join(tables)}). Pick one with --sheet NAME.")
    if not tables:
        raise refusals[0] if refusals else InputError("has no rows of data.")
    return tables.popitem()[1]


def _text(cell: object) -> str:
    # The exponent marks a true number, whose point cannot be taken for a thousands mark.
    return f"{cell:.16e}" if isinstance(cell, float) else "" if cell is None else str(cell).strip()


def _check_size(cells: float) -> None:
    if cells > MOST_CELLS:
        raise InputError(f"holds {cells:,.0f} values, over the limit of {MOST_CELLS:,}. Split it.")

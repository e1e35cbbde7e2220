"""Parquet tables."""

from __future__ import annotations

import io
import json
from pathlib import Path

from aerodb.formats.own.cells import sheet_with_attributes
from aerodb.formats.tabular.sheet import ReadOptions, Sheet, check_cell_count
from aerodb.formats.writer import ExportTable
from aerodb.support.errors import InputError

NAME_THE_DATABASE = "Import the database's folder, whose manifest says that."


def read(content: bytes, options: ReadOptions) -> Sheet:
    import pyarrow.parquet

    file = pyarrow.parquet.ParquetFile(io.BytesIO(content))
    check_cell_count(file.metadata.num_rows * file.metadata.num_columns)
    metadata = file.metadata.metadata or {}
    if b"aerodb_format_version" in metadata:
        raise InputError(
            "is a file of a database's log, and by itself does not say which runs are in use or what they "
            f"refer to. {NAME_THE_DATABASE}"
        )
    attributes = json.loads(metadata.get(b"PANDAS_ATTRS", "{}"))
    return sheet_with_attributes("Parquet table", file.read().to_pandas(), attributes)


def write(table: ExportTable, path: Path) -> None:
    frame = table.with_words(table.long_frame())
    frame.attrs = {name: str(value) for name, value in table.annotated_cube.attrs.items()}
    frame.attrs["units"] = json.dumps(table.meaning.units)
    frame.to_parquet(path, index=False)

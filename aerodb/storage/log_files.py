"""The run log on disk is a folder of numbered Parquet files, in which a row is never changed or removed.

Each row has an id, which counts up from one and is never used again. Formats 1 and 2 stored none, so their
rows are numbered by their places, until the first writer that adds a row stores those numbers.
"""

import logging
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from aerodb.storage.layout import log_files
from aerodb.support.errors import AerodbError

# Every file of every format has these. A column that is added later goes into TEXT or FLAGS alone.
REQUIRED = ("status", "reason", "role", "method", "setup", "origin", "finished")
TEXT = ("status", "reason", "role", "method", "setup", "origin", "doubt", "sweep_branch", "program_version")
RARE_TEXT = ("changed_settings", "verdict_by")  # A log has these only once a row needs them.
ROW_ID = "row_id"
FLAGS = ("unasked", "retryable")

logger = logging.getLogger(__name__)


def read_log(folder: Path) -> pd.DataFrame:
    """Read every row of a database's log, oldest first. A damaged file is skipped with a warning."""
    tables = {path: read_file(path) for path in log_files(folder)}
    return as_frame(numbered({path: table for path, table in tables.items() if table}))


def numbered(files: Mapping[Path, pa.Table]) -> dict[Path, pa.Table]:
    """Give ids to the rows that have none, in the order of the log. Those of a stray file come last."""
    found, last = {}, 0
    for path in sorted(files, key=lambda path: (not path.stem.isdigit(), path)):
        table = files[path]
        found[path] = table if ROW_ID in table.column_names else with_ids(table, last)
        last = max(last, last_id(found[path]))
    return found


def with_ids(table: pa.Table, last: int) -> pa.Table:
    """Number the rows of a table on from `last`."""
    return table.append_column(ROW_ID, pa.array(np.arange(last + 1, last + 1 + len(table))))


def last_id(table: pa.Table) -> int:
    return int(table[ROW_ID].to_numpy().max(initial=0))


def type_of(column: str) -> pa.DataType:
    """Return the type in which a column is stored."""
    if column in (*TEXT, *RARE_TEXT):
        return pa.string()
    if column == "finished":
        return pa.timestamp("us", "UTC")
    return pa.bool_() if column in FLAGS else pa.float64()


def read_file(path: Path) -> pa.Table | None:
    """Read one file. If it is damaged, warn and return None."""
    try:
        content = path.read_bytes()
    except OSError as error:
        raise AerodbError(f"{path}: cannot be read ({error.strerror}).") from None
    try:
        file = pq.ParquetFile(pa.BufferReader(content), page_checksum_verification=True)
        table = file.read(use_threads=False)
        table.select(REQUIRED).validate(full=True)  # This raises if a column is missing or corrupt.
        return table.replace_schema_metadata()
    except (pa.ArrowException, OSError, KeyError, ValueError):
        logger.warning("%s is damaged. Its rows are not used.", path)
        return None


def joined(tables: Sequence[pa.Table]) -> pa.Table:
    """Stack tables, with nulls wherever one lacks a column of another."""
    return pa.concat_tables(tables, promote_options="default")


def as_frame(files: Mapping[Path, pa.Table]) -> pd.DataFrame:
    """Join the log's files into one frame, in which text that is missing is the empty string."""
    if not files:
        return pd.DataFrame()
    # A file that aerodb did not name goes first, so that none of its rows can supersede a later run.
    tables = [files[path] for path in sorted(files, key=lambda path: (path.stem.isdigit(), path))]
    frame = joined(tables).to_pandas()
    for name in (*TEXT, *frame.columns.intersection(RARE_TEXT)):
        frame[name] = frame[name].fillna("") if name in frame else ""
    for name in FLAGS:
        frame[name] = frame[name].eq(True) if name in frame else False
    return _without_copies(frame, [len(table) for table in tables]) if len(tables) > 1 else frame


def _without_copies(frame: pd.DataFrame, lengths: list[int]) -> pd.DataFrame:
    """Leave out each row that an earlier file holds too, as a stray copy of a file does.

    Rows that were stored together share their time and their file, so only those of a time that is in two
    files need be compared.
    """
    file = pd.Series(range(len(lengths))).repeat(lengths).reset_index(drop=True)
    suspects = frame[file != file.groupby(frame["finished"]).transform("first")]["finished"]
    rows = frame[frame["finished"].isin(suspects)]
    if rows.empty:
        return frame
    contents = pd.util.hash_pandas_object(rows.drop(columns=ROW_ID), index=False)
    first_file = file[rows.index].groupby(contents).transform("first")
    ids = rows[ROW_ID].groupby([contents, contents.groupby([contents, file]).cumcount()]).transform("min")
    frame.loc[rows.index, ROW_ID] = ids  # A copy does not change the id of what it copies.
    return frame.drop(rows.index[file[rows.index] != first_file]).reset_index(drop=True)


def import_keys(rows: pd.DataFrame) -> pd.Series:
    """Name the import that each row came by: its origin and its time."""
    return rows["origin"].astype(str) + " at " + rows["finished"].dt.strftime("%Y-%m-%dT%H:%M:%S.%f")

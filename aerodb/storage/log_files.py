"""The run log on disk is a folder of numbered Parquet files, in which a row is never changed or removed.

Rows are added by replacing the last file with a longer one until it is full. So files stay large without
a compaction step, and there is no moment at which a row is missing or present twice.

The manifest counts the rows from each origin. A log that has fewer has lost some, and is not added to.
"""

import logging
import sys
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from aerodb.storage.manifest import FORMAT_VERSION, MANIFEST, Manifest, log_files, note_in_manifest
from aerodb.storage.saved_model import SavedModel
from aerodb.support.errors import AerodbError
from aerodb.support.files import atomic_write

ROWS_PER_FILE = 4096  # A file with this many is full.
# Every file of every format has these. A column that is added later goes into TEXT or FLAGS alone.
REQUIRED = ("status", "reason", "role", "method", "setup", "origin", "finished")
TEXT = ("status", "reason", "role", "method", "setup", "origin", "doubt", "sweep_branch", "program_version")
FLAGS = ("unasked", "retryable")
RESTORE = (
    "Its model may be the last copy of them, so nothing was changed. Restore runs/ from a backup, import the "
    "same files again, or build the database in a new folder. If a file is damaged, run the study again."
)

logger = logging.getLogger(__name__)


def read_log(folder: Path) -> pd.DataFrame:
    """Read every row of a database's log, oldest first. A damaged file is skipped with a warning."""
    tables = {path: _read(path) for path in log_files(folder)}
    return _as_frame({path: table for path, table in tables.items() if table})


def shortfall(folder: Path, manifest: Manifest, counts: Counter[str]) -> str:
    """Say which rows a database has lost, given the count of each origin's, or give "" if it has them all."""
    if manifest.logged is None:
        # Formats 1 and 2 kept no count, but no model holds more runs than its log had.
        saved = SavedModel.read(folder, manifest)
        lost, record = (saved.runs if saved else 0) - counts.total(), "its model was fitted to"
    else:
        missing = Counter(manifest.logged) - counts
        origins = [origin or "the solver" for origin in missing]
        more = f" and {len(origins) - 3} more" if len(origins) > 3 else ""
        lost, record = missing.total(), f"{MANIFEST} records from {', '.join(origins[:3])}{more}"
    return f"{folder}: its log is {lost} rows short of what {record}." if lost > 0 else ""


def by_origin(rows: pd.DataFrame) -> Counter[str]:
    """Count rows of the log by the file that they came from. A solver's runs have the origin ""."""
    counts = rows["origin"].value_counts().items() if len(rows) else ()
    return Counter({str(origin): int(count) for origin, count in counts})


class RunWriter:
    """A writer appends rows to the run log. Its user must hold the database's write lock.

    Making one reads the whole log, moves any damaged file to damaged/, and refuses a log that has lost rows.
    They may be lost if they are about to come back: either they are among the rows `returning`, or they are
    a solver's runs in a damaged file and the writer's user `solves` them again.
    """

    def __init__(self, folder: Path, returning: pd.DataFrame | None = None, solves: bool = False):
        self.folder = folder
        tables = {path: _read(path) for path in log_files(folder)}
        self._tables = {path: table for path, table in tables.items() if table is not None}
        self._next_number = max((int(path.stem) for path in tables if path.stem.isdigit()), default=0) + 1
        self._counts, damaged = by_origin(self.log()), sorted(tables.keys() - self._tables.keys())
        if not (folder / MANIFEST).exists():
            return
        manifest = Manifest.read(folder)
        expected = self._counts + (Counter() if returning is None else by_origin(returning))
        if solves and damaged:
            expected[""] += sys.maxsize
        if short := shortfall(folder, manifest, expected):
            raise AerodbError(f"{short} {RESTORE}")
        if returning is None and self._counts != manifest.logged:
            note_in_manifest(folder, logged=dict(self._counts))
        for path in damaged:
            aside = folder / "damaged" / f"{path.stem}-{pd.Timestamp.now('UTC'):%Y%m%dT%H%M%S}.parquet"
            aside.parent.mkdir(exist_ok=True)
            path.replace(aside)
            logger.warning("%s is set aside as %s.", path, aside)

    def log(self) -> pd.DataFrame:
        """Return every row of the log, oldest first."""
        return _as_frame(self._tables)

    def append(self, rows: pd.DataFrame) -> None:
        """Add rows that have the log's columns. They are on the disk when this returns."""
        if rows.empty:
            return
        table = pa.table({name: pa.array(column, _type_of(name)) for name, column in rows.items()})
        first = min(self._tables, default=None)
        last = max((path for path in self._tables if path.stem.isdigit()), default=None)
        if first and not set(table.column_names) <= set(self._tables[first].column_names):
            # pandas.read_parquet takes a folder's columns from its first file.
            self._write(first, _joined([self._tables[first], table.slice(0, 0)]))
        if last and len(self._tables[last]) < ROWS_PER_FILE:
            self._write(last, _joined([self._tables[last], table]).combine_chunks())
        else:
            self._write(self.folder / "runs" / f"{self._next_number:08d}.parquet", table)
            self._next_number += 1
        # The count goes second, so that a kill in between leaves the log longer than it, and never shorter.
        self._counts += by_origin(rows)
        note_in_manifest(self.folder, logged=dict(self._counts))

    def _write(self, path: Path, table: pa.Table) -> None:
        """Replace one file of the log, with checksums by which damage can be found."""
        stamped = table.replace_schema_metadata({"aerodb_format_version": str(FORMAT_VERSION)})
        with atomic_write(path) as partial, partial.open("wb") as file:
            pq.write_table(stamped, file, write_page_checksum=True)
        self._tables[path] = table


def _type_of(column: str) -> pa.DataType:
    """Return the type in which a column is stored."""
    if column in TEXT:
        return pa.string()
    if column == "finished":
        return pa.timestamp("us", "UTC")
    return pa.bool_() if column in FLAGS else pa.float64()


def _read(path: Path) -> pa.Table | None:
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


def _joined(tables: Sequence[pa.Table]) -> pa.Table:
    """Stack tables, with nulls wherever one lacks a column of another."""
    return pa.concat_tables(tables, promote_options="default")


def _as_frame(files: Mapping[Path, pa.Table]) -> pd.DataFrame:
    """Join the log's files into one frame, in which text that is missing is the empty string."""
    if not files:
        return pd.DataFrame()
    # A file that aerodb did not name goes first, so that none of its rows can supersede a later run.
    tables = [files[path] for path in sorted(files, key=lambda path: (path.stem.isdigit(), path))]
    frame = _joined(tables).to_pandas()
    for name in TEXT:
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
    first_file = file[rows.index].groupby(pd.util.hash_pandas_object(rows, index=False)).transform("first")
    return frame.drop(rows.index[file[rows.index] != first_file]).reset_index(drop=True)

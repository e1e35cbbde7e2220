"""Adds rows to the run log, which it first checks against the manifest.

Rows are added by replacing the last file with a longer one until it is full. So files stay large without
a compaction step, and there is no moment at which a row is missing or present twice.

The manifest counts the rows from each origin. A log that has fewer has lost some, and is not added to.
"""

import logging
import sys
from collections import Counter
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from aerodb.storage.layout import FORMAT_VERSION, MANIFEST, log_files
from aerodb.storage.log_files import ROW_ID, as_frame, joined, last_id, numbered, read_file, type_of, with_ids
from aerodb.storage.manifest import Manifest, note_in_manifest
from aerodb.storage.saved_model import SavedModel
from aerodb.support.errors import AerodbError
from aerodb.support.files import atomic_write

logger = logging.getLogger(__name__)


ROWS_PER_FILE = 4096  # A file with this many is full.
RESTORE = (
    "Its model may be the last copy of them, so nothing was changed. Restore runs/ from a backup, import the "
    "same files again, or build the database in a new folder. If a file is damaged, run the study again."
)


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


def as_table(rows: pd.DataFrame) -> pa.Table:
    """Give rows, without their ids, in the types in which they are stored."""
    return pa.table(
        {name: pa.array(column, type_of(name)) for name, column in rows.items() if name != ROW_ID}
    )


def write_file(path: Path, table: pa.Table) -> None:
    """Replace one file of a log, with checksums by which damage can be found."""
    stamped = table.replace_schema_metadata({"aerodb_format_version": str(FORMAT_VERSION)})
    with atomic_write(path) as partial, partial.open("wb") as file:
        pq.write_table(stamped, file, write_page_checksum=True)


class RunWriter:
    """A writer appends rows to the run log. Its user must hold the database's write lock.

    Making one reads the whole log, moves any damaged file to damaged/, and refuses a log that has lost rows.
    They may be lost if they are about to come back: either they are among the rows `returning`, or they are
    a solver's runs in a damaged file and the writer's user `solves` them again.
    """

    def __init__(self, folder: Path, returning: pd.DataFrame | None = None, solves: bool = False):
        self.folder = folder
        tables = {path: read_file(path) for path in log_files(folder)}
        sound = {path: table for path, table in tables.items() if table is not None}
        self._tables = numbered(sound)
        self._unnumbered = [path for path in self._tables if ROW_ID not in sound[path].column_names]
        self._last_id = max(map(last_id, self._tables.values()), default=0)
        self._next_number = max((int(path.stem) for path in tables if path.stem.isdigit()), default=0) + 1
        self._counts, damaged = by_origin(self.log()), sorted(tables.keys() - self._tables.keys())
        if not (folder / MANIFEST).exists():
            return
        manifest = Manifest.read(folder)
        self._last_id = max(self._last_id, manifest.last_row_id)  # A damaged file may have held later ones.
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
        return as_frame(self._tables)

    def append(self, rows: pd.DataFrame) -> None:
        """Add rows that have the log's columns. They are on the disk when this returns."""
        if rows.empty:
            return
        while self._unnumbered:
            path = self._unnumbered.pop(0)
            self._write(path, self._tables[path])
        table = with_ids(as_table(rows), self._last_id)
        self._last_id += len(table)
        first = min(self._tables, default=None)
        last = max((path for path in self._tables if path.stem.isdigit()), default=None)
        if first and not set(table.column_names) <= set(self._tables[first].column_names):
            # pandas.read_parquet takes a folder's columns from its first file.
            self._write(first, joined([self._tables[first], table.slice(0, 0)]))
        if last and len(self._tables[last]) < ROWS_PER_FILE:
            self._write(last, joined([self._tables[last], table]).combine_chunks())
        else:
            self._write(self.folder / "runs" / f"{self._next_number:08d}.parquet", table)
            self._next_number += 1
        # The count goes second, so that a kill in between leaves the log longer than it, and never shorter.
        self._counts += by_origin(rows)
        note_in_manifest(self.folder, logged=dict(self._counts), last_row_id=self._last_id)

    def _write(self, path: Path, table: pa.Table) -> None:
        write_file(path, table)
        self._tables[path] = table

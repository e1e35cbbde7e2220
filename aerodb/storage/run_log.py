"""The run log is a folder of numbered Parquet files, in which a row is never changed or removed.

Rows are added by replacing the last file with a longer one until it is full. So files stay large
without a compaction step, and there is no moment at which a row is missing or present twice.

A row is one run: its axes, its outputs and its status. Its `role` says what it is for: `train` runs are
fitted, `check` runs measure the error, `table` runs make the baseline table, and `mesh` runs repeat a
case on another mesh level. Its `setup` identifies the solver and settings.
Its `origin` names the file it was imported from, and is empty for a solver's
run. Its `doubt` says why a converged result may be wrong. Its `sweep_branch` names its side of a
hysteresis loop, if it is in one. It is `unasked` if the solver found it on the way to another case.
Its coefficients are on the manifest's `run_reference`.

A row whose role is `measurement` is no run. Its `setup` names its set, as measurements.py describes.
"""

import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from aerodb.aero.quantities import LOADS
from aerodb.aero.reference import change_reference, differing_parts, scale_factor
from aerodb.arrays import Array, Mask
from aerodb.errors import AerodbError
from aerodb.storage.files import atomic_write
from aerodb.storage.interpretation import Interpretation, at_nominal
from aerodb.storage.manifest import FORMAT_VERSION, Manifest
from aerodb.study.constraints import RELATIVE_SLACK
from aerodb.study.envelope import round_significant
from aerodb.study.result import Result, Role, Status

ROWS_PER_FILE = 4096  # A file with this many is full.
# Every file of every format has these. A text column that is added later goes into TEXT alone.
REQUIRED = ("status", "reason", "role", "method", "setup", "origin", "finished")
TEXT = ("status", "reason", "role", "method", "setup", "origin", "doubt", "sweep_branch")

logger = logging.getLogger(__name__)


def rows_of(results: Sequence[Result], role: Role, manifest: Manifest) -> pd.DataFrame:
    """Turn a solver's results into rows of the log."""
    frame = pd.DataFrame([{**result.case, **result.outputs} for result in results], dtype=float)
    noise = pd.DataFrame([result.noise for result in results], dtype=float).add_suffix("_noise")
    frame = pd.concat([frame, noise], axis=1).assign(
        status=[result.status.value for result in results],
        reason=[result.reason for result in results],
        method=[result.method for result in results],
        doubt=[result.doubt for result in results],
        seconds=[result.seconds for result in results],
        unasked=[result.unasked for result in results],
    )
    return with_log_columns(frame, manifest, role=role.value, origin="")


def with_log_columns(frame: pd.DataFrame, manifest: Manifest, **given: str) -> pd.DataFrame:
    """Complete a frame with every column of the log, in the log's order.

    A missing column takes its value from `given`, or else that of a converged training run made just now.
    A row with no value for a fixed axis is at the manifest's condition.
    """
    defaults = {
        **manifest.conditions,
        **dict.fromkeys([*manifest.envelope.names, *manifest.outputs], np.nan),
        "status": Status.CONVERGED.value,
        "reason": "",
        "role": Role.TRAIN.value,
        "seconds": np.nan,
        "method": "",
        "origin": "",
        "doubt": "",
        "unasked": False,
        "setup": manifest.setup,
        "finished": pd.Timestamp.now("UTC"),
        **given,
    }
    missing = {name: value for name, value in defaults.items() if name not in frame}
    frame = frame.fillna(manifest.conditions).assign(**missing)
    leading = [*(axis.name for axis in manifest.envelope.axes), *manifest.outputs, "status", "reason", "role"]
    return frame[[*leading, *frame.columns.drop(leading)]]


def read_log(folder: Path) -> pd.DataFrame:
    """Read every row of a database's log, oldest first. A damaged file is skipped with a warning."""
    tables = [_read(path, "Its rows are not used.") for path in _files(folder)]
    return _as_frame([table for table in tables if table])


def stored_columns(folder: Path) -> list[str]:
    """Name the columns that the log has on disk, which lack any that a later release added."""
    table = next((_read(path, "Its rows are not used.") for path in _files(folder)), None)
    return table.column_names if table else []


def active_runs(log: pd.DataFrame, manifest: Manifest) -> pd.DataFrame:
    """Select the rows of the manifest's set-up and envelope. A case that was run again keeps its last row."""
    if log.empty:
        return with_log_columns(pd.DataFrame(), manifest)
    wanted = [*manifest.envelope.names, *manifest.conditions, *manifest.outputs]
    log = log.assign(**{name: np.nan for name in wanted if name not in log})
    # A run that dates from before the solver had an axis was made at that axis's default.
    log = without_withdrawn(log, manifest)
    log = _as_interpreted(log.fillna(manifest.solver_defaults), manifest.interpretation)
    rows = log[_belongs(log, manifest) & ~_lacks_an_output(log, manifest.outputs)]
    return _on_reference(rows[~_is_superseded(rows, manifest)].reset_index(drop=True), manifest)


def import_keys(rows: pd.DataFrame) -> pd.Series:
    """Name the import that each row came by: its origin and its time."""
    return rows["origin"].astype(str) + " at " + rows["finished"].dt.strftime("%Y-%m-%dT%H:%M:%S.%f")


def without_withdrawn(rows: pd.DataFrame, manifest: Manifest) -> pd.DataFrame:
    """Leave out the rows that were imported as runs, and have since been declared to be measurements."""
    return rows[~import_keys(rows).isin(manifest.withdrawn)] if manifest.withdrawn and len(rows) else rows


def runs_on_level(log: pd.DataFrame, manifest: Manifest, setup: str) -> pd.DataFrame:
    """Select the last run of each case in the set-up of another mesh level, whatever it was run for."""
    return active_runs(log.assign(role=Role.TRAIN.value), replace(manifest, setup=setup))


def runs_on_branch(log: pd.DataFrame, manifest: Manifest, branch: str) -> pd.DataFrame:
    """Select the runs as they would be on one branch, including any beyond the ends of the fitted one."""
    on_that_branch = replace(manifest.interpretation, branch=branch)
    rows = _as_interpreted(log[log["setup"] == manifest.setup], on_that_branch)
    return _on_reference(rows.reindex(columns=rows.columns.union(manifest.outputs, sort=False)), manifest)


def on_branch(rows: pd.DataFrame, interpretation: Interpretation) -> pd.DataFrame:
    """Select the rows that are on the chosen branch of a hysteresis loop, or in no loop."""
    if interpretation.as_is or "sweep_branch" not in rows:
        return rows
    return rows[rows["sweep_branch"].isin(["", interpretation.branch])]


def _as_interpreted(log: pd.DataFrame, interpretation: Interpretation) -> pd.DataFrame:
    """Keep one branch, put wandering conditions at their levels, and give rows the noise of the repeats."""
    rows = on_branch(log, interpretation)
    levels = interpretation.levels
    rows = rows.assign(**{name: at_nominal(rows[name].to_numpy(float), levels[name]) for name in levels})
    noise = {f"{name}_noise": size for name, size in interpretation.scatter.items()}
    return rows.assign(**{name: np.nan for name in noise if name not in rows}).fillna(noise)


def _on_reference(rows: pd.DataFrame, manifest: Manifest) -> pd.DataFrame:
    """Put the outputs of rows on the manifest's reference, and drop any other load, which would not be."""
    source, target = manifest.run_reference, manifest.reference
    if rows.empty or not differing_parts(source, target):
        return rows
    changed = change_reference(rows, manifest.outputs, manifest.frame, source, target)
    for name in manifest.outputs:
        if f"{name}_noise" in rows:
            changed[f"{name}_noise"] = rows[f"{name}_noise"] * scale_factor(name, source, target)
    unconverted = [name for name in LOADS if name in rows and name not in manifest.outputs]
    return rows.assign(**changed).drop(columns=unconverted)


def _belongs(log: pd.DataFrame, manifest: Manifest) -> Mask:
    """Tell which rows have the manifest's set-up and fixed conditions, and lie within its axes."""
    belongs = ((log["setup"] == manifest.setup) & (log["role"] != Role.MESH)).to_numpy(copy=True)
    for name, value in manifest.conditions.items():
        belongs &= np.isclose(log[name].to_numpy(float), value, rtol=RELATIVE_SLACK, atol=0)
    for axis in manifest.envelope.varying:
        set_points = manifest.interpretation.set_points.get(axis.name, [])
        belongs &= axis.holds(at_nominal(log[axis.name].to_numpy(float), set_points))
    return belongs


def _lacks_an_output(log: pd.DataFrame, outputs: list[str]) -> Mask:
    """Tell which solver runs converged before an output was wanted, and so have to be run again."""
    from_solver = log["origin"] == ""
    converged = log["status"] == Status.CONVERGED
    return (from_solver & converged & log[outputs].isna().any(axis=1)).to_numpy()


def _is_superseded(rows: pd.DataFrame, manifest: Manifest) -> Mask:
    """Tell which solver runs have a later run at the same point and in the same role."""
    keys = pd.DataFrame(points_of(rows, manifest)).assign(role=rows["role"].to_numpy())
    # Imported rows are measurements in their own right, so each gets a key of its own.
    keys["imported"] = np.where(rows["origin"] == "", -1, np.arange(len(rows)))
    return keys.duplicated(keep="last").to_numpy()


def points_of(rows: pd.DataFrame, manifest: Manifest) -> Array:
    """Return the points of log rows, rounded as cases are, in the shape (rows, varying axes)."""
    return round_significant(rows[manifest.envelope.names].to_numpy(float))


def converged_runs(runs: pd.DataFrame, role: Role) -> pd.DataFrame:
    """Select the runs of one role that converged."""
    return runs[(runs["role"] == role) & (runs["status"] == Status.CONVERGED)]


def noise_of(rows: pd.DataFrame, outputs: Sequence[str]) -> Array:
    """Return the standard deviation of each result, or 0 if unknown, in the shape (rows, outputs)."""
    return rows.reindex(columns=[f"{output}_noise" for output in outputs]).fillna(0).to_numpy(float)


class RunWriter:
    """A writer appends rows to the run log. Its user must hold the database's write lock.

    Making one reads the whole log, and moves any damaged file to damaged/.
    """

    def __init__(self, folder: Path):
        self.folder = folder
        self._tables: dict[Path, pa.Table] = {}
        paths = _files(folder)
        for path in paths:
            aside = folder / "damaged" / f"{path.stem}-{pd.Timestamp.now('UTC'):%Y%m%dT%H%M%S}.parquet"
            table = _read(path, f"It is set aside as {aside}, and its cases will be run again.")
            if table is None:
                aside.parent.mkdir(exist_ok=True)
                path.replace(aside)
            else:
                self._tables[path] = table
        self._next_number = max((int(path.stem) for path in paths if path.stem.isdigit()), default=0) + 1

    def log(self) -> pd.DataFrame:
        """Return every row of the log, oldest first."""
        return _as_frame(list(self._tables.values()))

    def append(self, rows: pd.DataFrame) -> None:
        """Add rows that have the log's columns. They are on the disk when this returns."""
        if rows.empty:
            return
        table = pa.table({name: pa.array(column, _type_of(name)) for name, column in rows.items()})
        first, last = min(self._tables, default=None), max(self._tables, default=None)
        if first and not set(table.column_names) <= set(self._tables[first].column_names):
            # pandas.read_parquet takes a folder's columns from its first file.
            self._write(first, _joined([self._tables[first], table.slice(0, 0)]))
        if last and len(self._tables[last]) < ROWS_PER_FILE:
            self._write(last, _joined([self._tables[last], table]).combine_chunks())
        else:
            self._write(self.folder / "runs" / f"{self._next_number:08d}.parquet", table)
            self._next_number += 1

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
    return pa.bool_() if column == "unasked" else pa.float64()


def _files(folder: Path) -> list[Path]:
    """List the log's files in order, without the hidden ones that Parquet readers skip."""
    return sorted(path for path in (folder / "runs").glob("*.parquet") if path.name[0] not in "._")


def _read(path: Path, consequence: str) -> pa.Table | None:
    """Read one file. If it is damaged, return None and warn with the sentence `consequence`."""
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
        logger.warning("%s is damaged. %s", path, consequence)
        return None


def _joined(tables: Sequence[pa.Table]) -> pa.Table:
    """Stack tables, with nulls wherever one lacks a column of another."""
    return pa.concat_tables(tables, promote_options="default")


def _as_frame(tables: Sequence[pa.Table]) -> pd.DataFrame:
    """Join the log's files into one frame, in which text that is missing is the empty string."""
    if not tables:
        return pd.DataFrame()
    frame = _joined(tables).to_pandas()
    for name in TEXT:
        frame[name] = frame[name].fillna("") if name in frame else ""
    frame["unasked"] = frame["unasked"].eq(True) if "unasked" in frame else False
    return frame

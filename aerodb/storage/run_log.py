"""The rows of the run log: what they hold. log_files.py stores them, and selection.py says which count.

A row is one run: its axes, its outputs and its status. Its `role` says what it is for: `train` runs are
fitted, `check` runs measure the error, `table` runs make the baseline table, and `mesh` runs repeat a
case on another mesh level. Its `setup` identifies the solver and settings, and its `program_version` the
program that ran. It is `retryable` if it failed in a way that says nothing of the flow.
Its `origin` names the file it was imported from, and is empty for a solver's
run. Its `doubt` says why a converged result may be wrong. Its `sweep_branch` names its side of a
hysteresis loop, if it is in one. It is `unasked` if the solver found it on the way to another case.
Its coefficients are on the manifest's `run_reference`.

A row whose role is `measurement` is no run. Its `setup` names its set, as measurements.py describes.
Nor is one whose role is `verdict`, which verdicts.py describes.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from aerodb.storage.manifest import Manifest
from aerodb.study.envelope import round_significant
from aerodb.study.result import Result, Role, Status
from aerodb.support.arrays import Array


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
        retryable=[result.retryable for result in results],
        program_version=manifest.setup_record.get("program", ""),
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
        "retryable": False,
        "program_version": "",
        "setup": manifest.setup,
        "finished": pd.Timestamp.now("UTC"),
        **given,
    }
    missing = {name: value for name, value in defaults.items() if name not in frame}
    frame = frame.fillna(manifest.conditions).assign(**missing)
    leading = [*(axis.name for axis in manifest.envelope.axes), *manifest.outputs, "status", "reason", "role"]
    return frame[[*leading, *frame.columns.drop(leading)]]


def points_of(rows: pd.DataFrame, manifest: Manifest) -> Array:
    """Return the points of log rows, rounded as cases are, in the shape (rows, varying axes)."""
    return round_significant(rows[manifest.envelope.names].to_numpy(float))


def converged_runs(runs: pd.DataFrame, role: Role) -> pd.DataFrame:
    """Select the runs of one role that converged."""
    return runs[(runs["role"] == role) & (runs["status"] == Status.CONVERGED)]


def noise_of(rows: pd.DataFrame, outputs: Sequence[str]) -> Array:
    """Return the standard deviation of each result, or 0 if unknown, in the shape (rows, outputs)."""
    return rows.reindex(columns=[f"{output}_noise" for output in outputs]).fillna(0).to_numpy(float)

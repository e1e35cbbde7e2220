"""The rows of the run log: what they hold, and which of them count. log_files.py stores them.

A row is one run: its axes, its outputs and its status. Its `role` says what it is for: `train` runs are
fitted, `check` runs measure the error, `table` runs make the baseline table, and `mesh` runs repeat a
case on another mesh level. Its `setup` identifies the solver and settings, and its `program_version` the
program that ran. It is `retryable` if it failed in a way that says nothing of the flow.
Its `origin` names the file it was imported from, and is empty for a solver's
run. Its `doubt` says why a converged result may be wrong. Its `sweep_branch` names its side of a
hysteresis loop, if it is in one. It is `unasked` if the solver found it on the way to another case.
Its coefficients are on the manifest's `run_reference`.

A row whose role is `measurement` is no run. Its `setup` names its set, as measurements.py describes.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from aerodb.aero.quantities import LOADS
from aerodb.aero.reference import change_reference, differing_parts, scale_factor
from aerodb.storage.interpretation import Interpretation, at_nominal
from aerodb.storage.manifest import Manifest
from aerodb.study.constraints import RELATIVE_SLACK
from aerodb.study.envelope import round_significant
from aerodb.study.result import CRASHES, Result, Role, Status
from aerodb.support.arrays import Array, Mask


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
    rows = _as_interpreted(log[log["setup"].isin(manifest.setups)], on_that_branch)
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
    belongs = (log["setup"].isin(manifest.setups) & (log["role"] != Role.MESH)).to_numpy(copy=True)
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
    if len(manifest.setups) > 1:
        # Where set-ups have been joined, a crash under one does not hide the answer that another gave.
        is_latest = ~keys.assign(setup=rows["setup"].to_numpy()).duplicated(keep="last")
        keys = keys.iloc[np.lexsort((~rows["status"].isin(CRASHES), is_latest))]
    return keys.duplicated(keep="last").sort_index().to_numpy()


def points_of(rows: pd.DataFrame, manifest: Manifest) -> Array:
    """Return the points of log rows, rounded as cases are, in the shape (rows, varying axes)."""
    return round_significant(rows[manifest.envelope.names].to_numpy(float))


def converged_runs(runs: pd.DataFrame, role: Role) -> pd.DataFrame:
    """Select the runs of one role that converged."""
    return runs[(runs["role"] == role) & (runs["status"] == Status.CONVERGED)]


def noise_of(rows: pd.DataFrame, outputs: Sequence[str]) -> Array:
    """Return the standard deviation of each result, or 0 if unknown, in the shape (rows, outputs)."""
    return rows.reindex(columns=[f"{output}_noise" for output in outputs]).fillna(0).to_numpy(float)

"""Selects the measurements of the log that a database uses, and says which it leaves out.

The log keeps each row as it was measured. Whether it belongs, and what it is on the database's reference,
is worked out as it is read, so it survives a change of solver, envelope or moment point.
"""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from aerodb.aero.quantities import LOADS, QUANTITIES, usual_frame
from aerodb.aero.reference import change_reference, differing_parts, scale_factor
from aerodb.storage.manifest import Manifest
from aerodb.storage.measurement_sets import MeasurementSet
from aerodb.study.envelope import Axis, round_significant
from aerodb.support.arrays import Array, Mask
from aerodb.support.errors import InputError

AXIS_SLACK = 0.02  # of an axis, by which a row may lie beyond its end
# A row is at a fixed condition if it is within these of it.
REYNOLDS_SLACK = 0.05  # relative
ANGLE_SLACK = 0.1  # degrees
MACH_SLACK = 0.005
OTHER_SLACK = 0.02  # relative
LOW_MACH = 0.3  # All flow up to this counts as incompressible.
FREE_TRANSITION = {"xtr_upper": 1.0, "xtr_lower": 1.0}


@dataclass(frozen=True)
class SelectedRows:
    """The rows of one set that a database uses, with a sentence on whatever was left out or assumed."""

    rows: pd.DataFrame
    remarks: list[str] = field(default_factory=list)


def active_measurements(log: pd.DataFrame, manifest: Manifest) -> pd.DataFrame:
    """Give the measurements that count, on the manifest's reference.

    The columns are the varying axes, the outputs with NaN where unmeasured, `<output>_noise` where any row
    states one, and `origin`.
    """
    numbers = [*manifest.envelope.names, *manifest.outputs]
    parts = [rows for each in manifest.measurements if len(rows := selected(log, each, manifest).rows)]
    if not parts:
        return pd.DataFrame(columns=numbers, dtype=float).assign(origin="")
    rows = pd.concat(parts, keys=range(len(parts)))
    # A file may have come in twice, by an import and by the study. The later has the last word on its noise.
    keys = pd.DataFrame(round_significant(rows[numbers].to_numpy(float)))
    sets = pd.Series(rows.index.get_level_values(0))
    is_latest = sets == sets.groupby([keys[column] for column in keys], dropna=False).transform("max")
    rows = rows[is_latest.to_numpy()].reset_index(drop=True)
    noise = [name for name in rows if name not in (*numbers, "origin") and rows[name].notna().any()]
    return rows[[*numbers, *noise, "origin"]]


def measured_outputs(measured: pd.DataFrame, manifest: Manifest) -> list[str]:
    """Name the outputs of which there is any measurement."""
    return [name for name in manifest.outputs if measured[name].notna().any()]


def selected(log: pd.DataFrame, measured: MeasurementSet, manifest: Manifest) -> SelectedRows:
    """Select the rows of one set that lie in the envelope, and put them on the manifest's reference."""
    rows = log[log["setup"] == measured.setup] if len(log) else log
    if rows.empty:
        return SelectedRows(rows, ["its rows are missing from the log. Import it or run the study again."])
    if measured.branch:
        rows = rows[rows["sweep_branch"].isin(["", measured.branch])]
    outputs = [name for name in manifest.outputs if name in measured.outputs]
    if not outputs:
        return SelectedRows(rows[:0], [f"it is left out, since it has only {', '.join(measured.outputs)}."])
    # A study may have gained an axis since the file was imported.
    usual = {name: manifest.solver_defaults.get(name) for name in ("mach", "ncrit")}
    unstated = [name for name in manifest.envelope.names if name not in measured.inputs]
    taken = {name: usual.get(name, neutral_value(name)) for name in unstated}
    if lacking := [name for name, value in taken.items() if value is None]:
        cure = f"List it under [[measurements]], with set = {{ {lacking[0]} = VALUE }}."
        return SelectedRows(rows[:0], [f"it is left out, since it does not say its {lacking[0]}. {cure}"])
    assumed = [f"it does not say its {name}, so {value:g} is assumed." for name, value in taken.items()]
    rows = rows.assign(**taken).dropna(subset=outputs, how="all")
    rows, left_out = _inside(rows, measured, manifest)
    rows, unconverted = _on_reference(rows, outputs, measured, manifest)
    # The same rows may have been stored under the file's earlier name.
    origin = rows["origin"].where(rows["origin"].str.startswith(measured.origin), measured.origin)
    rows = rows.reindex(columns=[*manifest.envelope.names, *outputs, *(f"{name}_noise" for name in outputs)])
    rows = rows.reindex(columns=rows.columns.union(manifest.outputs, sort=False)).assign(origin=origin)
    return SelectedRows(rows.dropna(subset=outputs, how="all"), [*assumed, *left_out, *unconverted])


def is_at(name: str, values: Array, condition: float) -> Mask:
    """Tell which values of an input are close enough to a fixed condition to be measurements of it."""
    if name == "mach":
        return (np.abs(values - condition) <= MACH_SLACK) | (np.maximum(values, condition) <= LOW_MACH)
    if _is_angle(name):
        return np.abs(values - condition) <= ANGLE_SLACK
    return np.isclose(values, condition, rtol=REYNOLDS_SLACK if name == "reynolds" else OTHER_SLACK)


def neutral_value(name: str) -> float | None:
    """Give the value that an input has in a database that lacks it, if there is an evident one."""
    return 0.0 if _is_angle(name) or name.endswith("_hat") else FREE_TRANSITION.get(name)


def _is_angle(name: str) -> bool:
    return name in QUANTITIES and QUANTITIES[name].unit.startswith("deg")


def _inside(
    rows: pd.DataFrame, measured: MeasurementSet, manifest: Manifest
) -> tuple[pd.DataFrame, list[str]]:
    """Keep the rows that are at the fixed conditions and in the envelope, and say why others are not."""
    envelope, total = manifest.envelope, len(rows)
    sentences: list[str] = []

    def keep(is_kept: Mask, name: str | None, reason: str) -> pd.DataFrame:
        if not is_kept.all():
            where = f", at {name} {_spans(rows[name], is_kept)}," if name else ""
            sentences.append(f"{(~is_kept).sum()} of its {total} rows{where} are left out: {reason}.")
        return rows[is_kept]

    for name in (name for name in measured.inputs if name not in envelope.names):
        condition = manifest.conditions.get(name, neutral_value(name))
        if condition is not None:
            is_kept = is_at(name, rows[name].to_numpy(float), condition)
            rows = keep(is_kept, name, f"the database is at {name} {condition:g}")
    for axis in envelope.varying:
        rows = keep(is_near(axis, rows[axis.name].to_numpy(float)), axis.name, f"the envelope has {axis}")
    if envelope.constraints and len(rows):
        ends = np.array([(axis.low, axis.high) for axis in envelope.varying]).T
        points = np.clip(rows[envelope.names].to_numpy(float), *ends)
        rows = keep(envelope.allows(points), None, "they break the study's constraints")
    return rows, sentences


def is_near(axis: Axis, values: Array) -> Mask:
    """Tell which values lie on an axis or just beyond an end, as Re 59,800 does where 60,000 was meant."""
    if axis.log:
        factor = (axis.high / axis.low) ** AXIS_SLACK
        low, high = axis.low / factor, axis.high * factor
    else:
        slack = AXIS_SLACK * (axis.high - axis.low)
        low, high = axis.low - slack, axis.high + slack
    if axis.name == "reynolds":  # Its error is relative, however narrow or wide the axis is.
        low, high = max(low, axis.low * (1 - 2 * REYNOLDS_SLACK)), max(high, axis.high * (1 + AXIS_SLACK))
        low = min(low, axis.low * (1 - AXIS_SLACK))
    return (values >= low) & (values <= high)


def _spans(values: pd.Series, is_kept: Mask) -> str:
    """Give the ranges of the values that are left out, below those that are kept and above them."""
    sides = values[~is_kept].groupby(values[~is_kept] > values[is_kept].min()).agg(["min", "max"])
    return " and ".join(f"{low:g}" if low == high else f"{low:g} to {high:g}" for low, high in sides.values)


def _on_reference(
    rows: pd.DataFrame, outputs: list[str], measured: MeasurementSet, manifest: Manifest
) -> tuple[pd.DataFrame, list[str]]:
    """Convert each output to the manifest's reference. One that cannot be is blanked, and that is said."""
    source, target = measured.reference, manifest.reference
    if rows.empty or not differing_parts(source, target):
        return rows, []
    given = {**manifest.conditions, **{name: rows[name] for name in (*measured.inputs, *measured.outputs)}}
    given |= {name: rows[name] for name in manifest.envelope.names}
    changed: dict[str, Array] = {}
    sentences = []
    for name in (name for name in outputs if name in LOADS):
        try:
            changed |= change_reference(given, [name], usual_frame(measured.outputs), source, target)
        except InputError as error:
            changed[name] = np.full(len(rows), np.nan)
            sentences.append(f"its {name} is left out, being on {source} and not {target}. {error}")
            continue
        if lost := int((rows[name].notna() & np.isnan(changed.get(name, rows[name]))).sum()):
            sentences.append(f"{lost} values of {name} are left out: they lack the forces that convert them.")
        if f"{name}_noise" in rows:
            changed[f"{name}_noise"] = rows[f"{name}_noise"] * scale_factor(name, source, target)
    return rows.assign(**changed), sentences

"""Says how far an exported table can be trusted: its lookup errors, and the doubts of its runs."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.interpolate import interpn

from aerodb.aero.quantities import QUANTITIES
from aerodb.estimation.view import View
from aerodb.exporting.angles import signed
from aerodb.exporting.export_plan import ExportPlan
from aerodb.formats.writer import ExportTable
from aerodb.storage.doubts import doubt_warnings
from aerodb.storage.manifest import Manifest
from aerodb.storage.measurements import is_at
from aerodb.storage.run_log import converged_runs
from aerodb.study.constraints import RELATIVE_SLACK
from aerodb.study.envelope import round_significant
from aerodb.study.result import Role, Status
from aerodb.support.arrays import Array, Mask
from aerodb.tables.cell_sources import CellSource

if TYPE_CHECKING:
    import xarray as xr

# With no tolerance, a run is badly missed by an error that is over both of these.
MISS_SHARE_OF_RANGE = 0.1
MISS_SHARE_OF_SCALE = 0.05
TOLERANCE_SLACK = 1.02  # The search for breakpoints checks its answer at a finite number of points.
NO_WEIGHT = 0.01  # A breakpoint that a format has rounded gives a neighbouring cell up to this much.


def lookup_errors(
    table: ExportTable, plan: ExportPlan, points: Array, stored: Mapping[str, Array]
) -> dict[str, Array]:
    """Give what the consumer looks up at the points, less the database's outputs `stored` there."""
    wanted = plan.exported(points, stored)
    if table.build_up:
        return {name: found - wanted[name] for name, found in zip(table.outputs, table.build_up(points).T)}
    return {name: _looked_up(table.variable(name), plan, points) - wanted[name] for name in table.outputs}


def follows_database(table: ExportTable, plan: ExportPlan, points: Array) -> Mask:
    """Tell at which points a lookup uses no cell that the extension has replaced."""
    if not table.is_blended or not len(points):
        return np.ones(len(points), bool)
    is_replaced = table.cube[f"{table.outputs[0]}_source"].isin([CellSource.BLEND, CellSource.EXTENSION])
    return _looked_up(is_replaced.astype(float), plan, points) < NO_WEIGHT


def _looked_up(variable: xr.DataArray, plan: ExportPlan, points: Array) -> Array:
    """Interpolate a variable as the consumer does."""
    columns = plan.flight_conditions(points)
    columns |= {name: signed(columns[name]) for name in plan.wrapped}
    levels, places = [], []
    for axis in map(str, variable.dims):
        level = variable[axis].values
        place = np.clip(columns[axis], level[0], level[-1])
        is_log = axis in plan.writer.log_axes
        levels.append(np.log(level) if is_log else level)
        places.append(np.log(place) if is_log else place)
    return interpn(levels, variable.values, np.column_stack(places), bounds_error=False, fill_value=None)


def error_summary(errors: Mapping[str, Array]) -> str:
    """Write each output's RMS error with its largest in brackets, over the points at which it is known."""
    known = {name: values[np.isfinite(values)] for name, values in errors.items()}
    parts = [
        f"{name} {np.sqrt(np.mean(values**2)):.2g} ({np.abs(values).max():.2g})"
        for name, values in known.items()
        if len(values)
    ]
    return ", ".join(parts) or "not measured"


def checked_against_data(
    table: ExportTable, plan: ExportPlan, view: View, tolerance: Mapping[str, float]
) -> ExportTable:
    """Add the table's error at the runs that lie within it, and warn of any that it misses badly.

    A fused table is meant to differ from the runs, so it is checked against the measurements. Those scatter,
    and no tolerance applies to them.
    """
    if view.seed is not None:
        return table  # A draw is meant to differ from them all.
    manifest, kind = view.fitted, "measurement" if view.is_fused else "run"
    if view.is_fused:
        rows, tolerance = _at_slice(view.measurements, plan, manifest), {}
    else:
        rows = pd.concat([converged_runs(view.runs, role) for role in (Role.TRAIN, Role.CHECK, Role.TABLE)])
    rows = rows[_within_table(rows, plan, manifest)]
    rows = rows[follows_database(table, plan, rows[plan.names].to_numpy(float))]
    if rows.empty:
        return table.with_notes(f"No {kind} lies within this table, so it is not checked against any.")
    points = rows[plan.names].to_numpy(float)
    errors = lookup_errors(
        table, plan, points, {name: rows[name].to_numpy(float) for name in manifest.outputs}
    )
    # Digits beyond those of a breakpoint are only rounding.
    errors = {name: np.round(error, 12) for name, error in errors.items()}
    table = table.with_notes(f"Lookup error at {len(rows)} {kind}s, RMS (largest): {error_summary(errors)}.")
    for name, error in errors.items():
        sizes = np.nan_to_num(np.abs(error))
        if name in tolerance:
            limit, verdict = TOLERANCE_SLACK * tolerance[name], f", which is over {tolerance[name]:g}"
        elif name in table.loads:
            spread = (
                table.build_up.errors[name].range if table.build_up else float(np.ptp(table.values(name)))
            )
            limit, verdict = (
                max(MISS_SHARE_OF_RANGE * spread, MISS_SHARE_OF_SCALE * QUANTITIES[name].scale),
                "",
            )
        else:
            continue
        if sizes.max() > limit:
            where = ", ".join(f"{axis} {value:g}" for axis, value in zip(plan.names, points[sizes.argmax()]))
            table = table.with_warnings(
                f"The table misses the {kind} at {where} by {sizes.max():.2g} in {name}{verdict}. "
                f"The {kind}s scatter, or the table is too coarse or too smooth for them."
            )
    return table


def doubts_of_slice(plan: ExportPlan, runs: pd.DataFrame, manifest: Manifest) -> list[str]:
    """Repeat the doubts of the runs that lie in the table or next to it, since those shape its values."""
    rows = runs[runs["status"] == Status.CONVERGED]
    spans = {axis.name: (axis.low, axis.high) for axis in plan.axes}
    is_near = np.ones(len(rows), bool)
    for axis in manifest.envelope.varying:
        low, high = round_significant(spans.get(axis.name) or [plan.conditions[axis.name]] * 2)
        values, breakpoints = round_significant(rows[axis.name]), np.array(axis.breakpoints)
        is_near &= _not_far_below(values, breakpoints, low) & _not_far_below(-values, -breakpoints, -high)
    return doubt_warnings(rows[is_near])


def _not_far_below(values: Array, breakpoints: Array, edge: float) -> Mask:
    """Tell which values are above the last breakpoint before `edge`, or are the nearest one up to it."""
    previous = breakpoints[breakpoints < edge].max(initial=-np.inf)
    nearest = values[values <= edge].max(initial=-np.inf)
    return (values > previous) | (values >= nearest)


def _at_slice(measured: pd.DataFrame, plan: ExportPlan, manifest: Manifest) -> pd.DataFrame:
    """Put the measurements that are close to the table's fixed conditions at them."""
    for name in set(manifest.envelope.names) - set(plan.names):
        values, condition = measured[name].to_numpy(float), plan.conditions[name]
        measured = measured.assign(**{name: np.where(is_at(name, values, condition), condition, values)})
    return measured


def _within_table(rows: pd.DataFrame, plan: ExportPlan, manifest: Manifest) -> Mask:
    """Tell which runs are at the table's fixed conditions and between the ends of its axes."""
    within = np.ones(len(rows), bool)
    for axis in plan.axes:
        within &= axis.holds(rows[axis.name].to_numpy(float))
    for name in set(manifest.envelope.names) - set(plan.names):
        within &= np.isclose(rows[name].to_numpy(float), plan.conditions[name], rtol=RELATIVE_SLACK, atol=0)
    return within

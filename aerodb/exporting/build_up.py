"""Makes an export as a build-up: each output as a sum of small tables, and not as one large one."""

from __future__ import annotations

import json
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from aerodb.aero.reference import reference_to_json
from aerodb.estimation.build_up import is_rough, steady_flight, tolerance_warnings
from aerodb.estimation.cube import origin_of
from aerodb.estimation.solved_tables import layout_of
from aerodb.estimation.view import View
from aerodb.exporting.export_plan import ExportPlan
from aerodb.formats.writer import ExportTable
from aerodb.storage.run_log import converged_runs
from aerodb.storage.table_files import with_meanings
from aerodb.study.envelope import Axis, Envelope
from aerodb.study.result import Role
from aerodb.study.study import Export
from aerodb.support.arrays import Array
from aerodb.surrogates.model import is_tabular
from aerodb.tables.probes import random_points
from aerodb.tables.search import CHECK_POINTS, fit_build_up, laid_out_build_up
from aerodb.tables.table import Table

if TYPE_CHECKING:
    import xarray as xr

SUPPORT_POINTS = 1024


def build_up_table(
    view: View, request: Export, plan: ExportPlan, estimate: Callable[[Array], dict[str, Array]]
) -> ExportTable:
    """Make the build-up of the export's slice. It is fitted after any conversion, and measured so."""
    manifest, loads = view.fitted, plan.loads
    fixed = (Axis(name, (value,)) for name, value in plan.conditions.items())
    envelope = Envelope((*plan.axes, *fixed), manifest.envelope.constraints)

    def exported(points: Array) -> Array:
        outputs = plan.exported(points, estimate(points))
        return np.column_stack([outputs[name] for name in loads.outputs])

    is_converted = loads.after_extension.changes_values or loads.outputs != view.outputs
    if not (is_converted or request.set or request.breakpoints or request.tolerance or plan.cut):
        build_up = view.build_up
    elif is_tabular(view.saved.model) and not (request.breakpoints or request.tolerance):
        build_up = laid_out_build_up(exported, layout_of(manifest, envelope), loads.outputs)
    else:
        build_up = fit_build_up(
            exported,
            envelope,
            loads.outputs,
            request.tolerance,
            steady_flight(manifest),
            request.breakpoints,
            is_rough(manifest, view.saved.model),
        )
    table = ExportTable(
        _labels(view, plan),
        plan.names,
        loads.outputs,
        loads.loads,
        request.properties,
        build_up=build_up,
        notes=(*_error_notes(build_up), *loads.notes),
        warnings=(*tolerance_warnings(build_up), *loads.warnings),
    )
    return _with_support(table, view, plan, envelope)


def _labels(view: View, plan: ExportPlan) -> xr.Dataset:
    """Give a cube with no values: only the ends of the axes, the meanings and where the data came from."""
    import xarray as xr

    target = plan.loads.after_extension.target
    ends = {axis.name: [axis.low, axis.high] for axis in plan.axes}
    labels = with_meanings(xr.Dataset(dict.fromkeys(target.outputs, np.nan), ends), view.fitted)
    return labels.assign_attrs(
        origin_of(view.fitted, view.model, len(converged_runs(view.runs, Role.TRAIN))),
        conditions=json.dumps(plan.conditions),
        frame=target.frame.value,
        reference=json.dumps(reference_to_json(target.reference)),
    )


def _error_notes(build_up: Table) -> list[str]:
    """State the build-up's errors, each in its output's own unit."""
    errors = build_up.errors.items()
    at_random = ", ".join(f"{name} {error.rms:.2g} ({error.largest:.2g})" for name, error in errors)
    limits = ", ".join(f"{name} {error.tolerance:.2g}" for name, error in errors)
    notes = [
        "This is a build-up: each output is the sum of its tables.",
        f"Lookup error against the database at {CHECK_POINTS} random points, RMS (largest): {at_random}.",
        f"Tolerance on that largest error: {limits}.",
    ]
    corners = [f"{name} {error.at_corners:.2g}" for name, error in errors if np.isfinite(error.at_corners)]
    if corners:
        notes.append(f"Largest error with every axis at one of its ends: {', '.join(corners)}.")
    return notes


def _with_support(table: ExportTable, view: View, plan: ExportPlan, envelope: Envelope) -> ExportTable:
    """Say how well the runs support the tables, which have no room for each cell's deviation and source."""
    points = random_points(envelope, SUPPORT_POINTS, np.random.default_rng(0))
    std = view.std(plan.database_points(view.inputs, points))
    zeros = dict.fromkeys(view.outputs, np.zeros(len(points)))
    # A conversion is linear, and the outputs' errors are taken to be independent.
    parts = [plan.exported(points, {**zeros, name: column}) for name, column in zip(view.outputs, std.T)]
    typical = {
        name: float(np.linalg.norm([part[name] for part in parts]) / len(points) ** 0.5)
        for name in table.outputs
    }
    sizes = ", ".join(f"{name} {size:.2g}" for name, size in typical.items())
    table = replace(table, typical_std=typical)
    table = table.with_notes(f"The database's own standard deviation comes on top, RMS: {sizes}.")
    if envelope.constraints:
        table = table.with_notes(f"The tables are guesses except where {' and '.join(envelope.constraints)}.")
    return table

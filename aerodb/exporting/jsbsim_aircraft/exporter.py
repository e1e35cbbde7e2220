"""Makes an aircraft's folder from a database, and says what the model is and is not."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from aerodb.estimation.view import View
from aerodb.exporting.accuracy import checked_against_data, doubts_of_slice
from aerodb.exporting.angles import is_past_half_turn
from aerodb.exporting.build_up import build_up_table
from aerodb.exporting.delivery import Delivery, announce
from aerodb.exporting.export_plan import ExportPlan, as_exported, plan_export
from aerodb.exporting.jsbsim_aircraft import glide, remarks
from aerodb.exporting.jsbsim_aircraft.flight_model import FlightModel, header
from aerodb.exporting.jsbsim_aircraft.folder import (
    INITIAL_CONDITION,
    check_folder,
    files_in,
    model_name,
    write_document,
)
from aerodb.exporting.provenance import with_provenance
from aerodb.exporting.sound_range import within_sound_range
from aerodb.flight.airframe import Airframe
from aerodb.flight.cautions import cautions
from aerodb.flight.loading import Loading, loading
from aerodb.storage.manifest import Manifest
from aerodb.study.envelope import Axis
from aerodb.study.study import AIRCRAFT_FORMAT, AIRCRAFT_OPTIONS, Export
from aerodb.support.advice import VALUE, option
from aerodb.support.arrays import Array
from aerodb.support.errors import InputError, error_context

_PURPOSE = "A JSBSim aircraft"
_TABLE_OPTIONS = (
    "breakpoints",
    "extend",
    "airfoil",
    "properties",
    "frame",
    "thickness",
    "stall_delay",
    "outputs",
)


@dataclass(frozen=True)
class AircraftPlan:
    """A request for an aircraft, checked against a database that may have no runs yet."""

    tables: ExportPlan
    airframe: Airframe  # with no function yet
    loading: Loading
    notes: list[str]


def check_aircraft(request: Export, manifest: Manifest, folder: Path, database: Path) -> AircraftPlan:
    """Check a study's aircraft, from the database in the folder `database`, before any case has run."""
    plan = _plan_aircraft(request, as_exported(request, manifest, folder) or manifest, folder)
    Delivery(manifest, database, request.overwrite, is_of_study=True).check_ownership(files_in(folder))
    return plan


def _plan_aircraft(request: Export, manifest: Manifest, folder: Path) -> AircraftPlan:
    """Plan an aircraft in `folder`, or ask in one message for all that is missing."""
    _check_options(request, manifest)
    check_folder(folder)
    own, stated = manifest.reference, request.reference.as_reference()
    notes = []
    if own.moment_point is None and stated.moment_point is not None:
        manifest = replace(manifest, reference=replace(own, moment_point=stated.moment_point))
        notes.append("The database states no moment point, so the given one is taken to be the data's own.")
    # The tables are those of an aerodynamics file, in which every axis has a property.
    bound = dict.fromkeys(manifest.envelope.names, "bound")
    as_tables = {"format": "jsbsim", "properties": bound, "build_up": True, **dict.fromkeys(AIRCRAFT_OPTIONS)}
    tables = plan_export(request.model_copy(update=as_tables), manifest, folder / INITIAL_CONDITION)
    airframe = _airframe(manifest, tables)
    stored = manifest.aircraft.mass if manifest.aircraft else None
    load = loading(stored, request.mass, request.cg, request.inertia)
    missing = []
    for ask in (
        lambda: airframe.require(_PURPOSE, "area", "span", "chord", "moment_point"),
        lambda: load.require(_PURPOSE, "mass", "cg", "inertia"),
    ):
        try:
            ask()
        except InputError as error:
            missing.append(str(error))
    if manifest.aircraft and manifest.aircraft.unit_is_assumed:
        missing.append(
            "The aircraft's size is not known, since its geometry has no unit of length. Give length_unit "
            "or mass in the study's [solver], and run the study again, which solves no case twice."
        )
    if missing:
        raise InputError("\n".join(missing))
    return AircraftPlan(tables, airframe, load, notes)


def export_aircraft(view: View, request: Export, folder: Path, delivery: Delivery) -> None:
    """Write the aircraft and its initial condition, and log how far they can be trusted."""
    with error_context(folder):
        plan = _plan_aircraft(request, view.fitted, folder)
        delivery.check(files_in(folder))
        tables = within_sound_range(plan.tables, view)
        fitted = replace(
            view.fitted,
            envelope=view.fitted.envelope.with_breakpoints(
                {axis.name: axis.breakpoints for axis in tables.axes}
            ),
        )
        plan = replace(plan, tables=tables, airframe=_airframe(fitted, tables))
        stored = view.function()

        def estimate(points: Array) -> dict[str, Array]:
            values = stored(plan.tables.database_points(view.inputs, points))
            return dict(zip(view.outputs, values.T))

        def loads(points: Array) -> Array:
            outputs = plan.tables.exported(points, estimate(points))
            return np.column_stack([outputs[name] for name in plan.airframe.outputs])

        # A glide that cannot be had is refused before the tables are made, which takes far longer.
        airframe = replace(plan.airframe, function=loads)
        chosen = glide.chosen_glide(airframe, plan.loading, request.speed, request.altitude)
        table = build_up_table(view, request, plan.tables, estimate)
        table = checked_against_data(table, plan.tables, view, {})
        table = with_provenance(table, view)
        assert table.build_up
        build_up = replace(table.build_up, terms={name: table.terms(name) for name in airframe.outputs})
        flown = glide.retrimmed(chosen, replace(airframe, function=build_up), plan.loading)

    mass = plan.loading.whole(_PURPOSE)
    model = FlightModel(airframe, build_up, flown, mass, view.manifest.aircraft)
    mode_notes, mode_warnings = remarks.mode_remarks(chosen, flown, plan.loading)
    notes = [*model.notes, *mode_notes, *remarks.limit_notes(airframe), *plan.notes, *table.notes]
    whole = Airframe.of(view.fitted, stored)
    warnings = [
        *delivery.warnings,
        *filter(None, [tables.cut]),
        *model.warnings,
        *mode_warnings,
        *table.warnings,
        *cautions(view, whole, {**plan.tables.conditions, **flown.state}),
        *doubts_of_slice(plan.tables, view.runs, view.fitted),
    ]
    description = f"{table.description}. Reference: {airframe.reference}."
    head = header(description, [*(f"WARNING: {warning}" for warning in warnings), *notes])
    name = model_name(folder)
    documents = model.documents(name, head)
    with error_context(folder):
        delivery.write({folder / file: partial(write_document, root) for file, root in documents.items()})

    if folder.resolve().parent.name != "aircraft":
        warnings.append(f"JSBSim looks for this folder as ROOT/aircraft/{name}. Move it there.")
    announce(folder, " and ".join(documents), notes, warnings)


def _check_options(request: Export, manifest: Manifest) -> None:
    for name in _TABLE_OPTIONS:
        if getattr(request, name):
            raise InputError(f"{option(name)}: does not apply to {AIRCRAFT_FORMAT}. Leave it out.")
    for axis in manifest.envelope.varying:
        if axis.name not in request.set and is_past_half_turn(axis):
            raise InputError(f"JSBSim needs angles within ±180 degrees, and the database spans {axis}.")
    for name in ("speed", "altitude"):
        if name in request.set and name not in (*manifest.envelope.names, *manifest.conditions):
            raise InputError(f"set.{name}: not an axis. For the glide's {name}, give {option(name, VALUE)}.")


def _airframe(manifest: Manifest, tables: ExportPlan) -> Airframe:
    """Give the airframe of the export's slice, with the export's loads and reference."""
    axes = [
        Axis(axis.name, (tables.conditions[axis.name],)) if axis.name in tables.conditions else axis
        for axis in manifest.envelope.axes
    ]
    basis = tables.loads.after_extension.target
    if basis.reference.in_chords:
        raise InputError(
            f'{_PURPOSE} needs a whole aircraft, and this is an airfoil. Use the format "jsbsim".'
        )
    sliced = replace(
        manifest,
        envelope=replace(manifest.envelope, axes=tuple(axes)),
        outputs=tables.loads.loads,
        frame=basis.frame,
        reference=basis.reference,
    )
    return Airframe.of(sliced, np.zeros_like)

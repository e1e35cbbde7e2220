"""Puts imported tables in one frame, on one reference and in one set of units, so that they can be pooled."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

from aerodb.aero.frames import (
    MOMENTS,
    force_axes,
    forces_among,
    rotate_forces,
    rotate_moments,
    wind_side_force,
)
from aerodb.aero.quantities import LOADS, Frame, usual_frame
from aerodb.aero.reference import (
    PARTS,
    Reference,
    change_reference,
    differing_parts,
    overridden,
    scale_factor,
)
from aerodb.importing.imported_table import ImportedTable
from aerodb.storage.manifest import IMPORTED, Manifest
from aerodb.study.study import StatedBasis
from aerodb.support.advice import NAME, VALUE, option
from aerodb.support.errors import InputError, error_context

FrameName = Literal["wind", "stability", "body"]

logger = logging.getLogger(__name__)


@dataclass
class _Target:
    """The basis that rows are converted to. That of an imported database grows with each table."""

    forces: list[str]
    reference: Reference
    units: dict[str, str] = field(default_factory=dict)


def in_standard_axes(table: ImportedTable, stated: StatedBasis) -> ImportedTable:
    """Give a table its stated reference, its forces in wind or body axes, and its moments in body axes."""
    reference = stated.reference.as_reference()
    if differing_parts(table.reference, reference):
        raise InputError(
            f"{option('reference')}: gives {reference}, but the file states {table.reference}. Leave it out. "
            "An export can convert to other values."
        )
    table = replace(table, reference=overridden(table.reference, reference))
    frame = _settled_frame("frame", stated.frame, table.force_frame)
    moment_frame = _settled_frame("moment_frame", stated.moment_frame, table.moment_frame)
    moment_frame = moment_frame or (Frame.STABILITY if frame is Frame.STABILITY else Frame.BODY)
    return _moments_in_body_axes(_forces_in_usual_axes(table, frame), moment_frame)


def _settled_frame(argument: str, given: FrameName | None, of_file: Frame | None) -> Frame | None:
    """Give the axes that the caller or the file's format states, and refuse a caller who contradicts it."""
    if given and of_file and Frame(given) is not of_file:
        raise InputError(f"{option(argument, given)}: this kind of file has {of_file} axes. Leave it out.")
    return Frame(given) if given else of_file


def on_common_basis(
    tables: Mapping[str, ImportedTable], manifest: Manifest
) -> tuple[dict[str, ImportedTable], Manifest]:
    """Convert tables to the frame, reference and units of the database's log, or else of the first table.

    The manifest that comes back has what the tables have added to the basis of an imported database.
    """
    target = _Target(forces_among(manifest.outputs), manifest.reference, dict(manifest.units))
    has_rows = bool(manifest.outputs)
    converted = {}
    for label, table in tables.items():
        with error_context(label):
            if has_rows:
                _say_what_is_assumed(label, table, target.reference)
            table = _in_units(label, _in_frame(label, table, target.forces), target.units)
            target.reference = overridden(table.reference, target.reference)
            source = overridden(target.reference, table.reference)
            logged_on = target.reference if manifest.setup == IMPORTED else manifest.run_reference
            converted[label] = on_reference(label, replace(table, reference=source), logged_on)
        target.forces = list(dict.fromkeys([*target.forces, *forces_among(table.outputs)]))
        target.units, has_rows = {**table.units, **target.units}, True
    if manifest.setup == IMPORTED:
        manifest = replace(
            manifest,
            frame=usual_frame(target.forces),
            reference=target.reference,
            run_reference=target.reference,
            units=target.units,
        )
    return converted, manifest


def on_reference(label: str, table: ImportedTable, target: Reference) -> ImportedTable:
    """Convert a table's coefficients to other reference values, and say so."""
    source, frame = table.reference, usual_frame(table.outputs)
    try:
        changed = change_reference(table.frame, table.outputs, frame, source, target)
    except InputError as error:
        raise InputError(f"its reference is {source}, and the database's is {target}. {error}") from None
    if changed:
        logger.info("%s: converted from %s to %s.", label, source, overridden(source, target))
    for name in table.outputs:
        if f"{name}_noise" in table.frame:
            changed[f"{name}_noise"] = table.frame[f"{name}_noise"] * scale_factor(name, source, target)
    return replace(table, frame=table.frame.assign(**changed), reference=overridden(source, target))


def _forces_in_usual_axes(table: ImportedTable, stated: Frame | None) -> ImportedTable:
    """Put cl, cd and cy in wind axes. Without cl or cd, cy is in body axes, as stability axes have it too."""
    rows, usual = table.frame, usual_frame(table.outputs)
    has_sideslip = "beta" in rows and rows["beta"].any()
    if stated is None and usual is Frame.WIND and has_sideslip:
        advice = option("frame", "stability")
        return _noting(
            table, f"forces are taken to be in wind axes and moments in body axes; else give {advice}"
        )
    if stated == "wind" and usual is Frame.BODY and "cy" in table.outputs:
        raise InputError(
            f"{option('frame', 'wind')}: the table has no CL or CD, so its forces are in body axes."
        )
    if stated in (None, "wind") or usual is Frame.BODY or not has_sideslip:
        return table
    if stated == "body":
        changed = {"cy": wind_side_force(rows)} if "cy" in table.outputs else {}
    else:
        wanted = [name for name in force_axes(Frame.WIND) if name in table.outputs]
        changed = rotate_forces(rows, Frame.STABILITY, Frame.WIND, wanted)
    note = f"forces are converted from {stated} axes to wind axes"
    return _noting(replace(table, frame=rows.assign(**changed)), note)


def _moments_in_body_axes(table: ImportedTable, frame: Frame) -> ImportedTable:
    if frame is Frame.BODY or not set(MOMENTS) & set(table.outputs):
        return table
    span, chord = table.reference.span, table.reference.chord
    if frame is Frame.WIND and not (span and chord) and "beta" in table.frame and table.frame["beta"].any():
        cure = option("reference", {"span": VALUE, "chord": VALUE})
        raise InputError(
            f"its moments are in wind axes, and turning them needs its span and chord. Give {cure}."
        )
    changed = rotate_moments(table.frame, frame, Frame.BODY, span / chord if span and chord else None)
    note = f"moments are converted from {frame} axes to body axes"
    return _noting(replace(table, frame=table.frame.assign(**changed)), note)


def _in_frame(label: str, table: ImportedTable, forces: list[str]) -> ImportedTable:
    """Give a table the forces that the other data has, where it has the same force under other names."""
    own = forces_among(table.outputs)
    if set(own) <= {"cy"} or set(forces) <= {"cy"}:
        return table
    source, target = usual_frame(own), usual_frame(forces)
    if source is not target:
        wanted = _full_set(target, forces) + [name for name in own if name == "cy"]
    elif target is Frame.BODY:
        axes = {force_axes(target)[name][0] for name in own}
        wanted = [name for name in [*_full_set(target, forces), "cy"] if force_axes(target)[name][0] in axes]
    else:
        return table
    missing = [name for name in wanted if name not in own or (name == "cy" and source is not target)]
    if not missing and set(own) <= set(wanted):
        return table
    try:
        changed = rotate_forces(table.frame, source, target, missing)
    except InputError as error:
        raise InputError(
            f"has {', '.join(own)}, and the other data has {', '.join(forces)}. {error} "
            "Import it into a database of its own."
        ) from None
    logger.info(
        "%s: %s are converted to %s, as the other data has them.", label, ", ".join(own), ", ".join(wanted)
    )
    replaced = [name for name in own if name not in wanted]
    outputs = [*wanted, *(name for name in table.outputs if name not in own)]
    return replace(table, frame=table.frame.assign(**changed).drop(columns=replaced), outputs=outputs)


def _full_set(frame: Frame, forces: list[str]) -> list[str]:
    """Name the two forces in the plane of symmetry, as the other data names them."""
    if frame is Frame.WIND:
        return ["cl", "cd"]
    body = [name for name in forces if name in ("cx", "cz", "ca", "cn")]
    pairs = (("ca", "cx"), ("cn", "cz")) if {"ca", "cn"} & set(body) else (("cx", "ca"), ("cz", "cn"))
    return [other if other in body and usual not in body else usual for usual, other in pairs]


def _in_units(label: str, table: ImportedTable, units: Mapping[str, str]) -> ImportedTable:
    """Convert the columns that aerodb does not know to the units in which the other data has them."""
    rows = table.frame
    for name, unit in table.units.items():
        if name in rows and units.get(name, unit) != unit:
            from aerodb.aero.units import conversion_factor

            with error_context(name):
                rows = rows.assign(**{name: rows[name] * conversion_factor(unit, units[name])})
            logger.info(
                "%s: %s is converted from %s to %s, as the other data has it.", label, name, unit, units[name]
            )
    return replace(table, frame=rows)


def check_references_are_known(tables: Mapping[str, ImportedTable], other: Reference) -> None:
    """Refuse a table that has lost its own database's reference, rather than assume the other data's."""
    for label, table in tables.items():
        if table.omits_reference and (parts := _only_in(other, table.reference, table)):
            raise InputError(
                f"{label}: comes from a database, and does not state its {parts}, which may not be the "
                f"other data's ({other}). Import that database or a new CSV, Parquet or NetCDF export of it, "
                f"or give {option('reference', {NAME: VALUE})}."
            )


def _only_in(stated: Reference, silent: Reference, table: ImportedTable) -> str:
    """List the values that matter to a table's outputs, and that only the first reference has."""
    if silent.in_chords or not set(table.outputs) & set(LOADS):  # A section's coefficients suit any size.
        return ""
    matters = [part for part in PARTS if part != "moment_point" or set(MOMENTS) & set(table.outputs)]
    return ", ".join(
        part for part in matters if getattr(stated, part) is not None and getattr(silent, part) is None
    )


def _say_what_is_assumed(label: str, table: ImportedTable, other: Reference) -> None:
    """Warn where only one of the table and the other data states a reference value that matters."""
    if parts := _only_in(other, table.reference, table):
        logger.warning(
            "%s: does not state its %s, so the other data's is assumed (%s). If that is wrong, give %s.",
            label,
            parts,
            other,
            option("reference", {NAME: VALUE}),
        )
    if parts := _only_in(table.reference, other, table):
        logger.warning(
            "%s: states its %s (%s), which is assumed for the other data too.", label, parts, table.reference
        )


def _noting(table: ImportedTable, note: str) -> ImportedTable:
    return replace(table, account=[*table.account, note])

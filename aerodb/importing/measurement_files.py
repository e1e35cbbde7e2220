"""Makes tables into measurements for a database that has a solver. Nothing is written here."""

from __future__ import annotations

import logging
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from aerodb.aero.quantities import canonical_names
from aerodb.aero.reference import overridden
from aerodb.importing.basis import on_common_basis
from aerodb.importing.import_options import import_options, read_options
from aerodb.importing.imported_table import ImportedTable
from aerodb.importing.intake import Tables, cleaned_tables, in_names_of, new_rows, read_tables
from aerodb.importing.measured.branches import sweep_branches
from aerodb.importing.measured.interpretation import about_loops
from aerodb.importing.measured.run_matrix import run_matrix
from aerodb.importing.table_sources import labelled_sources
from aerodb.storage.interpretation import LEAVING, RETURNING, Interpretation
from aerodb.storage.manifest import Manifest
from aerodb.storage.measurement_sets import MeasurementSet
from aerodb.storage.measurement_writer import MeasuredRows, measured_rows, place_of
from aerodb.storage.measurements import FREE_TRANSITION, LOW_MACH, is_at, is_near, neutral_value
from aerodb.study.study import ImportOptions, Measurements
from aerodb.support.advice import VALUE, option
from aerodb.support.errors import InputError, choices, error_context
from aerodb.support.notes import Note

MODEL_SETTINGS = ("ncrit",)  # These are a solver's to choose, and no condition of a test.

logger = logging.getLogger(__name__)


def listed_measurements(entry: Measurements, folder: Path, manifest: Manifest) -> list[MeasuredRows]:
    """Read one [[measurements]] section, whose paths start at `folder`."""
    options = import_options(**entry.model_dump(exclude={"file", "std"}))
    paths = [Path(label) for label in labelled_sources(folder / entry.file)]
    sources = {str(path.relative_to(folder) if path.is_relative_to(folder) else path): path for path in paths}
    tables = read_tables(sources, options)
    places = {label: place_of(path, read_options(options).part) for label, path in sources.items()}
    found = as_measurements(tables, manifest, options, places, entry.std)
    return [replace(each, listing=replace(each.listing, in_study=True)) for each in found]


def as_measurements(
    tables: Tables,
    manifest: Manifest,
    options: ImportOptions,
    places: Mapping[str, str],
    std: Mapping[str, float] | None = None,
) -> list[MeasuredRows]:
    """Clean each table and make it a set of its own, so that sweeps of two files are never taken for a loop.

    `places` identifies those that are files, and `std` is the noise of rows that state none.
    """
    notes: list[Note] = []
    tables = in_names_of(manifest, tables)
    if not options.as_is:
        tables, notes = cleaned_tables(tables, [*manifest.envelope.names, *manifest.conditions])
    found = []
    for label, table in tables.items():
        # The log keeps the table's own reference, so that the study's can change.
        own = replace(manifest, run_reference=overridden(manifest.reference, table.reference))
        converted = on_common_basis({label: table}, own)[0][label]
        with error_context(label):
            _check_outputs(label, converted, manifest)
            converted = _with_noise(label, converted, std or {})
            converted = _with_conditions(label, converted, manifest, is_imported=std is None)
        if not options.confirmed:
            _check_airfoil(label, table, manifest)
        inputs = list(dict.fromkeys([*converted.inputs, *manifest.envelope.names]))
        asked = Interpretation(
            inputs, options.branch or LEAVING, bool(options.as_is), [*(options.inputs or ())]
        )
        rows, about = new_rows({label: converted}, asked, converted.outputs, {}, None)
        about += [] if options.as_is else about_loops(rows, asked)
        notes += [replace(each, text=f"{label}: {each.text}", subject=label) for each in about]
        branch = None if options.as_is else asked.branch
        listing = MeasurementSet("", label, inputs, converted.outputs, converted.reference, branch)
        found.append(
            measured_rows(rows, replace(listing, place=places.get(label, ""), is_confirmed=options.confirmed))
        )
    for note in notes:
        note.log(logger)
    return found


def as_scored(label: str, table: ImportedTable, manifest: Manifest) -> ImportedTable:
    """Make a tunnel's file fit to score a model on: one branch, at the Reynolds numbers that were meant."""
    if not table.is_measured:
        return table
    rows = table.frame
    matrix = run_matrix(rows.assign(origin=label), table.inputs, table.outputs)
    if (is_returning := sweep_branches(matrix) == RETURNING).any():
        logger.warning("%s: %d rows on the way back from stall are not scored.", label, is_returning.sum())
    rows = rows[~is_returning].reset_index(drop=True)
    axis = next((axis for axis in manifest.envelope.axes if axis.name == "reynolds"), None)
    if axis and "reynolds" in rows:
        given = rows["reynolds"].to_numpy(float)
        is_meant = is_near(axis, given) if axis.low < axis.high else is_at("reynolds", given, axis.low)
        meant = np.where(is_meant, np.clip(given, axis.low, axis.high), given)
        for before, after in dict(zip(given, meant)).items():
            if before != after:
                logger.info("%s: its sweep at reynolds %g is scored at %g.", label, before, after)
        rows = rows.assign(reynolds=meant)
    return replace(table, frame=rows)


def _check_outputs(label: str, table: ImportedTable, manifest: Manifest) -> None:
    """Refuse a table that measures none of the database's outputs, and name those that it has to spare."""
    spare = [name for name in table.outputs if name not in manifest.outputs]
    if spare == table.outputs:
        raise InputError(
            f"has {', '.join(spare)}, and none of the study's outputs ({', '.join(manifest.outputs)}). "
            f"Name its columns with {option('outputs')}."
        )
    # A column with a name that aerodb does not know is read as an output, but may be one of the study's axes.
    spare = [
        name for name in spare if name not in manifest.envelope.names and name not in manifest.conditions
    ]
    if spare:
        logger.warning("%s: %s is not among the study's outputs, and is not used.", label, ", ".join(spare))


def _with_noise(label: str, table: ImportedTable, std: Mapping[str, float]) -> ImportedTable:
    """Give the stated standard deviations to the rows that have none in a column."""
    rows = table.frame
    for name, size in canonical_names(std, table.outputs).items():
        if name not in table.outputs:
            raise InputError(f"std.{name}: is not measured in this file. {choices(name, table.outputs)}")
        column = f"{name}_noise"
        rows = rows.assign(**{column: rows[column].fillna(size) if column in rows else size})
    lost = [name[:-6] for name in rows if name.endswith("_noise") and name[:-6] not in table.outputs]
    if lost:
        logger.warning(
            "%s: the standard deviations of %s are not used, since those forces are converted.",
            label,
            ", ".join(lost),
        )
    return replace(table, frame=rows)


def _with_conditions(
    label: str, table: ImportedTable, manifest: Manifest, is_imported: bool
) -> ImportedTable:
    """Settle the inputs that only one of the table and the database has."""
    for name in table.inputs:
        is_known = name in (*manifest.envelope.names, *manifest.conditions) or neutral_value(name) is not None
        if not is_known:
            _check_spare_input(label, table, name)
    unstated = {
        name: value
        for name, value in manifest.envelope.fixed.items()
        if name not in (*table.inputs, *MODEL_SETTINGS) and value != FREE_TRANSITION.get(name)
    }
    for name, value in unstated.items():
        if name == "reynolds" or (name == "mach" and value > LOW_MACH):
            raise InputError(
                f"does not say its {name}. If it is the study's, give {option('set', {name: value})}."
            )
        logger.warning(
            "%s: does not say its %s, so the study's %g is assumed. If that is wrong, give %s.",
            label,
            name,
            value,
            option("set", {name: VALUE}),
        )
    if not is_imported:
        return table
    # The file is not read again, so the assumption must not follow the study to another condition.
    return replace(table, frame=table.frame.assign(**unstated), inputs=[*table.inputs, *unstated])


def _check_spare_input(label: str, table: ImportedTable, name: str) -> None:
    """Refuse an input that varies in the table and that the database lacks. Warn of one that is steady."""
    values: pd.Series = table.frame[name]
    if name == "mach" and values.max() <= LOW_MACH:
        return
    if is_at(name, values.to_numpy(float), values.median()).all():
        logger.warning("%s: is at %s %g, which the study does not state.", label, name, values.median())
    elif name not in run_matrix(table.frame.assign(origin=label), table.inputs, table.outputs).followers:
        others = [each for each in table.inputs if each != name]
        raise InputError(
            f"has {name} from {values.min():g} to {values.max():g}, and the study has no such axis. Add it "
            f"to the envelope, or pool the rows with {option('inputs', others)}."
        )


def _check_airfoil(label: str, table: ImportedTable, manifest: Manifest) -> None:
    """Refuse a file that names an airfoil with other numbers than the study's. Letters vary too much."""
    record = manifest.setup_record
    studied = Path(str(record.get("solver", {}).get("airfoil", ""))).name
    ours, theirs = (re.sub(r"\D", "", name) for name in (studied, table.airfoil))
    if ours not in theirs and theirs not in ours:
        raise InputError(
            f"{label}: is of the airfoil {table.airfoil}, and the study is of {studied}. "
            f"If they are one shape, give {option('confirmed', True)}."
        )

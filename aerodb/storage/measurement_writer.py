"""Stores measurements in a database's log, and settles which sets of them count."""

from __future__ import annotations

import hashlib
import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from aerodb.storage.log_files import ROW_ID, import_keys, read_log
from aerodb.storage.manifest import IMPORTED, Manifest, replace_manifest
from aerodb.storage.measurement_sets import MEASUREMENT, MeasurementSet
from aerodb.storage.measurements import selected
from aerodb.storage.run_log import with_log_columns
from aerodb.storage.run_writer import RunWriter
from aerodb.study.envelope import Envelope, round_significant, row_numbers
from aerodb.support.advice import option
from aerodb.support.errors import InputError

ROUND_OFF = 1e-13

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class MeasuredRows:
    """A set of measurements with its rows, which have its inputs, its outputs, a branch and an origin."""

    listing: MeasurementSet
    rows: pd.DataFrame


def measured_rows(rows: pd.DataFrame, listing: MeasurementSet) -> MeasuredRows:
    """Give a set the id that its rows call for, so that the same rows are never stored twice."""
    noise = [f"{name}_noise" for name in listing.outputs if f"{name}_noise" in rows]
    names = sorted([*listing.inputs, *listing.outputs, *(name for name in noise if rows[name].notna().any())])
    # Converting a table's axes leaves round-off, which differs between processors, where a value is zero.
    numbers = rows[names].mask(rows[names].abs() < ROUND_OFF, 0.0).assign(sweep_branch=rows["sweep_branch"])
    text = numbers.to_csv(index=False, float_format="%.10g", lineterminator="\n")
    setup = f"measured-{hashlib.sha256(text.encode()).hexdigest()[:12]}"
    return MeasuredRows(replace(listing, setup=setup), rows[[*names, "sweep_branch", "origin"]])


def place_of(path: Path, part: str | None = None) -> str:
    """Identify a file, or one sheet of it, wherever it is named from."""
    return f"{path.resolve()}, {part}" if part else str(path.resolve())


def begin_study(folder: Path, old: Manifest | None, new: Manifest, listed: Sequence[MeasuredRows]) -> None:
    """Write a study's manifest, with the measurements that it lists and those that were imported.

    The caller must hold the write lock.
    """
    adopted = _imported_rows(read_log(folder), old) if old and old.setup == IMPORTED else []
    if old and adopted:
        _require_related(folder, old, new, adopted)
    writer = RunWriter(folder, solves=True)  # It refuses a log that has lost rows, before any is changed.
    if not (listed or adopted or (old and (old.measurements or old.withdrawn or old.of_other_shapes))):
        replace_manifest(folder, old, new)
        return
    old = old or replace_manifest(folder, None, new)  # A log with no manifest would be no database.
    if adopted:
        logger.warning(
            "%s: its %d imported rows are now measurements, to which the solver is anchored. If they are "
            "not measured, run the study into another folder.",
            folder,
            sum(len(each.rows) for each in adopted),
        )
    ids = {_stored_as(writer.log(), each) or each.listing.setup for each in listed}
    for each in old.measurements:
        if each.in_study and each.setup not in ids:
            logger.info(
                "%s: its earlier rows no longer count, since it or the study has changed.", each.origin
            )
    add_measurements(writer, old, _with_imported_sets(old, new), [*adopted, *listed])


def add_measurements(
    writer: RunWriter, old: Manifest, manifest: Manifest, measured: Sequence[MeasuredRows]
) -> tuple[Manifest, int]:
    """Store the sets that the log lacks, list them all in the manifest, and say how much of each is used.

    The manifest comes back as written, with the count of new rows. The caller must hold the write lock.
    """
    log, added = writer.log(), 0
    stored = set(log["setup"]) if len(log) else set()
    sets, withdrawn = list(manifest.measurements), list(manifest.withdrawn)
    # The rows go first, since a reader must find every set that the manifest lists.
    for each in measured:
        listing = replace(each.listing, setup=_stored_as(log, each) or each.listing.setup)
        if listing.setup not in stored:
            bare = Manifest(manifest.name, Envelope(()), [], listing.setup)
            writer.append(with_log_columns(each.rows, bare, role=MEASUREMENT))
            stored.add(listing.setup)
            added += len(each.rows)
        sets = _with_set(sets, listing)
        withdrawn = sorted({*withdrawn, *_imported_as_runs(log, each, manifest)})
    if len(withdrawn) > len(manifest.withdrawn):
        logger.warning("Rows that were imported as the solver's own are now measurements, and not runs.")
    manifest = replace_manifest(writer.folder, old, replace(manifest, measurements=sets, withdrawn=withdrawn))
    log = writer.log()
    for listing in sets:
        selection = selected(log, listing, manifest)
        for sentence in selection.remarks:
            logger.warning("%s: %s", listing.origin, sentence)
        known = [name for name in manifest.outputs if name in listing.outputs]
        if len(selection.rows):
            logger.info(
                "%s: %d measurements of %s anchor the solver.",
                listing.origin,
                len(selection.rows),
                ", ".join(name for name in known if selection.rows[name].notna().any()),
            )
        else:
            logger.warning("%s: none of its rows is used.", listing.origin)
    return manifest, added


def _stored_as(log: pd.DataFrame, measured: MeasuredRows) -> str | None:
    """Give the id of a stored set that has the same rows, but for their last bits, if there is one."""
    if log.empty:
        return None
    ours = measured.rows.drop(columns=["origin", "sweep_branch"])
    for setup, rows in log[log["role"] == MEASUREMENT].groupby("setup", sort=False):
        theirs = rows.select_dtypes(float).dropna(axis=1, how="all")
        if (
            set(theirs) == set(ours.dropna(axis=1, how="all"))
            and list(rows["sweep_branch"]) == list(measured.rows["sweep_branch"])
            and np.allclose(theirs, ours[theirs.columns], rtol=1e-9, atol=ROUND_OFF, equal_nan=True)
        ):
            return str(setup)
    return None


def _require_related(folder: Path, old: Manifest, new: Manifest, imported: Sequence[MeasuredRows]) -> None:
    """Refuse to turn an imported table into the measurements of a study that has no use for them."""
    axes = {axis.name for axis in new.envelope.axes}
    if old.envelope.names and axes.isdisjoint(old.envelope.names):
        lack = f"the study has none of its axes ({', '.join(old.envelope.names)})"
    elif not any(
        len(selected(each.rows.assign(setup=each.listing.setup), each.listing, new).rows) for each in imported
    ):
        lack = "none of its rows has an output of the study and lies in its envelope"
    else:
        return
    raise InputError(
        f"{folder}: holds an imported table, and {lack}. Running the study there would replace that table. "
        f"Name another folder with {option('out')}."
    )


def _with_set(sets: list[MeasurementSet], new: MeasurementSet) -> list[MeasurementSet]:
    """List a set in place of any with the same rows, and of an earlier import of the same file."""
    kept = []
    for old in sets:
        is_same_file = new.place and old.place == new.place and set(old.outputs) & set(new.outputs)
        if old.setup == new.setup:
            if old.origin != new.origin or (old.in_study and new.in_study):
                logger.info("%s: has the same rows as %s, and they count once.", new.origin, old.origin)
        elif is_same_file and not (old.in_study and new.in_study):
            logger.warning(
                "%s: replaces the rows that were taken from it before. To keep both, give it another name.",
                new.origin,
            )
        else:
            kept.append(old)
    is_in_place = any(old == new for old in sets)
    return [old for old in sets if old in kept or old == new] if is_in_place else [*kept, new]


def _imported_rows(log: pd.DataFrame, manifest: Manifest) -> list[MeasuredRows]:
    """Make a set of measurements from each file of an imported database."""
    if log.empty:
        return []
    asked = manifest.interpretation
    inputs = asked.inputs or [axis.name for axis in manifest.envelope.axes]
    found = []
    for origin, rows in log[log["setup"] == IMPORTED].groupby("origin", sort=False):
        listing = MeasurementSet(
            "",
            str(origin),
            [name for name in inputs if rows[name].notna().all()],
            [name for name in manifest.outputs if rows[name].notna().any()],
            manifest.run_reference,
            None if asked.as_is else asked.branch,
            place=place_of(Path(str(origin))) if Path(str(origin)[:200]).is_file() else "",
        )
        found.append(measured_rows(rows, listing))
    return found


def _imported_as_runs(log: pd.DataFrame, measured: MeasuredRows, manifest: Manifest) -> list[int]:
    """Find the earlier imports that took these very rows for a solver's runs."""
    if log.empty:
        return []
    imported = log[(log["origin"] != "") & (log["role"] != MEASUREMENT) & (log["setup"] != IMPORTED)]
    listing, found = measured.listing, []
    axes = [name for name in manifest.envelope.names if name in listing.inputs and name in log]
    outputs = [name for name in listing.outputs if name in log]

    def are_among(rows: pd.DataFrame, names: list[str]) -> bool:
        ours, theirs = (
            round_significant(np.nan_to_num(each[names].to_numpy(float))) for each in (rows, measured.rows)
        )
        return bool((row_numbers(ours, theirs) >= 0).all())

    for _, rows in imported.groupby(import_keys(imported)) if axes and len(imported) else ():
        # Its values may have been converted, so the file's name may have to tell.
        has_name = listing.place and Path(rows["origin"].iloc[0]).name == Path(listing.origin).name
        if any(are_among(rows, [*axes, name]) for name in outputs) or (has_name and are_among(rows, axes)):
            found += rows[ROW_ID].tolist()
    return found


def _with_imported_sets(old: Manifest, new: Manifest) -> Manifest:
    """Carry over the sets that the study does not list. They count only for the shape that they are of."""
    kept, others = [each for each in old.measurements if not each.in_study], dict(old.of_other_shapes)
    before, after = _shape(old), _shape(new)
    if before and after and before != after and old.setup not in new.setups:
        if kept:
            others[before] = kept
            origins = ", ".join(each.origin for each in kept)
            logger.warning("The shape has changed, so %s is set aside until it is changed back.", origins)
        kept = others.pop(after, [])
    return replace(new, measurements=kept, of_other_shapes=others, withdrawn=old.withdrawn)


def _shape(manifest: Manifest) -> str:
    """Give an id of the airfoil or the aircraft that a database is of, or "" if it has neither."""
    if manifest.aircraft:
        corners = [
            point for part in manifest.aircraft.parts for polygon in part.polygons for point in polygon
        ]
        # Neither its unit of length nor the last bits of a number make it another shape.
        in_proportion = np.round(np.array(corners) / np.abs(corners).max(initial=1e-9), 5) + 0.0
        return hashlib.sha256(in_proportion.tobytes()).hexdigest()[:12]
    return manifest.setup_record.get("identity", {}).get("outline", "")

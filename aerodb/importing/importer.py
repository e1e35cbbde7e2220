"""Brings existing results into a database's log."""

import logging
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from aerodb.aero.quantities import plain_spelling
from aerodb.estimation.contradictions import check_measurements
from aerodb.estimation.fitting import refit_if_stale
from aerodb.importing.basis import check_references_are_known, on_common_basis
from aerodb.importing.import_options import read_options
from aerodb.importing.intake import Tables, cleaned_tables, imported_rows, in_names_of, new_rows, read_tables
from aerodb.importing.measured.interpretation import interpreted
from aerodb.importing.measurement_files import as_measurements
from aerodb.importing.other_database import check_same_words, with_their_records
from aerodb.importing.table_sources import TableSource, labelled_sources
from aerodb.storage.interpretation import Interpretation
from aerodb.storage.layout import MANIFEST
from aerodb.storage.lock import write_lock
from aerodb.storage.log_files import read_log
from aerodb.storage.manifest import IMPORTED, Manifest, note_fitted, replace_manifest
from aerodb.storage.measurement_sets import MEASUREMENT
from aerodb.storage.measurement_writer import add_measurements, place_of
from aerodb.storage.measurements import FREE_TRANSITION, selected
from aerodb.storage.run_log import with_log_columns
from aerodb.storage.run_writer import RunWriter
from aerodb.storage.saved_model import SavedModel
from aerodb.storage.selection import Selection, on_branch
from aerodb.study.axes import MAX_AXES, MAX_FIXED_AXES, check_names
from aerodb.study.envelope import Envelope
from aerodb.study.study import ImportOptions
from aerodb.support.advice import as_is_override, option
from aerodb.support.errors import InputError, error_context
from aerodb.support.files import refuse_url
from aerodb.support.notes import Note
from aerodb.support.text import listed

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Plan:
    """A plan is what an import will write and say. Making it writes nothing, and may refuse the data."""

    manifest: Manifest
    rows: pd.DataFrame  # those that the log lacks
    notes: list[Note]


def import_sources(
    data: TableSource | Sequence[TableSource],
    folder: Path,
    options: ImportOptions,
    measured: bool | None = None,
) -> None:
    """Read each table, and add its rows to a database. If any table is refused, nothing is written.

    Beside a solver's runs, a table is measurements if `measured` says so, or else if it is a tunnel's file.
    """
    refuse_url(folder, option("out"))
    sources = labelled_sources(data)
    tables = read_tables(sources, options)
    old = Manifest.read(folder) if (folder / MANIFEST).exists() else None
    for reference in [*([old.reference] if old else []), *(table.reference for table in tables.values())]:
        check_references_are_known(tables, reference)
    if old and old.setup != IMPORTED:
        tunnels = [label for label, table in tables.items() if table.is_measured]
        is_plain = len(tunnels) == len(tables) or all(table.is_of_database for table in tables.values())
        if measured is None and not is_plain:
            raise InputError(
                f"{folder}: has a solver. If {next(iter(tables))} holds measurements to anchor it to, give "
                f"{option('measured', True)}. If it holds runs of the very same set-up, "
                f"give {option('measured', False)}."
            )
        if measured or (measured is None and tunnels):
            files = {label: path for label, path in sources.items() if isinstance(path, Path)}
            places = {label: place_of(path, read_options(options).part) for label, path in files.items()}
            added = import_measurements(tables, folder, options, places)
            logger.info("Added %d rows to %s, as measurements.", added, folder)
            return
    elif measured:
        logger.info("%s has no solver. Its rows become measurements when a study is run into it.", folder)
    added, _ = import_tables(tables, folder, options, sources)
    logger.info("Added %d rows to %s.", added, folder)


def import_measurements(
    tables: Tables, folder: Path, options: ImportOptions, places: Mapping[str, str]
) -> int:
    """Anchor a database's solver to tables of measurements, and give the count of new rows."""
    with write_lock(folder) as old:
        assert old
        measured = as_measurements(tables, old, options, places)
        if saved := SavedModel.read(folder, old):
            for each in measured:  # This comes before anything is written.
                rows = with_log_columns(each.rows, replace(old, setup=each.listing.setup), role=MEASUREMENT)
                used = selected(rows, each.listing, old).rows.assign(origin=each.listing.origin)
                check_measurements(replace(old, measurements=[each.listing]), saved.model, used)
        writer = RunWriter(folder)
        manifest, added = add_measurements(writer, old, old, measured)
        refit_if_stale(folder, manifest, Selection.of(manifest).runs(writer.log()))
        note_fitted(folder)
    return added


def import_tables(
    tables: Tables, folder: Path, options: ImportOptions, sources: Mapping[str, object] = {}
) -> tuple[int, int]:
    """Add tables, given by their origins, and fit again. Give the counts of new rows and of unfitted ones."""
    _check_one_airfoil(tables, options)
    check_same_words(
        {**dict.fromkeys(tables), **sources}, Manifest.read(folder) if (folder / MANIFEST).exists() else None
    )
    # Taking the lock makes the folder, which data that is refused must not leave behind.
    plan = None if (folder / MANIFEST).exists() else _plan(tables, folder, None, pd.DataFrame(), options)
    with write_lock(folder) as old:
        log = read_log(folder)
        if plan is None or old or len(log):
            plan = _plan(tables, folder, old, log, options)
        writer = RunWriter(folder, returning=plan.rows)
        for note in plan.notes:
            note.log(logger)
        rows, merged = with_their_records(plan.rows, sources)
        known = plan.manifest.provenance
        known = known | {"merged": known.get("merged", {}) | merged} if merged else known
        manifest = replace_manifest(folder, old, replace(plan.manifest, provenance=known))
        counted = len(Selection.of(manifest).runs(log))
        writer.append(with_log_columns(rows, manifest))
        runs = Selection.of(manifest).runs(writer.log())
        outside = counted + len(on_branch(plan.rows, manifest.interpretation)) - len(runs)
        if outside > 0:
            logger.warning(
                "%d rows are outside the study's envelope. They are stored, but not fitted.", outside
            )
        if manifest.envelope.varying:
            refit_if_stale(folder, manifest, runs)
            note_fitted(folder)
        else:
            logger.warning("The database has one point only, so it answers only there until more are added.")
    return len(plan.rows), max(counted + len(plan.rows) - len(runs), 0)


def _check_one_airfoil(tables: Tables, options: ImportOptions) -> None:
    """Refuse polars of several airfoils, unless their thickness tells them apart."""
    names = {_bare_name(table.airfoil): table.airfoil for table in tables.values() if table.airfoil}
    if len(names) > 1 and not (options.as_is or all("thickness" in each.inputs for each in tables.values())):
        raise InputError(
            f"The files name different airfoils ({listed(sorted(names.values()))}). "
            f"Import each airfoil into a database of its own. {as_is_override('take them for one')}"
        )


def _bare_name(airfoil: str) -> str:
    """Leave out what catalogues add to a name, so that "CLARK Y AIRFOIL" and "clarky-il" are one."""
    return plain_spelling(re.sub(r"(?i)airfoil|aerofoil|-il$|\.dat$|\(.*\)", "", airfoil))


def _plan(
    tables: Tables, folder: Path, old: Manifest | None, log: pd.DataFrame, options: ImportOptions
) -> _Plan:
    """Work out which rows are new to a database, and what all its rows then mean."""
    manifest = old or Manifest(folder.absolute().name.removesuffix(".aerodb"), Envelope(()), [])
    if not old and all(table.is_lookup for table in tables.values()):
        manifest = replace(manifest, surrogate={"model": "linear"})
    tables = in_names_of(manifest, tables)
    asked, known = _asked(manifest, options), _known_inputs(manifest, tables)
    about_files: list[Note] = []
    if not asked.as_is:
        tables, about_files = cleaned_tables(tables, known)
    tables, manifest = on_common_basis(tables, manifest)
    inputs = _inputs(tables, known, folder)
    results = list(dict.fromkeys([*manifest.outputs, *(name for t in tables.values() for name in t.outputs)]))
    with error_context(folder if old else next(iter(tables))):
        check_names(inputs, results)
    asked = replace(asked, inputs=inputs)

    stored = Selection.of(manifest).candidates(log) if len(log) else log
    rows, disagreements = new_rows(
        tables, asked, results, {} if manifest.setup == IMPORTED else manifest.conditions, stored
    )
    about_files += disagreements
    imported = imported_rows(stored, rows, inputs)
    together = pd.concat([imported, rows], ignore_index=True) if len(imported) else rows
    manifest, notes = interpreted(replace(manifest, interpretation=asked), together, results, about_files)
    return _Plan(manifest, rows, [*about_files, *notes])


def _asked(manifest: Manifest, options: ImportOptions) -> Interpretation:
    """Add what this import asks for to what earlier ones did."""
    earlier = manifest.interpretation
    # Axes that no import has interpreted stay axes, since programs may already be asking for them.
    chosen = [*(earlier.chosen if earlier.inputs else manifest.envelope.names), *(options.inputs or ())]
    stated = {name: [*earlier.stated.get(name, []), value] for name, value in options.set.items()}
    return replace(
        earlier,
        branch=options.branch or earlier.branch,
        as_is=earlier.as_is if options.as_is is None else options.as_is,
        chosen=list(dict.fromkeys(chosen)),
        stated=earlier.stated | stated,
    )


def _known_inputs(manifest: Manifest, tables: Tables) -> list[str]:
    """List a database's inputs. One that only follows another is kept while every table gives it."""
    axes = [*(axis.name for axis in manifest.envelope.axes), *manifest.defaults]
    everywhere = set.intersection(*(set(table.inputs) for table in tables.values()))
    inputs = [name for name in manifest.interpretation.inputs if name in axes or name in everywhere]
    return list(dict.fromkeys([*inputs, *axes]))


def _inputs(tables: Tables, known: list[str], folder: Path) -> list[str]:
    """List the inputs that every row must have: the database's, or in a new one those of the tables."""
    inputs = list(dict.fromkeys(name for table in tables.values() for name in table.inputs))
    varying = [name for name in inputs if _varies(tables, name)]
    if len(varying) > MAX_AXES or len(inputs) > MAX_AXES + MAX_FIXED_AXES:
        raise InputError(
            f"{next(iter(tables))}: has {len(inputs)} inputs, and at most {MAX_AXES} may vary. "
            f"Name fewer with {option('inputs')}."
        )
    if known and (extra := [name for name in inputs if name not in known and _says_something(tables, name)]):
        raise InputError(
            f"{folder}: its runs have no {extra[0]}, which these files give. Leave it out with "
            f"{option('inputs', [name for name in inputs if name not in extra])}, or import into a "
            "new database."
        )
    return known or inputs


def _varies(tables: Tables, axis: str) -> bool:
    """Tell whether an axis has more than one value among the tables. Lacking it counts as a value."""
    columns = (table.frame.get(axis, [None]) for table in tables.values())
    return len({value for column in columns for value in column}) > 1


def _says_something(tables: Tables, axis: str) -> bool:
    """Tell whether any table has a value of the axis other than the one that silence implies."""
    return any(
        (table.frame[axis] != FREE_TRANSITION.get(axis)).any()
        for table in tables.values()
        if axis in table.frame
    )

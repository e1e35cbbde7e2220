"""Reads and cleans tables on their way into a log, whether they are runs or measurements."""

import logging
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from aerodb.aero.quantities import canonical_name
from aerodb.formats.tabular.sheet import NoRows
from aerodb.importing.basis import in_standard_axes
from aerodb.importing.import_options import read_options
from aerodb.importing.imported_table import ImportedTable
from aerodb.importing.measured.branches import sweep_branches
from aerodb.importing.measured.fillers import without_fillers
from aerodb.importing.measured.hidden_inputs import check_no_hidden_input, check_no_single_path
from aerodb.importing.measured.named_conditions import with_named_conditions
from aerodb.importing.measured.run_matrix import TUNNEL, run_matrix
from aerodb.importing.measured.scatter import with_stated_noise
from aerodb.importing.reading import read_results
from aerodb.storage.interpretation import Interpretation
from aerodb.storage.manifest import Manifest
from aerodb.storage.measurements import FREE_TRANSITION
from aerodb.storage.selection import on_branch
from aerodb.study.envelope import Case, round_significant
from aerodb.study.study import ImportOptions
from aerodb.support.advice import VALUE, as_is_override, option
from aerodb.support.arrays import Mask
from aerodb.support.errors import InputError, error_context
from aerodb.support.notes import Note, Severity

Tables = Mapping[str, ImportedTable]  # by what a message calls each
FEW_FILES = 3

logger = logging.getLogger(__name__)


def read_tables(
    sources: Mapping[str, Path | pd.DataFrame], options: ImportOptions
) -> dict[str, ImportedTable]:
    """Read each table, and say what was understood of it."""
    tables, empty, warned = {}, [], defaultdict(list)
    said: set[str] = set()
    for label, source in sources.items():
        try:
            table = read_results(source, label, read_options(options))
        except NoRows as error:
            empty.append(error)
            continue
        with error_context(label):
            table = tables[label] = in_standard_axes(_with_fixed(table, options.set), options)
        # In a folder of like files, a remark is made once.
        news = [line for line in table.account[1:] if line not in said or len(sources) <= FEW_FILES]
        logger.info("%s: %s", label, "\n  ".join([table.account[0], *news]))
        said.update(news)
        for warning in table.warnings:
            warned[warning.rstrip(".")].append(label)
    for warning, labels in warned.items():
        for label in (
            labels if len(labels) <= FEW_FILES else [f"{labels[0]} and {len(labels) - 1} other files"]
        ):
            logger.warning("%s: %s.", label, warning)
    if not tables:
        raise empty[0]
    for each in empty:
        logger.warning("%s It is left out.", each)
    return tables


def in_names_of(manifest: Manifest, tables: Tables) -> Tables:
    """Give a column the database's own name, where that is another spelling of it, as flap is in AVL."""
    own = [*manifest.envelope.names, *manifest.conditions]
    names = {usual: name for name in own if (usual := canonical_name(name)) and usual not in own}
    return {
        label: replace(
            table,
            frame=table.frame.rename(columns=names),
            inputs=[names.get(name, name) for name in table.inputs],
        )
        for label, table in tables.items()
    }


def cleaned_tables(tables: Tables, known: list[str]) -> tuple[Tables, list[Note]]:
    """Take the fillers out of each table, and give it its stated noise and the conditions in its name."""
    cleaned, notes = {}, []
    for label, table in tables.items():
        with error_context(label):
            table, fillers = without_fillers(table)
        cleaned[label], noises = with_stated_noise(table)
        notes += [
            Note("filler-removed", f"{label}: {each}", subject=label, cure=as_is_override("keep them"))
            for each in fillers
        ]
        notes += [Note("stated-noise", f"{label}: {each}", Severity.INFO, subject=label) for each in noises]
    cleaned, about_names = with_named_conditions(cleaned, known)
    return cleaned, notes + about_names


def new_rows(
    tables: Tables, asked: Interpretation, results: list[str], conditions: Case, stored: pd.DataFrame | None
) -> tuple[pd.DataFrame, list[Note]]:
    """Join cleaned tables into rows for the log, mark their loops, and check that they agree.

    With the `stored` rows of a database, those that it has already are left out, and the rest must agree
    with them too. `conditions` stand in for the inputs that a table does not state.
    """
    rows = _log_rows(tables, asked.inputs, conditions)
    rows = rows.reindex(columns=rows.columns.union(results, sort=False)).assign(sweep_branch="")
    if not asked.as_is:
        rows["sweep_branch"] = sweep_branches(
            run_matrix(rows, asked.inputs, results, asked.chosen, asked.stated)
        )
    is_new, before = np.ones(len(rows), bool), rows[:0]
    if stored is not None:
        is_new = ~_is_repeat(stored if len(stored) else before, rows, [*asked.inputs, *results])
        before = imported_rows(stored, rows, asked.inputs)
    if not is_new.all():
        logger.info("%d rows are exact repeats or already in the database.", (~is_new).sum())
    return rows[is_new], [] if asked.as_is else _check_agreement(tables, before, rows, is_new, asked, results)


def imported_rows(stored: pd.DataFrame, new: pd.DataFrame, inputs: list[str]) -> pd.DataFrame:
    """Select the stored rows that were imported and have these inputs, with the new rows' columns too."""
    stored = stored.reindex(columns=stored.columns.union(new.columns, sort=False))
    return stored[stored["origin"] != ""].dropna(subset=inputs)


def _log_rows(tables: Tables, axes: Sequence[str], conditions: Case) -> pd.DataFrame:
    """Join the tables into rows for the log, each with a value for every axis and with its origin."""
    frames = []
    for path, table in tables.items():
        usual = {name: value for name, value in (FREE_TRANSITION | conditions).items() if name in axes}
        frame = table.frame.assign(
            **{name: value for name, value in usual.items() if name not in table.frame}
        )
        for name in axes:
            if name not in frame:
                raise InputError(
                    f"{path}: does not say its {name}, which the other data has. "
                    f"Give {option('set', {name: VALUE})}."
                )
            frame[name] = round_significant(frame[name])
            if frame[name].abs().max() > 1e100:
                raise InputError(f"{path}: has a {name} beyond 1e100. Check the exponent.")
        if table.is_measured:
            frame["method"] = TUNNEL
        source = path.encode(errors="replace").decode()
        frames.append(frame.assign(origin=[f"{source}, {part}" for part in table.parts] or source))
    rows = pd.concat(frames, ignore_index=True)
    return rows.fillna({"doubt": ""})


def _check_agreement(
    tables: Tables,
    before: pd.DataFrame,
    rows: pd.DataFrame,
    is_new: Mask,
    asked: Interpretation,
    results: list[str],
) -> list[Note]:
    """Refuse new rows that would be averaged over a hidden input, unless the caller has named the inputs."""
    if not is_new.any() or all(table.inputs_were_chosen for table in tables.values()):
        return []
    # A tunnel's files of one model are repeats, though its lift and drag runs may differ.
    models = {Path(name).stem for name in (*tables, *before["origin"])}
    if len(models) == 1 and all(table.is_measured for table in tables.values()):
        return []
    unused = pd.concat([t.unused.reindex(range(len(t.frame))) for t in tables.values()], ignore_index=True)
    files = dict(zip(rows["origin"], np.repeat(list(tables), [len(t.frame) for t in tables.values()])))
    # The stored rows have negative labels, and so no unused columns.
    stored = before.set_axis(range(-len(before), 0))
    together = on_branch(pd.concat([stored, rows[is_new]]) if len(stored) else rows[is_new], asked)
    matrix = run_matrix(together, asked.inputs, results, asked.chosen, asked.stated)
    check_no_single_path(matrix, files)
    return check_no_hidden_input(matrix, unused.reindex(together.index).reset_index(drop=True), files)


def _with_fixed(table: ImportedTable, fixed: Case) -> ImportedTable:
    """Add the axes that the caller has given, where the table does not state them itself."""
    added = {name: value for name, value in fixed.items() if name not in table.frame}
    kept = [
        f"it has its own {name}, so {option('set')} can only name a level that the readings agree with"
        for name in fixed
        if name not in added and (table.frame[name] != fixed[name]).any()
    ]
    return replace(
        table,
        frame=table.frame.assign(**added),
        inputs=[*table.inputs, *added],
        account=[*table.account, *kept],
    )


def _is_repeat(before: pd.DataFrame, rows: pd.DataFrame, columns: list[str]) -> Mask:
    """Tell which rows say exactly what an earlier row says. Each branch of a loop keeps its own."""
    numbers = np.vstack([each.reindex(columns=columns).to_numpy(float) for each in (before, rows)])
    keys = pd.DataFrame(round_significant(numbers))
    branches = pd.Series([*before["sweep_branch"], *rows["sweep_branch"]])
    first_branch = branches.groupby([keys[column] for column in keys], dropna=False).transform("first")
    is_repeat = keys.assign(branch=branches).duplicated() | (keys.duplicated() & (first_branch == ""))
    return is_repeat.to_numpy()[len(before) :]

"""Refuses rows whose disagreement is explained by something that is not among their inputs.

That may be an unused column, such as a control's angle or the name of a configuration, or it may be the zone
or file that the rows came from. Averaging over it would give numbers that were never true of anything.
"""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from aerodb.aero.quantities import QUANTITIES, canonical_name
from aerodb.importing.measured.agreement import SweepPair, compare_sweeps
from aerodb.importing.measured.levels import held_levels
from aerodb.importing.measured.named_conditions import conditions_in_name
from aerodb.importing.measured.run_matrix import RunMatrix
from aerodb.importing.measured.sweeps import MIN_SWEEP_ROWS, is_stepped
from aerodb.storage.interpretation import at_nominal
from aerodb.study.axes import SUFFIXES
from aerodb.support.advice import NAME, VALUE, option
from aerodb.support.errors import InputError
from aerodb.support.notes import Note
from aerodb.support.text import listed

# Such a column tells sweeps apart, but nothing can be interpolated along it.
_BOOKKEEPING = re.compile(
    r"(run|rep|repeat|test|sweep|series|polar|case|trial|pass|day|date|time|id|operator)"
    r"[\W_]*(n[or]?|num(ber)?|id)?\W*",
    re.I,
)
_UNIT = re.compile(r"\s*[(\[].*")
MIN_PATH_ROWS, ON_PATH = 4, 0.9
UNKNOWN = -1  # the label of a row whose file lacks the column


def check_no_hidden_input(matrix: RunMatrix, unused: pd.DataFrame, files: Mapping[str, str]) -> list[Note]:
    """Refuse new rows that disagree for a reason that can be named, and warn of a column averaged over.

    `unused` holds the other columns, row for row. `files` maps the origin of each new row to its file.
    """
    labels = _setting_labels(matrix, unused)
    origins = matrix.rows["origin"].to_numpy()
    codes = labels.to_numpy()
    columns: list[str] = []
    first: SweepPair | None = None
    unexplained: SweepPair | None = None
    averaged: dict[str, None] = {}
    for pair in compare_sweeps(matrix, labels):
        one, other = pair.rows
        if origins[one] not in files and origins[other] not in files:
            continue
        differs = (codes[one] != codes[other]) & (codes[one] != UNKNOWN) & (codes[other] != UNKNOWN)
        differing = sorted(labels.columns[differs], key=lambda header: _rank(header, unused[header]))
        if not pair.disagrees:
            averaged |= dict.fromkeys(header for header in differing[:1] if not _is_bookkeeping(header))
        elif differing and not _is_bookkeeping(differing[0]):
            first = first or pair
            if not set(differing) & set(columns):
                columns.append(differing[0])
        elif first is None and origins[one] != origins[other]:
            raise InputError(_about_origins(matrix, pair, files))
        elif first is None and differing:
            raise InputError(_about_columns(matrix, pair, unused[differing[:1]], files))
        elif first is None:
            unexplained = unexplained or pair
    if first:
        raise InputError(_about_columns(matrix, first, unused[columns], files))
    if unexplained:
        raise InputError(_about_repeats(matrix, unexplained, files))
    if not averaged:
        return []
    headers = list(averaged)
    finding = f"Sweeps with different {_quoted(headers)} agree as closely as repeats do, and are averaged."
    cure = _cure(matrix, unused[headers], files)
    return [Note("sweeps-disagree", finding, cure=f"{cure}, if they are not repeats.")]


def _setting_labels(matrix: RunMatrix, unused: pd.DataFrame) -> pd.DataFrame:
    """Number the values of each unused column that could be a setting, as opposed to a reading."""
    settings = matrix.nominal[matrix.swept].to_numpy()
    labels = {}
    for header, column in unused.items():
        if str(header).endswith(SUFFIXES) or column.nunique() < 2:
            continue
        known = column.notna().to_numpy()
        values, along, sweeps = column.to_numpy()[known], settings[known], matrix.sweeps[known]
        if _is_numeric(column) and np.isfinite(values.astype(float)).all():
            values = values.astype(float)
            values = at_nominal(values, held_levels("", values, along, sweeps))
        codes, distinct = pd.factorize(values)
        has_few_values = len(codes) >= MIN_SWEEP_ROWS * len(distinct)
        # Where the rows are not in sweeps, their order cannot show whether the column was held.
        if is_stepped(codes, along, sweeps) or (has_few_values and np.ptp(sweeps) == 0):
            labels[header] = np.full(len(column), UNKNOWN)
            labels[header][known] = codes
    return pd.DataFrame(labels, index=matrix.rows.index)


def _is_numeric(column: pd.Series) -> bool:
    return bool(pd.to_numeric(column.dropna(), errors="coerce").notna().all())


def _is_bookkeeping(header: str) -> bool:
    return bool(_BOOKKEEPING.fullmatch(_UNIT.sub("", header)))


def _can_be_axis(header: str, column: pd.Series) -> bool:
    return _is_numeric(column) and not _is_bookkeeping(header)


def _rank(header: str, column: pd.Series) -> tuple[bool, bool, int]:
    """Order columns by how good an explanation they are: settings before run numbers, numbers before text."""
    return _is_bookkeeping(header), not _is_numeric(column), column.nunique()


def _about_columns(
    matrix: RunMatrix, pair: SweepPair, columns: pd.DataFrame, files: Mapping[str, str]
) -> str:
    """Write the error for sweeps that differ in some unused columns."""
    origin = matrix.rows["origin"][pair.rows[1]]
    return (
        f"{files.get(origin, origin)}: its points repeat with different {_quoted(list(columns))}, and "
        f"{_evidence(matrix, pair)}. {_cure(matrix, columns, files)}. {_averaging(matrix, files)}"
    )


def _about_repeats(matrix: RunMatrix, pair: SweepPair, files: Mapping[str, str]) -> str:
    """Write the error for sweeps that nothing tells apart, unless it is one of the results."""
    results = matrix.rows[[name for name in matrix.outputs if name not in QUANTITIES]]
    settings = [name for name in results if results[name].groupby(matrix.sweeps).nunique().max() == 1]
    if settings and len(settings) < len(matrix.outputs):
        return _about_columns(matrix, pair, results[settings], files)
    origin = matrix.rows["origin"][pair.rows[1]]
    return (
        f"{files.get(origin, origin)}: has two sweeps at the same conditions, and {_evidence(matrix, pair)}. "
        f"Add a column for what differs between them. {_averaging(matrix, files)}"
    )


def check_no_single_path(matrix: RunMatrix, files: Mapping[str, str]) -> None:
    """Refuse inputs that only ever change together, as in the record of one flight."""
    points = matrix.nominal
    if len(points) < MIN_PATH_ROWS:
        return
    moving = [name for name in points if points[name].nunique() > ON_PATH * len(points)]
    smooth = [name for name in moving if points[name].autocorr() > ON_PATH]
    if len(smooth) > 1:
        main = "alpha" if "alpha" in smooth else "mach" if "mach" in smooth else smooth[0]
        raise InputError(
            f"{next(iter(files.values()))}: its {listed(smooth)} only change together, "
            f"so their separate effects are unknown. Name the one that matters, "
            f"as in {option('inputs', [main])}, or all with {option('inputs', list(points))}."
        )


def _cure(matrix: RunMatrix, columns: pd.DataFrame, files: Mapping[str, str]) -> str:
    """Say how to keep apart the sweeps that differ in some unused columns."""
    headers = list(columns)
    others = [header for header in headers if not _can_be_axis(header, columns[header])]
    cure = f"Give {_inputs_option(matrix, headers, files)}"
    if others:
        cure = f"Split the file by {_quoted(others)}, and import each part into a database of its own"
    return cure


def _about_origins(matrix: RunMatrix, pair: SweepPair, files: Mapping[str, str]) -> str:
    """Write the error for sweeps that come from different files, or from different zones of one."""
    one, other = (matrix.rows["origin"][row] for row in pair.rows)
    each = "each file"
    if files.get(one) == files.get(other):
        each = f"each part ({option('sheet', NAME)})"
    return (
        f"{other}: is at the same conditions as {one}, but {_evidence(matrix, pair)}. To say what "
        f"differs, import {each} in turn into a new database with {option('set', {NAME: VALUE})}. "
        f"{_averaging(matrix, files)}"
    )


def _evidence(matrix: RunMatrix, pair: SweepPair) -> str:
    return (
        f"{pair.output} disagrees at {pair.apart} of {pair.compared} points, "
        f"most near {matrix.swept} {pair.worst_at:.4g}"
    )


def _averaging(matrix: RunMatrix, files: Mapping[str, str]) -> str:
    return f"If they are repeats, give {_inputs_option(matrix, [], files)} to average them."


def _inputs_option(matrix: RunMatrix, headers: list[str], files: Mapping[str, str]) -> str:
    """Spell the options that name the present inputs and some more columns.

    A condition that only drifts is set instead, since naming it would make it an axis.
    """
    in_names = set.intersection(*(set(conditions_in_name(file)) for file in files.values()))
    by_file = matrix.rows.groupby("origin")
    from_names = [name for name in in_names if name in matrix.rows and (by_file[name].nunique() == 1).all()]
    inputs = {name: name for name in matrix.nominal if name not in (*matrix.drifting, *from_names)}
    for header in headers:
        label = _UNIT.sub("", header) or header
        inputs[canonical_name(label) or re.sub(r"\W+", "_", label).strip("_")] = header
    is_plain = all(name == header for name, header in inputs.items())
    spelled = option("inputs", list(inputs) if is_plain else inputs)
    fixed = {name: level.nominal for name, level in matrix.drifting.items()}
    return f"{spelled} {option('set', fixed)}" if fixed else spelled


def _quoted(headers: list[str]) -> str:
    return listed([f"'{header}'" for header in headers])

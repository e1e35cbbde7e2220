"""A run matrix is a table with a row for each case, which a customer has asked for."""

from __future__ import annotations

import re
import unicodedata
from pathlib import Path
from typing import Any

import numpy as np

from aerodb.aero.quantities import LOADS, QUANTITIES, canonical_name, plain_spelling
from aerodb.formats.tabular.sheet import ReadOptions
from aerodb.importing.column_choice import ChosenColumns
from aerodb.importing.column_units import convert
from aerodb.importing.columns import Column, Columns
from aerodb.importing.reading import read_sheet, with_units_in_headers
from aerodb.study.axes import parse_envelope
from aerodb.study.envelope import round_significant
from aerodb.study.study import StudyFile, check_cases, with_constraints
from aerodb.support.errors import InputError, error_context

MAX_CASES, MAX_BYTES = 100_000, 20_000_000
MAX_LEVELS = 50  # A column with more values than this is scattered, and gets evenly spaced breakpoints.
# A column whose header starts with one of these words is no axis, unless [envelope] has it.
BOOKKEEPING = re.compile(
    r"run|case|id|no|nr|number|index|unnamed|name|description|priority|status|date|owner"
    r"|notes?|comments?|remarks?"
)


def with_matrix(file: StudyFile, folder: Path) -> StudyFile:
    """Add a matrix's cases to those that a study includes, and its other columns to the study's axes."""
    label = str(file.sampling.matrix)
    path = folder / Path(label).expanduser()
    with error_context("sampling.matrix"):
        if path.is_file() and path.stat().st_size > MAX_BYTES:
            raise InputError(f"{label}: is over the limit of {MAX_BYTES / 1e6:g} MB. Split it.")
        sheet = with_units_in_headers(read_sheet(path, label, ReadOptions(part=file.sampling.sheet)))
        with error_context(label):
            if len(sheet.values) > MAX_CASES:
                raise InputError(
                    f"has {len(sheet.values):,} rows, over the limit of {MAX_CASES:,}. Split it."
                )
            columns = Columns(sheet, {})
            chosen = _axis_columns(columns, file)
            cells = {name: _cells(columns, name, chosen, file.envelope.get(name)) for name in chosen.inputs}
            stated = {name: value for name, value in sheet.constants.items() if name not in cells}
            cells |= {name: [value] * len(sheet.values) for name, value in stated.items()}
    envelope = {name: _axis_of(values) for name, values in cells.items()} | file.envelope
    whole = with_constraints(parse_envelope(envelope), file.sampling.constraints)
    with error_context(f"sampling.matrix: {label}"):
        check_cases(cells, whole)
    cases = [dict(zip(cells, row)) for row in dict.fromkeys(zip(*cells.values()))]
    sampling = file.sampling.model_copy(update={"include": [*file.sampling.include, *cases]})
    return file.model_copy(update={"envelope": envelope, "sampling": sampling})


def _axis_columns(columns: Columns, file: StudyFile) -> ChosenColumns:
    """Name each column that is an axis: as the envelope does, or else as aerodb would."""
    own = {
        spelling: name for name in file.envelope for spelling in (canonical_name(name), plain_spelling(name))
    }
    results = {*LOADS, *map(plain_spelling, file.outputs or ())}
    chosen: dict[str, Column] = {}
    for column in columns.all:
        name = own.get(plain_spelling(column.label)) or own.get(column.name)
        words = re.sub(r"[_.:]", " ", column.label.lower().replace("#", "no")).split()
        is_empty = column not in columns.numeric and not any(
            columns.sheet.texts(columns.sheet.headers[column.place])
        )
        if name is None and (
            is_empty or not words or BOOKKEEPING.fullmatch(words[0]) or plain_spelling(column.name) in results
        ):
            continue
        # Only an airfoil's flap has a name of its own. A template would call any other as the matrix does.
        is_known = column.name in QUANTITIES and (
            column.name != "flap_deflection" or "airfoil" in file.solver
        )
        name = name or (column.name if is_known else "_".join(words))
        if name in chosen:
            raise InputError(
                f"columns '{chosen[name].header}' and '{column.header}' are both {name}. Remove one."
            )
        chosen[name] = column
    if not chosen:
        raise InputError("has no column that is an axis. Head each column with an axis's name, such as mach.")
    return ChosenColumns(chosen, {})


def _cells(columns: Columns, name: str, chosen: ChosenColumns, entry: Any) -> list[Any]:
    """Give a column's numbers in aerodb's units, or its words. `entry` is the study's for that axis."""
    sheet, column = columns.sheet, chosen.inputs[name]
    numbers = columns.cells(column)
    words = [" ".join(sheet.unreadable.get((row, column.place), "").split()) for row in range(len(numbers))]
    is_text = name not in QUANTITIES and sum(map(bool, words)) > np.isfinite(numbers).sum()
    if entry is not None:
        is_text = any(isinstance(value, str) for value in np.ravel(np.array(entry, object)))
    for line, word, number in zip(sheet.lines, words, numbers):
        if not (word if is_text else np.isfinite(number)):
            found = repr(word) if word else "nothing" if np.isnan(number) else f"{number:g}"
            raise InputError(
                f"line {line}: column '{column.header}' needs a {'word' if is_text else 'number'}"
                f" in every row, and has {found:.40}. Correct it, or remove the column if it is no axis."
            )
    if is_text:
        spellings: dict[str, str] = {}
        words = [unicodedata.normalize("NFKC", word).rstrip(".") for word in words]
        return [spellings.setdefault(word.casefold(), word) for word in words]
    return round_significant(convert(numbers, name, chosen, sheet.reference).values).tolist()


def _axis_of(values: list[Any]) -> Any:
    levels = list(dict.fromkeys(values))
    is_listed = len(levels) <= MAX_LEVELS or isinstance(levels[0], str)
    return levels if is_listed else {"min": min(levels), "max": max(levels)}

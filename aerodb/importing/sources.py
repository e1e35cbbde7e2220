"""What a caller may hand over as a table, and how it may say which columns to take."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from aerodb.aero.quantities import canonical_name
from aerodb.formats.tabular.sheet import ReadOptions
from aerodb.importing.other_database import database_of_log
from aerodb.support.advice import option
from aerodb.support.errors import InputError

TableSource: TypeAlias = str | os.PathLike[str] | pd.DataFrame
ColumnChoice = str | Sequence[str] | Mapping[str, str] | None


def labelled_sources(data: TableSource | Sequence[TableSource]) -> dict[str, Path | pd.DataFrame]:
    """List the tables in `data` by what a message should call them. A folder stands for its files."""
    items = [data] if isinstance(data, str | os.PathLike | pd.DataFrame | Mapping) else _as_list(data)
    sources: dict[str, Path | pd.DataFrame] = {}
    for number, item in enumerate(items, 1):
        if isinstance(item, pd.DataFrame):
            sources["DataFrame" if len(items) == 1 else f"DataFrame {number}"] = item
        elif isinstance(item, str | os.PathLike):
            sources |= {str(path): path for path in _files_in(Path(item))}
        else:
            raise InputError(f"data: must be paths or DataFrames, not {type(item).__name__}.")
    if not sources:
        raise InputError("data: is empty. Give a file, a folder or a DataFrame.")
    return sources


def read_options(
    inputs: ColumnChoice = None,
    outputs: ColumnChoice = None,
    decimal: str | None = None,
    skip_bad_rows: bool = False,
    sheet: str | None = None,
    zone: str | None = None,
    units: ColumnChoice = None,
    pivot: str | Sequence[str] | None = None,
    part: str | int | None = None,
    format: str | None = None,
) -> ReadOptions:
    """Check the arguments that `import_data`, `compare` and `query` share."""
    if decimal not in (None, ".", ","):
        raise InputError(f"{option('decimal')}: must be '.' or ',', not {decimal!r:.20}.")
    parts = {"part": part, "sheet": sheet, "zone": zone}
    given = [name for name, value in parts.items() if value is not None]
    if len(given) > 1:
        raise InputError(f"Give {option(given[0])} or {option(given[1])}, not both.")
    return ReadOptions(
        decimal=decimal,
        skip_bad_rows=skip_bad_rows,
        part=str(parts[given[0]]) if given else None,
        format=format,
        inputs=_headers_by_name(inputs, "inputs"),
        outputs=_headers_by_name(outputs, "outputs"),
        units=_units_by_header(units),
        pivot=_pivot_names(pivot),
    )


def _units_by_header(units: ColumnChoice) -> dict[str, str]:
    """Read a mapping from headers to units, or words that are each HEADER=UNIT."""
    if isinstance(units, Mapping):
        return {str(header): str(unit).strip() for header, unit in units.items()}
    words = units.split(",") if isinstance(units, str) else _as_list(() if units is None else units)
    found = {}
    for word in filter(None, map(str, words)):
        header, _, unit = (part.strip() for part in word.rpartition("="))
        if not header or not unit:
            raise InputError(f"{option('units')}: write {word!r:.40} as HEADER=UNIT, such as AoA=rad.")
        found[header] = unit
    return found


def _pivot_names(pivot: str | Sequence[str] | None) -> list[str]:
    """Read the name of what a pivot table's cells hold, and perhaps those of its top and side axes."""
    words = pivot.split(",") if isinstance(pivot, str) else _as_list(() if pivot is None else pivot)
    names = [word.strip() for word in words if isinstance(word, str) and word.strip()]
    if len(names) != len(words) or len(names) > 3:
        raise InputError(
            f"{option('pivot')}: give an output and perhaps its axes, as in cl or cl,mach,alpha."
        )
    return names


def _headers_by_name(choice: ColumnChoice, argument: str) -> dict[str, str]:
    """Read a mapping from names to headers, or words that are each HEADER or NAME=HEADER."""
    if isinstance(choice, Mapping):
        return {str(name): str(header) for name, header in choice.items()}
    words = choice.split(",") if isinstance(choice, str) else _as_list(() if choice is None else choice)
    headers = {}
    for word in words:
        if not isinstance(word, str):
            raise InputError(f"{option(argument)}: must list the columns' names, not {word!r:.40}.")
        name, _, header = (part.strip() for part in word.partition("="))
        if header:
            headers[name] = header
        elif name:
            # What an output such as Cl means depends on the file's other columns.
            headers[name if argument == "outputs" else canonical_name(name) or name] = name
    return headers


def _as_list(items: object) -> list[object]:
    return list(items) if hasattr(items, "__iter__") else [items]


def _files_in(path: Path) -> list[Path]:
    if not path.is_dir() or database_of_log(path):
        return [path]
    files = sorted(file for file in path.iterdir() if file.is_file() and not file.name.startswith("."))
    if not files:
        raise InputError(f"{path}: is a folder with no files in it. Name the files to import.")
    return files

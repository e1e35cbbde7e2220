"""What a caller may hand over as a table, and how it may say which columns to take."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from aerodb.importing.import_options import as_list
from aerodb.importing.other_database import database_of_log
from aerodb.storage.releases import locate
from aerodb.support.errors import InputError

TableSource: TypeAlias = str | os.PathLike[str] | pd.DataFrame


def labelled_sources(data: TableSource | Sequence[TableSource]) -> dict[str, Path | pd.DataFrame]:
    """List the tables in `data` by what a message should call them. A folder stands for its files."""
    items = [data] if isinstance(data, str | os.PathLike | pd.DataFrame | Mapping) else as_list(data)
    sources: dict[str, Path | pd.DataFrame] = {}
    for number, item in enumerate(items, 1):
        if isinstance(item, pd.DataFrame):
            sources["DataFrame" if len(items) == 1 else f"DataFrame {number}"] = item
        elif isinstance(item, str | os.PathLike) and _is_release(os.fspath(item)):
            sources[os.fspath(item)] = locate(item)
        elif isinstance(item, str | os.PathLike):
            sources |= {str(path): path for path in _files_in(Path(item))}
        else:
            raise InputError(f"data: must be paths or DataFrames, not {type(item).__name__}.")
    if not sources:
        raise InputError("data: is empty. Give a file, a folder or a DataFrame.")
    return sources


def _is_release(place: str) -> bool:
    return "://" in place or (
        "@" in place and not os.path.exists(place) and os.path.isdir(place.rpartition("@")[0])
    )


def _files_in(path: Path) -> list[Path]:
    if not path.is_dir() or database_of_log(path):
        return [path]
    files = sorted(file for file in path.iterdir() if file.is_file() and not file.name.startswith("."))
    if not files:
        raise InputError(f"{path}: is a folder with no files in it. Name the files to import.")
    return files

"""Reads another database's runs as a table to import."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from aerodb.formats.own.cells import DOUBT, doubts_in_column, doubts_of_cells
from aerodb.formats.own.meaning import Meaning
from aerodb.formats.parquet import NAME_THE_DATABASE
from aerodb.formats.tabular.sheet import NoRows, Sheet
from aerodb.storage.database_reader import DatabaseReader
from aerodb.storage.doubts import listed_doubts
from aerodb.storage.layout import CUBE, LOG, MANIFEST, SOLVER_CUBE, is_database
from aerodb.storage.log_files import REQUIRED, ROW_ID, TEXT
from aerodb.storage.manifest import Manifest
from aerodb.storage.sharing import shared_provenance
from aerodb.study.envelope import row_numbers
from aerodb.study.result import Role, Status
from aerodb.support.errors import InputError, error_context


def database_of_log(path: Path) -> Path | None:
    """Give the database that a path names, by its folder, by its runs/ or by a file in that."""
    for place in (path, Path(os.path.realpath(path))):
        if place.is_dir() and place.name == LOG:
            folder = place.parent
        else:
            folder = place.parent.parent if (place.parent.name, place.suffix) == (LOG, ".parquet") else place
        if place.exists() and (folder / MANIFEST).is_file() and is_database(folder):
            return folder
    return None


def read_runs(path: Path, folder: Path) -> Sheet:
    """Give the converged runs that the database in `folder` uses, or those of them in the log file `path`."""
    reader = DatabaseReader(folder)
    manifest, runs = reader.manifest, reader.runs
    with error_context(path):
        if path.is_file():
            runs = runs[runs["finished"].isin(_times_in(path))]
        failed = (runs["status"] != Status.CONVERGED).sum()
        runs = runs[runs["status"] == Status.CONVERGED]
        # A case may have been solved again as a check. Imported rows at one point are true repeats.
        runs = runs.sort_values("role", key=lambda roles: roles != Role.TRAIN, kind="stable")
        runs = runs[
            (runs["origin"] != "") | ~runs.duplicated([*reader.manifest.envelope.names, "origin"])
        ].sort_index()
        if runs.empty:
            raise NoRows("has no converged run that its database uses.")
    names = [*reader.manifest.envelope.names, *reader.manifest.outputs]
    noise = [column for name in reader.manifest.outputs if (column := f"{name}_noise") in runs]
    sheet = Sheet.of_frame("aerodb log", runs[[*names, *noise]].dropna(axis=1, how="all"))
    sheet.results, sheet.doubts = reader.manifest.outputs, runs[DOUBT].tolist()
    sheet.notes += [f"its runs that failed ({failed}) are left out"] if failed else []
    sheet.warnings += ["its measurements are not runs, and are left out"] if manifest.measurements else []
    units = {name: manifest.unit(name) for name in names}
    return Meaning(manifest.frame, manifest.reference, manifest.conditions, units).given_to(sheet)


def with_their_records(
    rows: pd.DataFrame, sources: Mapping[str, object]
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Give the rows that came from databases what their runs had there, and describe each such database."""
    merged = {}
    for origin, source in sources.items():
        folder = database_of_log(source) if isinstance(source, Path) else None
        if folder is None or not (is_theirs := (rows["origin"] == origin).to_numpy()).any():
            continue
        reader = DatabaseReader(folder)
        manifest, runs = reader.manifest, reader.runs[reader.runs["status"] == Status.CONVERGED]
        record = (
            shared_provenance(manifest.provenance, manifest.setup).get("setups", {}).get(manifest.setup, {})
        )
        merged[origin] = {
            "name": manifest.title,
            "setup": manifest.setup,
            "program": record.get("program", ""),
            "solver": record.get("solver", {}),
            "reference": str(manifest.reference),
        }
        axes = [name for name in manifest.envelope.names if name in rows]
        found = (
            row_numbers(rows[axes].to_numpy(float), runs[axes].to_numpy(float))
            if axes
            else np.full(len(rows), -1)
        )
        theirs = runs.iloc[found].set_axis(rows.index).assign(program_version=merged[origin]["program"])
        for name, own in (
            ("origin_id", ROW_ID),
            *((name, name) for name in ("seconds", "method", "program_version")),
        ):
            kept = rows.get(name, "" if name in TEXT else np.nan)
            rows = rows.assign(**{name: theirs[own].where(is_theirs & (found >= 0), kept)})
    return rows.fillna({name: "" for name in TEXT if name in rows}), merged


def check_same_words(sources: Mapping[str, object], manifest: Manifest | None) -> None:
    """Refuse rows unless their text axes are numbered as the database's are."""
    ours = {axis.name: axis.labels for axis in manifest.envelope.text_axes} if manifest else {}
    for origin, source in sources.items():
        folder = database_of_log(source) if isinstance(source, Path) else None
        theirs = (
            {axis.name: axis.labels for axis in Manifest.read(folder).envelope.text_axes} if folder else {}
        )
        for name in sorted(ours.keys() | theirs.keys()):
            if name not in theirs or ours.get(name, ())[: len(theirs[name])] != theirs[name]:
                raise InputError(
                    f"{origin}: {name} is a text axis, whose rows can come only from a database that has "
                    "the same words in the same order. Give each configuration a database of its own."
                )


def with_doubts_of_database(sheet: Sheet, path: Path) -> Sheet:
    """Give a database's cube the doubts of its runs, which only the log holds."""
    real = Path(os.path.realpath(path))
    for folder in real.parents[:2]:
        if real in (folder / CUBE, folder / SOLVER_CUBE) and sheet.sources and (folder / MANIFEST).is_file():
            reader = DatabaseReader(folder)
            cells = pd.DataFrame(dict(zip(sheet.headers, sheet.values.T)))
            listed = {**listed_doubts(reader.runs, reader.manifest.envelope.names), "conditions": "{}"}
            return replace(sheet, doubts=doubts_of_cells(cells, listed))
    return sheet


def as_copied_runs(sheet: Sheet) -> Sheet:
    """Know a table that a program has taken from a log, and refuse one that was not sorted out first."""
    if not set(REQUIRED) <= set(sheet.headers):
        return sheet
    if len(set(sheet.texts("setup"))) > 1 or Role.MESH in sheet.texts("role"):
        raise InputError(
            f"is a log of several set-ups or meshes, and does not say which is in use. {NAME_THE_DATABASE}"
        )
    return replace(sheet, doubts=doubts_in_column(sheet), omits_reference=True)


def _times_in(file: Path) -> pd.Series:
    """Give the time at which each row of a log file was finished, by which its rows are known."""
    try:
        return pd.read_parquet(file, columns=["finished"])["finished"]
    except (OSError, ValueError):
        raise InputError("is not a sound file of its database's log. Import the database's folder.") from None

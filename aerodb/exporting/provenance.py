"""Says where an export's cells come from: their source, their release, and their draw."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from aerodb.estimation.view import View
from aerodb.formats.writer import ExportTable
from aerodb.storage.file_names import file_names
from aerodb.storage.manifest import IMPORTED
from aerodb.support.text import listed
from aerodb.tables.cell_sources import CellSource


def with_provenance(table: ExportTable, view: View) -> ExportTable:
    """Have a table state its source, any draw, and what the numbers of each text axis stand for."""
    notes = [_source_statement(table, view)]
    for axis in view.manifest.envelope.text_axes:
        words = ", ".join(f"{code:g} is {word}" for code, word in zip(axis.breakpoints, axis.words))
        notes.append(f"In {axis.name}, {words}.")
    if view.seed is not None:
        notes.append(f"This is draw {view.seed}: one plausible table, and not the best estimate.")
        table = replace(table, cube=table.cube.assign_attrs(draw=view.seed))
    return table.with_notes(*notes)


def _source_statement(table: ExportTable, view: View) -> str:
    """Write the sentences on a table's source."""
    manifest = view.manifest
    if manifest.setup == IMPORTED:
        return "Source: imported data, with no solver."
    solver = f"the solver ({manifest.solver_kind or manifest.setup})"
    if not view.is_fused:
        unused = "" if view.measurements.empty else " The database's measurements are not used."
        return f"Source: {solver} alone.{unused}"
    rows = view.measurements
    counts = rows["origin"].value_counts(sort=False)
    origins = [f"{counts[origin]} of {name}" for origin, name in file_names(counts.index).items()]
    sentences = [f"Source: {solver}, anchored to {len(rows)} measurements ({listed(origins)})."]
    if unmeasured := [name for name in view.outputs if rows[name].isna().all()]:
        sentences.append(f"Nothing was measured of {', '.join(unmeasured)}.")
    if table.build_up:
        sentences.append("No cell of a build-up is itself a measurement.")
    else:
        is_measured = np.any(
            [table.values(f"{name}_source") == CellSource.MEASURED for name in table.outputs], 0
        )
        sentences.append(f"{is_measured.sum()} of the {is_measured.size} cells are measured.")
    return " ".join(sentences)

"""Decides, from all of a database's imported rows, what its axes are and how its rows are to be fitted."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from aerodb.aero.quantities import usual_frame
from aerodb.importing.measured.agreement import compare_sweeps
from aerodb.importing.measured.run_matrix import RunMatrix, run_matrix
from aerodb.importing.measured.scatter import pooled_scatter
from aerodb.importing.measured.sweeps import swept_input
from aerodb.importing.measured.wander import is_angle
from aerodb.storage.interpretation import BRANCHES, LEAVING, RETURNING, Interpretation
from aerodb.storage.manifest import IMPORTED, Manifest
from aerodb.storage.selection import on_branch
from aerodb.study.axes import DEFAULT_POINTS
from aerodb.study.envelope import Axis, Envelope
from aerodb.support.advice import as_is_override, option, spelled
from aerodb.support.notes import Note, Severity, distinct
from aerodb.support.text import listed
from aerodb.surrogates.preprocessing import looks_logarithmic

MIN_POINTS_APART = 3  # Repeats often differ at one or two points, where they stall.

CUBE_CELLS = 200_000  # A cube may be larger only if the points fill half of it.
MAX_FILLED_CELLS = 4_000_000
MAX_EVEN_POINTS = 101
MIN_EVEN_POINTS = 5  # A cube with fewer is too coarse to use, so the axes are left for a build-up.
SCATTERED = 0.8  # An axis is scattered if this share of the points has a value of its own.
LOG_REYNOLDS_RATIO = 3


def interpreted(
    manifest: Manifest, rows: pd.DataFrame, results: list[str], about_files: list[Note]
) -> tuple[Manifest, list[Note]]:
    """Give a database the interpretation that its imported rows call for, and say what was decided.

    A study's envelope and outputs are its own. Those of an imported database follow from the rows.
    """
    asked = manifest.interpretation
    notes = [] if asked.as_is else [*about_loops(rows, asked)]
    interpretation = replace(asked, levels={}, set_points={}, scatter={})
    if manifest.setup == IMPORTED:
        rows = on_branch(rows, asked)
        given = [name for name in results if len(rows.dropna(subset=name).drop_duplicates(asked.inputs)) > 1]
        outputs, points = given or results, rows[asked.inputs]
        if not asked.as_is:
            matrix = run_matrix(rows, asked.inputs, outputs, asked.chosen, asked.stated)
            points, scatter = matrix.nominal, pooled_scatter(matrix)
            notes += [*_about_axes(matrix, asked), *_about_repeats(matrix, scatter)]
            levels = {
                name: each for name, each in matrix.levels.items() if _is_fitted_at_levels(matrix, name)
            }
            set_points = {name: each for name, each in matrix.levels.items() if name not in levels}
            interpretation = replace(asked, levels=levels, set_points=set_points, scatter=scatter)
        manifest = replace(
            manifest, envelope=envelope_of(points), outputs=outputs, frame=usual_frame(results)
        )
    interpretation = replace(
        interpretation,
        notes=[replace(note, cure="") for note in notes],
        file_notes=distinct([*asked.file_notes, *(replace(note, cure="") for note in about_files)]),
    )
    return replace(manifest, interpretation=interpretation), notes


def about_loops(rows: pd.DataFrame, asked: Interpretation) -> Iterator[Note]:
    """Warn that sweeps have two branches, of which one is fitted."""
    in_loop = rows[rows["sweep_branch"] != ""]
    if in_loop.empty:
        return
    other = RETURNING if asked.branch == LEAVING else LEAVING
    again = spelled(python="import again with", command_line="import again with", other="give")
    angles = rows[swept := swept_input(rows, asked.inputs)][rows["sweep_branch"] == RETURNING]
    yield Note(
        "hysteresis",
        f"The data goes up and down in {swept}, and has two branches (hysteresis) that overlap "
        f"from {angles.min():.4g} to {angles.max():.4g}. The one {BRANCHES[asked.branch]} is fitted. "
        f"The {(in_loop['sweep_branch'] == other).sum()} rows of the other are kept in the log.",
        cure=f"To fit the other, {again} {option('branch', other)}.",
    )


def _is_fitted_at_levels(matrix: RunMatrix, name: str) -> bool:
    """Tell whether an input's wander is to be ignored. That of an angle or a swept input is real."""
    return name in matrix.drifting or not (name == matrix.swept or is_angle(name))


def _about_axes(matrix: RunMatrix, asked: Interpretation) -> Iterator[Note]:
    """Say which inputs became conditions, which were put on levels, and which are not axes."""
    as_axis = f"Name it in {option('inputs')} to make it an axis."
    for name, level in matrix.drifting.items():
        drift = f"{name} only drifts, from {level.low:g} to {level.high:g}"
        if name in asked.chosen:
            cure = f"To fix it, import into a new database with {option('set', {name: level.nominal})}."
            yield Note(
                "drifting-axis",
                f"{drift}, but is an axis because it was named as one.",
                subject=name,
                cure=cure,
            )
        else:
            yield Note(
                "drifting-condition",
                f"{drift}, so it is the fixed condition {level.nominal:g}.",
                Severity.INFO,
                subject=name,
                cure=as_axis,
            )
    for name in (name for name in matrix.levels if name not in matrix.drifting):
        levels = sorted(matrix.nominal[name].unique().tolist())
        place = "its level" if _is_fitted_at_levels(matrix, name) else f"its measured {name}"
        yield Note(
            "levels",
            f"The {matrix.rows[name].nunique()} values of {name} lie at {len(levels)} levels "
            f"({listed(levels)}), which are the breakpoints. Each row is fitted at {place}.",
            Severity.INFO,
            subject=name,
            cure=as_is_override("keep every value"),
        )
    for name, leader in matrix.followers.items():
        values = matrix.rows[name]
        yield Note(
            "following-input",
            f"{name} ({values.min():g} to {values.max():g}) only changes with {leader}, "
            "so it is not an axis.",
            Severity.INFO,
            subject=name,
            cure=f"Give {option('inputs', asked.inputs)} to make it one.",
        )


def _about_repeats(matrix: RunMatrix, scatter: dict[str, float]) -> Iterator[Note]:
    """Say what noise the repeats show, and warn if any of them are too far apart to be repeats."""
    if scatter:
        sizes = ", ".join(f"{name} {size:.2g}" for name, size in scatter.items())
        yield Note(
            "repeats",
            f"Repeated points scatter by {sizes}, which is taken as the noise of each measurement.",
            Severity.INFO,
            cure=f"A column such as {next(iter(scatter))}_std overrides it.",
        )
    comparisons = compare_sweeps(matrix, matrix.rows[[]])
    worst = max(comparisons, key=lambda each: (each.disagrees, each.apart), default=None)
    if worst and (worst.disagrees or worst.apart >= MIN_POINTS_APART):
        origins = dict.fromkeys(matrix.rows["origin"][row] for row in worst.rows)
        yield Note(
            "repeats-disagree",
            f"Sweeps at the same conditions ({' and '.join(origins)}) disagree in {worst.output} at "
            f"{worst.apart} of {worst.compared} points, most near {matrix.swept} {worst.worst_at:.4g}. "
            "They are averaged.",
            cure="If something differs between them, add a column for it.",
        )


def envelope_of(points: pd.DataFrame) -> Envelope:
    """Make axes whose breakpoints are the points' own values where they are gridded, and otherwise even."""
    axes = [_axis(str(name), column) for name, column in points.items()]
    varying = sum(len(axis.breakpoints) > 1 for axis in axes)
    even = max(2, min(MAX_EVEN_POINTS, int(CUBE_CELLS ** (1 / max(varying, 1)))))
    if even < MIN_EVEN_POINTS:
        even = DEFAULT_POINTS
    max_cells = max(CUBE_CELLS, min(2 * len(points), MAX_FILLED_CELLS))
    for index in np.argsort([-len(axis.breakpoints) for axis in axes]):
        axis, cells = axes[index], math.prod(len(axis.breakpoints) for axis in axes)
        is_scattered = varying > 1 and len(axis.breakpoints) > SCATTERED * len(points)
        if len(axis.breakpoints) > even and (is_scattered or cells > max_cells):
            axes[index] = Axis.spanning(axis.name, axis.low, axis.high, even, axis.log)
    return Envelope(tuple(axes))


def _axis(name: str, column: pd.Series) -> Axis:
    """Make an axis with a breakpoint at each value of a column."""
    values = np.unique(column)
    is_wide_reynolds = name == "reynolds" and values[0] > 0 and values[-1] >= LOG_REYNOLDS_RATIO * values[0]
    return Axis(name, tuple(values.tolist()), bool(looks_logarithmic(values) or is_wide_reynolds))

"""Decides, from all of a database's imported rows, what its axes are and how its rows are to be fitted."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from aerodb.aero.quantities import usual_frame
from aerodb.importing.measured.decision import Decision, as_is_override, listed
from aerodb.importing.measured.disagreements import compare_sweeps
from aerodb.importing.measured.envelope import envelope_of
from aerodb.importing.measured.noise import pooled_scatter
from aerodb.importing.measured.run_matrix import RunMatrix, run_matrix
from aerodb.importing.measured.sweeps import swept_input
from aerodb.importing.measured.wander import is_angle
from aerodb.storage.interpretation import BRANCHES, LEAVING, RETURNING, Interpretation
from aerodb.storage.manifest import IMPORTED, Manifest
from aerodb.storage.selection import on_branch
from aerodb.support.advice import option, spelled

MIN_POINTS_APART = 3  # Repeats often differ at one or two points, where they stall.


def interpreted(
    manifest: Manifest, rows: pd.DataFrame, results: list[str], about_files: list[Decision]
) -> tuple[Manifest, list[Decision]]:
    """Give a database the interpretation that its imported rows call for, and say what was decided.

    A study's envelope and outputs are its own. Those of an imported database follow from the rows.
    """
    wishes = manifest.interpretation
    decisions = [] if wishes.as_is else [*about_loops(rows, wishes)]
    interpretation = replace(wishes, levels={}, set_points={}, scatter={})
    if manifest.setup == IMPORTED:
        rows = on_branch(rows, wishes)
        given = [name for name in results if len(rows.dropna(subset=name).drop_duplicates(wishes.inputs)) > 1]
        outputs, points = given or results, rows[wishes.inputs]
        if not wishes.as_is:
            matrix = run_matrix(rows, wishes.inputs, outputs, wishes.chosen, wishes.stated)
            points, scatter = matrix.nominal, pooled_scatter(matrix)
            decisions += [*_about_axes(matrix, wishes), *_about_repeats(matrix, scatter)]
            levels = {
                name: each for name, each in matrix.levels.items() if _is_fitted_at_levels(matrix, name)
            }
            set_points = {name: each for name, each in matrix.levels.items() if name not in levels}
            interpretation = replace(wishes, levels=levels, set_points=set_points, scatter=scatter)
        manifest = replace(
            manifest, envelope=envelope_of(points), outputs=outputs, frame=usual_frame(results)
        )
    interpretation = replace(
        interpretation,
        findings=[decision.finding for decision in decisions if not decision.is_warning],
        warnings=[decision.finding for decision in decisions if decision.is_warning],
        file_findings=list(dict.fromkeys([*wishes.file_findings, *(each.finding for each in about_files)])),
    )
    return replace(manifest, interpretation=interpretation), decisions


def about_loops(rows: pd.DataFrame, wishes: Interpretation) -> Iterator[Decision]:
    """Warn that sweeps have two branches, of which one is fitted."""
    in_loop = rows[rows["sweep_branch"] != ""]
    if in_loop.empty:
        return
    other = RETURNING if wishes.branch == LEAVING else LEAVING
    again = spelled(python="import again with", command_line="import again with", other="give")
    angles = rows[swept := swept_input(rows, wishes.inputs)][rows["sweep_branch"] == RETURNING]
    yield Decision(
        f"The data goes up and down in {swept}, and has two branches (hysteresis) that overlap "
        f"from {angles.min():.4g} to {angles.max():.4g}. The one {BRANCHES[wishes.branch]} is fitted. "
        f"The {(in_loop['sweep_branch'] == other).sum()} rows of the other are kept in the log.",
        f"To fit the other, {again} {option('branch', other)}.",
        is_warning=True,
    )


def _is_fitted_at_levels(matrix: RunMatrix, name: str) -> bool:
    """Tell whether an input's wander is to be ignored. That of an angle or a swept input is real."""
    return name in matrix.drifting or not (name == matrix.swept or is_angle(name))


def _about_axes(matrix: RunMatrix, wishes: Interpretation) -> Iterator[Decision]:
    """Say which inputs became conditions, which were put on levels, and which are not axes."""
    as_axis = f"Name it in {option('inputs')} to make it an axis."
    for name, level in matrix.drifting.items():
        drift = f"{name} only drifts, from {level.low:g} to {level.high:g}"
        if name in wishes.chosen:
            cure = f"To fix it, import into a new database with {option('set', {name: level.nominal})}."
            yield Decision(f"{drift}, but is an axis because it was named as one.", cure, is_warning=True)
        else:
            yield Decision(f"{drift}, so it is the fixed condition {level.nominal:g}.", as_axis)
    for name in (name for name in matrix.levels if name not in matrix.drifting):
        levels = sorted(matrix.nominal[name].unique().tolist())
        place = "its level" if _is_fitted_at_levels(matrix, name) else f"its measured {name}"
        yield Decision(
            f"The {matrix.rows[name].nunique()} values of {name} lie at {len(levels)} levels "
            f"({listed(levels)}), which are the breakpoints. Each row is fitted at {place}.",
            as_is_override("keep every value"),
        )
    for name, leader in matrix.followers.items():
        values = matrix.rows[name]
        yield Decision(
            f"{name} ({values.min():g} to {values.max():g}) only changes with {leader}, "
            "so it is not an axis.",
            f"Give {option('inputs', wishes.inputs)} to make it one.",
        )


def _about_repeats(matrix: RunMatrix, scatter: dict[str, float]) -> Iterator[Decision]:
    """Say what noise the repeats show, and warn if any of them are too far apart to be repeats."""
    if scatter:
        sizes = ", ".join(f"{name} {size:.2g}" for name, size in scatter.items())
        yield Decision(
            f"Repeated points scatter by {sizes}, which is taken as the noise of each measurement.",
            f"A column such as {next(iter(scatter))}_std overrides it.",
        )
    comparisons = compare_sweeps(matrix, matrix.rows[[]])
    worst = max(comparisons, key=lambda each: (each.disagrees, each.apart), default=None)
    if worst and (worst.disagrees or worst.apart >= MIN_POINTS_APART):
        origins = dict.fromkeys(matrix.rows["origin"][row] for row in worst.rows)
        yield Decision(
            f"Sweeps at the same conditions ({' and '.join(origins)}) disagree in {worst.output} at "
            f"{worst.apart} of {worst.compared} points, most near {matrix.swept} {worst.worst_at:.4g}. "
            "They are averaged.",
            "If something differs between them, add a column for it.",
            is_warning=True,
        )

"""Summaries and comparisons are put into plain text here."""

import csv
import io
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from aerodb.aero.reference import reference_from_json
from aerodb.report import reality_text

MAX_FAILURES_LISTED = 5
ENDINGS = {
    "budget": "Sampling ended with the budget or the design used up.",
    "seconds": "Sampling ended with the solver's seconds used up.",
    "tolerance": "Sampling ended with the tolerance met, or the error too small to matter.",
    "cells": "Every cell was run, since the study sets no budget and that costs little.",
    "allowance": "Sampling paused at this run's allowance. The next run carries on.",
}


def aligned(rows: Sequence[Sequence[str]], width: int = 110) -> str:
    """Lay rows out as an indented table with left-aligned columns, which wrap to fit a width."""
    table = Table(
        *(Column(overflow="fold") for _ in rows[0]), box=None, show_header=False, padding=(0, 0, 0, 2)
    )
    for row in rows:
        table.add_row(*map(Text, row))  # As Text, a user's brackets are not taken for markup.
    Console(file=(out := io.StringIO()), width=width, force_jupyter=False, color_system=None).print(table)
    return "\n".join(map(str.rstrip, out.getvalue().splitlines()))


def conditions_text(values: Mapping[str, Any]) -> str:
    """Write numbers or words by name, as in "mach 2, config clean"."""
    return ", ".join(
        f"{name} {value if isinstance(value, str) else format(value, 'g')}" for name, value in values.items()
    )


def csv_lines(columns: Mapping[str, Any]) -> Iterator[str]:
    """Yield a CSV header and then a line for each element of the arrays, which all have one shape."""
    header = io.StringIO()
    csv.writer(header, lineterminator="\n").writerow(columns)
    yield header.getvalue()
    line = ",".join("%s" if column.dtype.kind == "U" else "%.12g" for column in columns.values()) + "\n"
    yield from (line % row for row in zip(*(column.ravel().tolist() for column in columns.values())))


def status_text(summary: Mapping[str, Any], models: bool = False) -> str:
    """Write a summary as `aerodb status` prints it. With `models`, each output's model is described."""
    spans = [
        f"{name} {' or '.join(axis['values'])}"
        if "values" in axis
        else f"{name} {axis['min']:g}" + (f" to {axis['max']:g}" if axis["points"] > 1 else "")
        for name, axis in summary["envelope"].items()
    ]
    roles = ", ".join(f"{count} {role}" for role, count in summary["roles"].items())
    lines = [f"{summary['name']}: {', '.join(summary['outputs'])} over {', '.join(spans)}"]
    if release := summary["release"]:
        lines += ["Release {name}, by {by} on {date:.10}. {note}".format_map(release).strip()]
    if summary["releases"]:
        lines += [f"Releases: {', '.join(release['name'] for release in summary['releases'])}."]
    if summary["reference"]:
        lines += [f"Reference: {reference_from_json(summary['reference'])}."]
    if "cy" in summary["outputs"]:
        lines += [f"The side force cy is in {summary['frame']} axes."]
    lines += [
        f"Runs: {summary['runs']} ({roles or 'none yet'}), {summary['converged']} converged, "
        f"{summary['failed']} failed."
    ]
    lines += [
        f"  {failure['count']} {failure['status']}: {failure['reason']}"
        for failure in summary["failures"][:MAX_FAILURES_LISTED]
    ]
    if summary["unasked"]:
        lines += [f"  {summary['unasked']} of the runs were found on the way to other cases."]
    if summary["other_runs"]:
        lines += [f"  {summary['other_runs']} more are kept from other set-ups, envelopes or attempts."]
    if summary["running"] or summary["queued"]:
        lines += [
            f"A run is going on, with {summary['running']} cases running and {summary['queued']} queued."
        ]
    elif summary["ended_by"]:
        lines += [ENDINGS[summary["ended_by"]]]
    error = summary["error"]
    if error:
        if summary["cells"]:
            counts = (f"{count} {kind.replace('_', ' ')}" for kind, count in summary["cells"].items())
            lines += [f"Cube cells: {', '.join(counts)}."]
        if summary["build_up"]:
            lines += [summary["build_up"]["description"]]
        against = " against the solver" if summary.get("measurements") else ""
        lines += [f"Error of the {summary['model']['name']} surrogate{against}, by {error['scored_on']}:"]
        lines += [aligned(_error_rows(error, summary["table_error"])), *summary["verdict"]]
    lines += reality_lines(summary)
    if error and models:
        lines += ["Model:", aligned(list(summary["model"]["chosen"].items()))]
    if summary.get("mesh"):
        lines += _mesh_lines(summary["mesh"])
    return "\n".join(lines + [f"Warning: {warning}" for warning in summary["warnings"]])


def _error_rows(error: Mapping[str, Any], of_table: Mapping[str, Any]) -> list[list[str]]:
    """Tabulate the surrogate's errors, with the exported table's beside them."""
    rows = [["", "RMS", "largest", "exported table: RMS", "largest"]]
    for name in error["rmse"]:
        sizes = (each[key].get(name) for each in (error, of_table) for key in ("rmse", "max_error"))
        rows.append([name, *("-" if size is None else f"{size:.2g}" for size in sizes)])
    return rows


def reality_lines(summary: Mapping[str, Any]) -> list[str]:
    """Give the errors against the study's measurements, and the typical ones of the other outputs."""
    lines = []
    if measured := summary.get("measurements"):
        lines += [reality_text.measurements_sentence(measured)]
        if measured["errors"]:
            lines += ["RMS error at the measurements:", aligned(reality_text.measured_rows(measured))]
    if typical := summary.get("typical_error"):
        lines += [f"{reality_text.typical_heading(typical)}:", aligned(reality_text.typical_rows(typical))]
        lines += filter(None, [reality_text.outside_sentence(typical)])
    return lines


def _mesh_lines(mesh: Mapping[str, Any]) -> list[str]:
    """Tabulate the mesh's error in each output, as the fit's is."""
    rows = [
        [name, f"{error['rmse']:.2g}", f"{error['max_error']:.2g}", error["basis"]]
        for name, error in mesh["errors"].items()
    ]
    return [mesh["description"], *([aligned([["", "RMS", "largest", "cases"], *rows])] if rows else [])]


def comparison_text(comparison: dict[str, Any]) -> str:
    """Write the result of `Comparison.to_json` as tables of errors and costs, with the verdict."""
    models = comparison["models"]
    rows = [["output", "model", "RMSE", "largest", "mean relative", "RMSE in extremes"]]
    for output in models[comparison["model"]]["outputs"]:
        for name, model in models.items():
            score = model["outputs"][output]
            sizes = (f"{score[key]:.3g}" for key in ("rmse", "max_error"))
            rows.append(
                [output, name, *sizes, f"{score['mean_relative_error']:.2%}", f"{score['extremes_rmse']:.3g}"]
            )
    costs = [["model", "runs", "solver, s", "fit, s", "lookups/s", "cheaper than the solver after"]]
    for name, model in models.items():
        even = f"{model['break_even_queries']:,} queries" if model["break_even_queries"] else "-"
        costs.append(
            [
                name,
                str(model["runs"]),
                f"{model['solver_seconds']:.3g}" if model["solver_seconds"] else "-",
                f"{model['fit_seconds']:.2g}",
                f"{model['lookups_per_second']:,.0f}",
                even,
            ]
        )
    linear = [f"Here, linear stands for: {models['linear']['description']}."] if "linear" in models else []
    head = f"Scored on {comparison['points']} points that no model was fitted to: {comparison['scored_on']}."
    notes = "\n".join([*linear, *comparison["notes"], comparison["verdict"]])
    return "\n\n".join([head, aligned(rows), aligned(costs), notes])

"""A summary gives the state of a database: its runs, its failures and its model's error."""

from typing import Any, TypedDict

import pandas as pd

from aerodb.aero.reference import reference_to_json
from aerodb.assessment.baseline import Baseline, find_baseline, grid_runs
from aerodb.assessment.measured_error import MeasuredError, measured_error, measurement_warnings
from aerodb.assessment.mesh_error import MeshSummary, mesh_warnings, summarise_mesh
from aerodb.assessment.metrics import score_outputs
from aerodb.assessment.table_error import ErrorSummary, estimated_table_error, measured_table_error
from aerodb.assessment.typical_error import TypicalError, typical_error
from aerodb.assessment.validation import (
    ValidationSet,
    saved_model_predictions,
    sufficient_check_runs,
    sweep_warning,
)
from aerodb.assessment.verdict import about_exported_table, against_baseline, without_baseline
from aerodb.estimation.build_up import error_statement, tolerance_warnings
from aerodb.estimation.view import View
from aerodb.storage.doubts import count_doubts, doubt_warnings, doubtful_runs
from aerodb.storage.manifest import Release
from aerodb.storage.measurement_sets import MEASUREMENT
from aerodb.storage.queue import read_queue
from aerodb.storage.releases import releases_of
from aerodb.storage.run_log import converged_runs, points_of
from aerodb.study.result import VERDICT, Role, Status
from aerodb.support.advice import refit_call
from aerodb.support.notes import Note, distinct, warning_notes
from aerodb.surrogates.model import has_tested_gaps, is_paired, is_swept, is_tabular, training_data
from aerodb.tables.cell_sources import CellSource, least_trusted
from aerodb.tables.table import Table

MIN_RUNS_PER_AXIS = 10  # With fewer, cross-validation is only a rough estimate.
MAX_REASONS = 20
# Leaving out a sweep doubles the gap, and so overstates the error by this much in benchmarks/sweeps.py.
LEFT_OUT_SWEEP_EXCESS = 2.2


class Summary(TypedDict):
    """The keys of `aerodb status --json`. Until a model is fitted, those that need one are None."""

    name: str
    envelope: dict[str, dict[str, Any]]  # min, max and points of each axis, and a text axis's values
    outputs: list[str]
    setup: str
    frame: str  # the axes of cy
    reference: dict[str, Any]  # the area, span, chord and moment_point that are known
    runs: int
    converged: int
    failed: int
    rejected: int  # These are among the failed.
    running: int
    queued: int
    release: Release | None  # if this is one
    releases: list[Release]
    unasked: int  # runs that the solver gave on its way to other cases
    doubtful: int  # converged runs that their solver doubts
    doubts: list[dict[str, Any]]
    roles: dict[str, int]
    other_runs: int  # rows of the log from other set-ups, envelopes or attempts
    solver_seconds: float
    failures: list[dict[str, Any]]
    ended_by: str | None
    history: list[dict[str, Any]]  # the sampler's estimate of the error as the runs came in
    model: dict[str, Any] | None
    error: ErrorSummary | None
    table_error: ErrorSummary | None  # of the cube or the build-up, looked up as a simulator does
    baseline: dict[str, Any] | None  # a multilinear table's cost and errors, if checks can score one
    verdict: list[str]  # on the comparison with that table, and on the exported table
    mesh: MeshSummary | None  # the error of the solver's mesh, if it has one
    measurements: MeasuredError | None  # The errors above are of the fit to the solver, with or without them.
    typical_error: TypicalError | None  # of the solver against a wind tunnel, where that has been measured
    cells: dict[str, int] | None  # of the cube, if there is one
    build_up: dict[str, Any] | None  # its tables and errors by output, if it stands in for the cube
    notes: list[dict[str, str]]  # the code, severity, subject and text of each
    warnings: list[str]  # the texts of those that warn


def summarise(view: View) -> Summary:
    """Summarise a database. Nothing is fitted if the view is one of `as_stored`."""
    summary, manifest = summarise_runs(view), view.manifest
    notes = [
        *warning_notes("solver-caveat", manifest.caveats),
        *warning_notes("doubtful-runs", doubt_warnings(view.runs)),
        *manifest.interpretation.notes,
        *warning_notes("measurements", measurement_warnings(view)),
    ]
    summary["measurements"] = measured = measured_error(view)
    summary["typical_error"] = typical_error(view.solver, measured["errors"] if measured else ())
    if view.has_model:
        notes += _add_model(summary, view)
    else:
        notes += [
            Note(
                "no-model", f"No model has been fitted yet. Running the study, or {refit_call()}, makes one."
            )
        ]
    fit_errors = summary["error"]["rmse"] if summary["error"] else {}
    notes = distinct([*notes, *warning_notes("mesh-error", mesh_warnings(summary["mesh"], fit_errors))])
    summary["notes"] = [
        {key: str(getattr(note, key)) for key in ("code", "severity", "subject", "text")} for note in notes
    ]
    summary["warnings"] = [note.text for note in notes if note.is_warning]
    return summary


def _add_model(summary: Summary, view: View) -> list[Note]:
    """Fill in the part of the summary that needs a model, and give the notes on it."""
    saved, solver, training = view.saved, view.solver, converged_runs(view.runs, Role.TRAIN)
    notes = warning_notes("fit", saved.model.notes)
    if not saved.is_current(view.manifest, training):
        cure = f"Running the study, or {refit_call()}, brings it up to date."
        notes.append(Note("stale-model", f"The model is older than the runs. {cure}"))
    checks = sufficient_check_runs(solver)
    if checks is None and not is_tabular(solver.model):
        notes += warning_notes("rough-error", _cross_validation_warnings(solver, training))
    summary["cells"] = cells = _count_cells(view) if view.has_cube else None
    if cells is None:
        summary["build_up"] = _summarise_build_up(view.build_up)
        notes += warning_notes("build-up-tolerance", tolerance_warnings(view.build_up))
    elif "beyond_data" in cells:
        counts = f"{cells['beyond_data']} of the cube's {sum(cells.values())} cells"
        notes.append(Note("unsound-cells", f"{counts} rest on no sound run, and get no answer."))
    summary["model"] = {"name": saved.model.name, "chosen": dict(zip(view.outputs, saved.model.describe()))}
    summary["error"] = error = _summarise_error(solver, checks, summary)
    _add_verdict(summary, solver, checks, error)
    return notes


def shared_summary(view: View) -> Summary:
    """Summarise a database for other people, with no command, folder or line of a solver's log."""
    return summarise(view.as_stored().shared())


def exported_table_error(view: View) -> ErrorSummary:
    """Give the exported table's error as the summary does, for a view of the solver alone."""
    checks = sufficient_check_runs(view)
    return _table_error(view, checks, _summarise_error(view, checks, summarise_runs(view)))


def _table_error(view: View, checks: ValidationSet | None, error: ErrorSummary) -> ErrorSummary:
    if checks:
        return measured_table_error(view, checks, error["scored_on"])
    return estimated_table_error(view, error["rmse"], error["max_error"])


def _add_verdict(summary: Summary, view: View, checks: ValidationSet | None, error: ErrorSummary) -> None:
    """Score the exported table and the baseline, and put both into words."""
    summary["table_error"] = table = _table_error(view, checks, error)
    values = training_data(view.model).y
    baseline = find_baseline(view) if checks else None
    if baseline and checks:
        summary["baseline"] = scored = _summarise_baseline(view, baseline, checks)
        rivals = {f"{view.model.name} surrogate": error["rmse"], "exported table": table["rmse"]}
        comparison = against_baseline(view, baseline, scored["rmse"], rivals, values)
    else:
        comparison = without_baseline(view, has_grid=not checks and len(grid_runs(view)) > 0)
    exported = about_exported_table(view, table["rmse"], error["rmse"], checks is not None, values)
    summary["verdict"] = list(filter(None, [comparison, exported]))


def _summarise_baseline(view: View, baseline: Baseline, checks: ValidationSet) -> dict[str, Any]:
    scores = score_outputs(view.outputs, baseline.table(checks.x), checks.y)
    return {
        "description": baseline.description,
        "results": baseline.cost.results,
        "solver_seconds": baseline.cost.seconds,
        "rmse": {name: scored.rmse for name, scored in scores.items()},
    }


def summarise_runs(view: View) -> Summary:
    """Fill in the part of the summary that needs no model."""
    manifest, runs = view.manifest, view.runs
    failed, mesh = runs[runs["status"] != Status.CONVERGED], summarise_mesh(view)
    solved = int((~view.log["role"].isin([MEASUREMENT, VERDICT])).sum()) if len(view.log) else 0
    queue = read_queue(view.folder)
    return {
        "name": view.name,
        "envelope": {
            axis.name: {"min": axis.low, "max": axis.high, "points": len(axis.breakpoints)}
            | ({"values": axis.words} if axis.labels else {})
            for axis in manifest.envelope.axes
        },
        "outputs": view.outputs,
        "setup": manifest.setup,
        "frame": manifest.frame.value,
        "reference": reference_to_json(manifest.reference),
        "runs": len(runs),
        "converged": len(runs) - len(failed),
        "failed": len(failed),
        "rejected": int((runs["status"] == Status.REJECTED).sum()),
        "running": queue["running"],
        "queued": queue["queued"],
        "release": manifest.release,
        "releases": releases_of(view.folder),
        "unasked": int(runs["unasked"].sum()),
        "doubtful": len(doubtful_runs(runs)),
        "doubts": count_doubts(runs),
        "roles": {role: int(count) for role, count in runs["role"].value_counts().items()},
        "other_runs": solved - len(runs) - (mesh["runs"] if mesh else 0),
        "solver_seconds": float(runs["seconds"].sum()),
        "failures": _by_reason(failed),
        "ended_by": manifest.progress.get("ended_by"),
        "history": manifest.progress.get("history", []),
        "model": None,
        "error": None,
        "table_error": None,
        "baseline": None,
        "verdict": [],
        "mesh": mesh,
        "measurements": None,
        "typical_error": None,
        "cells": None,
        "build_up": None,
        "notes": [],
        "warnings": [],
    }


def _summarise_error(view: View, checks: ValidationSet | None, summary: Summary) -> ErrorSummary:
    """Measure the model's error on the check runs, or without them by cross-validation."""
    _, actual, predicted = saved_model_predictions(view, checks)
    scores = score_outputs(view.outputs, predicted, actual)
    by_sweeps = ", leaving out whole sweeps" if is_swept(view.model) else ""
    basis = f"{len(checks.x)} check runs" if checks else f"cross-validation{by_sweeps}"
    if checks is None and is_tabular(view.model):
        basis = f"{len(actual)} runs between its cells, over the whole envelope"
    estimate = {}
    if checks is None and is_swept(view.model) and has_tested_gaps(view.model):
        estimate = {name: scored.rmse / LEFT_OUT_SWEEP_EXCESS for name, scored in scores.items()}
    # The sampler's estimate allows for runs that crowd together, but it speaks for the default model only.
    if checks is None and view.model.name == "auto" and summary["history"] and not is_paired(view.model):
        latest = summary["history"][-1]
        if latest["runs"] == summary["roles"].get("train") and not _is_overruled(view):
            estimate = latest["errors"]
    return {
        "scored_on": f"{basis}, weighted over the envelope" if estimate else basis,
        "rmse": {name: estimate.get(name, scored.rmse) for name, scored in scores.items()},
        # The two are found in different ways, and no largest error is under the RMS.
        "max_error": {name: max(scored.max_error, estimate.get(name, 0)) for name, scored in scores.items()},
    }


def _is_overruled(view: View) -> bool:
    """Tell whether any run has been rejected or accepted, which the sampler's last estimate may not know."""
    return bool((view.runs["verdict"] != "").any())


def _cross_validation_warnings(view: View, training: pd.DataFrame) -> list[str]:
    """List the reasons, if any, to doubt an error that was measured by cross-validation."""
    warnings = []
    count = len(training_data(view.model))
    if count < MIN_RUNS_PER_AXIS * len(view.inputs):
        warnings.append(f"With only {count} runs, the error is a rough estimate. Add runs or checks.")
    about_sweeps = sweep_warning(view.inputs, points_of(training, view.manifest))
    if about_sweeps and not is_swept(view.model):
        warnings.append(about_sweeps)
    elif about_sweeps and not has_tested_gaps(view.model):
        warnings.append(f"{about_sweeps} Add a sweep between the outermost ones.")
    return warnings


def _count_cells(view: View) -> dict[str, int]:
    """Count the cube's cells by source. A cell counts under the least trusted source of its outputs."""
    sources = least_trusted(view.cube, view.outputs)
    counts = {source.name.lower(): int((sources == source).sum()) for source in CellSource}
    return {name: count for name, count in counts.items() if count}


def _summarise_build_up(build_up: Table) -> dict[str, Any]:
    """Give a sentence on the build-up, and each output's count of tables and its errors."""
    outputs = {
        name: {
            "tables": len(build_up.terms[name]),
            "rmse": error.rms,
            "max_error": error.largest,
            "tolerance": error.tolerance,
            "range": error.range,
        }
        for name, error in build_up.errors.items()
    }
    count = sum(map(len, build_up.terms.values()))
    words = f"Lookups and exports use a build-up of {count} tables. {error_statement(build_up)}"
    return {"description": words, "outputs": outputs}


def _by_reason(failed: pd.DataFrame) -> list[dict[str, Any]]:
    """Count failures by reason. Those that differ only in numbers are one, and the first is quoted."""
    kinds = failed["reason"].astype(str).str.replace(r"-?\d+\.\d+(e[-+]?\d+)?", "", regex=True)
    groups = failed.groupby([failed["status"], kinds])["reason"].agg(["first", "size", "nunique"])
    return [
        {
            "status": status,
            "reason": reason if wordings == 1 else f"for example, {reason}",
            "count": int(count),
        }
        for (status, _), reason, count, wordings in groups.nlargest(MAX_REASONS, "size").itertuples()
    ]

"""Says how far a database's mesh is from converged, from the cases that were repeated on every level."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any, TypedDict

import numpy as np
import pandas as pd

from aerodb.aero.quantities import QUANTITIES
from aerodb.assessment.grid_convergence import Trend, grid_convergence
from aerodb.estimation.view import View
from aerodb.storage.run_log import converged_runs, points_of
from aerodb.storage.selection import Selection
from aerodb.study.result import Role, Status

NOISE_BAND = 2  # standard deviations of a run's own scatter
NEGLIGIBLE = 1e-4  # of a quantity's scale. An iterative solver stops about this far from its answer.
UNSETTLED = (Trend.SLOW, Trend.DIVERGING)
MESHED_KINDS = ("openfoam", "hisa", "fun3d", "su2")  # An older manifest does not say that it has a mesh.
NOT_KNOWN = "The mesh's error is not known."
HOW_TO_KNOW = "With `meshes = 3` under [compare], a study ends by repeating three cases on every mesh level."
NO_LEVELS = "`meshes = 3` under [compare] measures it, but only on an airfoil's mesh from solver.mesh."
NO_SOUND_CASE = "No case converged without a doubt, so none was repeated on the other levels."
NO_REPEAT = "No case has converged on another level."

Run = Mapping[str, Any]


class MeshSummary(TypedDict):
    """The error of the study's own mesh. Where that is not known, `errors` is empty."""

    description: str
    level: str | None  # the study's own, once it has been checked
    errors: dict[str, dict[str, Any]]  # each output's rmse and max_error over the cases, and their basis
    cases: list[dict[str, Any]]
    runs: int  # on the other levels
    solver_seconds: float


def summarise_mesh(view: View) -> MeshSummary | None:
    """Estimate the mesh's error in each output, or give None if the solver has no mesh."""
    manifest = view.manifest
    levels, check = manifest.mesh_levels, manifest.progress.get("mesh_check")
    if levels is None and manifest.solver_kind not in MESHED_KINDS:
        return None
    summary: MeshSummary = {
        "description": f"{NOT_KNOWN} {HOW_TO_KNOW if levels else NO_LEVELS}",
        "level": None,
        "errors": {},
        "cases": [],
        "runs": 0,
        "solver_seconds": 0.0,
    }
    if not (levels and check):
        return summary
    [own] = levels.keys() - check["setups"].keys()
    runs = {
        level: Selection.of(manifest).runs_on_level(view.log, setup)
        for level, setup in check["setups"].items()
    }
    runs[own] = converged_runs(view.runs, Role.TRAIN)
    finest_first = {level: _by_point(runs[level], view) for level in sorted(levels, key=lambda k: -levels[k])}
    for chosen in check["cases"]:
        point = tuple(chosen["point"])
        found = {level: each[point] for level, each in finest_first.items() if point in each}
        if own in found:  # The envelope may have shrunk since.
            summary["cases"].append(_compared(view, found, list(finest_first), own) | {"why": chosen["why"]})
            summary["runs"] += len(found) - 1
            summary["solver_seconds"] += sum(run["seconds"] for level, run in found.items() if level != own)
    cases = summary["cases"]
    summary["level"], summary["errors"] = own, _errors(cases, view.outputs)
    if summary["errors"]:
        summary["description"] = (
            f"Error of the {own} mesh, by the grid convergence index of {len(cases)} "
            f"{'case' if len(cases) == 1 else 'cases'} on three levels:"
        )
    elif cases or not check["cases"]:
        summary["description"] = f"{NOT_KNOWN} {NO_REPEAT if cases else NO_SOUND_CASE}"
    return summary


def mesh_warnings(mesh: MeshSummary | None, fit_errors: Mapping[str, float]) -> list[str]:
    """Say where the mesh's error is larger than the fit's, and where its estimate is not to be trusted."""
    if mesh is None:
        return []
    warnings = []
    larger = [
        f"{name} ({error['rmse']:.2g} against {fit_errors[name]:.2g})"
        for name, error in mesh["errors"].items()
        if error["rmse"] > fit_errors.get(name, math.inf)
        and any(case["outputs"][name]["trend"] != Trend.UNCHANGED for case in mesh["cases"])
    ]
    if larger:
        is_finest = mesh["level"] == next(iter(mesh["cases"][0]["levels"]))
        cure = "This is the finest level." if is_finest else "A finer solver.mesh will."
        warnings.append(
            f"The mesh's error is larger than the fit's in {', '.join(larger)}. "
            f"More runs will not reduce it. {cure}"
        )
    for case in mesh["cases"]:
        where = ", ".join(f"{name} {value:.5g}" for name, value in case["at"].items())
        warnings += [
            f"At {where}, the {level} mesh {fault}." for level, fault in case["levels"].items() if fault
        ]
        if unsettled := [name for name, found in case["outputs"].items() if found["trend"] in UNSETTLED]:
            warnings.append(
                f"At {where}, refining the mesh does not settle {' and '.join(unsettled)}, so the mesh's "
                "error there is a guess, and may be larger."
            )
    return warnings


def _by_point(runs: pd.DataFrame, view: View) -> dict[tuple[float, ...], Run]:
    return dict(zip(map(tuple, points_of(runs, view.manifest).tolist()), runs.to_dict("records")))


def _compared(view: View, runs: Mapping[str, Run], levels: list[str], own: str) -> dict[str, Any]:
    """Compare one case's runs, on `levels` that go from the finest to the coarsest."""
    assert view.manifest.mesh_levels
    sizes = [1 / view.manifest.mesh_levels[level] for level in levels]
    converged = {level: run for level, run in runs.items() if run["status"] == Status.CONVERGED}
    outputs = {}
    for name in view.outputs:
        values = {level: converged[level][name] if level in converged else None for level in levels}
        scatter = np.nan_to_num([run.get(f"{name}_noise", 0.0) for run in converged.values()]).max()
        numbers = [math.nan if value is None else value for value in values.values()]
        least = NEGLIGIBLE * QUANTITIES[name].scale if name in QUANTITIES else 0.0
        found = grid_convergence(sizes, numbers, levels.index(own), max(NOISE_BAND * float(scatter), least))
        outputs[name] = {"values": values, **asdict(found), "trend": found.trend.value}
    return {
        "at": {name: runs[own][name] for name in view.inputs},
        "levels": {level: _fault(runs.get(level)) for level in levels},
        "outputs": outputs,
    }


def _fault(run: Run | None) -> str:
    """Say what is wrong with a case's run on one level, if anything is."""
    if run is None:
        return "has not been run yet"
    if run["status"] != Status.CONVERGED:
        return f"failed ({run['status']}: {run['reason']})"
    return f"is doubtful ({run['doubt']})" if run["doubt"] else ""


def _errors(cases: list[dict[str, Any]], outputs: list[str]) -> dict[str, dict[str, Any]]:
    """Give each output's error over the cases, with a count of the trends that it rests on."""
    errors = {}
    for name in outputs:
        found = [case["outputs"][name] for case in cases]
        if sizes := [each["error"] for each in found if each["error"] is not None]:
            trends = Counter(each["trend"] for each in found).most_common()
            errors[name] = {
                "rmse": math.hypot(*sizes) / math.sqrt(len(sizes)),
                "max_error": max(sizes),
                "basis": ", ".join(f"{count} {trend}" for trend, count in trends),
            }
    return errors

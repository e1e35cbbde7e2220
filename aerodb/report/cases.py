"""Packs the mesh, the surface pressure and the force history of each SU2 case for the report's page."""

import contextlib
from typing import Any

import numpy as np

from aerodb.aero.quantities import LOADS
from aerodb.aero.reference import change_reference
from aerodb.estimation.view import View
from aerodb.geometry.shape import Flap
from aerodb.report.packing import envelope_of, packed_meshes, packed_numbers
from aerodb.solvers.cfd.su2.case_record import JOB_FILES, UNREADABLE, CaseRecord
from aerodb.storage.manifest import Manifest
from aerodb.storage.run_log import points_of
from aerodb.study.envelope import Case, round_significant
from aerodb.study.result import Role, Status

MAX_CASES = 1000
HISTORY_POINTS = 200
RESIDUAL = "rms[Rho]"


def case_views(view: View) -> dict[str, Any] | None:
    """Gather what cases.js draws, or give None if SU2 has not run for this database."""
    manifest, runs = view.manifest, view.runs
    record = manifest.setup_record
    # A case may be both a training run and a cell of the baseline table.
    runs = runs[runs["origin"] == ""].sort_values(
        "role", key=lambda roles: roles != Role.TRAIN, kind="stable"
    )
    runs = runs.drop_duplicates(view.inputs)
    if record.get("solver", {}).get("kind") != "su2" or runs.empty:
        return None
    total = len(runs)
    if total > MAX_CASES:
        is_sound = (runs["status"] == Status.CONVERGED) & (runs["doubt"] == "")
        runs = runs.assign(is_sound=is_sound).sample(frac=1, random_state=0)
        runs = runs.sort_values("is_sound", kind="stable").head(MAX_CASES)
    runs, kept = runs.sort_values(view.inputs), _kept_cases(view)
    cases, meshes = [], {}
    for point, run in zip(points_of(runs, manifest).tolist(), runs.to_dict("records")):
        if tuple(point) not in kept:
            continue
        solved = kept[tuple(point)]
        mesh = _mesh_name(record, solved.case)
        if mesh and mesh not in meshes:
            meshes[mesh] = solved.mesh(mesh)
        cases.append(_described(run, view) | _flow(solved, manifest, record["solver"]) | {"mesh": mesh})
    return {
        "cases": cases,
        "meshes": packed_meshes({name: grid for name, grid in meshes.items() if grid is not None}),
        "has_airfoil": bool(record["solver"].get("airfoil")),
        "not_kept": len(runs) - len(cases),
        "left_out": total - len(runs),
    }


def _kept_cases(view: View) -> dict[tuple[float, ...], CaseRecord]:
    """Find the case folder of each point. Where a point has several, the latest counts."""
    manifest, found = view.manifest, []
    for path in view.reader.case_files(JOB_FILES):
        with contextlib.suppress(*UNREADABLE):
            solved = CaseRecord.of_job(path, manifest.solver_defaults)
            if all(
                np.isclose(solved.case[name], value, rtol=1e-9, atol=0)
                for name, value in manifest.conditions.items()
            ):
                point = round_significant([solved.case[name] for name in manifest.envelope.names])
                found.append((path.stat().st_mtime, tuple(point.tolist()), solved))
    return {point: solved for _, point, solved in sorted(found, key=lambda each: each[0])}


def _described(run: dict[Any, Any], view: View) -> dict[str, str]:
    """Give a run's line in the list of cases, and a sentence on how it ended."""
    label = ", ".join(f"{name} {run[name]:.5g}" for name in view.inputs)
    if run["status"] != Status.CONVERGED:
        return {"label": f"{label} (failed)", "ending": f"It failed: {run['status']}: {run['reason']}."}
    results = ", ".join(f"{name} {run[name]:.4g}" for name in view.outputs)
    ending = f"It converged ({run['method']}) to {results}."
    if run["doubt"]:
        return {"label": f"{label} (doubtful)", "ending": f"{ending} It is doubtful: {run['doubt']}."}
    return {"label": label, "ending": ending}


def _flow(solved: CaseRecord, manifest: Manifest, options: dict[str, Any]) -> dict[str, Any]:
    """Pack what can be read of a case's history and of the pressure on its airfoil."""
    flow: dict[str, Any] = {"folder": solved.folder.name}
    with contextlib.suppress(*UNREADABLE):  # The page says what is missing.
        flow["history"] = _history(solved, manifest, bool(options.get("airfoil")) or options.get("up") == "y")
    if options.get("airfoil"):
        with contextlib.suppress(*UNREADABLE):
            x, cp, critical = solved.wall_pressure()
            flow["cp"] = {"x": packed_numbers(x), "cp": packed_numbers(cp), "critical": critical}
    return flow


def _history(solved: CaseRecord, manifest: Manifest, is_y_up: bool) -> dict[str, Any]:
    """Give each output at every step, in the axes and on the reference of the stored results."""
    history, own = solved.history, manifest.run_reference
    with np.errstate(all="ignore"):
        forces = solved.forces(is_y_up, own.chord / own.span if own.chord and own.span else 1.0)
        outputs = [name for name in manifest.outputs if name in LOADS]
        forces |= change_reference(
            {**solved.case, **forces}, outputs, manifest.frame, own, manifest.reference
        )
    curves = {name: forces[name] for name in outputs}
    if RESIDUAL in history:
        curves["log10 of the density residual"] = history[RESIDUAL].to_numpy()
    return {
        "steps": len(history),
        "restarts": np.flatnonzero(np.diff(history["leg"])).tolist(),
        "curves": {
            name: packed_numbers(envelope_of(curve, HISTORY_POINTS)) for name, curve in curves.items()
        },
    }


def _mesh_name(record: dict[str, Any], case: Case) -> str | None:
    outline = record.get("identity", {}).get("outline")
    return f"{record['solver'].get('mesh', 'medium')}-{outline}{Flap.at(case).suffix}" if outline else None

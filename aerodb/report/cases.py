"""Reads the mesh, the surface pressure and the force history of each SU2 case, for the report to show."""

import contextlib
import json
from pathlib import Path
from typing import Any

import numpy as np

from aerodb.aero.quantities import LOADS
from aerodb.aero.reference import change_reference
from aerodb.estimation.view import View
from aerodb.geometry.shape import Flap
from aerodb.report.packing import envelope_of, packed_meshes, packed_numbers
from aerodb.solvers.case_directory import supervisor
from aerodb.solvers.case_directory.job import Job
from aerodb.solvers.cfd.conditions import Y_UP, Z_UP
from aerodb.solvers.cfd.su2.forces import coefficients
from aerodb.solvers.cfd.su2.mesh_file import MESH_FILE, read_o_grid
from aerodb.solvers.cfd.su2.output import Preamble, WallFlow, read_history
from aerodb.storage.manifest import Manifest
from aerodb.storage.run_log import points_of
from aerodb.study.envelope import Case, round_significant
from aerodb.study.result import Role, Status
from aerodb.support.arrays import Array

MAX_CASES = 1000
HISTORY_POINTS = 200
GAMMA = 1.4
RESIDUAL = "rms[Rho]"
# A case that was killed, or whose folder has been tidied, leaves files that are missing or cut short.
_UNREADABLE = (OSError, ValueError, KeyError, IndexError)


def critical_cp(mach: float) -> float:
    """Give the pressure coefficient at which air that flows isentropically from the free stream is sonic.

    >>> round(critical_cp(0.7), 3)
    -0.779
    """
    sonic_pressure = ((2 + (GAMMA - 1) * mach**2) / (GAMMA + 1)) ** (GAMMA / (GAMMA - 1))
    return 2 * (sonic_pressure - 1) / (GAMMA * mach**2)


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
    runs, folders = runs.sort_values(view.inputs), _case_folders(view)
    cases, meshes = [], {}
    for point, run in zip(points_of(runs, manifest).tolist(), runs.to_dict("records")):
        if tuple(point) not in folders:
            continue
        folder, case = folders[tuple(point)]
        mesh = _mesh_name(record, case)
        if mesh and mesh not in meshes:
            meshes[mesh] = _read_mesh(folder.parent / "meshes" / mesh, folder)
        cases.append(_described(run, view) | _flow(folder, case, manifest, record["solver"]) | {"mesh": mesh})
    return {
        "cases": cases,
        "meshes": packed_meshes({name: grid for name, grid in meshes.items() if grid is not None}),
        "has_airfoil": bool(record["solver"].get("airfoil")),
        "not_kept": len(runs) - len(cases),
        "left_out": total - len(runs),
    }


def _case_folders(view: View) -> dict[tuple[float, ...], tuple[Path, Case]]:
    """Find the folder and the whole case of each point. Where a point has several, the latest counts."""
    manifest, found = view.manifest, []
    for path in view.reader.case_files(f"*/{supervisor.JOB}"):
        try:
            case = {**manifest.solver_defaults, **json.loads(path.read_bytes())["case"]}
            if all(
                np.isclose(case[name], value, rtol=1e-9, atol=0)
                for name, value in manifest.conditions.items()
            ):
                point = tuple(round_significant([case[name] for name in manifest.envelope.names]).tolist())
                found.append((path.stat().st_mtime, point, path.parent, case))
        except _UNREADABLE:
            continue
    return {point: (folder, case) for _, point, folder, case in sorted(found, key=lambda each: each[0])}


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


def _flow(folder: Path, case: Case, manifest: Manifest, options: dict[str, Any]) -> dict[str, Any]:
    """Read what can be read of a case's history and of the pressure on its airfoil."""
    flow: dict[str, Any] = {"folder": folder.name}
    with contextlib.suppress(*_UNREADABLE):  # The page says what is missing.
        is_flat = options.get("airfoil") or Preamble.read(folder / Job(case).solver_log).is_flat
        flow["history"] = _history(
            folder, case, manifest, Y_UP if is_flat or options.get("up") == "y" else Z_UP
        )
    if options.get("airfoil"):
        with contextlib.suppress(*_UNREADABLE):
            wall, settings = WallFlow.read(folder), Preamble.read(folder / Job(case).solver_log).settings
            flow["cp"] = {
                "x": packed_numbers(wall.points.real),
                "cp": packed_numbers(wall.cp),
                "critical": critical_cp(settings["MACH_NUMBER"]),
            }
    return flow


def _history(folder: Path, case: Case, manifest: Manifest, up: Array) -> dict[str, Any]:
    """Give each output at every step, in the axes and on the reference of the stored results."""
    history, own = read_history(folder), manifest.run_reference
    with np.errstate(all="ignore"):
        forces = coefficients(history, case, up, own.chord / own.span if own.chord and own.span else 1.0)
        outputs = [name for name in manifest.outputs if name in LOADS]
        forces |= change_reference({**case, **forces}, outputs, manifest.frame, own, manifest.reference)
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


def _read_mesh(*folders: Path) -> Array | None:
    """Read a mesh from the first folder that still has it."""
    for folder in folders:
        try:
            return read_o_grid(folder / MESH_FILE)
        except _UNREADABLE:
            continue
    return None

"""`[compare] meshes` repeats a few cases on the solver's other mesh levels. They are chosen here.

Each level is a set-up of its own, so its runs share the log with the study's and are never among them.
"""

import json
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

from aerodb.campaign.outages import due_for_retry
from aerodb.campaign.setup_change import SetupChoice
from aerodb.estimation.view import View
from aerodb.sampling.base import untried
from aerodb.solvers.setups import Setup
from aerodb.storage.manifest import Manifest
from aerodb.storage.run_log import converged_runs, points_of
from aerodb.storage.selection import Selection
from aerodb.study.result import Role, Status
from aerodb.support.arrays import Array
from aerodb.support.errors import InputError, error_context

LEVELS = 3
SPEED_OF_SOUND = 340.0  # m/s. It only ranks cases, so the value at sea level will do.
# By Korn's equation a tenth of CL is worth as much as Mach number. Below this sum, few sections have a shock.
LEAST_FOR_A_SHOCK = 0.7


def other_levels(choice: SetupChoice, setup: Setup) -> dict[str, Setup]:
    """Make the set-up of each mesh level but the study's own, coarsest first, if the study asks for them."""
    solver = setup.solver
    if not choice.study.compare.meshes:
        return {}
    levels, own = solver.mesh_levels or {}, getattr(solver.options, "mesh", None)
    if not levels:
        cure = "" if solver.mesh_levels is None else ", or give solver.airfoil and solver.mesh"
        raise InputError(
            f"compare.meshes: {solver.options.kind} has no mesh levels in this study. Remove it{cure}."
        )
    if own not in levels or len(levels) != LEVELS or len(set(levels.values())) != LEVELS:
        raise InputError(
            f"compare.meshes: needs three different mesh levels, with solver.mesh among them, but "
            f"{solver.options.kind} has {dict(levels)} and is set to {own!r}."
        )
    others, in_use = {}, choice.old.progress.get("mesh_check", {}).get("setups", {}) if choice.old else {}
    ids = {json.dumps(setup.record["identity"], sort_keys=True)}
    for level in sorted(levels.keys() - {own}, key=levels.__getitem__):
        section = {**setup.record["solver"], "mesh": level}
        with error_context(f"compare.meshes: on the {level} mesh"):
            others[level] = choice.place(choice.solver(section), section, in_use.get(level))
        ids.add(json.dumps(others[level].record["identity"], sort_keys=True))
    if len(ids) < LEVELS:
        raise InputError(
            f"compare.meshes: the identity of {solver.options.kind} leaves out its mesh option, so the "
            "levels' runs could not be told apart."
        )
    return others


def stressing_cases(runs: pd.DataFrame, manifest: Manifest, count: int) -> list[dict[str, Any]]:
    """Choose up to `count` sound training runs, and give the `point` of each and `why` it was chosen.

    Those that stress a mesh most come first. Each of the rest is the farthest from all before it.
    """
    sound = converged_runs(runs, Role.TRAIN)
    # Sorting makes the choice the same in whatever order the runs ended.
    sound = sound[sound["doubt"] == ""].sort_values(manifest.envelope.names)
    if sound.empty:
        return []
    points = points_of(sound, manifest)
    reasons: dict[int, list[str]] = {}
    for why, stress in _stresses(sound).items():
        row = int(np.argmax(stress))
        if row in reasons or len(reasons) < count:
            reasons.setdefault(row, []).append(why)
    unit = manifest.envelope.to_unit(points)
    while len(reasons) < min(count, len(points)):
        taken = unit[list(reasons)] if reasons else unit.mean(axis=0, keepdims=True)
        reasons[int(np.argmax(cdist(unit, taken).min(axis=1)))] = ["far from the others"]
    return [{"point": points[row].tolist(), "why": ", ".join(why)} for row, why in reasons.items()]


def points_to_repeat(database: View, setup: str, retry_failed: bool) -> Array:
    """Give the chosen cases that one level's set-up has yet to run."""
    manifest = database.manifest
    chosen = [case["point"] for case in manifest.progress["mesh_check"]["cases"]]
    done = Selection.of(manifest).runs_on_level(database.log, setup)
    done = done[~due_for_retry(done, database.log, replace(manifest, setup=setup))]
    if retry_failed:
        done = done[done["status"] == Status.CONVERGED]
    return untried(np.reshape(chosen, (-1, len(database.inputs))), points_of(done, manifest))


def _stresses(runs: pd.DataFrame) -> dict[str, Array]:
    """Score the runs by each thing that a mesh must resolve: a suction peak, a shock, and friction alone."""
    stresses, lift = {}, np.zeros(len(runs))
    if name := next((name for name in ("cl", "cn", "cz") if _has(runs, name)), None):
        stresses["highest lift"] = lift = np.abs(runs[name].to_numpy(float))
    for name, per_mach in (("mach", 1.0), ("speed", SPEED_OF_SOUND)):
        if _has(runs, name):
            shock = runs[name].to_numpy(float) / per_mach + lift / 10
            if shock.max() > LEAST_FOR_A_SHOCK:
                stresses["strongest shock"] = shock
    if _has(runs, "cd"):
        stresses["least drag"] = -runs["cd"].to_numpy(float)
    return stresses


def _has(runs: pd.DataFrame, column: str) -> bool:
    return column in runs and bool(runs[column].notna().all())

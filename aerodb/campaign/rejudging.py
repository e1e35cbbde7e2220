"""Judges stored cases again from their folders, when an option such as the tolerance has changed."""

import logging
from collections.abc import Mapping
from typing import Any

import numpy as np

from aerodb.solvers.base import Solver
from aerodb.solvers.case_directory.solver import CaseDirectorySolver
from aerodb.storage.manifest import Manifest
from aerodb.storage.recorder import Recorder
from aerodb.storage.run_log import points_of
from aerodb.study.result import Result, Role, Status
from aerodb.support.arrays import Array

ALLOWANCES = ("continuations", "timeout")
UNSETTLED = (Status.DRIFTING, Status.OUT_OF_ITERATIONS)
BY_THE_TOLERANCE = (Status.CONVERGED, Status.OSCILLATING, *UNSETTLED)  # No option changes any other verdict.

logger = logging.getLogger(__name__)


def judging_of(manifest: Manifest) -> dict[str, Any]:
    """Give all that decides which runs count and how they are judged, as `Manifest.judged_by` keeps it."""
    return {
        "solver": manifest.setup_record["solver"],
        "setups": manifest.setups,
        "envelope": manifest.envelope.to_json(),
        "is_outdated": False,
    }


def judge_again(
    solver: Solver, recorder: Recorder, manifest: Manifest, section_before: Mapping[str, Any] | None
) -> Array | None:
    """Store a new result for each run whose history the solver now judges otherwise. Nothing is launched.

    Gives the points that the options now let go on, or None if the solver keeps no histories.
    """
    if not isinstance(solver, CaseDirectorySolver):
        return None
    section = manifest.setup_record["solver"]
    edited = {
        key for key in (*solver.options.only_judge, *ALLOWANCES) if _differs(key, section_before, section)
    }
    runs = recorder.runs_as_logged()
    runs = runs[(runs["origin"] == "") & runs["status"].isin([*BY_THE_TOLERANCE, Status.TIMEOUT])]
    points = points_of(runs, manifest)
    goes_on, changed, unread = np.zeros(len(runs), bool), 0, 0
    for row, (case, run) in enumerate(zip(manifest.envelope.cases(points), runs.to_dict("records"))):
        result = solver.judged_again(case)
        if result is None:
            unread += 1
            continue
        is_changed = run["status"] in BY_THE_TOLERANCE and not _is_same(result, run, manifest.outputs)
        if is_changed:
            recorder.add(Role(run["role"]), result, run["setup"])
            changed += 1
        if result.status in (*UNSETTLED, Status.TIMEOUT) and (edited or is_changed):
            goes_on[row] = solver.can_go_on(case)
    if changed:
        logger.info("The stored histories are judged again, which changes %d of %d runs.", changed, len(runs))
    if unread and edited - set(ALLOWANCES):
        logger.warning("%d runs keep the verdicts that they had, since their histories are gone.", unread)
    return points[goes_on]


def _differs(key: str, before: Mapping[str, Any] | None, now: Mapping[str, Any]) -> bool:
    return before is None or before.get(key) != now.get(key)


def _is_same(result: Result, run: Mapping[Any, Any], outputs: list[str]) -> bool:
    return result.status == run["status"] and all(
        np.isclose(result.outputs[name], run[name], rtol=1e-9, atol=1e-12)
        for name in outputs
        if result.status is Status.CONVERGED
    )

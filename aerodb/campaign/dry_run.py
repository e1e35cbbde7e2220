"""Works out what a run would do, without running or writing anything."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from aerodb.campaign.outages import due_for_retry
from aerodb.campaign.plan import Plan
from aerodb.campaign.run_options import RunOptions
from aerodb.campaign.runner import local_workers
from aerodb.campaign.setup_change import what_changed
from aerodb.sampling.base import History, untried
from aerodb.sampling.designs import Design
from aerodb.storage.log_files import ROW_ID, read_log
from aerodb.storage.run_log import points_of
from aerodb.storage.selection import Selection
from aerodb.study.result import CRASHES, Role
from aerodb.support.arrays import Array

MAX_LISTED = 1000


def dry_run(plan: Plan, options: RunOptions) -> dict[str, Any]:
    """Give what `aerodb run --dry-run` prints."""
    manifest, old, log = plan.manifest, plan.old, read_log(plan.folder)
    selection = Selection(manifest, manifest.setups, old.withdrawn if old else [])
    runs, before = selection.runs(log), Selection.of(old or manifest).runs(log)
    set_aside = int((~before[ROW_ID].isin(runs[ROW_ID])).sum())
    is_due = due_for_retry(runs, log, old or manifest, options.retry_failed)
    known, unknown = _new_cases(plan, runs)
    checks = max(plan.study.compare.check - int((runs["role"] == Role.CHECK).sum()), 0)
    wanted = {
        "retried": int(is_due.sum()),
        "new": len(known),
        "chosen as results come in": unknown,
        "checks": checks,
    }

    timed = (
        log[(log["origin"] == "") & (log["seconds"] > 0) & ~log["status"].isin(CRASHES)] if len(log) else runs
    )
    own = timed[timed["setup"].isin(manifest.setups)]
    timed = own if len(own) else timed  # An earlier set-up's times are a better guess than none.
    each = (
        float(timed["seconds"].sum() / max((~timed["unasked"].astype(bool)).sum(), 1)) if len(timed) else None
    )
    is_local = not (plan.study.execution.address or plan.study.execution.cluster)
    workers = local_workers(options.workers, plan.solver.cores) if is_local else 1
    room = options.limits.most_cases
    if each and is_local:
        room = min(room, np.ceil(options.limits.seconds / each) * workers)
    counts = {}
    for kind, count in wanted.items():
        counts[kind] = int(min(count, room))
        room -= counts[kind]
    total = sum(counts.values())
    points = np.vstack([points_of(runs[is_due], manifest), known])[: min(total, MAX_LISTED)]
    return {
        "database": str(plan.folder),
        "kept": len(runs),
        "set_aside": set_aside,
        "why": what_changed(old, manifest, plan.setup) if old and set_aside else "",
        "cases": total,
        "counts": counts,
        "is_ceiling": counts["chosen as results come in"] > 0,
        "left": sum(wanted.values()) - total,
        "first": [
            manifest.envelope.spelled(dict(zip(manifest.envelope.names, point))) for point in points.tolist()
        ],
        "seconds_per_case": each,
        "solver_seconds": each and each * total,
        "workers": workers,
        "wall_seconds": each and each * float(np.ceil(total / workers)),
    }


def _new_cases(plan: Plan, runs: pd.DataFrame) -> tuple[Array, int]:
    """Give the training cases that are known to be next, and the most that the sampler would add to them."""
    sampler, old, manifest = plan.sampler, plan.old, plan.manifest
    train = runs[runs["role"] == Role.TRAIN]
    points = points_of(train, manifest)
    nothing = np.zeros((len(points), len(manifest.outputs)))
    history = History(points, nothing, points[:0], points[:0], unasked=train["unasked"].to_numpy(bool))
    if isinstance(sampler, Design):
        return sampler.ask(history, sampler.planned(history)), 0
    required = untried(sampler.required, points)
    is_same = old and (old.subject, old.envelope) == (manifest.subject, manifest.envelope)
    if (
        old
        and is_same
        and old.is_finished
        and old.provenance.get("sampling") == manifest.provenance["sampling"]
    ):
        return required, 0
    return required, max(sampler.budget - len(history) - len(required), 0)

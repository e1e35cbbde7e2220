"""Lists a database's cases, picks some of them, and gives one in full."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from aerodb.aero.quantities import canonical_names
from aerodb.estimation.view import View
from aerodb.storage.log_files import ROW_ID
from aerodb.storage.queue import read_queue
from aerodb.storage.run_log import points_of
from aerodb.storage.selection import Selection
from aerodb.storage.verdicts import Verdict, verdicts_in
from aerodb.study.envelope import Axis, row_numbers
from aerodb.study.result import WITH_RESULT, Status
from aerodb.support.arrays import Mask
from aerodb.support.errors import InputError, choices

UNFINISHED = ("running", "queued")
STATUSES = (*Status, "failed", "doubtful", "suspect", Verdict.ACCEPTED, *UNFINISHED)
SAME_VALUE = 1e-5  # relative, so that a value can be copied from a list, which gives six digits
LOG_BYTES = 6000


@dataclass(frozen=True)
class Pick:
    """The cases that have one of some ids, meet every condition, and have a status. Any may be left open.

    A condition is a value, a list of values, or a range: a slice, or text such as "0:8".
    """

    ids: Sequence[int] = ()
    conditions: Mapping[str, Any] = field(default_factory=dict)
    status: str | None = None

    def __bool__(self) -> bool:
        return bool(len(self.ids) or self.conditions or self.status)

    def __str__(self) -> str:
        words = [*map(str, self.ids), *(f"{name}={value}" for name, value in self.conditions.items())]
        return " ".join([*words, *([f"with the status {self.status}"] if self.status else [])])


def picked(view: View, pick: Pick, *, may_be_none: bool = False) -> pd.DataFrame:
    """Give the runs that a pick matches, and the cases that are running or queued, which have no id yet.

    To match nothing is an error. With `may_be_none` it is not, as long as only the status is lacking.
    """
    if pick.status is not None and pick.status not in STATUSES:
        raise InputError(f"status: {choices(str(pick.status), STATUSES)}")
    cases, manifest = view.runs, view.manifest
    if unfinished := read_queue(view.folder)["cases"]:
        waiting = pd.DataFrame(unfinished).assign(**manifest.conditions, reason="", doubt="", verdict="")
        cases = pd.concat([cases.astype({ROW_ID: "Int64"}), waiting], ignore_index=True)
    _check_ids(view, pick.ids)
    is_picked = cases[ROW_ID].isin(pick.ids).to_numpy(bool) if len(pick.ids) else np.ones(len(cases), bool)
    axes = manifest.every_axis
    for name, condition in canonical_names(pick.conditions, axes).items():
        if name not in axes:
            raise InputError(f"{name}: is not an axis of this database. {choices(name, view.inputs)}")
        is_picked = is_picked & _meets(cases[name].to_numpy(float), condition, axes[name])
    found = _with_status(view, cases[is_picked], pick.status)
    if found.empty and not (may_be_none and (is_picked.any() or cases.empty)):
        raise InputError(
            f"{view.path}: has no case {pick}. Nothing was changed. `aerodb cases list` lists them."
        )
    return found


def listed_cases(view: View, pick: Pick) -> pd.DataFrame:
    """List the cases that a pick matches. A status that no case has gives an empty list."""
    return case_table(view, picked(view, pick, may_be_none=True))


def case_table(view: View, cases: pd.DataFrame) -> pd.DataFrame:
    """Give the columns of some cases that a list shows."""
    why = cases["reason"].where(cases["reason"] != "", cases["doubt"])
    shown = cases[[ROW_ID, *view.inputs, *view.outputs, "status", "verdict", "role", "seconds"]]
    words = view.manifest.envelope.spelled({name: cases[name] for name in view.inputs})
    shown = shown.assign(**words, reason=why).reset_index(drop=True)
    return shown if "id" in shown else shown.rename(columns={ROW_ID: "id"})


def case_details(view: View, cases: pd.DataFrame) -> list[dict[str, Any]]:
    """Give all that is known of each of some cases, with its earlier runs, its verdicts and its folder."""
    from aerodb.assessment.case_folders import (  # A list need not load the solvers.
        folders_by_point,
        history_of,
    )
    from aerodb.solvers.case_directory.job import log_tail

    manifest, folders, verdicts = view.manifest, folders_by_point(view), verdicts_in(view.log)
    attempts, details = Selection.of(manifest).attempts(view.log), []
    tried = points_of(attempts, manifest)
    for case, point in zip(cases.to_dict("records"), points_of(cases, manifest)):
        is_stored = case["status"] not in UNFINISHED
        own = attempts[(row_numbers(tried, point[None]) == 0) & (attempts["role"] == case["role"])]
        own = own[own[ROW_ID] == case[ROW_ID]] if is_stored and case["origin"] else own[own["origin"] == ""]
        runs = {run[ROW_ID]: _attempt(run, view.outputs) for run in own.to_dict("records")}
        run = runs.pop(case[ROW_ID]) if is_stored else {"id": None, "outputs": {}, "seconds": None}
        folder = None if is_stored and case["origin"] else folders.get(tuple(point.tolist()))
        log = folder.log if folder and folder.log.is_file() else None
        history = history_of(folder, manifest) if folder and is_stored else {}
        details.append(
            {
                **run,
                "conditions": manifest.envelope.spelled(
                    {name: case[name] for name in (*view.inputs, *manifest.conditions)}
                ),
                **{key: case[key] for key in ("status", "reason", "doubt", "verdict", "role")},
                "attempts": list(runs.values()),
                "verdicts": [
                    {"on": int(on), "verdict": verdict, "by": by, "why": why, "when": _minute(when)}
                    for _, on, verdict, by, why, when in verdicts[
                        verdicts["verdict_on"].isin(own[ROW_ID])
                    ].values
                ],
                "folder": str(folder.path) if folder else None,
                "log": str(log) if log else None,
                "log_tail": log_tail(log, LOG_BYTES) if log else "",
                "history": {
                    name: [value if math.isfinite(value) else None for value in curve.tolist()]
                    for name, curve in history.items()
                },
            }
        )
    return details


def _attempt(run: Mapping[Any, Any], outputs: list[str]) -> dict[str, Any]:
    texts = ("status", "reason", "method", "changed_settings", "setup", "program_version", "origin")
    return {
        "id": run[ROW_ID],
        "outputs": {name: run[name] for name in outputs if np.isfinite(run[name])},
        **{key: run.get(key, "") for key in texts},
        "origin_id": str(int(run["origin_id"])) if np.isfinite(run.get("origin_id", np.nan)) else "",
        "seconds": run["seconds"] if np.isfinite(run["seconds"]) else None,
        "finished": _minute(run["finished"]),
    }


def _minute(time: pd.Timestamp) -> str:
    return f"{time:%Y-%m-%d %H:%M} UTC"


def _check_ids(view: View, ids: Sequence[int]) -> None:
    for each in ids:
        if isinstance(each, bool) or not isinstance(each, int | np.integer):
            raise InputError(f"{each!r:.40} is not a case's id, which is a whole number.")
    for each in sorted(set(ids) - set(view.runs[ROW_ID])) if len(ids) else ():
        is_old = len(view.log) and each in view.log[ROW_ID].values
        why = " It has been run again, or is of another set-up or envelope." if is_old else ""
        raise InputError(
            f"{view.path}: has no case {each}.{why} Nothing was changed. `aerodb cases list` lists them."
        )


def _meets(values: np.ndarray, condition: Any, axis: Axis) -> Mask:
    if isinstance(condition, str) and ":" in condition:
        condition = slice(*(end.strip() or None for end in condition.split(":", 1)))
    try:
        if isinstance(condition, slice):
            low, high = (
                default if end is None else float(axis.coded(end))
                for end, default in ((condition.start, -np.inf), (condition.stop, np.inf))
            )
            return (values >= low - SAME_VALUE * abs(low)) & (values <= high + SAME_VALUE * abs(high))
        listed = condition.split(",") if isinstance(condition, str) else np.ravel(condition).tolist()
        wanted = np.array([axis.coded(each) for each in listed], float)
    except TypeError:
        raise InputError(f"{axis.name}: give a value, a list or a range, not {condition!r:.40}.") from None
    return np.asarray(np.isclose(values[:, None], wanted, rtol=SAME_VALUE, atol=0).any(axis=1))


def _with_status(view: View, cases: pd.DataFrame, status: str | None) -> pd.DataFrame:
    if status == "suspect":
        from aerodb.assessment.suspects import suspect_runs

        ids = set(cases[ROW_ID].dropna())
        why = {each.id: str(each) for each in suspect_runs(view) if each.id in ids}
        return cases.set_index(ROW_ID).loc[list(why)].assign(doubt=list(why.values())).reset_index()
    if status == "failed":
        return cases[~cases["status"].isin([*WITH_RESULT, *UNFINISHED])]
    if status == "doubtful":
        return cases[(cases["status"] == Status.CONVERGED) & (cases["doubt"] != "")]
    return cases[(cases["status"] == status) | (cases["verdict"] == status)] if status else cases

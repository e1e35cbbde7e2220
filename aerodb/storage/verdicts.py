"""A verdict is a row of the log in which someone rejects or accepts a run, or undoes the last such verdict.

Its `verdict_on` is the run's id, `status` the verdict, `verdict_by` who gave it, `reason` why, and `finished`
when. It holds for every run that gave the same numbers for the same case, so that running a wrong case again
does not bring it back.
"""

from collections import defaultdict
from collections.abc import Sequence
from enum import StrEnum

import numpy as np
import pandas as pd

from aerodb.storage.log_files import ROW_ID
from aerodb.storage.manifest import Manifest
from aerodb.storage.run_log import with_log_columns
from aerodb.study.envelope import Envelope
from aerodb.study.result import VERDICT, WITH_RESULT, Status


class Verdict(StrEnum):
    REJECTED = "rejected"
    ACCEPTED = "accepted"
    UNDONE = "undone"


def verdict_rows(ids: Sequence[int], verdict: Verdict, why: str, by: str) -> pd.DataFrame:
    """Make the rows that give one verdict on each of some runs."""
    rows = pd.DataFrame({"verdict_on": ids}, dtype=float).assign(verdict_by=by)
    bare = Manifest("", Envelope(()), [], VERDICT)
    return with_log_columns(rows, bare, role=VERDICT, status=verdict.value, reason=why)


def verdicts_in(log: pd.DataFrame) -> pd.DataFrame:
    """Select every verdict that was ever given, oldest first."""
    rows = log[log["setup"] == VERDICT] if len(log) else log
    return rows.reindex(columns=[ROW_ID, "verdict_on", "status", "verdict_by", "reason", "finished"])


def with_verdicts(rows: pd.DataFrame, log: pd.DataFrame, numbers: list[str]) -> pd.DataFrame:
    """Give runs their `verdict`. A rejected one becomes a failure, and an accepted one loses its doubt.

    `numbers` names the axes and the outputs.
    """
    verdicts = verdicts_in(log)
    if verdicts.empty or rows.empty:
        return rows.assign(verdict="")
    # Seven digits tell results apart, and hide the round-off of another machine.
    with np.errstate(over="ignore"):
        keys = pd.util.hash_pandas_object(rows[numbers].astype(np.float32), index=False)
    key_of = dict(zip(rows[ROW_ID], keys))
    standing: dict[int | None, list[tuple[str, str]]] = defaultdict(list)
    for judged, verdict, why in verdicts[["verdict_on", "status", "reason"]].itertuples(index=False):
        given = standing[key_of.get(judged)]
        given[:] = given[:-1] if verdict == Verdict.UNDONE else [*given, (verdict, why)]
    latest = {key: given[-1] for key, given in standing.items() if given and key is not None}
    is_judged = keys.isin(list(latest)) & rows["status"].isin(WITH_RESULT)
    rows = rows.assign(verdict="")
    if is_judged.any():
        words, whys = (np.array(part, object) for part in zip(*(latest[key] for key in keys[is_judged])))
        is_rejected = words == Verdict.REJECTED.value
        rows.loc[is_judged, "verdict"] = words
        rows.loc[is_judged, "doubt"] = ""
        rows.loc[is_judged, "status"] = np.where(is_rejected, Status.REJECTED.value, Status.CONVERGED.value)
        rows.loc[is_judged, "reason"] = np.where(is_rejected, whys, "")
    return rows

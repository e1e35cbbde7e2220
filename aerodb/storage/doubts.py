"""Counts the converged runs that their solver doubts, for the status, the report and exports."""

from __future__ import annotations

import json
from collections.abc import Sequence
from typing import Any

import pandas as pd

from aerodb.formats.own.cells import DOUBT, DOUBTS
from aerodb.study.result import Role, Status

MAX_KINDS = 10
_NUMBER = r"-?\d+(\.\d+)?(e[-+]?\d+)?"


def doubtful_runs(runs: pd.DataFrame) -> pd.DataFrame:
    """Select the runs that converged, and so are used, but carry a doubt."""
    return runs[(runs["status"] == Status.CONVERGED) & (runs["doubt"] != "")]


def doubt_kinds(runs: pd.DataFrame) -> pd.Series:
    """List every doubt without its numbers, under the index of its run."""
    return _each_doubt(runs).str.replace(_NUMBER, "", regex=True)


def _each_doubt(runs: pd.DataFrame) -> pd.Series:
    return doubtful_runs(runs)["doubt"].astype(str).str.split("; ").explode().astype(str)


def count_doubts(runs: pd.DataFrame) -> list[dict[str, Any]]:
    """Count the runs with each doubt, commonest first. Doubts that differ only in numbers count as one.

    A run may have several doubts, which "; " separates.
    """
    groups = (
        _each_doubt(runs)
        .groupby(doubt_kinds(runs).to_numpy())
        .agg(["first", "size"])
        .nlargest(MAX_KINDS, "size")
    )
    return [{"doubt": first, "count": int(count)} for first, count in groups.itertuples(index=False)]


def doubt_warnings(runs: pd.DataFrame) -> list[str]:
    """Write a sentence for each kind of doubt among the runs, which quotes its first instance."""
    total = (runs["status"] == Status.CONVERGED).sum()
    return [
        f"{kind['count']} of the {total} converged runs are doubtful, as in: {kind['doubt']}."
        for kind in count_doubts(runs)
    ]


def listed_doubts(runs: pd.DataFrame, axes: Sequence[str]) -> dict[str, str]:
    """Give the attribute that lists the place and the doubt of each doubtful run, if there are any."""
    doubtful = doubtful_runs(runs[runs["role"] == Role.TRAIN])
    return {DOUBTS: json.dumps(doubtful[[*axes, DOUBT]].to_dict("list"))} if len(doubtful) else {}

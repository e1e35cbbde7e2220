"""Gathers both branches of each hysteresis loop in the log, for the report to draw."""

from typing import Any

import numpy as np
import pandas as pd

from aerodb.estimation.view import View
from aerodb.storage.interpretation import BRANCHES, at_nominal
from aerodb.storage.selection import Selection

MAX_LOOPS = 200


def loop_data(view: View, swept: str) -> list[dict[str, Any]]:
    """List the loops along an axis. Each has the values of the other axes, and the rows of each branch."""
    manifest = view.manifest
    if manifest.interpretation.as_is or "sweep_branch" not in view.log or not view.log["sweep_branch"].any():
        return []
    held = [name for name in view.inputs if name != swept]
    rows = pd.concat(
        Selection.of(manifest).runs_on_branch(view.log, branch).assign(drawn_on=branch) for branch in BRANCHES
    )
    rows = rows[rows["origin"] != ""].sort_values(swept)
    for name in set(held) & set(manifest.interpretation.set_points):
        rows[name] = at_nominal(rows[name].to_numpy(float), manifest.interpretation.set_points[name])
    sweeps = [sweep for _, sweep in rows.groupby(held)] if held else [rows]
    return [
        {
            "at": {name: float(sweep[name].iloc[0]) for name in held},
            "branches": [_branch_data(view, sweep, swept, branch) for branch in BRANCHES],
        }
        for sweep in sweeps
        if sweep["sweep_branch"].any()
    ][:MAX_LOOPS]


def _branch_data(view: View, sweep: pd.DataFrame, swept: str, branch: str) -> dict[str, Any]:
    """Give one branch with the rows outside the loop, which close it at either end."""
    rows = sweep[sweep["drawn_on"] == branch]
    return {
        "name": BRANCHES[branch],
        "fitted": branch == view.manifest.interpretation.branch,
        "x": rows[swept].tolist(),
        "y": [[None if np.isnan(value) else value for value in rows[name]] for name in view.outputs],
    }

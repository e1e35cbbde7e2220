"""Finds the converged runs that are known to be wrong, and counts them as failures.

A solver fails such a case itself if it can. These are the ones that only other runs show up, and those that
an older release stored with no more than a doubt.
"""

import numpy as np
import pandas as pd

from aerodb.aero.shocks import MAX_LOCAL_MACH, MAX_SHARE_OF_CRITICAL, NEEDS_CFD
from aerodb.study.result import Status

SMALL_ANGLE, LEAST_FALL = 2.0, 0.02  # in degrees, and in cl
REVERSED = "lift falls as alpha rises, as it does in steady RANS where a shock has separated the flow"


def with_unusable_failed(runs: pd.DataFrame, axes: list[str], outputs: list[str]) -> pd.DataFrame:
    """Give the runs with the status, the reason and the missing outputs of a failure where those are due."""
    if runs.empty or "mach" not in runs or (runs["doubt"] == "").all():
        return runs
    reasons = pd.Series("", runs.index)
    reasons[_had_shock(runs)] = f"there is a shock. {NEEDS_CFD}"
    if "cl" in outputs and "alpha" in axes and "mach" in axes:
        reasons[_on_reversed_polar(runs, [name for name in axes if name != "alpha"])] = REVERSED
    runs, is_wrong = runs.copy(), (reasons != "") & (runs["status"] == Status.CONVERGED)
    runs.loc[is_wrong, ["status", "doubt"]] = Status.BEYOND_THEORY.value, ""
    runs.loc[is_wrong, "reason"] = reasons[is_wrong]
    runs.loc[is_wrong, outputs] = np.nan
    return runs


def had_lost_trip(runs: pd.DataFrame) -> pd.Series:
    """Tell which runs NeuralFoil made before 0.3.0 with a trip at the nose that it did not apply."""
    is_old = runs["setup"].str.startswith("neuralfoil-") & (runs["program_version"] == "")
    return is_old & runs["doubt"].str.contains("trip at 0 was lost", regex=False)


def _had_shock(runs: pd.DataFrame) -> pd.Series:
    """Read the doubts that XFOIL and NeuralFoil gave before 0.3.0."""

    def number(pattern: str) -> pd.Series:
        return runs["doubt"].str.extract(pattern, expand=False).astype(float)

    return (
        runs["doubt"].str.contains("where NeuralFoil gives only a rough estimate", regex=False)
        | (runs["mach"] > MAX_SHARE_OF_CRITICAL * number(r"supersonic from about Mach (\d\.\d+), and Neural"))
        | (number(r"reaches Mach (\d+\.\d+), and XFOIL") > MAX_LOCAL_MACH)
    )


def _on_reversed_polar(runs: pd.DataFrame, others: list[str]) -> pd.Series:
    """Tell which runs lie on a doubted transonic polar whose lift falls through the small angles."""
    is_reversed = pd.Series(False, runs.index)
    converged = runs[(runs["status"] == Status.CONVERGED) & (runs["mach"] > 0.7)]
    for _, polar in converged.groupby(others):
        near = polar[polar["alpha"].abs() <= SMALL_ANGLE]
        falls = near.groupby("alpha")["cl"].mean().diff() < -LEAST_FALL
        is_reversed[polar.index] = falls.any() and (near["doubt"] != "").any()
    return is_reversed

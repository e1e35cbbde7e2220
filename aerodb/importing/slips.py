"""Finds the rows of a typed table that are slips, such as totals and lost decimal points."""

import numpy as np
import pandas as pd

from aerodb.aero.quantities import LOADS
from aerodb.importing.measured.fillers import look_like_fillers

MIN_SWEEP_ROWS = 5
STEADY = 0.05  # An input that wanders by less than this share is one condition.
SLIPS = {10: "decimal point", 100: "decimal point", 0.1: "decimal point", 0.01: "decimal point", -1: "sign"}
MIN_MISS, MAX_MISS_IF_MENDED = 0.1, 0.1  # of the sweep's range, and of the miss itself
OUT_OF_LINE = 8  # times a sweep's usual miss
COLLAPSE, LEAST_COLLAPSING_DRAG = 20, 0.02


def slips(rows: pd.DataFrame, inputs: list[str], outputs: list[str]) -> dict[int, str]:
    """Give the reason to doubt each such row, by its label."""
    found = _totals(rows[[*inputs, *outputs]], outputs)
    rows = rows.drop(list(found))
    varying = [name for name in inputs if np.ptp(rows[name]) > STEADY * rows[name].abs().max()]
    if not varying:
        return found
    swept = max(varying, key=lambda name: rows[name].nunique())
    for name in (name for name in outputs if name in LOADS):
        readings = rows[~look_like_fillers(rows[name].to_numpy(float))]  # Fillers are dealt with later.
        found |= _mistyped(_along(readings, swept, varying, name), name)
    if "cd" in outputs and "mach" in varying:
        found |= _collapses(_along(rows[rows["cd"] > 0], "mach", varying, "cd"))
    return found


def _totals(rows: pd.DataFrame, outputs: list[str]) -> dict[int, str]:
    """Find a last row that is the sum of the others, in every column or in two or more results."""
    if len(rows) < MIN_SWEEP_ROWS:
        return {}
    last = rows.iloc[-1]
    is_sum = np.isclose(last, rows.iloc[:-1].sum(), rtol=2e-3, atol=0) & (last != 0)
    is_total = is_sum.all() or (len(outputs) > 1 and is_sum[outputs].all())
    return {rows.index[-1]: "is the sum of the rows above it"} if is_total else {}


def _along(rows: pd.DataFrame, swept: str, varying: list[str], name: str) -> pd.DataFrame:
    """Give the sweep, x and y of each row, in order along each sweep."""
    others = [each for each in varying if each != swept]
    sweep = rows.groupby(others).ngroup() if others else 0
    points = pd.DataFrame({"sweep": sweep, "x": rows[swept], "y": rows[name]})
    return points.drop_duplicates(["sweep", "x"], keep=False).sort_values(["sweep", "x"])


def _mistyped(points: pd.DataFrame, name: str) -> dict[int, str]:
    """Find values that are far off the line between their neighbours, and on it once a slip is mended."""
    sweeps = points.groupby("sweep")
    before, after = sweeps.shift(1), sweeps.shift(-1)
    share = (points["x"] - before["x"]) / (after["x"] - before["x"])
    expected = before["y"] + share * (after["y"] - before["y"])
    miss = (points["y"] - expected).abs()
    usual = miss.groupby(points["sweep"]).transform("quantile", 0.25)
    spread = sweeps["y"].transform("quantile", 0.75) - sweeps["y"].transform("quantile", 0.25)
    is_odd = (miss > OUT_OF_LINE * usual) & (miss > MIN_MISS * spread) & (points["y"] != 0)
    is_odd &= sweeps["y"].transform("size") >= MIN_SWEEP_ROWS
    # The neighbours of a true peak or dip lead up to it, and those of a slip do not.
    is_odd &= (after["y"] - before["y"]).abs() < np.minimum(miss, expected.abs())
    is_odd &= (miss > miss.groupby(points["sweep"]).shift(1).fillna(0)) & (miss > miss.shift(-1).fillna(0))
    found = {}
    for factor, kind in SLIPS.items():
        is_mended = (points["y"] / factor - expected).abs() < MAX_MISS_IF_MENDED * np.minimum(
            miss, expected.abs()
        )
        for row, value in points["y"][is_odd & is_mended].items():
            found[row] = (
                f"has {value:g} for {name}, where its neighbours give {expected[row]:.3g}, "
                f"so its {kind} seems wrong"
            )
    return found


def _collapses(points: pd.DataFrame) -> dict[int, str]:
    before = points.groupby("sweep")["y"].shift(1)
    fallen = points[(before > LEAST_COLLAPSING_DRAG) & (before > COLLAPSE * points["y"])]
    # Every row from there on is at fault, and not only the first.
    first = fallen.groupby("sweep")["x"].min().reindex(points["sweep"]).to_numpy()
    level = before[fallen.index].groupby(fallen["sweep"]).first().reindex(points["sweep"]).to_numpy()
    is_low = (points["x"] >= first) & (level > COLLAPSE * points["y"])
    return {
        row: f"has cd {cd:g} at Mach {mach:g}, though no drag falls so far from {was:g}"
        for row, mach, cd, was in zip(
            points.index[is_low], points["x"][is_low], points["y"][is_low], level[is_low]
        )
    }

"""Finds the flow conditions that never change on their own, and so cannot be axes.

In one tunnel or one atmosphere, Reynolds number follows Mach number. In XFOIL's polars of types 2 and 3,
both follow the lift.
"""

from collections.abc import Collection

import numpy as np
import pandas as pd

from aerodb.importing.measured.sweeps import in_table_order
from aerodb.importing.measured.wander import FLOW_CONDITIONS, wander
from aerodb.support.arrays import Array

MIN_POINTS = 6  # Fewer points may lie in order by chance.
LIFT_POWERS = (0.5, 1.0)  # Types 2 and 3 hold Re sqrt(cl) and Re cl.
LIFT_SLACK = 1e-3


def find_followers(nominal: pd.DataFrame, lift: Array | None, chosen: Collection[str]) -> dict[str, str]:
    """Map each input that only follows another quantity to that quantity. `chosen` inputs never follow."""
    varying = [name for name in in_table_order(list(nominal)) if nominal[name].nunique() > 1]
    if len(nominal) < MIN_POINTS:
        return {}
    followers: dict[str, str] = {}
    leaders: list[str] = []
    for name in (name for name in varying if name in FLOW_CONDITIONS):
        if name not in chosen:
            if "alpha" in varying and lift is not None and _follows_lift(nominal[name].to_numpy(), lift):
                followers[name] = "cl"
            elif leader := next((each for each in leaders if _follows(nominal[name], nominal[each])), None):
                followers[name] = leader
        if name not in followers:
            leaders.append(name)
    return followers


def _follows_lift(values: Array, lift: Array) -> bool:
    """Tell whether a condition times some power of the lift is the same in every row."""
    if not (lift > 0).all():
        return False
    products = (values * lift**power for power in LIFT_POWERS)
    return any(np.ptp(product) < LIFT_SLACK * product.mean() for product in products)


def _follows(follower: pd.Series, leader: pd.Series) -> bool:
    """Tell whether a condition has one value for each of the leader's, and moves one way with it."""
    by_leader = follower.groupby(leader).agg(["min", "max", "mean"])
    means = by_leader["mean"].to_numpy()
    widths = wander(str(follower.name), means)
    spread = (by_leader["max"] - by_leader["min"]).to_numpy()
    # A condition that was itself varied by a little, at each of the leader's values, is no follower.
    if (spread > np.minimum(widths, np.ptp(means) / MIN_POINTS)).any():
        return False
    steps = np.diff(means)
    if (steps > 0).all() or (steps < 0).all():
        return True
    # Noise puts close readings out of order, but leaves them near a straight line.
    leading = by_leader.index.to_numpy(float)
    misses = np.abs(means - np.polynomial.Polynomial.fit(leading, means, 1)(leading))
    return len(means) >= MIN_POINTS and bool(
        (misses < np.minimum(widths, np.ptp(means) / MIN_POINTS) / 2).all()
    )

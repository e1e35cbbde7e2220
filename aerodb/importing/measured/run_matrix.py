"""Works out the run matrix behind a table: what was swept, what was held, and at which levels."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from aerodb.importing.measured.levels import held_levels, swept_levels, tunnel_levels
from aerodb.importing.measured.sweeps import (
    Labels,
    grid_share,
    group_numbers,
    in_table_order,
    sweep_numbers,
    swept_input,
)
from aerodb.importing.measured.wander import FLOW_CONDITIONS, setting_error, wander
from aerodb.storage.interpretation import Level, at_nominal
from aerodb.support.arrays import Array

TUNNEL = "wind tunnel"  # the `method` of a row from a tunnel's own kind of file
WHOLE_TABLE = 0.9  # Rows that fill this share of their own grid are a table, whose breakpoints are meant.

MIN_POINTS = 6  # Fewer points may lie in order by chance.
LIFT_POWERS = (0.5, 1.0)  # Types 2 and 3 hold Re sqrt(cl) and Re cl.
LIFT_SLACK = 1e-3


@dataclass(frozen=True)
class RunMatrix:
    """A run matrix is the plan that a set of rows appears to have been measured to."""

    rows: pd.DataFrame  # as measured, with their origin
    outputs: list[str]
    swept: str
    sweeps: Labels
    levels: dict[str, list[Level]]  # of each input that has any
    nominal: pd.DataFrame  # each row's inputs at their levels, without the followers
    followers: dict[str, str]  # what each input follows, if it does not change on its own
    drifting: dict[str, Level]  # the inputs whose readings are all one level

    @cached_property
    def conditions(self) -> Labels:
        """A number for each row, shared by those at the same level of every input that was held."""
        return group_numbers(self.nominal.drop(columns=self.swept))

    @cached_property
    def slack(self) -> float:
        """The largest difference at which two values of the swept input are the same setting."""
        return setting_error(self.swept, self.rows[self.swept].to_numpy(float))


def run_matrix(
    rows: pd.DataFrame,
    inputs: Sequence[str],
    outputs: Sequence[str],
    chosen: Collection[str] = (),
    stated: Mapping[str, Sequence[float]] | None = None,
) -> RunMatrix:
    """Work out the run matrix of rows that have the inputs, the outputs and an origin.

    The inputs that the user has `chosen` stay axes. `stated` holds the values that the user gave for inputs.
    """
    rows = rows.reset_index(drop=True)
    values = {name: rows[name].to_numpy(float) for name in inputs}
    swept = swept_input(rows, inputs)
    sweeps = sweep_numbers(rows, swept)
    levels = {swept: swept_levels(swept, values[swept], rows[list(outputs)].to_numpy(float))}
    settings = at_nominal(values[swept], levels[swept])
    drifting = {}
    for name in (name for name in inputs if name != swept):
        found = held_levels(name, values[name], settings, sweeps, (stated or {}).get(name, ()))
        if name == "reynolds" and "method" in rows and rows["method"].eq(TUNNEL).all():
            found = tunnel_levels(values[name], (stated or {}).get(name, ()))
        if len(found) == 1 and (at_nominal(values[name], found) == found[0].nominal).all():
            drifting[name] = found[0]
        levels[name] = [] if name in drifting and name in chosen else found
    nominal = pd.DataFrame({name: at_nominal(values[name], levels[name]) for name in inputs})

    conditions = group_numbers(nominal.drop(columns=swept))
    if conditions.any() and grid_share(values[swept], conditions) >= WHOLE_TABLE:
        levels[swept], nominal[swept] = [], values[swept]
    lift = rows["cl"].to_numpy(float) if "cl" in outputs else None
    followers = find_followers(nominal, lift, [*chosen, swept])
    levels = {name: found for name, found in levels.items() if found and name not in followers}
    nominal = nominal.drop(columns=list(followers))
    return RunMatrix(rows, list(outputs), swept, sweeps, levels, nominal, followers, drifting)


def find_followers(nominal: pd.DataFrame, lift: Array | None, chosen: Collection[str]) -> dict[str, str]:
    """Map each input that only follows another quantity to that quantity. `chosen` inputs never follow.

    In one tunnel or one atmosphere, Reynolds number follows Mach number. In XFOIL's polars of types 2 and 3,
    both follow the lift.
    """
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

"""Searches for a few positive settings whose cost has several valleys."""

from collections.abc import Callable

import numpy as np

from aerodb.support.arrays import Array


def best_value(cost: Callable[[float], float], low: float, high: float, trials: int = 13) -> float:
    """Minimise a cost of one positive value: scan by equal ratios, then refine the lowest valley."""
    from scipy.optimize import minimize_scalar  # A query does not need it.

    logs = np.linspace(np.log(low), np.log(high), trials)
    costs = [cost(float(np.exp(value))) for value in logs]
    at = int(np.argmin(costs))
    bounds = logs[max(at - 1, 0)], logs[min(at + 1, trials - 1)]
    found = minimize_scalar(lambda value: cost(float(np.exp(value))), bounds=bounds, options={"xatol": 1e-3})
    return float(np.exp(found.x if found.fun < costs[at] else logs[at]))


def best_ratios(cost: Callable[[Array], float], start: Array, powers: Array) -> Array:
    """Minimise a cost by scaling one value at a time, in shrinking steps raised to `powers`."""
    best, lowest = start, cost(start)
    for step in (2.0, 2.0, 1.4, 1.15):
        for index in np.flatnonzero(powers):
            for ratio in (step, 1 / step):
                for moves in range(3):  # noqa: B007
                    trial = best * np.where(np.arange(len(best)) == index, ratio ** powers[index], 1)
                    if (value := cost(trial)) >= lowest - 1e-4 * abs(lowest):
                        break
                    best, lowest = trial, value
                if moves:
                    break
    return best

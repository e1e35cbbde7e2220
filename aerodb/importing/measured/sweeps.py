"""Finds the sweeps in a table. A sweep is a stretch of rows along which one input moves one way."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from aerodb.aero.quantities import INPUTS
from aerodb.importing.measured.wander import setting_error, wander
from aerodb.support.arrays import Array

Labels = NDArray[np.intp]  # a number for each row, which the rows of one group share

MIN_SETTINGS = 4  # An input with fewer is swept only if no other has more.
MIN_SWEEP_ROWS = 3  # Shuffled rows make sweeps that are shorter than this on average.
FULL_GRID = 0.75  # the share of combinations that is present where two inputs were crossed on purpose


def in_table_order(inputs: Sequence[str]) -> list[str]:
    """Sort inputs as the table of quantities does, with unknown ones last."""
    return sorted(inputs, key=lambda name: INPUTS.index(name) if name in INPUTS else len(INPUTS))


def swept_input(rows: pd.DataFrame, inputs: Sequence[str]) -> str:
    """Choose the input that the curves run along, which is the first that takes several settings."""

    def settings(name: str) -> tuple[int, bool]:
        values = np.unique(rows[name])
        count = len(np.unique(np.floor((values - values[0]) / np.median(wander(name, values)))))
        return min(count, MIN_SETTINGS), len(values) > 1

    return max(in_table_order(inputs), key=settings)


def sweep_numbers(rows: pd.DataFrame, swept: str) -> Labels:
    """Number the sweeps in the order of the rows. The rows of a file that is shuffled count as one sweep."""
    values = rows[swept].to_numpy(float)
    slack = setting_error(swept, values)
    starts = np.zeros(len(rows), bool)
    for members in rows.groupby("origin", sort=False).indices.values():
        turns = _turns(values[members].tolist(), slack)
        starts[members[0]] = True
        if len(members) >= MIN_SWEEP_ROWS * (len(turns) + 1):
            starts[members[turns]] = True
    return np.cumsum(starts) - 1


def _turns(values: list[float], slack: float) -> list[int]:
    """List the places at which a value has moved back, by more than `slack`, against its sweep."""
    turns = []
    direction, farthest = 0, values[0]
    for place, value in enumerate(values):
        step = value - farthest
        if direction == 0:
            if abs(step) > slack:
                direction, farthest = (1 if step > 0 else -1), value
        elif step * direction > 0:
            farthest = value
        elif abs(step) > slack:
            turns.append(place)
            direction, farthest = 0, value
    return turns


def group_numbers(columns: pd.DataFrame) -> Labels:
    """Give the same number to rows that are equal in every column."""
    if columns.columns.empty:
        return np.zeros(len(columns), np.intp)
    return columns.groupby(list(columns), sort=False, dropna=False).ngroup().to_numpy(np.intp)


def grid_share(first: Array | Labels, second: Array | Labels) -> float:
    """Give the share of all combinations of two columns' values that some row has."""
    (rows, row_values), (columns, column_values) = pd.factorize(first), pd.factorize(second)
    return len(np.unique(rows * len(column_values) + columns)) / (len(row_values) * len(column_values))


def is_stepped(values: Array | Labels, settings: Array, sweeps: Labels) -> bool:
    """Tell whether a column was set to each of its values, as opposed to wandering through them.

    It was if it changes no more often than a sweep begins, or if each value meets the same `settings` of
    the swept input.
    """
    changes = int(np.count_nonzero(np.diff(values)))
    return changes <= int(np.count_nonzero(np.diff(sweeps))) or grid_share(values, settings) >= FULL_GRID

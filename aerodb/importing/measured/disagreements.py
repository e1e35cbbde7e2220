"""Finds the sweeps that disagree although they were made at the same conditions."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from aerodb.importing.measured.curves import Curves
from aerodb.importing.measured.run_matrix import RunMatrix
from aerodb.importing.measured.sweeps import Labels, group_numbers

WIDESPREAD = 1 / 3  # of the points compared. Honest repeats may disagree at a few, around stall.
MIN_POINTS = 2


@dataclass(frozen=True)
class SweepPair:
    """Two sweeps at one condition, and how far they agree in the output where they agree least."""

    rows: tuple[int, int]  # the first of each sweep
    output: str
    compared: int  # points
    apart: int  # the points that differ by more than repeats do
    worst_at: float  # a value of the swept input

    @property
    def disagrees(self) -> bool:
        return self.apart >= max(MIN_POINTS, WIDESPREAD * self.compared)


def compare_sweeps(matrix: RunMatrix, labels: pd.DataFrame) -> Iterator[SweepPair]:
    """Compare each sweep with the first and the latest before it at its condition.

    Rows that differ in any column of `labels` are taken to be of different sweeps.
    """
    series = group_numbers(labels.assign(_condition=matrix.conditions, _sweep=matrix.sweeps))
    keys = pd.DataFrame({"condition": matrix.conditions, "series": series})
    keys = keys[keys.duplicated(keep=False)]
    keys = keys[keys.groupby("condition")["series"].transform("nunique") > 1]
    curves = Curves(matrix)
    earlier: dict[int, list[Labels]] = {}
    for _, members in sorted(keys.groupby("series").indices.items()):
        rows = keys.index.to_numpy()[members]
        others = earlier.setdefault(matrix.conditions[rows[0]], [])
        for other in others if len(others) <= 2 else (others[0], others[-1]):
            sparse, dense = sorted((rows, other), key=len)
            curve = curves.through(sparse)
            differences = curves.differences(curve, curves.through(dense))
            apart, compared = (differences > 1).sum(axis=0), np.isfinite(differences).sum(axis=0)
            column = int(np.argmax(apart))
            if compared.max() >= MIN_POINTS:
                worst_at = curve.x[np.argmax(np.nan_to_num(differences[:, column]))]
                output = matrix.outputs[column]
                yield SweepPair((other[0], rows[0]), output, compared[column], apart[column], worst_at)
        others.append(rows)

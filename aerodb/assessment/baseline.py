"""The baseline is what a user would make without aerodb: a full grid of runs, looked up multilinearly.

Triangles between scattered runs are far less accurate than such a table, and are never the baseline.
"""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from aerodb.estimation.view import View
from aerodb.storage.manifest import IMPORTED
from aerodb.storage.run_log import points_of
from aerodb.study.envelope import Levels, cell_numbers, full_factorial, row_numbers
from aerodb.study.result import Role, Status
from aerodb.support.arrays import Mask
from aerodb.support.errors import InputError
from aerodb.surrogates.model import Model

MIN_TRIED = 0.8  # of a grid's cells. Ragged sweeps that fill less would make an unfairly poor table.
MULTILINEAR = "multilinear table"  # as the linear model describes itself on a grid


@dataclass(frozen=True)
class Cost:
    """What a set of runs cost, failures included. The seconds are None if the log has none."""

    results: int
    seconds: float | None

    @classmethod
    def of(cls, runs: pd.DataFrame) -> "Cost":
        return cls(len(runs), float(runs["seconds"].sum()) or None)


@dataclass(frozen=True)
class Baseline:
    """A multilinear table, with the converged runs that fill it and its cost."""

    table: Model
    rows: pd.DataFrame
    cost: Cost
    has_same_runs: bool  # as the surrogate

    @property
    def description(self) -> str:
        return next(words for words in self.table.describe() if MULTILINEAR in words)


def training_runs(view: View) -> pd.DataFrame:
    """Select the runs that were made for the surrogate, failures included."""
    return view.runs[view.runs["role"] == Role.TRAIN]


def find_baseline(view: View) -> Baseline | None:
    """Make the baseline from `grid_runs`, if there are any and enough of them converged."""
    runs = grid_runs(view)
    rows = runs[runs["status"] == Status.CONVERGED]
    if len(rows) < 2:
        return None
    from aerodb.estimation.fitting import fit_rows  # Most summaries fit nothing.

    try:
        table = fit_rows(view.fitted, rows, {"model": "linear"})
    except InputError:  # So many of its runs failed that the rest are scattered.
        return None
    if not is_multilinear(table):
        return None
    return Baseline(table, rows, Cost.of(runs), runs.index.equals(training_runs(view).index))


def grid_runs(view: View) -> pd.DataFrame:
    """Select the table that the study ran to compare with, or else the training runs that fill a grid."""
    train = training_runs(view)
    if len(runs := _table_runs(view, train)):
        return runs
    points = points_of(train, view.manifest)
    own_levels = [np.unique(column) for column in points.T]
    breakpoints = [np.array(axis.breakpoints) for axis in view.fitted.envelope.varying]
    for levels in (own_levels, breakpoints):
        if _fill(view, train, levels):
            return train[cell_numbers(points, levels) >= 0]
    return train[:0]


def is_multilinear(model: Model) -> bool:
    """Tell whether a linear model is a table, and not triangles."""
    descriptions = " ".join(model.describe())
    return MULTILINEAR in descriptions and "scattered" not in descriptions


def _table_runs(view: View, train: pd.DataFrame) -> pd.DataFrame:
    """Select the runs of `[compare] table`. One that was copied from a training run costs what that did."""
    manifest, runs = view.manifest, view.runs[view.runs["role"] == Role.TABLE]
    levels = manifest.progress.get("table")
    if not levels:
        return runs[:0]
    runs = runs[cell_numbers(points_of(runs, manifest), levels) >= 0]
    twins = row_numbers(points_of(runs, manifest), points_of(train, manifest))
    copied_seconds = np.append(train["seconds"].to_numpy(float), 0)[twins]
    return runs.assign(seconds=np.where(runs["seconds"] > 0, runs["seconds"], copied_seconds))


def _fill(view: View, runs: pd.DataFrame, levels: Levels) -> bool:
    """Tell whether the runs nearly fill a grid, and that grid reaches the ends of the envelope."""
    envelope = view.fitted.envelope
    if not 1 < math.prod(map(len, levels)) <= 2 * len(runs):
        return False
    ends = [(level[0], level[-1]) for level in levels]
    if not np.allclose(ends, [(axis.low, axis.high) for axis in envelope.varying], rtol=1e-6):
        return False
    cells = cell_numbers(points_of(runs, view.manifest), levels)
    is_allowed = envelope.allows(full_factorial(levels)).reshape([len(level) for level in levels])
    is_tried = np.isin(np.arange(is_allowed.size), cells).reshape(is_allowed.shape)
    if is_tried.sum() < MIN_TRIED * is_allowed.sum():
        return False
    return view.manifest.setup == IMPORTED or _has_whole_sweeps(is_tried, is_allowed)


def _has_whole_sweeps(is_tried: Mask, is_allowed: Mask) -> bool:
    """Tell whether both ends of each line along the finest axis were tried, or none of the line was.

    A table holds a sweep's last value beyond it. That is fair where the solver failed, but not where a
    sampler chose to stop.
    """
    along = int(np.argmax(is_tried.shape))
    tried, allowed = (np.moveaxis(mask, along, -1) for mask in (is_tried, is_allowed))
    is_between = np.maximum.accumulate(tried, -1) & np.maximum.accumulate(tried[..., ::-1], -1)[..., ::-1]
    return bool((is_between | ~allowed)[tried.any(axis=-1)].all())

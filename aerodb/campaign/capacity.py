"""Checks, before any case is run, that a study's model can take the runs that its sampler will make."""

from pathlib import Path

import numpy as np

from aerodb.sampling.base import Sampler, untried
from aerodb.sampling.designs import GridDesign, MatrixOnly
from aerodb.storage.log_files import read_log
from aerodb.storage.manifest import Manifest
from aerodb.storage.run_log import converged_runs, points_of
from aerodb.storage.selection import Selection
from aerodb.study.result import Role
from aerodb.support.errors import InputError
from aerodb.surrogates.methods.auto import Auto
from aerodb.surrogates.methods.linear import MAX_SCATTERED, Linear
from aerodb.surrogates.methods.rbf import per_axis
from aerodb.surrogates.registry import make_method

PER_AXIS_OPTIONS = ("radius", "width")


def model_capacity(manifest: Manifest, is_gridded: bool) -> int:
    """Count the runs that a study's model can be fitted to. Raises InputError for a bad [surrogate]."""
    method, axes = make_method(manifest.surrogate), manifest.envelope.varying
    for name in PER_AXIS_OPTIONS:
        per_axis(getattr(method, name, None) or 1.0, len(axes), name)
    if (
        isinstance(method, Linear)
        and len(axes) > 1
        and not (is_gridded or all(axis.discrete for axis in axes))
    ):
        return MAX_SCATTERED.get(len(axes), 30)
    return method.max_points // (2 if manifest.mirror and method.transforms else 1)


def fit_budget_to_model(sampler: Sampler, manifest: Manifest, folder: Path) -> None:
    """Refuse a study that asks for more runs than its model takes. A default budget is lowered instead."""
    is_grid = isinstance(sampler, GridDesign | MatrixOnly)
    capacity = model_capacity(manifest, is_grid)
    if not is_grid and sampler.sampling.budget is None:
        sampler.budget = min(sampler.budget, capacity)
    if capacity >= Auto.max_points // 2:
        return  # No budget can be much larger, and a log of that size is slow to read.
    runs = converged_runs(Selection.of(manifest).runs(read_log(folder)), Role.TRAIN)
    stored = points_of(runs[~runs["unasked"].astype(bool)], manifest)
    planned = sampler.budget
    if isinstance(sampler, GridDesign | MatrixOnly):
        planned = min(
            planned, len(stored) + len(untried(np.vstack([sampler.required, sampler.points]), stored))
        )
    if (count := max(planned, len(stored))) > capacity:
        raise InputError(
            f"surrogate.model: {manifest.surrogate['model']} takes at most {capacity:,} of these runs, "
            f"and the study would have {count:,}. Use auto or local, or lower sampling.budget."
        )

"""A database with too many cells for a cube keeps a build-up in its place: a sum of small tables."""

from __future__ import annotations

from collections.abc import Collection
from typing import TYPE_CHECKING

import numpy as np

from aerodb.aero.quantities import STEADY_AXES
from aerodb.storage.manifest import Manifest
from aerodb.support.arrays import Array
from aerodb.tables.probes import Function, Steady
from aerodb.tables.search import DEFAULT_SHARE, ROUNDING
from aerodb.tables.table import Table

if TYPE_CHECKING:
    import pandas as pd

    from aerodb.surrogates.model import Model

# These are taken to be zero in steady symmetric flight, where the solver does not say which axes are.
USUAL_LATERAL_AXES = ("beta", "p_hat", "r_hat", "aileron", "rudder")


def steady_flight(manifest: Manifest) -> Steady:
    """Say where trim and the modes read a build-up, which must be closest there."""
    lateral = USUAL_LATERAL_AXES if manifest.lateral_axes is None else manifest.lateral_axes
    return Steady(STEADY_AXES if "alpha" in manifest.envelope.names else (), lateral)


def is_rough(manifest: Manifest, model: Model) -> bool:
    """Tell whether an aircraft's surrogate errs, as at stall, by more than a build-up's default tolerance."""
    from aerodb.surrogates.model import training_data  # Reading a build-up does not need it.

    if manifest.aircraft is None:  # An imported table is exact, whatever its surrogate's error.
        return False
    y = training_data(model).y
    ranges = np.nanmax(y, axis=0) - np.nanmin(y, axis=0)
    return bool((np.sqrt(np.nanmean(model.cv_errors() ** 2, axis=0)) > DEFAULT_SHARE * ranges).any())


def tabulated_function(
    manifest: Manifest, runs: pd.DataFrame, model: Model, measured: Collection[str] = ()
) -> Function:
    """Give the database's best values, with a symmetric aircraft's lateral loads exactly zero when due.

    The `measured` outputs are left as they are, since no real aircraft need be symmetric.
    """
    from aerodb.estimation.own_tables import best_values  # Reading a build-up does not need pandas.

    evaluate = best_values(manifest, runs, model)
    if manifest.mirror is None:
        return evaluate
    is_odd_axis, is_odd_output = (np.array(signs) < 0 for signs in manifest.mirror)
    is_odd_output &= [name not in measured for name in manifest.outputs]

    def symmetric(points: Array) -> Array:
        is_symmetric = np.count_nonzero(points[:, is_odd_axis], axis=1) == 0
        return np.where(is_symmetric[:, None] & is_odd_output, 0.0, evaluate(points))

    return symmetric


def error_statement(build_up: Table) -> str:
    """Say in a sentence how far a build-up is from the database, as shares of each output's range."""
    parts = [
        f"{name} {error.rms / error.range:.2%} ({error.largest / error.range:.2%})"
        for name, error in build_up.errors.items()
        if error.range > ROUNDING
    ]
    return f"Its error against the surrogate, RMS (largest) over the range: {', '.join(parts) or 'none'}."


def tolerance_warnings(build_up: Table) -> list[str]:
    """Warn of each output whose largest error is over its tolerance."""
    return [
        f"The build-up MISSES its tolerance in {name}: the largest error is {error.largest:.2g}, and the "
        f"limit is {error.tolerance:.2g}. The RMS error is {error.rms:.2g}. Tables of three axes cannot "
        "follow it more closely, so fix or narrow some axes."
        for name, error in build_up.errors.items()
        if not error.is_met
    ]

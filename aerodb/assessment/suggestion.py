"""Where to measure next: the conditions, or the sweeps, that would take most off a database's uncertainty."""

from __future__ import annotations

import numpy as np
import pandas as pd

from aerodb.estimation.fusion import fused_model
from aerodb.estimation.view import View
from aerodb.sampling.base import untried
from aerodb.sampling.candidates import sobol_points
from aerodb.storage.manifest import IMPORTED
from aerodb.study.envelope import Envelope
from aerodb.support.advice import option
from aerodb.support.arrays import Array
from aerodb.support.errors import InputError
from aerodb.surrogates.fusion.suggestion import best_measurements
from aerodb.surrogates.model import corrections
from aerodb.surrogates.numerics.threads import one_blas_thread

MAX_COUNT = 200
# These bound the cost, which grows with the square of all their points.
PROBES, CONDITIONS, SWEEPS, SWEEP_POINTS = 256, 600, 60, 13


def suggest_measurements(view: View, count: int, sweeps: bool) -> pd.DataFrame:
    """List the best `count` conditions or sweeps in order, with the share of each uncertainty left."""
    if isinstance(count, bool) or not isinstance(count, int | np.integer) or not 1 <= count <= MAX_COUNT:
        raise InputError(
            f"{option('count')}: must be a whole number from 1 to {MAX_COUNT}, not {count!r:.20}."
        )
    if view.manifest.setup == IMPORTED:
        raise InputError(
            f"{view.path}: has no solver to give the trend between measurements. "
            "Run a study into this database, which puts one beneath them."
        )
    envelope = view.fitted.envelope
    along = envelope.names.index("alpha") if "alpha" in envelope.names else 0
    options = _sweeps(envelope, along) if sweeps else list(_cells(envelope, CONDITIONS)[:, None])
    fits = corrections(view.saved.fused or fused_model(view.fitted, view.model, pd.DataFrame()))
    to_unit = fits[0].source.scaling
    with one_blas_thread():
        probes = to_unit(sobol_points(envelope, PROBES, 0))
        picks, left = best_measurements(fits, list(map(to_unit, options)), probes, count)
    table = pd.DataFrame([options[pick][0] for pick in picks], columns=envelope.names)
    if sweeps:
        name = envelope.names[along]
        table.insert(along + 1, f"{name}_to", [options[pick][-1, along] for pick in picks])
        table = table.rename(columns={name: f"{name}_from"})
    return table.assign(**{f"{name}_left": shares for name, shares in zip(view.outputs, left.T)})


def _cells(envelope: Envelope, most: int) -> Array:
    """Give the allowed cells, whose values are round numbers, or an even spread of them."""
    if envelope.cells <= most:
        cells = envelope.grid()
    else:
        spread = sobol_points(envelope, most, 0)
        breakpoints = [np.array(axis.breakpoints) for axis in envelope.varying]
        nearest = [
            own[np.abs(axis.to_unit(column)[:, None] - axis.to_unit(own)).argmin(axis=1)]
            for axis, own, column in zip(envelope.varying, breakpoints, spread.T)
        ]
        cells = untried(np.column_stack(nearest), spread[:0])
    cells = cells[envelope.allows(cells)]
    return cells if len(cells) else sobol_points(envelope, most, 0)


def _sweeps(envelope: Envelope, along: int) -> list[Array]:
    """Give the allowed points of a sweep along one axis, at each of many places on the others."""
    places = np.unique(np.delete(_cells(envelope, CONDITIONS), along, axis=1), axis=0)
    values = np.unique(envelope.varying[along].from_unit(np.linspace(0, 1, SWEEP_POINTS)))
    places = np.random.default_rng(0).permutation(places)[:SWEEPS]
    lines = (np.insert(np.tile(place, (len(values), 1)), along, values, axis=1) for place in places)
    return [line[allowed] for line in lines if (allowed := envelope.allows(line)).any()]

"""A simulator reads the exported table and not the surrogate, so the table's own error is found here."""

from collections.abc import Mapping
from typing import TypedDict

import numpy as np

from aerodb.assessment.metrics import score_outputs
from aerodb.assessment.validation import ValidationSet
from aerodb.estimation.answers import lookup
from aerodb.estimation.cube import is_unsupported
from aerodb.estimation.reader import DatabaseReader
from aerodb.support.arrays import Array
from aerodb.surrogates.numerics.multilinear import MultilinearTable

PROBES = 2000
MIN_PROBES = 100
ESTIMATE = "an estimate within the data, from its distance to the surrogate and the surrogate's own error"


class ErrorSummary(TypedDict):
    """The error of a model or a table in each output, and how it was measured."""

    scored_on: str
    rmse: dict[str, float]
    max_error: dict[str, float]


def looked_up(reader: DatabaseReader, points: Array) -> Array:
    """Read the cube or the build-up at points of shape (m, axes), as a simulator reads its export."""
    found = lookup(reader, dict(zip(reader.inputs, points.T)), "extrapolate")
    return np.column_stack([found[name] for name in reader.outputs])


def measured_table_error(reader: DatabaseReader, validation: ValidationSet, basis: str) -> ErrorSummary:
    """Score the table on results that played no part in it."""
    scores = score_outputs(reader.outputs, looked_up(reader, validation.x), validation.y)
    return {
        "scored_on": basis,
        "rmse": {name: scored.rmse for name, scored in scores.items()},
        "max_error": {name: scored.max_error for name, scored in scores.items()},
    }


def estimated_table_error(
    reader: DatabaseReader, rmse: Mapping[str, float], largest: Mapping[str, float]
) -> ErrorSummary:
    """Estimate the table's error from the surrogate's, where there are no results to score it on.

    The table's distance from the surrogate and the surrogate's from the truth are taken as independent.
    """
    envelope = reader.table[1]
    probes = envelope.from_unit(np.random.default_rng(0).random((PROBES, len(reader.inputs))))
    probes = probes[envelope.allows(probes)]
    error: ErrorSummary = {"scored_on": ESTIMATE, "rmse": {}, "max_error": {}}
    if not len(probes):
        return error
    gaps = score_outputs(reader.outputs, looked_up(reader, probes), _surrogate_within_data(reader, probes))
    for name in (name for name in gaps if name in rmse):
        error["rmse"][name] = float(np.hypot(gaps[name].rmse, rmse[name]))
        error["max_error"][name] = max(gaps[name].max_error, largest[name], error["rmse"][name])
    return error


def _surrogate_within_data(reader: DatabaseReader, probes: Array) -> Array:
    """Give the surrogate's values, with NaN among cells that are guesses, where it is no judge of a table."""
    values = reader.model(probes)
    if reader.has_cube:
        cube = reader.cube
        sources = [cube[f"{name}_source"].transpose(*reader.inputs).values for name in reader.outputs]
        levels = [cube[name].values for name in reader.inputs]
        guesses = MultilinearTable(levels, is_unsupported(np.stack(sources, axis=-1)).astype(float))
        is_guess = guesses(probes.T).T > 0.5
        values = np.where(is_guess & (np.sum(~is_guess, axis=0) >= MIN_PROBES), np.nan, values)
    return values

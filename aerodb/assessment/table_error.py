"""A simulator reads the exported table and not the surrogate, so the table's own error is found here."""

from collections.abc import Mapping
from typing import TypedDict

import numpy as np

from aerodb.assessment.metrics import score_outputs
from aerodb.assessment.validation import ValidationSet
from aerodb.estimation.answers import lookup
from aerodb.estimation.view import View
from aerodb.support.arrays import Array
from aerodb.surrogates.numerics.multilinear import MultilinearTable
from aerodb.tables.cell_sources import is_unsupported

PROBES = 2000
MIN_PROBES = 100
ESTIMATE = "an estimate within the data, from its distance to the surrogate and the surrogate's own error"


class ErrorSummary(TypedDict):
    """The error of a model or a table in each output, and how it was measured."""

    scored_on: str
    rmse: dict[str, float]
    max_error: dict[str, float]


def looked_up(view: View, points: Array) -> Array:
    """Read the cube or the build-up at points of shape (m, axes), as a simulator reads its export."""
    found = lookup(view, dict(zip(view.inputs, points.T)), "extrapolate")
    return np.column_stack([found[name] for name in view.outputs])


def measured_table_error(view: View, validation: ValidationSet, basis: str) -> ErrorSummary:
    """Score the table on results that played no part in it."""
    scores = score_outputs(view.outputs, looked_up(view, validation.x), validation.y)
    return {
        "scored_on": basis,
        "rmse": {name: scored.rmse for name, scored in scores.items()},
        "max_error": {name: scored.max_error for name, scored in scores.items()},
    }


def estimated_table_error(
    view: View, rmse: Mapping[str, float], largest: Mapping[str, float]
) -> ErrorSummary:
    """Estimate the table's error from the surrogate's, where there are no results to score it on.

    The table's distance from the surrogate and the surrogate's from the truth are taken as independent.
    """
    envelope = view.table_envelope
    probes = envelope.from_unit(np.random.default_rng(0).random((PROBES, len(view.inputs))))
    probes = probes[envelope.allows(probes)]
    error: ErrorSummary = {"scored_on": ESTIMATE, "rmse": {}, "max_error": {}}
    if not len(probes):
        return error
    gaps = score_outputs(view.outputs, looked_up(view, probes), _surrogate_within_data(view, probes))
    for name in (name for name in gaps if name in rmse):
        error["rmse"][name] = float(np.hypot(gaps[name].rmse, rmse[name]))
        error["max_error"][name] = max(gaps[name].max_error, largest[name], error["rmse"][name])
    return error


def _surrogate_within_data(view: View, probes: Array) -> Array:
    """Give the surrogate's values, with NaN among cells that are guesses, where it is no judge of a table."""
    values = view.model(probes)
    for column, terms in enumerate(view.table.terms.values()):
        for term in terms:
            if term.sources is None:
                continue
            guesses = MultilinearTable(
                term.breakpoints, is_unsupported(term.sources)[..., None].astype(float)
            )
            is_guess = guesses(probes.T)[0] > 0.5
            values[is_guess & ((~is_guess).sum() >= MIN_PROBES), column] = np.nan
    return values

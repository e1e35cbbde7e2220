"""The check cases that the C carries. Their answers come from the code behind `Database.lookup`."""

from dataclasses import dataclass

import numpy as np

from aerodb.formats.writer import ExportTable
from aerodb.study.envelope import Axis, Envelope
from aerodb.support.arrays import Array, Mask

CHECK_CASES = 16
RELATIVE_TOLERANCE = 1e-12
NUDGE = 1e-11  # It is above the error of the C's own logarithm and powers.
CLAMPED, EXCLUDED = 1, 2  # flags of the status, as in templates/declarations.h.jinja


@dataclass(frozen=True)
class CheckCase:
    """A point, with the outputs and the status that a lookup there must give."""

    inputs: Array
    outputs: Array
    status: int


def envelope_of(table: ExportTable) -> Envelope:
    """Give the ends of a table's axes, its fixed conditions and its constraints."""
    spans = (Axis(name, tuple(table.cube[name].values[[0, -1]].tolist())) for name in table.axes)
    fixed = (Axis(name, (value,)) for name, value in table.conditions.items())
    return Envelope((*spans, *fixed), table.constraints)


def check_cases(table: ExportTable) -> list[CheckCase]:
    """Give two corners of the envelope, a point beyond each of them, and random points within it."""
    envelope = envelope_of(table)
    low, high = np.array([axis.breakpoints for axis in envelope.varying]).T
    random = np.random.default_rng(0).uniform(low, high, (CHECK_CASES - 4, len(low)))
    reach = np.abs(low) + np.abs(high)
    points = np.vstack([low, high, low - reach, high + reach, random])
    points = points[_is_clear_cut(envelope, np.clip(points, low, high))]
    inside = np.clip(points, low, high)
    answers = table.table(inside)
    statuses = CLAMPED * (inside != points).any(axis=1) + EXCLUDED * ~envelope.allows(inside)
    return [CheckCase(*case) for case in zip(points, answers, statuses.tolist())]


def _is_clear_cut(envelope: Envelope, points: Array) -> Mask:
    """Tell at which points rounding does not decide a constraint. Any other would be an unfair check."""
    nudges = NUDGE * np.vstack([np.eye(points.shape[1]), -np.eye(points.shape[1])])
    allowed = envelope.allows(points)
    return np.all([envelope.allows(points * (1 + nudge)) == allowed for nudge in nudges], 0)


def tolerances(table: ExportTable) -> list[float]:
    """Give the error that each output may have, which is a share of the largest value that it can take."""
    sizes = (sum(np.abs(term.values).max() for term in table.terms(output)) for output in table.outputs)
    return [RELATIVE_TOLERANCE * size for size in sizes]

"""The points at which a build-up is steered and judged, and the anchor that its tables are cut through."""

from collections.abc import Callable, Collection
from dataclasses import dataclass

import numpy as np

from aerodb.study.envelope import Envelope
from aerodb.support.arrays import Array
from aerodb.support.errors import InputError

Function = Callable[[Array], Array]  # from points of shape (m, axes) to values of shape (m, outputs)

MAX_DRAWS = 500  # of a whole set of points, to find enough that the constraints allow
SLOPE_STEP = 0.02  # of an axis's span, to each side
NUDGE_SHARE = 0.6  # of an axis's travel from the anchor, which a steady point may use


@dataclass(frozen=True)
class Steady:
    """Where a function is used most. Any axis that is not named stays near zero there."""

    roaming: Collection[str] = ()  # the axes that take any value. With none, no place is favoured.
    lateral: Collection[str] = ()  # the axes that are exactly zero


NOWHERE = Steady()


@dataclass(frozen=True)
class Probes:
    """Places at which to compare two functions: by value, or with `behind` by the rise from those points."""

    points: Array
    behind: Array | None = None

    def of(self, function: Function) -> Array:
        """Give a function's values or rises, in the shape (probes, outputs)."""
        values = function(self.points)
        return values if self.behind is None else values - function(self.behind)


def random_points(envelope: Envelope, count: int, rng: np.random.Generator, shape: float = 1.0) -> Array:
    """Draw allowed points. They are even with a `shape` of one, and crowd towards the ends with less."""
    found = np.empty((0, len(envelope.varying)))
    for _ in range(MAX_DRAWS):
        points = envelope.from_unit(rng.beta(shape, shape, (count, len(envelope.varying))))
        found = np.vstack([found, points[envelope.allows(points)]])
        if len(found) >= count:
            break
    if not len(found):
        raise InputError("the constraints leave no room for a table here. Choose other conditions.")
    return found[:count]


def random_corners(envelope: Envelope, count: int, rng: np.random.Generator) -> Array:
    """Draw corners of the envelope, and give those that the constraints allow, each once."""
    points = envelope.from_unit(np.unique(rng.integers(0, 2, (count, len(envelope.varying))), axis=0))
    return points[envelope.allows(points)]


def anchor_of(envelope: Envelope, allowed: Array, steady: Steady) -> Array:
    """Choose the middle of the steady points or, if constraints forbid that, a point near it."""
    anchor = envelope.from_unit(np.full((1, len(envelope.varying)), 0.5))[0]
    for column, axis in enumerate(envelope.varying):
        has_zero = 0 in axis.breakpoints if axis.discrete else axis.low <= 0 <= axis.high
        # An axis may rest at an end of its travel. One of unknown meaning is best cut in the middle.
        is_neutral = bool(steady.roaming) or axis.low < 0 < axis.high
        if has_zero and is_neutral and axis.name not in steady.roaming:
            anchor[column] = 0.0
    roams = np.isin(envelope.names, list(steady.roaming))
    for choices in (anchor[None], np.where(roams, allowed, anchor), allowed):
        choices = choices[envelope.allows(choices)]
        if len(choices):
            break
    return choices[np.argmin(((envelope.to_unit(choices) - envelope.to_unit(anchor[None])) ** 2).sum(axis=1))]


def steady_points(envelope: Envelope, anchor: Array, steady: Steady, spread: Array) -> Array:
    """Move random points to steady ones, each with at most one resting axis nudged off the anchor."""
    points = np.where(np.isin(envelope.names, list(steady.roaming)), spread, anchor)
    resting = [at for at, name in enumerate(envelope.names) if name not in (*steady.roaming, *steady.lateral)]
    for turn, column in enumerate(resting):
        rows = slice(turn, None, len(resting) + 1)
        share = 1 if envelope.varying[column].discrete else NUDGE_SHARE
        points[rows, column] += share * (spread[rows, column] - anchor[column])
    return points[envelope.allows(points)]


def slopes_along(envelope: Envelope, points: Array, column: int) -> Probes:
    """Give probes of the rise along one axis, over a short step about each point."""
    axis = envelope.varying[column]
    ahead, behind, unit = points.copy(), points.copy(), axis.to_unit(points[:, column])
    ahead[:, column] = axis.from_unit(unit + SLOPE_STEP)
    behind[:, column] = axis.from_unit(unit - SLOPE_STEP)
    return Probes(ahead, behind)

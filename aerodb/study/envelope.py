"""An envelope is the region of flight conditions that a database covers, with one axis for each input.

A *case* is one flight condition as a solver sees it: a value for every axis, by name. A *point* is the
same condition as a row of numbers, with a column for each axis that varies, so an array of points has
the shape (points, varying axes). Angles are in degrees, and all else is in SI units.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from aerodb.study.constraints import RELATIVE_SLACK, satisfied
from aerodb.support.arrays import Array, Mask
from aerodb.support.errors import InputError, choices
from aerodb.support.text import parse_number

Case = dict[str, float]
Levels = Sequence[Sequence[float] | Array]  # the values of a grid along each axis


# Values that agree to this many digits are the same case, whatever arithmetic produced them.
DIGITS = 10
MAX_SPARE_CORNERS = 128  # A baseline table may have this many runs even if the surrogate had fewer.
_MAX_EXPONENT = 300  # A larger power of ten could overflow.
_ZERO_SHARE = 1e-13  # A breakpoint under this share of its axis's span is zero with a rounding error.


def round_significant(values: ArrayLike) -> Array:
    """Round values to `DIGITS` significant digits, so that 0.1 + 0.2 is the breakpoint 0.3."""
    exact = np.asarray(values, dtype=float)
    with np.errstate(all="ignore"):
        exponent = np.floor(np.log10(np.abs(exact)))
        decimals = np.nan_to_num(DIGITS - 1 - exponent, nan=0, posinf=0, neginf=0)
        # Positive powers of ten are exact in binary where negative ones are not, hence the two branches.
        scale = 10.0 ** np.minimum(np.abs(decimals), _MAX_EXPONENT)
        rounded = np.where(decimals >= 0, np.rint(exact * scale) / scale, np.rint(exact / scale) * scale)
        return rounded + 0.0  # Adding zero turns -0.0 into 0.0.


@dataclass(frozen=True)
class Axis:
    """An axis is one input, such as alpha or Mach, with its breakpoints in rising order.

    Breakpoints are the values at which the database is tabulated. An axis with one breakpoint is fixed.
    A `log` axis is sampled and fitted in the logarithm of its value. A `discrete` axis is run on its
    breakpoints only, and any other anywhere between its ends. A text axis, such as a configuration, is a
    discrete one whose breakpoints are the places of words among its `labels`.
    """

    name: str
    breakpoints: tuple[float, ...]
    log: bool = False
    discrete: bool = False
    labels: tuple[str, ...] = ()

    @classmethod
    def spanning(cls, name: str, low: float, high: float, points: int, log: bool = False) -> Axis:
        """Make an axis with `points` breakpoints from `low` to `high`, evenly spaced in its own scale."""
        if log:
            values = np.geomspace(low, high, points)
        else:
            steps = np.arange(points)
            values = (low * steps[::-1] + high * steps) / (points - 1)
            values[np.abs(values) < _ZERO_SHARE * (high - low)] = 0
        return cls(name, tuple(round_significant(values).tolist()), log)

    @property
    def low(self) -> float:
        return self.breakpoints[0]

    @property
    def high(self) -> float:
        return self.breakpoints[-1]

    @property
    def words(self) -> list[str]:
        """The labels of the breakpoints. A database also remembers those that it no longer uses."""
        return [self.labels[int(code)] for code in self.breakpoints] if self.labels else []

    def coded(self, values: Any) -> Any:
        """Turn a text axis's words, in any letter case, into its numbers. Other axes have only numbers."""
        if not self.labels:
            return parse_number(values, self.name) if isinstance(values, str) else values
        if np.asarray(values).dtype.kind in "fi" and np.isin(values, self.breakpoints).all():
            return values  # An export whose format has no words gives these numbers.
        codes = {word.casefold(): code for word, code in zip(self.words, self.breakpoints)}
        words, places = np.unique(np.asarray(values, dtype=str), return_inverse=True)
        for word in map(str, words):
            if word.casefold() not in codes:
                raise InputError(f"{self.name}: has no {word!r:.60}. {choices(word, self.words)}")
        return np.array([codes[word.casefold()] for word in words])[places.reshape(np.shape(values))]

    def spelled(self, values: Any) -> Any:
        """Undo `coded`."""
        return np.array(self.labels, object)[np.asarray(values, int)] if self.labels else values

    def holds(self, values: Array) -> Mask:
        """Tell which values lie between the ends of the axis, allowing for rounding."""
        slack = RELATIVE_SLACK * max(abs(self.low), abs(self.high))
        return (values >= self.low - slack) & (values <= self.high + slack)

    def to_unit(self, values: ArrayLike) -> Array:
        """Map values so that the axis runs from 0 to 1, evenly in its own scale."""
        scale = np.log if self.log else np.asarray
        return (scale(values) - scale(self.low)) / (scale(self.high) - scale(self.low))

    def from_unit(self, unit: Array) -> Array:
        """Map 0 to 1 back onto the axis. On a discrete axis, each value goes to the nearest breakpoint."""
        if self.discrete:
            midpoints = np.convolve(self.to_unit(self.breakpoints), [0.5, 0.5], "valid")
            return np.array(self.breakpoints)[np.searchsorted(midpoints, unit)]
        if self.log:
            values = self.low * (self.high / self.low) ** unit
        else:
            values = self.low + (self.high - self.low) * unit
        return np.clip(round_significant(values), self.low, self.high)

    def __str__(self) -> str:
        if self.labels:
            return f"{self.name} {' or '.join(self.words)}"
        span = f"{self.low:g}" if self.low == self.high else f"{self.low:g} to {self.high:g}"
        return f"{self.name} {span}"


@dataclass(frozen=True)
class Envelope:
    """An envelope holds every axis of a study, and the constraints that cut parts out of their box."""

    axes: tuple[Axis, ...]
    constraints: tuple[str, ...] = ()

    @cached_property
    def varying(self) -> tuple[Axis, ...]:
        """The axes that have more than one breakpoint. They are the columns of a point."""
        return tuple(axis for axis in self.axes if len(axis.breakpoints) > 1)

    @cached_property
    def text_axes(self) -> tuple[Axis, ...]:
        return tuple(axis for axis in self.axes if axis.labels)

    @cached_property
    def names(self) -> list[str]:
        """The names of the varying axes, in order."""
        return [axis.name for axis in self.varying]

    @cached_property
    def fixed(self) -> Case:
        """The value of each axis that has only one breakpoint."""
        return {axis.name: axis.low for axis in self.axes if len(axis.breakpoints) == 1}

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of breakpoints on each varying axis."""
        return tuple(len(axis.breakpoints) for axis in self.varying)

    @property
    def cells(self) -> int:
        """The number of combinations of breakpoints."""
        return math.prod(self.shape)

    def grid(self) -> Array:
        """Return every combination of breakpoints as points, with the last axis changing fastest."""
        return full_factorial([axis.breakpoints for axis in self.varying])

    def to_unit(self, points: Array) -> Array:
        """Map points, of shape (points, varying axes), into the unit cube."""
        return np.column_stack([axis.to_unit(column) for axis, column in zip(self.varying, points.T)])

    def from_unit(self, unit: Array) -> Array:
        """Map rows of the unit cube, of shape (points, varying axes), to points of the envelope."""
        return np.column_stack([axis.from_unit(column) for axis, column in zip(self.varying, unit.T)])

    def cases(self, points: Array) -> list[Case]:
        """Turn points into cases, which name their axes and include the fixed ones."""
        return [dict(zip(self.names, point), **self.fixed) for point in points.tolist()]

    def spelled(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """Give a case, or columns by name, with the words of each text axis in place of its numbers."""
        return {**values, **{a.name: a.spelled(values[a.name]) for a in self.text_axes if a.name in values}}

    def coded(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """Undo `spelled`."""
        return {**values, **{a.name: a.coded(values[a.name]) for a in self.text_axes if a.name in values}}

    def where(self, point: Iterable[float]) -> str:
        """Name a point, as in "mach 2, alpha 8"."""
        return ", ".join(
            f"{axis.name} {axis.spelled(value) if axis.labels else format(value, 'g')}"
            for axis, value in zip(self.varying, point)
        )

    def with_labels(self, known: Mapping[str, Sequence[str]]) -> Envelope:
        """Number the words of each text axis as a database's log already does, and any new ones after."""
        axes = {axis.name: axis for axis in self.axes}
        for axis in self.text_axes:
            labels = tuple(dict.fromkeys([*known.get(axis.name, ()), *axis.labels]))
            codes = sorted(float(labels.index(word)) for word in axis.words)
            axes[axis.name] = replace(axis, breakpoints=tuple(codes), labels=labels)
        return replace(self, axes=tuple(axes.values()))

    def holds(self, points: Array) -> Mask:
        """Tell which points lie between the ends of every axis, and meet every constraint."""
        is_within = np.all([axis.holds(column) for axis, column in zip(self.varying, points.T)], axis=0)
        return is_within & self.allows(points)

    def allows(self, points: Array) -> Mask:
        """Tell which points meet every constraint. The ends of the axes are not checked."""
        allowed = np.ones(len(points), bool)
        for constraint in self.constraints:
            allowed &= satisfied(constraint, dict(zip(self.names, points.T), **self.fixed))
        return allowed

    def require_allowed(self, points: Array, cure: str) -> None:
        """Raise an InputError, ending with the sentence `cure`, if any point breaks a constraint."""
        for constraint in self.constraints:
            broken = points[~replace(self, constraints=(constraint,)).allows(points)]
            if len(broken):
                raise InputError(f"{self.where(broken[0])} is outside the constraint {constraint}. {cure}")

    def with_breakpoints(self, breakpoints: Mapping[str, Iterable[float]]) -> Envelope:
        """Return a copy in which the named axes have the given breakpoints."""
        axes = []
        for axis in self.axes:
            values = breakpoints.get(axis.name, axis.breakpoints)
            axes.append(replace(axis, breakpoints=tuple(map(float, values))))
        return replace(self, axes=tuple(axes))

    def to_json(self) -> dict[str, Any]:
        """Return the envelope as manifests and saved models store it."""
        axes = [{**vars(axis), "breakpoints": list(axis.breakpoints)} for axis in self.axes]
        for axis in axes:
            if labels := axis.pop("labels"):
                axis["labels"] = list(labels)
        return {"axes": axes, "constraints": list(self.constraints)}

    @classmethod
    def from_json(cls, fields: Mapping[str, Any]) -> Envelope:
        """Rebuild an envelope from what `to_json` returned."""
        axes = (
            Axis(**{**axis, **{key: tuple(axis.get(key, ())) for key in ("breakpoints", "labels")}})
            for axis in fields["axes"]
        )
        return cls(tuple(axes), tuple(fields["constraints"]))


def full_factorial(levels: Levels) -> Array:
    """Return every combination of `levels`, which holds a sequence of values for each axis.

    The result has the shape (combinations, axes), and the last axis changes fastest.
    """
    return np.stack(np.meshgrid(*levels, indexing="ij"), axis=-1).reshape(-1, len(levels)).astype(float)


def row_numbers(points: Array, among: Array) -> NDArray[np.intp]:
    """Find, for each point, the last row of `among` that is the same case, or -1 if there is none."""
    numbers = {key: number for number, key in enumerate(_row_keys(among))}
    return np.array([numbers.get(key, -1) for key in _row_keys(points)], dtype=np.intp)


def _row_keys(points: Array) -> list[bytes]:
    """Give each point a dictionary key, which it shares with every point that is the same case."""
    return [row.tobytes() for row in np.ascontiguousarray(round_significant(points))]


def cell_numbers(points: Array, levels: Levels) -> NDArray[np.intp]:
    """Find each point's row in `full_factorial(levels)`, or -1 if it lies off that grid."""
    numbers = np.zeros(len(points), np.intp)
    on_grid = np.ones(len(points), bool)
    for breakpoints, column in zip(map(round_significant, levels), round_significant(points).T):
        index = np.minimum(np.searchsorted(breakpoints, column), len(breakpoints) - 1)
        numbers = numbers * len(breakpoints) + index
        on_grid &= breakpoints[index] == column
    return np.where(on_grid, numbers, -1)


def describe_cases(cases: Sequence[Case], axes: Sequence[str]) -> str:
    """Say which cases these are, as in "9 cases: alpha=-4 to 12, reynolds=100000"."""
    spans = []
    for axis in axes:
        values = [case[axis] for case in cases]
        low, high = min(values), max(values)
        spans.append(f"{axis}={low:g}" if low == high else f"{axis}={low:g} to {high:g}")
    where = ", ".join(spans)
    return where if len(cases) == 1 else f"{len(cases)} cases: {where}"

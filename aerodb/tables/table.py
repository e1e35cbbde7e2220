"""A table gives each output as a sum of terms. A cube has one, and a build-up many small ones."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from aerodb.study.axes import MAX_TERM_AXES
from aerodb.study.envelope import Envelope
from aerodb.support.arrays import Array
from aerodb.support.errors import InputError
from aerodb.surrogates.numerics.kernel_jit import compiled
from aerodb.surrogates.numerics.multilinear import MultilinearTable
from aerodb.surrogates.numerics.threads import in_chunks
from aerodb.surrogates.serialization import Stored


@dataclass(frozen=True, eq=False)
class Term(Stored, tag="BuildUpTerm"):
    """One grid of a table. `values` has a dimension for each of `axes`, and is looked up linearly."""

    axes: list[str]
    breakpoints: list[Array]
    values: Array
    std: Array | None = None  # of each cell, where that is known
    sources: Array | None = None  # the `CellSource` of each


@dataclass(frozen=True)
class LookupAccuracy(Stored, tag="BuildUpAccuracy"):
    """How far one output of a build-up is from what it stands for, in the output's own unit."""

    rms: float  # at random points, which played no part in choosing the tables
    largest: float  # at the same points
    at_corners: float  # the largest with every axis at one of its ends. NaN if constraints exclude that.
    range: float  # of the output over the random points
    tolerance: float  # the limit that was set on `largest`

    @property
    def is_met(self) -> bool:
        """Whether the largest error is within the tolerance."""
        return self.largest <= self.tolerance


@dataclass(frozen=True, eq=False)
class Table(Stored, tag="BuildUp"):
    """Each output as a sum of terms. In a build-up these are small, and stand in for one over all the axes.

    Attributes
    ----------
    inputs : list of str
        The axes, in the order of a point's columns.
    terms : dict of str to list
        The tables of each output. A table has one to three ``axes``, the ``breakpoints`` of each, and
        ``values`` with a dimension for each. The output is the sum of their linear lookups.
    errors : dict
        For each output, in its own unit: the ``rms`` and ``largest`` error at random points that played no
        part in choosing the tables, the largest ``at_corners`` of the envelope, the output's ``range``,
        and the ``tolerance`` on ``largest``, with ``is_met``.

    Examples
    --------
    >>> import aerodb
    >>> build_up = aerodb.open("wing.aerodb").build_up
    >>> [term.axes for term in build_up.terms["cl"]], build_up.errors["cl"].is_met
    ([['alpha']], True)
    >>> build_up([[5, 5e5]]).round(2)
    array([[0.7 , 0.01]])
    """

    inputs: list[str]
    terms: dict[str, list[Term]]
    errors: dict[str, LookupAccuracy]

    @classmethod
    def of_cube(cls, cube: Any, inputs: list[str], outputs: list[str]) -> Table:
        """Give each output of an xarray Dataset as one term, with its deviations and its sources."""
        breakpoints = [cube[axis].values for axis in inputs]

        def cells(name: str) -> Any:
            return cube[name].transpose(*inputs).values if name in cube else None

        terms = {
            name: [Term(inputs, breakpoints, cells(name), cells(f"{name}_std"), cells(f"{name}_source"))]
            for name in outputs
        }
        return cls(inputs, terms, {})

    @cached_property
    def grid(self) -> dict[str, Array] | None:
        """The breakpoints of each axis, if every output is one term on the same ones."""
        first, *others = terms = [term for own in self.terms.values() for term in own] or [
            Term([], [], np.empty(0))
        ]
        is_full = len(terms) == len(self.terms) and all(term.axes == self.inputs for term in terms)
        if is_full and all(all(map(np.array_equal, term.breakpoints, first.breakpoints)) for term in others):
            return dict(zip(self.inputs, first.breakpoints))
        return None

    def with_values(self, values: Array) -> Table:
        """Give a table on the same `grid`, with other values.

        Parameters
        ----------
        values : ndarray, shape (cells, outputs)
            The cells, with the last axis changing fastest.

        Returns
        -------
        Table
        """
        terms = {
            name: [replace(term, values=column.reshape(term.values.shape), sources=None)]
            for (name, [term]), column in zip(self.terms.items(), values.T)
        }
        return Table(self.inputs, terms, {})

    def __repr__(self) -> str:
        counts = ", ".join(f"{name} in {len(terms)}" for name, terms in self.terms.items())
        return f"<Table over {', '.join(self.inputs)}: {counts} tables>"

    def __call__(self, points: ArrayLike) -> Array:
        """Sum the tables at points of shape (m, inputs), to give (m, outputs). It checks no envelope."""
        rows = np.asarray(points, dtype=float)
        if rows.ndim != 2 or rows.shape[1] != len(self.inputs):
            raise InputError(f"points: need the shape (m, {len(self.inputs)}), not {rows.shape}.")
        return self.at(tuple(np.ascontiguousarray(rows.T))).T

    def at(self, columns: tuple[Array, ...]) -> Array:
        """Look up points that are given as a column for each input, and give a row for each output."""
        out, packed = np.empty((len(self.terms), len(columns[0]))), self._packed
        in_chunks(len(columns[0]), lambda start, stop: packed.fill(columns, out, start, stop))
        return out

    def by_name(self, envelope: Envelope) -> Callable[[dict[str, Any]], dict[str, float] | None]:
        """Give a simulator's quick lookup of one point by name, which is None if the point needs checking."""
        if envelope.constraints:
            return lambda inputs: None
        if isinstance(self._packed, MultilinearTable):
            return self._packed.by_name(self.inputs, [*self.terms])
        return self._packed.by_name(
            {axis.name: (axis.low, axis.high) for axis in envelope.varying}, [*self.terms]
        )

    @cached_property
    def _packed(self) -> MultilinearTable | TableSum:
        """On one grid, all the outputs share the search for a point's cell and its weights."""
        if self.grid:
            values = np.stack([term.values for [term] in self.terms.values()], axis=-1)
            return MultilinearTable([*self.grid.values()], values)
        return TableSum(self.inputs, [*self.terms.values()])


class TableSum:
    """Sums of tables, packed for a compiled lookup. Like `MultilinearTable`, it is straight past the ends."""

    def __init__(self, inputs: Sequence[str], sums: Sequence[Sequence[Term]]):
        self.outputs = len(sums)
        # Tables share lines of breakpoints, so that a point is placed on each line only once.
        lines: dict[tuple[int, tuple[float, ...]], int] = {}
        layout, values, start = [], [np.empty(0)], 0
        for output, terms in enumerate(sums):
            for term in terms:
                keys = [(inputs.index(axis), tuple(at)) for axis, at in zip(term.axes, term.breakpoints)]
                used = [lines.setdefault(key, len(lines)) for key in keys]
                layout.append([output, start, len(used), *used, *[0] * (MAX_TERM_AXES - len(used))])
                values.append(term.values.ravel())
                start += term.values.size
        self._packed = (
            np.array([(axis, len(at)) for axis, at in lines], np.int64).reshape(-1, 2),
            np.array([knot for _, at in lines for knot in at], float),
            np.array(layout, np.int64).reshape(-1, 3 + MAX_TERM_AXES),
            np.concatenate(values),
        )

    def __call__(self, points: Array) -> Array:
        """Look up points of shape (m, inputs), and give values of shape (m, outputs)."""
        out = np.zeros((len(points), self.outputs))
        _add_tables(np.require(points, float, ["C", "W"]), *self._packed, out)
        return out

    def fill(self, columns: tuple[Array, ...], out: Array, start: int, stop: int) -> None:
        """Look up the points from `start` to `stop`, into the same columns of `out`."""
        out[:, start:stop] = self(np.column_stack([column[start:stop] for column in columns])).T

    def by_name(
        self, ends: dict[str, tuple[float, float]], outputs: Sequence[str]
    ) -> Callable[[dict[str, Any]], dict[str, float] | None]:
        """Give a quick function for one point between each input's `ends`. It gives None for all else."""

        def one_point(named: dict[str, Any]) -> dict[str, float] | None:
            point = [
                value
                for name, (low, high) in ends.items()
                if isinstance(value := named.get(name), float | int) and low <= value <= high
            ]
            if not len(point) == len(named) == len(ends):
                return None
            out = np.zeros((1, self.outputs))
            _add_tables(np.array([point], float), *self._packed, out)
            return dict(zip(outputs, out[0].tolist()))

        return one_point


@compiled
def _add_tables(
    points: Array, lines: NDArray, knots: Array, layout: NDArray, values: Array, out: Array
) -> None:
    """Add every table's lookup to `out`. `TableSum` makes the arrays in between."""
    cells, shares = np.empty(len(lines), np.int64), np.empty(len(lines))
    for row in range(len(points)):
        first = 0
        for line in range(len(lines)):
            x, size, cell = points[row, lines[line, 0]], lines[line, 1], 0
            for knot in range(first + 1, first + size - 1):
                cell += x >= knots[knot]
            left = knots[first + cell]
            cells[line], shares[line] = cell, (x - left) / (knots[first + cell + 1] - left)
            first += size
        for term in range(len(layout)):
            start, axes, total = layout[term, 1], layout[term, 2], 0.0
            for corner in range(1 << axes):
                place, weight = 0, 1.0
                for axis in range(axes):
                    line, is_upper = layout[term, 3 + axis], (corner >> axis) & 1
                    place = place * lines[line, 1] + cells[line] + is_upper
                    weight *= shares[line] if is_upper else 1 - shares[line]
                total += weight * values[start + place]
            out[row, layout[term, 0]] += total

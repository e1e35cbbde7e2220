"""The terms that a build-up can be made of are cuts through one anchor point (Rabitz and Aliş, 1999).

A term of one axis is the change from the anchor along it. A term of two or three is what those axes do
together and no fewer of them do, so it is exactly zero while any of them is at the anchor. Each term is
thus found without the others, and adding one cannot disturb the flight conditions that it has no part in.
"""

from collections.abc import Collection

import numpy as np

from aerodb.study.envelope import Axis, Envelope, full_factorial
from aerodb.support.arrays import Array
from aerodb.tables.probes import Function
from aerodb.tables.table import Term

Columns = tuple[int, ...]  # the axes of a term, by their place in a point
Grades = tuple[int, ...]  # how fine its breakpoints are on each, from zero up

SIZES = (3, 5, 7, 11, 17, 27, 41, 65, 101)  # the breakpoints of each grade
FINE_POINTS = 129  # from which they are picked
MAX_OWN_BREAKPOINTS = 400
SAMPLE_LINES = 4
STRAIGHT = 1e-4  # in tolerances. Breakpoints that follow an axis this closely need no more.


class Cuts:
    """The terms of a function, on breakpoints of any grade. Each is computed once, for all outputs."""

    def __init__(self, function: Function, envelope: Envelope, anchor: Array, grades: list[list[Array]]):
        self.names, self.anchor, self.grades = envelope.names, anchor, grades
        self._function = function
        self._tables: dict[tuple[Columns, Grades], Array] = {}
        self._known: dict[bytes, Array] = {}

    def breakpoints(self, columns: Columns, grades: Grades) -> list[Array]:
        """Give the breakpoints of a term along each of its axes."""
        return [self.grades[column][grade] for column, grade in zip(columns, grades)]

    def term(self, columns: Columns, grades: Grades, output: int) -> Term:
        """Give the part of an output that is due to just these axes."""
        levels = self.breakpoints(columns, grades)
        if (columns, grades) not in self._tables:
            nodes = full_factorial(levels)
            points = np.tile(self.anchor, (len(nodes), 1))
            points[:, columns] = nodes
            table = self._values(points).reshape(*map(len, levels), -1)
            for dimension, (column, level) in enumerate(zip(columns, levels)):
                table = table - table.take(np.flatnonzero(level == self.anchor[column]), dimension)
            self._tables[columns, grades] = table
        values = self._tables[columns, grades][..., output]
        return Term([self.names[column] for column in columns], levels, values)

    def _values(self, points: Array) -> Array:
        """Give the function at some points. Most are known, since grades nest and cuts cross."""
        keys = [point.tobytes() for point in points]
        new = [row for row, key in enumerate(keys) if key not in self._known]
        if new:
            self._known.update(zip((keys[row] for row in new), self._function(points[new])))
        return np.array([self._known[key] for key in keys])


def graded_breakpoints(
    function: Function, envelope: Envelope, anchor: Array, samples: Array, lateral: Collection[str]
) -> list[list[Array]]:
    """Give each axis ever finer sets of breakpoints, each holding the last, placed where the function bends.

    `function` gives its outputs over their tolerances. It is followed through the anchor and some `samples`.
    """
    bases = np.vstack([anchor, samples[:SAMPLE_LINES]])
    grades = []
    for column, axis in enumerate(envelope.varying):
        fine = _fine_line(axis, anchor[column])
        points = np.repeat(bases, len(fine), axis=0)
        points[:, column] = np.tile(fine, len(bases))
        curves = np.hstack(list(function(points).reshape(len(bases), len(fine), -1)))
        grades.append(_by_need(fine, curves, anchor[column], axis.name in lateral))
    return grades


def _fine_line(axis: Axis, anchor: float) -> Array:
    """Give the values that may become breakpoints. An imported table bends at the axis's own."""
    own = axis.breakpoints if len(axis.breakpoints) <= MAX_OWN_BREAKPOINTS else []
    return np.union1d(axis.from_unit(np.linspace(0, 1, FINE_POINTS)), [*own, anchor])


def _by_need(fine: Array, curves: Array, anchor: float, is_lateral: bool) -> list[Array]:
    """Start from the ends and the anchor, and keep adding the value at which the curves are missed most."""
    chosen = np.isin(fine, [fine[0], anchor, fine[-1]])
    grades = [fine[chosen]]
    for size in SIZES:
        while chosen.sum() < size:
            straight = np.column_stack([np.interp(fine, fine[chosen], curve[chosen]) for curve in curves.T])
            misses = np.abs(straight - curves).max(axis=1)
            if misses.max() < STRAIGHT:
                break
            worst = fine[np.argmax(misses)]
            # Left and right have the same breakpoints, so that the tables are as symmetric as the aircraft.
            chosen |= np.isin(fine, [worst, -worst] if is_lateral else [worst])
        if chosen.sum() > len(grades[-1]):
            grades.append(fine[chosen])
    return grades

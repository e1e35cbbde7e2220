"""Lays a table out as C holds it: one array of breakpoints, one of values, and where each part starts."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from aerodb.formats.writer import ExportTable
from aerodb.support.arrays import Array

STRIPS_PER_CELL = 2
STRIP_OVERLAP = 1e-6  # of a strip's width, so that rounding cannot put an input in the wrong one


@dataclass(frozen=True)
class SearchStrips:
    """Even strips of an axis. An input's cell is among the `span` that start at its strip's first cell."""

    per_unit: float
    first_cells: list[int]
    span: int


@dataclass(frozen=True)
class BreakpointLine:
    """One set of an axis's breakpoints. Tables share these, so that a point is placed on each only once."""

    axis: int
    start: int
    breakpoints: tuple[float, ...]

    @cached_property
    def strips(self) -> SearchStrips:
        """The strips that shorten the search, to a single step if the breakpoints are even."""
        offsets, cells = np.subtract(self.breakpoints, self.breakpoints[0]), len(self.breakpoints) - 1
        strips = np.arange(STRIPS_PER_CELL * cells)
        per_unit = min(len(strips) / float(offsets[-1]), 1e300)
        inner = offsets[1:-1] * per_unit
        first = np.searchsorted(inner, strips - STRIP_OVERLAP)
        span = int((np.searchsorted(inner, strips + 1 + STRIP_OVERLAP) - first).max()) + 1
        return SearchStrips(per_unit, np.minimum(first, cells - span).tolist(), span)


@dataclass(frozen=True)
class Block:
    """One table's values. It has a line for each of its axes, and a step from one breakpoint to the next."""

    axes: list[str]
    start: int
    values: Array
    lines: list[int]
    steps: list[int]


class ArrayLayout:
    """A full table is one block, with a cell's outputs side by side. A build-up has one for each term."""

    def __init__(self, table: ExportTable):
        self.lines: list[BreakpointLine] = []
        self.blocks: list[Block] = []
        self.sums: dict[str, list[Block]] = {}  # the blocks of each output of a build-up
        self.breakpoint_count = self.value_count = 0
        self._line_numbers: dict[tuple[str, tuple[float, ...]], int] = {}
        for axis, breakpoints in table.breakpoint_sets():
            self._line_numbers[axis, breakpoints] = len(self.lines)
            self.lines.append(BreakpointLine(table.axes.index(axis), self.breakpoint_count, breakpoints))
            self.breakpoint_count += len(breakpoints)
        if table.build_up:
            for output in table.outputs:
                terms = table.terms(output)
                self.sums[output] = [self._add(term.axes, term.breakpoints, term.values) for term in terms]
        else:
            self._add(table.axes, *full_table(table))

    @property
    def checksum(self) -> int:
        """The sum of the bit patterns of every breakpoint and value, as an unsigned 64-bit integer wraps."""
        parts = [*(line.breakpoints for line in self.lines), *(block.values for block in self.blocks)]
        return sum(int(np.array(part, float).view(np.uint64).sum()) for part in parts) % 2**64

    def _add(self, axes: list[str], breakpoints: list[Array], values: Array) -> Block:
        lines = [self._line_numbers[axis, tuple(line)] for axis, line in zip(axes, breakpoints)]
        steps = [math.prod(values.shape[position + 1 :]) for position in range(len(axes))]
        self.blocks.append(Block(axes, self.value_count, values.ravel(), lines, steps))
        self.value_count += values.size
        return self.blocks[-1]


def full_table(table: ExportTable) -> tuple[list[Array], Array]:
    """Give each axis's breakpoints, and the values with a last dimension for the outputs."""
    values = np.stack([table.values(output) for output in table.outputs], axis=-1)
    return [table.cube[axis].values for axis in table.axes], values

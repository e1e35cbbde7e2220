"""Multilinear lookup in a table with uneven breakpoints. It is straight beyond the ends."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from aerodb.support.arrays import Array
from aerodb.surrogates.numerics.kernel_jit import compiled

BLOCK = 256


class MultilinearTable:
    """A compiled look-up table, which extrapolates linearly beyond its breakpoints."""

    def __init__(self, breakpoints: Sequence[Sequence[float] | Array], values: Array):
        """`values` has a dimension for each axis, and a last one for the outputs."""
        shape = values.shape[:-1]
        self.outputs = values.shape[-1]
        self._values = np.ascontiguousarray(values, dtype=float).ravel()
        self._knots = np.full((len(shape), max(shape)), np.inf)
        for row, axis in zip(self._knots, breakpoints):
            row[: len(axis)] = axis
        self._sizes = np.array(shape, dtype=np.int64)
        self._lookup = _lookup_for(len(shape), self.outputs)

    def __call__(self, columns: Array, out: Array | None = None) -> Array:
        """Look up points of shape (axes, points), and give values of shape (outputs, points)."""
        out = np.empty((self.outputs, columns.shape[1])) if out is None else out
        self.fill(tuple(np.ascontiguousarray(columns)), out, 0, columns.shape[1])
        return out

    def fill(self, columns: tuple[Array, ...], out: Array, start: int, stop: int) -> None:
        """Look up the points from `start` to `stop`, into the same columns of `out`."""
        self._lookup(columns, self._knots, self._sizes, self._values, out, start, stop)

    def by_name(self, inputs: Sequence[str], outputs: Sequence[str]) -> Callable[[dict[str, Any]], Any]:
        """Give a quick function for one point inside the table, by name. It gives None for all else."""
        packed = np.concatenate(
            [self._sizes, *(k[:size] for k, size in zip(self._knots, self._sizes)), self._values]
        )
        axes, count = len(inputs), len(outputs)

        def one_point(named: dict[str, Any]) -> dict[str, float] | None:
            point = [value for value in map(named.get, inputs) if isinstance(value, float | int)]
            if len(point) != axes or len(named) != axes:
                return None
            values = np.empty(count)
            is_inside = _lookup_point(tuple(map(float, point)), packed, values)
            return dict(zip(outputs, values.tolist())) if is_inside else None

        return one_point


@compiled
def _lookup_point(point: tuple[float, ...], packed: Array, out: Array) -> bool:
    """Look up one point, or give False if it is outside. `packed` is sizes, breakpoints and values."""
    axes = len(point)
    work = np.empty((2, 1 << axes))
    weights, places = work[0], work[1]
    weights[0], places[0], start = 1.0, 0.0, axes
    for axis in range(axes):
        size, x, half = int(packed[axis]), point[axis], 1 << axis
        line = packed[start : start + size]
        if not line[0] <= x <= line[-1]:
            return False
        cell = np.searchsorted(line[1:-1], x, side="right")
        fraction = (x - line[cell]) / (line[cell + 1] - line[cell])
        for corner in range(half):
            places[corner] = places[corner] * size + cell
            places[half + corner], weights[half + corner] = places[corner] + 1, weights[corner] * fraction
            weights[corner] *= 1 - fraction
        start += size
    out[:] = 0
    for corner in range(1 << axes):
        for output in range(len(out)):
            out[output] += weights[corner] * packed[start + int(places[corner]) * len(out) + output]
    return True


@cache
def _lookup_for(axes: int, outputs: int) -> Callable[..., None]:
    """Compile the look-up for one shape of table, so that its loops over axes and corners unroll."""
    corners = 1 << axes

    @compiled
    def lookup(
        columns: tuple[Array, ...],
        knots: Array,
        sizes: NDArray,
        values: Array,
        out: Array,
        start: int,
        stop: int,
    ) -> None:
        block = min(BLOCK, stop - start)
        fractions, weights = np.empty((axes, block)), np.empty((corners, block))
        cells, bases, offsets = (
            np.empty(block, np.uint64),
            np.empty(block, np.uint64),
            np.zeros(corners, np.uint64),
        )
        for first in range(start, stop, BLOCK):
            count = min(BLOCK, stop - first)
            bases[:] = 0
            weights[0] = 1
            stride = outputs
            for step in range(axes):
                axis = axes - 1 - step
                x, line = columns[axis][first : first + count], knots[axis]
                _find_cells(x, line, sizes[axis], cells)
                for i in range(count):
                    left = line[cells[i]]
                    fractions[axis, i] = (x[i] - left) / (line[cells[i] + np.uint64(1)] - left)
                    bases[i] += cells[i] * np.uint64(stride)
                half = 1 << step
                for corner in range(half):
                    offsets[half + corner] = offsets[corner] + np.uint64(stride)
                    for i in range(count):
                        weights[half + corner, i] = weights[corner, i] * fractions[axis, i]
                        weights[corner, i] *= 1 - fractions[axis, i]
                stride *= sizes[axis]
            for i in range(count):
                for group in range(0, outputs, 3):
                    a = b = c = 0.0
                    for corner in range(corners):
                        at, weight = bases[i] + offsets[corner] + np.uint64(group), weights[corner, i]
                        a += weight * values[at]
                        if group + 1 < outputs:
                            b += weight * values[at + np.uint64(1)]
                        if group + 2 < outputs:
                            c += weight * values[at + np.uint64(2)]
                    out[group, first + i] = a
                    if group + 1 < outputs:
                        out[group + 1, first + i] = b
                    if group + 2 < outputs:
                        out[group + 2, first + i] = c

    return lookup


@compiled
def _find_cells(x: Array, knots: Array, size: int, cells: NDArray) -> None:
    """Find each value's interval without branches, which random points would mispredict."""
    cells[:] = 0
    if size <= 64:
        for knot in knots[1 : size - 1]:
            for i in range(len(x)):
                cells[i] += np.uint64(x[i] >= knot)
        return
    span = size - 1
    while span > 1:
        half = np.uint64(span // 2)
        for i in range(len(x)):
            cells[i] += half * np.uint64(x[i] >= knots[cells[i] + half])
        span -= span // 2

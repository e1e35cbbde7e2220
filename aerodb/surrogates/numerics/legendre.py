"""Products of Legendre polynomials, as tables of degrees: a row for each term, a column for each axis."""

from itertools import combinations_with_replacement

import numpy as np
from numpy.polynomial import legendre

from aerodb.support.arrays import Array, Rows
from aerodb.surrogates.numerics.compilation import compiled

BLOCK = 128  # points, whose polynomials stay in the fastest cache


def up_to_degree(axes: int, degree: int) -> Rows:
    """List every term whose degrees add up to `degree` or less."""
    choices = combinations_with_replacement(range(axes + 1), degree)
    return np.array([np.bincount(factors, minlength=axes + 1)[:axes] for factors in choices])


def term_values(x: Array, degrees: Rows, slope_along: int | None = None) -> Array:
    """Evaluate the terms, or their slopes along one axis, with shape (points, terms).

    Each term has a mean square of one over the unit box.
    """
    top = max(int(degrees.max()), 1)
    norms = np.sqrt(2 * np.arange(top + 1) + 1)
    values = np.ones((len(degrees), len(x)))
    for axis, (column, degree) in enumerate(zip(2 * x.T - 1, degrees.T)):
        if axis == slope_along:
            values *= legendre.legval(column, legendre.legder(np.diag(2 * norms)))[degree]
        else:
            used = np.flatnonzero(degree)
            values[used] *= (legendre.legvander(column, top) * norms).T[degree[used]]
    return values.T


class LegendreSum:
    """A weighted sum of terms, laid out for a compiled loop. It gives the sums as a column."""

    def __init__(self, degrees: Rows, weights: Array):
        self._top = max(int(degrees.max()), 1)
        # A term's factors are rows of a table of each axis's polynomials. Row 0 is a constant, and pads them.
        rows = np.where(degrees > 0, degrees + np.arange(degrees.shape[1]) * self._top, 0)
        rows = np.pad(np.sort(rows, axis=1)[:, ::-1], ((0, 0), (0, 4)))
        self._factors = np.ascontiguousarray(rows, np.uint64)
        self._weights = weights * np.sqrt(2 * degrees + 1).prod(axis=1)

    def __call__(self, x: Array) -> Array:
        return _sums(np.ascontiguousarray(x), self._top, self._factors, self._weights)


@compiled
def _sums(x: Array, top: int, factors: Rows, weights: Array) -> Array:
    out, block = np.empty((len(x), 1)), min(BLOCK, len(x))
    table, total, rest = np.ones((1 + x.shape[1] * top, block)), np.empty(block), np.empty(block)
    for start in range(0, len(x), BLOCK):
        count = min(BLOCK, len(x) - start)
        for axis in range(x.shape[1]):
            first = 1 + axis * top
            for i in range(count):
                table[first, i] = 2 * x[start + i, axis] - 1
            for n in range(1, top):
                row, before = first + n, first + n - 2 if n > 1 else 0
                rise, fall = (2 * n + 1) / (n + 1), n / (n + 1)
                for i in range(count):
                    table[row, i] = rise * table[first, i] * table[row - 1, i] - fall * table[before, i]
        total[:] = 0
        for term in range(len(weights)):
            a, b, c, weight = factors[term, 0], factors[term, 1], factors[term, 2], weights[term]
            if not factors[term, 3]:
                for i in range(count):
                    total[i] += weight * table[a, i] * table[b, i] * table[c, i]
                continue
            for i in range(count):
                rest[i] = weight * table[a, i] * table[b, i] * table[c, i]
            place = 3
            while factors[term, place + 1]:
                d, place = factors[term, place], place + 1
                for i in range(count):
                    rest[i] *= table[d, i]
            d = factors[term, place]
            for i in range(count):
                total[i] += rest[i] * table[d, i]
        for i in range(count):
            out[start + i, 0] = total[i]
    return out

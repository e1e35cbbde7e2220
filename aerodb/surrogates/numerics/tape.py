"""Evaluates a whole fit at one point in a single compiled call.

A blend is a tree of small NumPy operations, and for one point nearly all their time is overhead. So a fit
records its arithmetic on a tape, as steps that work on a stack of numbers, and one loop plays the tape.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from aerodb.support.arrays import Array
from aerodb.surrogates.numerics.compilation import compiled
from aerodb.surrogates.numerics.kernel_jit import kernel_row
from aerodb.surrogates.numerics.point_sets import Rows
from aerodb.surrogates.numerics.warping import spline_at

if TYPE_CHECKING:
    from aerodb.surrogates.numerics.kernels import KernelTerm

CONSTANT, MONOMIALS, LEGENDRE, KERNEL, SUM, PRODUCT, EXPONENTIAL, LOGISTIC, FLOOR = range(9)


class Tape:
    """Steps in order. Each has some whole numbers that describe it, and some real ones that it uses."""

    def __init__(self) -> None:
        self._steps: list[list[int]] = []
        self._reals: list[Array] = []
        self._factors: list[int] = []

    def constant(self, value: float) -> None:
        self._add(CONSTANT, [], value)

    def monomials(self, powers: Array, coefficients: Array) -> None:
        """Push a polynomial about the centre of the unit box."""
        self._add(MONOMIALS, [len(powers)], np.column_stack([coefficients, powers]))

    def legendre(self, top: int, factors: NDArray[np.uint64], weights: Array) -> None:
        """Push a sum of Legendre terms, laid out as `LegendreSum` has them."""
        width = max(1, int(np.count_nonzero(factors, axis=1).max()))
        self._add(LEGENDRE, [top, len(weights), len(self._factors), width], weights)
        self._factors += factors[:, :width].T.ravel().tolist()

    def kernel(self, term: KernelTerm, centres: Array, weights: Array) -> None:
        """Push a weighted sum of one kernel term. `centres` has a column for each, already placed."""
        parts = (term.shear, term.bend, term.warp, term.amplitude)
        widths = [0 if part is None else part.shape[-1] for part in parts]
        scales = np.broadcast_to(term.scales, len(centres))
        given = [part for part in parts if part is not None]
        self._add(KERNEL, [term.code, len(weights), *widths], *given, scales, centres, term.size * weights)

    def sum(self, weights: Sequence[float] | Array) -> None:
        """Replace the last values with their weighted sum."""
        self._add(SUM, [len(weights)], weights)

    def product(self) -> None:
        self._add(PRODUCT, [])

    def exponential(self) -> None:
        self._add(EXPONENTIAL, [])

    def logistic(self) -> None:
        self._add(LOGISTIC, [])

    def floor(self, knee: float, floor: float) -> None:
        """Bend the last value away from a floor, as `PositiveFit` does."""
        self._add(FLOOR, [], knee, floor)

    def player(self) -> Callable[[Array], Array]:
        """Give the function from points (m, d) to the values that the steps leave on the stack (m, k)."""
        steps = np.array([[*step, *[0] * (8 - len(step))] for step in self._steps], np.int64)
        reals, factors = (
            np.concatenate(self._reals),
            np.array(self._factors, np.uint16),
        )
        return lambda points: _play(points, steps, reals, factors)

    def _add(self, kind: int, description: list[int], *reals: ArrayLike) -> None:
        self._steps.append([kind, sum(map(len, self._reals)), *description])
        self._reals += [np.ravel(np.asarray(part, float)) for part in reals]


@compiled
def _play(points: Array, steps: Rows, reals: Array, factors: Rows) -> Array:
    stacks, depth = np.empty((len(points), len(steps))), 0
    scratch = np.empty(2 * (steps[:, 3].max() + points.shape[1]))
    for i in range(len(points)):
        x, stack, depth = points[i], stacks[i], 0
        for step in steps:
            kind, own = step[0], reals[step[1] :]
            if kind == CONSTANT:
                value = own[0]
            elif kind == MONOMIALS:
                value = _monomials(x, step[2], own)
            elif kind == LEGENDRE:
                value = _legendre(x, step[2], own[: step[3]], factors[step[4] :], step[5], scratch)
            elif kind == KERNEL:
                value = _kernel(x, step[2:], own, scratch)
            elif kind == SUM:
                depth, value = depth - step[2], 0.0
                for j in range(step[2]):
                    value += own[j] * stack[depth + j]
            elif kind == PRODUCT:
                depth -= 2
                value = stack[depth] * stack[depth + 1]
            else:
                depth -= 1
                value = _bent(kind, stack[depth], own)
            stack[depth] = value
            depth += 1
    return stacks[:, :depth]


@compiled
def _bent(kind: int, value: float, reals: Array) -> float:
    if kind == EXPONENTIAL:
        return math.exp(min(max(value, -700.0), 700.0))
    if kind == LOGISTIC:
        return 1 / (1 + math.exp(min(-value, 700.0)))
    knee, floor = reals[0], reals[1]
    return value if value >= knee else floor + (knee - floor) / (2 - (value - floor) / (knee - floor))


@compiled
def _monomials(x: Array, count: int, reals: Array) -> float:
    total = 0.0
    for start in range(0, count * (len(x) + 1), len(x) + 1):
        term = reals[start]
        for axis in range(len(x)):
            for _ in range(int(reals[start + 1 + axis])):
                term *= x[axis] - 0.5
        total += term
    return total


@compiled
def _legendre(x: Array, top: int, weights: Array, factors: Rows, width: int, terms: Array) -> float:
    """Sum the terms. `factors` has every term's first place in the table of polynomials, then its second."""
    table = np.ones(1 + len(x) * top)
    for axis in range(len(x)):
        z = 2 * x[axis] - 1
        before, now = 1.0, z
        for n in range(1, top + 1):
            table[axis * top + n] = now
            before, now = now, ((2 * n + 1) * z * now - n * before) / (n + 1)
    count, total = len(weights), 0.0
    for j in range(count):
        terms[j] = table[factors[j]]
    for place in range(1, width):
        later = factors[place * count :]
        for j in range(count):
            terms[j] *= table[later[j]]
    for j in range(count):
        total += weights[j] * terms[j]
    return total


@compiled
def _kernel(x: Array, description: Rows, reals: Array, scratch: Array) -> float:
    """Place a point as `KernelTerm.place` does, and sum the kernel over the centres."""
    kind, count, has_shear, has_bend = description[0], description[1], description[2], description[3]
    warp_width, amplitude_width = description[4], description[5]
    axes, at = len(x), 0
    z, u, row, distances = scratch[:axes], scratch[axes:], scratch[-count:], scratch[-2 * count : -count]
    for a in range(axes):
        z[a] = 0.5 if has_shear else x[a]
    if has_shear:
        for b in range(axes):
            for a in range(axes):
                z[a] += (x[b] - 0.5) * reals[b * axes + a]
        at += axes * axes
    if has_bend:
        for a in range(axes):
            u[a] = math.tanh(x[a] - 0.5)
        for b in range(axes):
            for a in range(axes):
                z[a] += u[b] * (u[a] * reals[at + b * axes + a] + u[b] * reals[at + (axes + b) * axes + a])
        at += 2 * axes * axes
    warps, amplitudes = reals[at:], reals[at + axes * warp_width :]
    scales, log_size = amplitudes[axes * amplitude_width :], 0.0
    for a in range(axes):
        if amplitude_width:
            log_size += spline_at(z[a], amplitudes[a * amplitude_width : (a + 1) * amplitude_width])
        if warp_width:
            z[a] = spline_at(z[a], warps[a * warp_width : (a + 1) * warp_width])
        z[a] *= scales[a]
    centres, weights = scales[axes : axes * (1 + count)].reshape(axes, count), scales[axes * (1 + count) :]
    kernel_row(kind, z, centres, distances, row)
    total = 0.0
    for j in range(count):
        total += weights[j] * row[j]
    return total * math.exp(log_size)

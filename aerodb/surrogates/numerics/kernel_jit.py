"""Compiled kernel loops. Points are rows; centres are columns, so that the inner loops vectorise."""

import math

import numpy as np

from aerodb.support.arrays import Array
from aerodb.surrogates.numerics.compilation import compiled

GAUSSIAN, MATERN12, MATERN32, MATERN52, MULTIQUADRIC, INVERSE_MULTIQUADRIC, THIN_PLATE = range(7)
WENDLAND_C2, WENDLAND_C4, WU, PRODUCT_MATERN12, PRODUCT_MATERN32, PRODUCT_MATERN52 = range(7, 13)

_TAYLOR = tuple(1 / math.factorial(power) for power in range(13))
# A float this large holds a whole number in its lowest bits, which saves a slow conversion.
_BIAS_IN_LOW_BITS = 2.0**52 + 1023


@compiled
def _decay(t: float) -> float:
    """Compute exp(-t) for t >= 0. The library's exp is a call, which would stop a loop from vectorising."""
    t = t if t < 300.0 else 300.0  # Products of smaller values would be subnormal, and very slow.
    halvings = np.floor(t * 1.4426950408889634 + 0.5)
    rest = halvings * 0.6931471805599453 - t
    # Odd and even powers apart, so that the two chains overlap.
    square, even, odd = rest * rest, _TAYLOR[12], 0.0
    for power in (10, 8, 6, 4, 2, 0):
        even, odd = even * square + _TAYLOR[power], odd * square + _TAYLOR[power + 1]
    exponent = np.float64(_BIAS_IN_LOW_BITS - halvings).view(np.int64) << 52
    return (even + rest * odd) * np.int64(exponent).view(np.float64)


@compiled
def _radial_values(kind: int, squares: Array, out: Array) -> None:
    """Evaluate a radial kernel at squared distances, into `out`."""
    if kind == GAUSSIAN:
        for j in range(len(out)):
            out[j] = _decay(squares[j])
    elif kind <= MATERN52:
        linear, quadratic = 1.0 * (kind >= MATERN32), (kind == MATERN52) / 3
        for j in range(len(out)):
            r = math.sqrt(squares[j])
            out[j] = (1 + r * (linear + quadratic * r)) * _decay(r)
    elif kind == MULTIQUADRIC:
        for j in range(len(out)):
            out[j] = -math.sqrt(1 + squares[j])  # The sign makes it conditionally positive definite.
    elif kind == INVERSE_MULTIQUADRIC:
        for j in range(len(out)):
            out[j] = 1 / math.sqrt(1 + squares[j])
    elif kind == THIN_PLATE:
        for j in range(len(out)):
            out[j] = 0.5 * squares[j] * math.log(squares[j] + 1e-300)
    else:
        for j in range(len(out)):
            r = math.sqrt(squares[j] if squares[j] < 1 else 1.0)
            s = 1 - r
            c2, c4 = 4 * r + 1, s * s * (1 + r * (6 + r * 35 / 3))
            wu = s * s * s * (1 + r * (7 + r * (20.2 + r * (29.4 + r * (20.2 + r * (7 + r))))))
            out[j] = s * s * s * s * (c2 if kind == WENDLAND_C2 else c4 if kind == WENDLAND_C4 else wu)


@compiled
def _slope_over_radius(kind: int, squares: Array, values: Array, out: Array) -> None:
    """Evaluate phi'(r) / r of a radial kernel, into `out`."""
    if kind == GAUSSIAN:
        for j in range(len(out)):
            out[j] = -2 * values[j]
    elif kind <= MATERN52:
        for j in range(len(out)):
            r = math.sqrt(squares[j])
            top = 1 + r if kind == MATERN52 else 1.0
            bottom = 3 + r * (3 + r) if kind == MATERN52 else 1 + r if kind == MATERN32 else r + 1e-150
            out[j] = -values[j] * top / bottom
    elif kind <= INVERSE_MULTIQUADRIC:
        for j in range(len(out)):
            out[j] = (values[j] if kind == MULTIQUADRIC else -values[j]) / (1 + squares[j])
    elif kind == THIN_PLATE:
        for j in range(len(out)):
            out[j] = math.log(squares[j] + 1e-300) + 1
    else:
        for j in range(len(out)):
            r = math.sqrt(squares[j] if squares[j] < 1 else 1.0)
            s = 1 - r
            c4 = 56 / 3 * s * s * (1 + 5 * r)
            wu = 2.6 * s * s * s * (6 + r * (36 + r * (82 + r * (72 + r * (30 + r * 5)))))
            out[j] = -s * s * s * (20.0 if kind == WENDLAND_C2 else c4 if kind == WENDLAND_C4 else wu)


@compiled
def kernel_row(kind: int, point: Array, centres: Array, distances: Array, out: Array) -> None:
    """Evaluate the kernel from a point to every centre. A radial one leaves r squared in `distances`."""
    if kind < PRODUCT_MATERN12:
        # Three axes share the first pass. One that is missing counts for nothing.
        b, c = min(1, len(point) - 1), min(2, len(point) - 1)
        p, q, r, has_b, has_c = point[0], point[b], point[c], 1.0 * (b == 1), 1.0 * (c == 2)
        for j in range(len(out)):
            first, second, third = p - centres[0, j], q - centres[b, j], r - centres[c, j]
            distances[j] = first * first + has_b * second * second + has_c * third * third
        for axis in range(3, len(point)):
            at = point[axis]
            for j in range(len(out)):
                gap = at - centres[axis, j]
                distances[j] += gap * gap
        _radial_values(kind, distances, out)
        return
    for j in range(len(out)):
        distances[j], out[j] = 0.0, 1.0
    linear, quadratic = 1.0 * (kind >= PRODUCT_MATERN32), (kind == PRODUCT_MATERN52) / 3
    for axis in range(len(point)):
        at = point[axis]
        for j in range(len(out)):
            gap = abs(at - centres[axis, j])
            distances[j] += gap
            out[j] *= 1 + gap * (linear + quadratic * gap)
    for j in range(len(out)):
        out[j] *= _decay(distances[j])


@compiled
def kernel_matrix(kind: int, points: Array, centres: Array) -> Array:
    out, distances = np.empty((len(points), centres.shape[1])), np.empty(centres.shape[1])
    for i in range(len(points)):
        kernel_row(kind, points[i], centres, distances, out[i])
    return out


@compiled
def _multiquadric_sums(points: Array, centres: Array, weights: Array) -> Array:
    """Do `kernel_sums` for multiquadrics in up to four axes, taking three outputs for each square root."""
    count, axes, outputs = centres.shape[1], len(centres), len(weights)
    c, w, at = np.zeros((4, count)), np.zeros((outputs + 2, count)), np.zeros(4)
    out = np.empty((len(points), outputs + 2))
    for j in range(count):
        for axis in range(axes):
            c[axis, j] = centres[axis, j]
        for output in range(outputs):
            w[output, j] = -weights[output, j]
    for i in range(len(points)):
        for axis in range(axes):
            at[axis] = points[i, axis]
        p, q, r, s = at[0], at[1], at[2], at[3]
        for k in range(0, outputs, 3):
            first = second = third = 0.0
            for j in range(count):
                root = math.sqrt(
                    1 + (p - c[0, j]) ** 2 + (q - c[1, j]) ** 2 + (r - c[2, j]) ** 2 + (s - c[3, j]) ** 2
                )
                first += w[k, j] * root
                second += w[k + 1, j] * root
                third += w[k + 2, j] * root
            out[i, k], out[i, k + 1], out[i, k + 2] = first, second, third
    return out[:, :outputs].copy()


@compiled
def _matern_sums(kind: int, points: Array, centres: Array, weights: Array) -> Array:
    """Do `kernel_sums` for one output of a Matérn kernel in up to six axes, in two passes and not six."""
    count, axes = centres.shape[1], len(centres)
    c, at, radii, out = np.zeros((6, count)), np.zeros(6), np.empty(count), np.empty((len(points), 1))
    for axis in range(axes):
        for j in range(count):
            c[axis, j] = centres[axis, j]
    linear, quadratic = 1.0 * (kind >= MATERN32), (kind == MATERN52) / 3
    for i in range(len(points)):
        for axis in range(axes):
            at[axis] = points[i, axis]
        p, q, r, s, t, u = at[0], at[1], at[2], at[3], at[4], at[5]
        for j in range(count):
            square = (p - c[0, j]) ** 2 + (q - c[1, j]) ** 2 + (r - c[2, j]) ** 2
            radii[j] = math.sqrt(square + (s - c[3, j]) ** 2 + (t - c[4, j]) ** 2 + (u - c[5, j]) ** 2)
        total = 0.0
        for j in range(count):
            radius = radii[j]
            total += weights[0, j] * (1 + radius * (linear + quadratic * radius)) * _decay(radius)
        out[i, 0] = total
    return out


@compiled
def kernel_sums(kind: int, points: Array, centres: Array, weights: Array) -> Array:
    """Give weighted sums of the kernel, as (points, outputs). `weights` has a row for each output."""
    if kind == MULTIQUADRIC and len(centres) <= 4:
        return _multiquadric_sums(points, centres, weights)
    if MATERN12 <= kind <= MATERN52 and len(centres) <= 6 and len(weights) == 1:
        return _matern_sums(kind, points, centres, weights)
    out = np.empty((len(points), len(weights)))
    distances, row = np.empty(centres.shape[1]), np.empty(centres.shape[1])
    for i in range(len(points)):
        kernel_row(kind, points[i], centres, distances, row)
        for output in range(len(weights)):
            total = 0.0
            for j in range(len(row)):
                total += weights[output, j] * row[j]
            out[i, output] = total
    return out


@compiled
def kernel_slopes(kind: int, points: Array, centres: Array, weights: Array) -> tuple[Array, Array]:
    """Give a weighted kernel sum and its gradient at each point. `weights` has one row, or one a point."""
    sums, gradients = np.empty(len(points)), np.empty(points.shape)
    count = centres.shape[1]
    distances, row, slopes = np.empty(count), np.empty(count), np.empty(count)
    for i in range(len(points)):
        weight = weights[i % len(weights)]
        kernel_row(kind, points[i], centres, distances, row)
        total = 0.0
        for j in range(count):
            total += weight[j] * row[j]
        sums[i] = total
        if kind < PRODUCT_MATERN12:
            _slope_over_radius(kind, distances, row, slopes)
        for axis in range(points.shape[1]):
            at, total = points[i, axis], 0.0
            if kind < PRODUCT_MATERN12:
                for j in range(count):
                    total += weight[j] * slopes[j] * (at - centres[axis, j])
            else:
                for j in range(count):
                    gap = at - centres[axis, j]
                    r = abs(gap)
                    top = 1 + r if kind == PRODUCT_MATERN52 else 1.0
                    rough = 1 + r if kind == PRODUCT_MATERN32 else r + 1e-150
                    bottom = 3 + r * (3 + r) if kind == PRODUCT_MATERN52 else rough
                    total -= weight[j] * row[j] * gap * top / bottom
            gradients[i, axis] = total
    return sums, gradients

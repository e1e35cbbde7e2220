"""A second-order shift of each axis by the others, which straightens a curved feature such as a stall line.

A bend is a pair of matrices. With u = tanh(x - 1/2), axis a is shifted by::

    sum_b taper[b, a] u_b u_a + bow[b, a] u_b**2

The taper lets the positive and negative stall lines spread apart, and the bow lets them curve. The tanh
bounds the shift. Without it a point far outside the data could fold back among them, and seem well known.
"""

import numpy as np

from aerodb.support.arrays import Array


def shifts(x: Array, bend: Array) -> Array:
    u, (taper, bow) = np.tanh(x - 0.5), bend
    return u * (u @ taper) + u**2 @ bow


def by_inputs(x: Array, bend: Array, pulls: Array) -> Array:
    """Differentiate sum(pulls * shifts) by x."""
    u, (taper, bow) = np.tanh(x - 0.5), bend
    return (pulls * (u @ taper) + (pulls * u) @ taper.T + 2 * u * (pulls @ bow.T)) * (1 - u**2)


def by_bend(x: Array, pulls: Array) -> Array:
    """Differentiate sum(pulls * shifts) by the bend."""
    u = np.tanh(x - 0.5)
    return np.array([u.T @ (u * pulls), (u**2).T @ pulls])

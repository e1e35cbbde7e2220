"""Polynomial trends, as tables of powers: a row for each monomial, a column for each axis."""

from itertools import combinations_with_replacement

import numpy as np

from aerodb.support.arrays import Array


def supported_powers(x: Array, degree: int) -> Array:
    """Choose the monomials up to `degree` that the points determine, with one point to spare."""
    axes = range(x.shape[1])
    kept = np.zeros((1, x.shape[1]))
    for order in range(1, degree + 1):
        for factors in combinations_with_replacement(axes, order):
            trial = np.vstack([kept, np.bincount(factors, minlength=x.shape[1])])
            if len(trial) < len(x) and np.linalg.matrix_rank(monomials(x, trial), rtol=1e-8) == len(trial):
                kept = trial
    return kept


def monomials(x: Array, powers: Array) -> Array:
    """Evaluate the monomials about the centre of the unit box, with shape (points, monomials)."""
    columns = np.ones((len(x), len(powers)))
    for term, axis in zip(*np.nonzero(powers)):
        columns[:, term] *= (x[:, axis] - 0.5) ** int(powers[term, axis])
    return columns


def monomial_gradients(x: Array, powers: Array) -> Array:
    """Differentiate the monomials, with shape (points, monomials, axes)."""
    steps = np.eye(x.shape[1])
    lowered = [monomials(x, np.maximum(powers - step, 0)) * (powers @ step) for step in steps]
    return np.stack(lowered, axis=2)

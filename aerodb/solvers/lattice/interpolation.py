"""Two kinds of interpolation that the viscous corrections share."""

import numpy as np

from aerodb.support.arrays import Array


def along_rows(table: Array, places: Array) -> Array:
    """Look up each row of a (rows, columns) table at (cases, rows) fractional columns. The ends are held."""
    last = table.shape[1] - 1
    places = places.clip(0, last)
    column = np.minimum(places.astype(int), last - 1)
    below = column + table.shape[1] * np.arange(len(table))
    first = table.take(below)
    return first + (places - column) * (table.take(below + 1) - first)


def ramp(share: Array) -> Array:
    """Rise smoothly from 0 to 1 as the argument does, and be level on either side."""
    share = share.clip(0, 1)
    return share * share * (3 - 2 * share)

"""Makes curves and meshes small enough for hundreds of them to go in one page. cases.js unpacks them."""

import base64
import math
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from aerodb.support.arrays import Array

MAX_MESH_BYTES = 3_000_000  # of all the meshes together
STEPS_PER_UNIT = 256  # of a ray's angle in radians, and of the logarithm of its length


def packed_numbers(values: ArrayLike) -> str:
    """Encode numbers as base64 of little-endian 32-bit floats, which drawing.js unpacks."""
    with np.errstate(over="ignore"):
        return base64.b64encode(np.asarray(values, dtype=float).astype("<f4").tobytes()).decode()


def envelope_of(values: Array, count: int) -> Array:
    """Thin a curve to about `count` evenly spread values. Its swings keep their size, and its end is kept."""
    if len(values) <= count:
        return values
    edges = np.linspace(0, len(values), count // 2 + 1).astype(int)
    lows, highs = np.fmin.reduceat(values, edges[:-1]), np.fmax.reduceat(values, edges[:-1])
    is_rising = values[edges[1:] - 1] >= values[edges[:-1]]
    return np.append(np.where(is_rising, [lows, highs], [highs, lows]).T, values[-1])


def packed_meshes(grids: Mapping[str, Array]) -> dict[str, dict[str, Any]]:
    """Pack O-grids. If together they are too large, each keeps only every second line, or fewer."""
    stride = 1
    while True:
        packed = {name: _packed_mesh(grid, stride) for name, grid in grids.items()}
        excess = sum(len(mesh["rays"]) for mesh in packed.values()) / MAX_MESH_BYTES
        if excess <= 1:
            return packed
        stride = math.ceil(stride * math.sqrt(excess))


def _packed_mesh(grid: Array, stride: int) -> dict[str, Any]:
    """Pack a grid as its wall, and the complex logarithm of each step outward along each ray.

    So the thinnest cell is as exact as the largest. Neighbouring steps are nearly alike, and their
    differences compress to less than a byte a point.
    """
    rings = np.union1d(np.arange(0, len(grid), stride), len(grid) - 1)
    steps = np.log(np.diff(grid[rings, ::stride], axis=0))
    counts = np.rint(STEPS_PER_UNIT * np.stack([steps.real, np.unwrap(steps.imag)])).astype(int)
    differences = np.diff(np.diff(counts, axis=1, prepend=0), axis=2, prepend=0)
    return {
        "cells": (len(grid) - 1) * grid.shape[1],
        "stride": stride,
        "x": packed_numbers(grid[0].real),
        "y": packed_numbers(grid[0].imag),
        "rays": base64.b64encode(zlib.compress(differences.astype("<i2").tobytes())).decode(),
    }

"""Checks every cell of an O-grid. A solver only warns of a folded cell, and then gives wrong forces."""

import numpy as np

from aerodb.support.arrays import Array

# A cell's corners must be this far from 0 and 180 degrees. At a cusped trailing edge they come close to both.
FLAT_CORNER = np.radians(0.01)


def corner_angles(grid: Array) -> Array:
    """Give the four inside angles of every cell, in radians, with shape (4, layers, around)."""
    ahead = np.roll(grid, -1, axis=1)
    cell = np.array([grid[:-1], grid[1:], ahead[1:], ahead[:-1]])
    to_next, to_previous = np.roll(cell, -1, axis=0) - cell, np.roll(cell, 1, axis=0) - cell
    return np.angle(to_previous * np.conj(to_next))


def grid_fault(grid: Array) -> str:
    """Say what makes a grid unusable, or give "" if every cell is convex and none overlaps another."""
    if not np.isfinite(grid).all():
        return "its points are not all finite"
    angles = corner_angles(grid)
    is_bad = ((angles < FLAT_CORNER) | (angles > np.pi - FLAT_CORNER)).any(axis=0)
    if is_bad.any():
        foot = grid[0, np.argwhere(is_bad)[0][1]]
        return (
            f"{is_bad.sum()} of its cells are folded or flat, the first off the wall at x = {foot.real:.3f}"
        )
    # Convex cells cannot overlap if both the rings that bound them are simple.
    for ring, name in ((grid[0], "wall"), (grid[-1], "far field")):
        if (crossing := _first_crossing(ring)) is not None:
            return f"its {name} crosses itself at x = {crossing.real:.3f}"
    return ""


def _first_crossing(ring: Array) -> complex | None:
    steps = np.roll(ring, -1) - ring
    # How far each point is to the left of each edge. On a straight stretch that is only round-off.
    offsets = (np.conj(steps / np.abs(steps))[:, None] * (ring - ring[:, None])).imag
    side = np.sign(offsets.round(12))
    straddles = side * np.roll(side, -1, axis=1) < 0
    crosses = straddles & straddles.T
    return complex(ring[np.argwhere(crosses)[0][0]]) if crosses.any() else None

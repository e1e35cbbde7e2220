"""Grows rings outward from a wall by hyperbolic marching (Steger and Chaussee, 1980).

Points are complex numbers, z = x + iy. Each ring steps along its normal by h, so that its rays stay
square to it. Linearised about the ring, with its unit tangent t and spacing s, the step dz obeys::

    dz - 2 e L(dz) - i (h / s) t^2 conj(D dz) = -i h t + e r

D and L are the central first and second differences along the ring. The terms in e smooth it. The
residue r evens out the points along the ring, and in a hollow it also fills the hollow before rays cross.
"""

import numpy as np
from scipy.linalg import solve_banded

from aerodb.support.arrays import Array

SUBSTEPS = 3  # to a layer
HOLLOW_DAMPING = 4  # times more, where rays converge
EVENING_DISTANCE = 0.1  # chords. Beyond it, crowded rays move ahead so that they spread.
_BANDS = 5


def march(wall: Array, heights: Array, smoothing: float = 1.0) -> Array:
    """Give the (layers + 1, points) grid around a counter-clockwise wall, with layers of these heights."""
    rings, ring, distance = [wall], wall, 0.0
    for height in heights:
        for _ in range(SUBSTEPS):
            ring = ring + _step(ring, height / SUBSTEPS, distance, smoothing)
            distance += height / SUBSTEPS
        rings.append(ring)
    return np.array(rings)


def _step(ring: Array, height: float, distance: float, smoothing: float) -> Array:
    ahead, behind = np.roll(ring, -1) - ring, ring - np.roll(ring, 1)
    spacing = (np.abs(ahead) + np.abs(behind)) / 2
    tangent = np.exp(1j * np.angle(ahead / np.abs(ahead) + behind / np.abs(behind)))
    evening = 0.5 * distance / (distance + EVENING_DISTANCE)
    heights = height * np.clip(spacing.mean() / spacing, 1 / 3, 3) ** evening
    heights = _blurred(heights)
    aspect = heights / spacing

    hollowness = _blurred(np.clip(-np.angle(ahead / behind) / np.radians(10), 0, 1))
    damping = 0.5 * smoothing * aspect * (1 + HOLLOW_DAMPING * hollowness)
    bend = (ahead - behind) / tangent  # L(z): along the ring in its real part, and inward in its imaginary
    residue = tangent * (bend.real / 2 + 1j * np.minimum(bend.imag, 0))
    target = -1j * heights * tangent + damping * residue
    return _solve_ring(2 * damping, 0.5j * aspect * tangent**2, target)


def _blurred(values: Array) -> Array:
    return (np.roll(values, 1) + 2 * values + np.roll(values, -1)) / 4


def _solve_ring(diffusion: Array, coupling: Array, target: Array) -> Array:
    """Solve dz - diffusion L(dz) - coupling conj(dz[next] - dz[previous]) = target around a closed ring.

    Taking the points from the two ends of the array in turn makes the periodic system a banded one.
    """
    count = len(target)
    index = np.arange(count)
    row = 2 * np.where(2 * index < count, 2 * index, 2 * (count - index) - 1)
    bands = np.zeros((2 * _BANDS + 1, 2 * count))
    bands[_BANDS, row] = bands[_BANDS, row + 1] = 1 + 2 * diffusion
    for column, factor in ((np.roll(row, -1), -coupling), (np.roll(row, 1), coupling)):
        band = _BANDS + row - column
        bands[band, column] = factor.real - diffusion
        bands[band + 1, column] = bands[band - 1, column + 1] = factor.imag
        bands[band, column + 1] = -factor.real - diffusion
    known = np.empty(2 * count)
    known[row], known[row + 1] = target.real, target.imag
    solved = solve_banded((_BANDS, _BANDS), bands, known, check_finite=False)
    return solved[row] + 1j * solved[row + 1]

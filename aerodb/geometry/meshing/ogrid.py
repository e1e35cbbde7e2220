"""An O-grid around any airfoil, one cell deep, for inviscid flow."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline

from aerodb.geometry.airfoil import Airfoil, cosine_spacing
from aerodb.support.arrays import Array

FAR_FIELD = 25  # chords
_POWER = 1.92  # 2 - the trailing edge's angle over pi, for a typical section


def o_grid(airfoil: Airfoil, around: int, outward: int) -> Array:
    """Make a grid of (outward + 1, around) points as x + iy, counter-clockwise from the trailing edge.

    The Karman-Trefftz map turns the section into a near circle. Rings around that, mapped back, are
    nearly orthogonal.
    """
    x = cosine_spacing(200)
    upper, lower = airfoil.surfaces(x)
    closing = (upper[-1] - lower[-1]) / 2 * x
    wall = np.r_[(x + 1j * (upper - closing))[::-1], (x + 1j * (lower + closing))[1:]]
    near = int(np.searchsorted(x, 0.02))
    nose_radius = ((upper[near] - lower[near]) / 2) ** 2 / (2 * x[near])
    focus_x = np.clip(nose_radius / 2, 0.001, 0.03)
    tail, focus = wall[0], focus_x + 0.5j * (np.interp(focus_x, x, upper) + np.interp(focus_x, x, lower))
    ratio = (wall[1:-1] - tail) / (wall[1:-1] - focus)
    phase = np.unwrap(np.angle(ratio))
    phase -= 2 * np.pi * np.round(phase[len(phase) // 2] / (2 * np.pi))
    root = np.r_[0, np.abs(ratio) ** (1 / _POWER) * np.exp(1j * phase / _POWER), 0]
    circle = (1 + root) / (1 - root)
    centre = (circle.real.min() + circle.real.max()) / 2 + 0.5j * (circle.imag.min() + circle.imag.max())
    angles = np.unwrap(np.angle(circle - centre))
    rising = np.r_[True, angles[1:] > np.maximum.accumulate(angles)[:-1]]
    turn = angles[0] + 2 * np.pi * np.arange(around) / around
    log_radius = CubicSpline(angles[rising], np.log(np.abs(circle - centre))[rising])(turn)
    share = np.linspace(0, 1, outward + 1)[:, None]
    rings = (
        log_radius
        + (log_radius.mean() - log_radius) * share
        + np.log(4 * FAR_FIELD) * share * (0.35 + 0.65 * share)
    )
    mapped = centre + np.exp(rings + 1j * turn)
    ratio = ((mapped - 1) / (mapped + 1)) ** _POWER
    return (tail - ratio * focus) / (1 - ratio)


@dataclass(frozen=True)
class Faces:
    """The edges of an O-grid: two points, then the cell on the left and the one on the right, if any."""

    inner: Array
    wall: Array
    far: Array
    quads: Array

    @classmethod
    def of(cls, grid: Array) -> "Faces":
        point = np.arange(grid.size).reshape(grid.shape)
        ahead, cell = np.roll(point, -1, axis=1), point[:-1]

        def edges(*columns: Array) -> Array:
            return np.column_stack([column.ravel() for column in columns])

        inner = np.vstack(
            [
                edges(point[:-1], point[1:], cell, np.roll(cell, 1, axis=1)),
                edges(point[1:-1], ahead[1:-1], cell[:-1], cell[1:]),
            ]
        )
        # OpenFOAM wants the lower-numbered cell on the left, and the faces in order of their cells.
        inner = np.where(inner[:, 2:3] > inner[:, 3:4], inner[:, [1, 0, 3, 2]], inner)
        inner = inner[np.lexsort(inner[:, :1:-1].T)]
        wall, far = edges(ahead[0], point[0], cell[0]), edges(point[-1], ahead[-1], cell[-1])
        return cls(inner, wall, far, edges(point[:-1], point[1:], ahead[1:], ahead[:-1]))

"""A checked airfoil outline."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass

import numpy as np

from aerodb.support.arrays import Array
from aerodb.support.errors import InputError

MIN_POINTS = 10
# Surfaces may overlap by this much of the chord: catalogues round cusped trailing edges to four decimals.
ROUNDING = 1.5e-4
# A formula can put a point exactly between two decimals, where its last bit would decide the rounding.
OFF_THE_TIE = np.pi * 1e-12


def cosine_spacing(count: int) -> Array:
    """Give `count` stations from 0 to 1, bunched at both ends."""
    return (1 - np.cos(np.linspace(0, np.pi, count))) / 2


@dataclass(frozen=True, eq=False)
class Airfoil:
    """A section of unit chord. Its (n, 2) points run from the trailing edge over the top and back."""

    name: str
    points: Array

    @classmethod
    def checked(cls, name: str, points: Array) -> Airfoil:
        """Make one from a loop of points in either direction and any unit, without rotating it."""
        if len(points) < MIN_POINTS or np.ptp(points[:, 0]) == 0:
            raise InputError(f"has {len(points)} points. An outline needs {MIN_POINTS}, an x y pair a line.")
        chord = np.ptp(points[:, 0])
        points = (points - [points[:, 0].min(), 0]) / chord
        points = points[np.r_[True, np.hypot(*np.diff(points, axis=0).T) > 1e-7]]
        if max(points[0, 0], points[-1, 0]) < 0.01:
            points = _start_at_trailing_edge(points)
        x, y = points.T
        if np.sum(x * np.roll(y, -1) - y * np.roll(x, -1)) < 0:
            points = points[::-1]
        points = _open_blunt_edge(points)
        _check_shape(points)
        nose, tail = points[np.argmin(points[:, 0]), 1], (points[0, 1] + points[-1, 1]) / 2
        # Solvers take moments about (0.25, 0), so the chord line must pass through it.
        return cls(name, np.round(points - [0, 0.75 * nose + 0.25 * tail], 8) + 0.0)

    @property
    def fingerprint(self) -> str:
        """An id of the shape to eight decimals, since processors differ in a computed point's last bits."""
        return hashlib.sha256((np.round(self.points + OFF_THE_TIE, 8) + 0.0).tobytes()).hexdigest()[:16]

    def surfaces(self, x: Array) -> tuple[Array, Array]:
        """Give the heights of the upper and the lower surface at each x."""
        return _surfaces(self.points, x)

    def resampled(self, count: int) -> Airfoil:
        """Give the same shape with `count` points a side, on a spline and bunched at both edges."""
        from scipy.interpolate import CubicSpline

        arc = np.r_[0, np.cumsum(np.hypot(*np.diff(self.points, axis=0).T))]
        nose = arc[np.argmin(self.points[:, 0])]
        spacing = cosine_spacing(count)
        stations = np.r_[nose * spacing, nose + (arc[-1] - nose) * spacing[1:]]
        return Airfoil(self.name, CubicSpline(arc, self.points)(stations))

    def selig_text(self) -> str:
        # A fixed name line: XFOIL reads a name that starts with digits as a point.
        return "airfoil\n" + "".join(f"{x:.8f} {y:.8f}\n" for x, y in self.points)


def _start_at_trailing_edge(points: Array) -> Array:
    if np.allclose(points[0], points[-1]):
        points = points[:-1]
    tail = np.flatnonzero(points[:, 0] > 1 - 1e-6)
    return np.vstack([points[tail[-1] :], points[: tail[0] + 1]])


def _open_blunt_edge(points: Array) -> Array:
    """Drop points on the base of a blunt trailing edge, which CAD exports add to close the loop."""
    for _ in range(2):
        while len(points) > MIN_POINTS:
            along, across = np.abs(points[1] - points[0])
            if points[1, 0] < 0.999 or along > 0.05 * across:
                break
            points = points[1:]
        points = points[::-1]
    return points


def _surfaces(points: Array, x: Array) -> tuple[Array, Array]:
    nose = int(np.argmin(points[:, 0]))
    upper, lower = points[nose::-1], points[nose:]
    return (
        np.interp(x, np.maximum.accumulate(upper[:, 0]), upper[:, 1]),
        np.interp(x, np.maximum.accumulate(lower[:, 0]), lower[:, 1]),
    )


def _check_shape(points: Array) -> None:
    x = points[:, 0]
    if min(x[0], x[-1]) < 0.95:
        raise InputError(
            f"is not a closed outline: it starts at {x[0]:.0%} and ends at {x[-1]:.0%} of the chord. "
            "List both surfaces, from the trailing edge round the nose and back."
        )
    nose = int(np.argmin(x))
    for side in (x[nose::-1], x[nose:]):
        setback = np.maximum.accumulate(side) - side
        if setback.max() > 0.02:
            raise InputError(
                f"doubles back near x = {side[np.argmax(setback)]:.3f}. "
                "List the points of one airfoil in order round its outline."
            )
    stations = np.unique(x[x <= min(x[0], x[-1])])
    thickness = np.subtract(*_surfaces(points, stations))
    if np.abs(thickness).max() < 1e-3:
        raise InputError("has zero thickness. Give both surfaces, not a camber line or a flat plate.")
    if thickness.min() < -ROUNDING:
        raise InputError(
            f"is crossed: the lower surface is {-thickness.min():.4f} chords above the upper "
            f"at x = {stations[np.argmin(thickness)]:.3f}. Correct the points there."
        )
    if thickness.max() > 1.01:
        raise InputError("is thicker than it is long. Give x first, then y, in the same unit.")

"""An airfoil as a finely drawn curve, which keeps its corners and can have a flap deflected.

A contour is an array of points x + iy. It runs from the trailing edge over the top and back.
"""

import itertools

import numpy as np
from scipy.interpolate import CubicSpline

from aerodb.geometry.airfoil import Airfoil
from aerodb.support.arrays import Array

PIECES = 16  # into which each step between an airfoil's own points is cut, at the least
LONGEST_PIECE = 5e-4  # chords
# A corner turns by this much, and by many times as much as the points beside it.
CORNER_TURN, CORNER_CONTRAST = np.radians(2), 10


def arc_lengths(contour: Array) -> Array:
    """Give the distance along a curve to each of its points."""
    return np.r_[0, np.cumsum(np.abs(np.diff(contour)))]


def turns(contour: Array) -> Array:
    """Give the angle in radians through which a curve turns left at each point. It is zero at the ends."""
    steps = np.diff(contour)
    return np.r_[0, np.angle(steps[1:] / steps[:-1]), 0]


def corners(contour: Array) -> Array:
    """Give the indices of the points at which a curve has a corner, as a diamond has at its ridge."""
    turn = np.abs(turns(contour))
    beside = np.maximum(np.roll(turn, 1), np.roll(turn, -1))
    return np.flatnonzero(turn > np.maximum(CORNER_TURN, CORNER_CONTRAST * beside))


def smooth_contour(airfoil: Airfoil) -> Array:
    """Draw an airfoil with splines from corner to corner."""
    points = airfoil.points @ [1, 1j]
    arc = arc_lengths(points)
    pieces = [points[:1]]
    for first, last in itertools.pairwise([0, *corners(points), len(points) - 1]):
        knots = arc[first : last + 1]
        counts = np.maximum(PIECES, np.ceil(np.diff(knots) / LONGEST_PIECE)).astype(int)
        stations = [np.linspace(a, b, count + 1)[1:] for a, b, count in zip(knots, knots[1:], counts)]
        spline = CubicSpline(knots, points[first : last + 1], bc_type="natural")
        pieces.append(spline(np.concatenate(stations)))
    return np.concatenate(pieces)


def with_flap(contour: Array, deflection: float, flap_chord: float) -> Array:
    """Deflect a sealed plain flap by some degrees, trailing edge down, about a hinge at half thickness."""
    if not deflection:
        return contour
    nose = int(np.argmin(contour.real))
    upper, lower = contour[nose::-1], contour[nose:]
    x = 1 - flap_chord
    top, bottom = (x + 1j * np.interp(x, side.real, side.imag) for side in (upper, lower))
    hinge, angle = (top + bottom) / 2, -np.radians(deflection)
    upper, lower = (
        _bent(side - hinge, joint - hinge, angle) for side, joint in ((upper, top), (lower, bottom))
    )
    return hinge + np.r_[upper[::-1], lower[1:]]


def _bent(side: Array, joint: complex, angle: float) -> Array:
    """Turn the part of one side that lies aft of a hinge at the origin. `joint` is its point at the hinge."""
    fixed, flap = side[side.real < -1e-9], side[side.real > 1e-9] * np.exp(1j * angle)
    if joint.imag * angle < 0:
        # This side opens, and shows the flap's round nose.
        return np.r_[fixed, joint * np.exp(1j * np.linspace(0, angle, 2 + int(100 * abs(angle)))), flap]
    # This side closes, and the two surfaces meet on the line that halves the bend.
    across = np.exp(-0.5j * angle)
    return np.r_[fixed[(fixed * across).real < 0], flap[(flap * across).real > 0]]

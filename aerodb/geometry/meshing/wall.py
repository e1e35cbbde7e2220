"""Places a mesh's points on an airfoil: close at the nose, the tail and wherever the surface bends."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from aerodb.geometry.contour import arc_lengths, corners, turns
from aerodb.support.arrays import Array

SHARP_EDGE = 5e-5  # chords. A thinner base is closed to a point.
CLOSING_POWER = 4  # of the distance from the nose, by which each side is drawn in to close it


@dataclass(frozen=True)
class WallSpacing:
    """How far apart the wall's points are on the medium mesh, in chords."""

    cells: int  # on each side
    nose: float
    tail: float
    nose_growth: float  # by which a cell is longer than the one before
    tail_growth: float
    turn: float  # the most radians that the surface may turn through in a cell
    keeps_base: bool = True  # whether a blunt trailing edge stays blunt


def wall_points(contour: Array, spacing: WallSpacing, refinement: float) -> Array:
    """Give the wall's points, counter-clockwise from the middle of the trailing edge, which is not repeated.

    Both sides have the same count, so a symmetric section has a symmetric mesh. `refinement` multiplies
    the counts and keeps the pattern, so that a family of meshes shows the order of convergence.
    """
    nose = _nose_index(contour)
    upper, lower = contour[nose::-1], contour[nose:]
    middle, half_base = (upper[-1] + lower[-1]) / 2, (upper[-1] - lower[-1]) / 2
    is_crossed = (half_base / (middle - contour[nose])).imag < 0
    is_sharp = 2 * abs(half_base) < SHARP_EDGE or is_crossed or not spacing.keeps_base
    sides = []
    for side, convex in ((upper, -1), (lower, 1)):
        if is_sharp:
            arc = arc_lengths(side)
            side = side + (middle - side[-1]) * (arc / arc[-1]) ** CLOSING_POWER
        points = _side_points(side, convex, spacing, round(spacing.cells * refinement))
        base = np.empty(0) if is_sharp else _base_points(side[-1], middle, spacing, refinement)
        sides.append(np.r_[points, base])
    return np.r_[sides[0][::-1], sides[1][1:-1]]


def _nose_index(contour: Array) -> int:
    return int(np.argmin(contour.real))


def _side_points(side: Array, convex: int, spacing: WallSpacing, cells: int) -> Array:
    """Place points from the nose to the tail, with one on each corner. Convex turns have sign `convex`."""
    arc, steps = arc_lengths(side), np.abs(np.diff(side))
    # A hollow gets no extra points, since their rays would soon cross.
    curvature = convex * turns(side) / np.gradient(arc)
    wanted = np.maximum(spacing.turn / np.maximum(curvature, 1e-9), spacing.nose)
    wanted[0] = spacing.nose
    sizes = np.minimum(
        _grown_from(wanted, arc, spacing.nose_growth), spacing.tail + spacing.tail_growth * (arc[-1] - arc)
    )

    def cells_up_to_each_point(longest: float) -> Array:
        density = 1 / np.minimum(sizes, longest)
        return np.r_[0, np.cumsum(steps * (density[1:] + density[:-1]) / 2)]

    # The cells that the edges leave are shared evenly over the rest. None is over twice the mean length.
    shortest, longest = arc[-1] / spacing.cells, 2 * arc[-1] / spacing.cells
    if cells_up_to_each_point(longest)[-1] < spacing.cells < cells_up_to_each_point(shortest)[-1]:
        longest = brentq(lambda size: cells_up_to_each_point(size)[-1] - spacing.cells, shortest, longest)
    count = cells_up_to_each_point(longest)
    count *= cells / count[-1]
    on_corners = np.r_[0, count[corners(side)], cells]
    indices, first = np.unique(np.round(on_corners), return_index=True)
    on_corners[first[-1]] = cells
    return np.interp(np.interp(np.arange(cells + 1), indices, on_corners[first]), count, side)


def _grown_from(wanted: Array, arc: Array, growth: float) -> Array:
    """Give the largest sizes that are within those wanted, and that change by no more than `growth`."""
    forward = np.minimum.accumulate(wanted - growth * arc) + growth * arc
    backward = np.minimum.accumulate((wanted + growth * arc)[::-1])[::-1] - growth * arc
    return np.minimum(forward, backward)


def _base_points(corner: complex, middle: complex, spacing: WallSpacing, refinement: float) -> Array:
    """Place points on half of a blunt base, from beside its corner to its middle."""
    stretch = 2 * spacing.tail_growth * abs(middle - corner) / spacing.tail
    cells = max(1, round(refinement * np.log1p(stretch) / (2 * spacing.tail_growth)))
    shares = np.expm1(np.log1p(stretch) * np.arange(1, cells + 1) / cells) / stretch
    return corner + (middle - corner) * shares

"""The O-mesh around an airfoil for viscous or inviscid flow, in three levels of fineness."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.integrate import cumulative_trapezoid

from aerodb.geometry.airfoil import Airfoil
from aerodb.geometry.contour import smooth_contour, with_flap
from aerodb.geometry.meshing.marching import march
from aerodb.geometry.meshing.wall import WallSpacing, wall_points
from aerodb.support.arrays import Array
from aerodb.support.errors import InputError

MeshLevel = Literal["coarse", "medium", "fine"]
REFINEMENTS: dict[MeshLevel, float] = {"coarse": 2**-0.5, "medium": 1.0, "fine": 2**0.5}

# The layers' heights add up to this many chords, and evening them out leaves the rim at 300 to 420.
# At 100, a lifting section's vortex still adds several counts of drag.
FAR_FIELD = 500.0
VISCOUS_WALL = WallSpacing(cells=94, nose=6e-4, tail=2e-4, nose_growth=0.1, tail_growth=0.2, turn=0.2)
# Only a sharp trailing edge fixes the lift of an inviscid flow.
INVISCID_WALL = WallSpacing(
    cells=94, nose=2e-3, tail=2e-3, nose_growth=0.1, tail_growth=0.1, turn=0.2, keeps_base=False
)
INVISCID_FIRST_HEIGHT = 2e-3  # chords
# How much thicker each layer is than the last, by its distance from the wall in chords.
# Growth is slowest at the edge of the boundary layer, where it adds the most drag.
LAYER_GROWTH = {1e-5: 1.35, 2e-4: 1.25, 1e-3: 1.1, 0.03: 1.12, 0.3: 1.17, 2.0: 1.6, 10.0: 1.9}
SMOOTHINGS = (1.0, 2.0, 4.0)  # Each is tried in turn, until no cell is folded.

# A cell's corners must be this far from 0 and 180 degrees. At a cusped trailing edge they come close to both.
FLAT_CORNER = np.radians(0.01)


@dataclass(frozen=True)
class MeshSpec:
    """All that decides an airfoil's mesh besides its outline."""

    level: MeshLevel = "medium"
    reynolds: float | None = None  # at which the first layer is at y+ = 1. Inviscid flow has none.
    flap_deflection: float = 0.0  # degrees
    flap_chord: float = 0.25


def first_height(reynolds: float) -> float:
    """Give the height, in chords, at which y+ is 1 on a turbulent flat plate with Cf = 0.026 / Re^(1/7)."""
    return float(1 / (reynolds * np.sqrt(0.013 * reynolds ** (-1 / 7))))


def layer_heights(first: float, refinement: float) -> Array:
    """Give the height of each layer out to the far field. `first` is the medium mesh's at the wall."""
    distance = np.r_[0, np.geomspace(first / 100, FAR_FIELD, 2000)]
    rate = np.interp(
        np.log(np.maximum(distance, distance[1])),
        np.log(list(LAYER_GROWTH)),
        np.log(list(LAYER_GROWTH.values())),
    )
    height = first * rate[0] / np.expm1(rate[0]) + cumulative_trapezoid(rate, distance, initial=0)
    layers = cumulative_trapezoid(1 / height, distance, initial=0)
    return np.diff(
        np.interp(np.linspace(0, layers[-1], round(layers[-1] * refinement) + 1), layers, distance)
    )


def hyperbolic_grid(airfoil: Airfoil, spec: MeshSpec) -> Array:
    """Make a grid of (layers + 1, around) points as x + iy, counter-clockwise from the trailing edge.

    Every cell is checked. Raises InputError, which names the airfoil, if no valid grid is found.
    """
    refinement = REFINEMENTS[spec.level]
    contour = with_flap(smooth_contour(airfoil), spec.flap_deflection, spec.flap_chord)
    wall = wall_points(contour, VISCOUS_WALL if spec.reynolds else INVISCID_WALL, refinement)
    heights = layer_heights(
        first_height(spec.reynolds) if spec.reynolds else INVISCID_FIRST_HEIGHT, refinement
    )
    for smoothing in SMOOTHINGS:
        with np.errstate(all="ignore"):
            grid = march(wall, heights, smoothing)
        if not (fault := grid_fault(grid)):
            return grid
    flap = f" with its flap at {spec.flap_deflection:g} degrees" if spec.flap_deflection else ""
    raise InputError(
        f"{airfoil.name}{flap} cannot be meshed: {fault}. Smooth the outline there, or give a template "
        "with a mesh of your own."
    )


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

"""The horseshoe vortices on the strips, laid out as AVL lays them, and the velocity that they induce."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from aerodb.geometry.avl.configuration import WingSection
from aerodb.geometry.avl.shapes import camber_line
from aerodb.solvers.lattice.strips import AFT, Strips
from aerodb.support.arrays import Array, Rows

BLOCK = 20_000  # pairs of a point and a vortex, which then stay in the processor's cache
SLOPE_STEP = 0.015  # chords


@dataclass(frozen=True, eq=False)
class Vortices:
    """Each array has a row for each vortex. Its legs trail aft from `left` and `right`."""

    strip: Rows
    left: Array
    right: Array
    bound: Array  # where its force acts
    control: Array  # where the flow must follow the surface
    normal: Array
    extent: Array  # the front and the back of its element, in chords

    @classmethod
    def on(cls, strips: Strips, is_flat: bool) -> Vortices:
        """Lay the lattice. If it `is_flat` it has no camber, since the section polars will give that."""
        shares, slopes, owners = [], [], []
        for number, panel in enumerate(strips.panels):
            rows = np.flatnonzero(strips.panel == number)
            factor = 1.0 if is_flat else np.mean([each.lift_slope_factor for each in panel.sections])
            own = _chordwise(*panel.surface.chordwise, float(factor))
            ends = [_camber_slope(each, own[:, 2]) * (not is_flat) for each in panel.sections]
            slopes.append(strips.blended(np.broadcast_to(ends, (len(strips), 2, len(own))))[rows].ravel())
            shares.append(np.tile(own, (len(rows), 1)))
            owners.append(np.repeat(rows, len(own)))
        strip, places = np.concatenate(owners), np.vstack(shares)

        def points(across: int, along: int) -> Array:
            aft = places[:, along] * strips.chords[strip, across]
            return strips.leading_edges[strip, across] + np.outer(aft, AFT)

        left, right = points(0, 1), points(2, 1)
        angle = strips.incidence[strip] - np.arctan(np.concatenate(slopes))
        tangent = np.outer(np.cos(angle), AFT) - np.sin(angle)[:, None] * strips.normal[strip]
        normal = np.cross(tangent, right - left)
        normal /= np.linalg.norm(normal, axis=1, keepdims=True)
        return cls(strip, left, right, points(1, 1), points(1, 2), normal, places[:, [0, 3]])

    def __len__(self) -> int:
        return len(self.strip)

    def velocities(self, points: Array, cores: Array, mach: float) -> Iterator[tuple[slice, Array]]:
        """Yield blocks of the points, with the (3, points, vortices) velocities of unit circulations.

        `cores` has the radius of each strip's vortices as each point sees them. Compressibility stretches x,
        by Prandtl and Glauert's rule.
        """
        stretch = np.array([1 / np.sqrt(1 - mach**2), 1, 1])
        left, right = ((ends * stretch).T[:, None] for ends in (self.left, self.right))
        step = max(BLOCK // len(self), 1)
        for rows in (slice(start, start + step) for start in range(0, len(points), step)):
            at = (points[rows] * stretch).T[:, :, None]
            velocity = _horseshoe(left - at, right - at, cores[rows][:, self.strip] ** 2)
            yield rows, velocity * stretch[:, None, None]


def _horseshoe(a: Array, b: Array, core: Array) -> Array:
    """Apply Biot and Savart's law.

    `a` and `b` lead from the points to the corners, and `core` is a square.
    """
    across_a, across_b = a[1] ** 2 + a[2] ** 2, b[1] ** 2 + b[2] ** 2
    square_a, square_b = a[0] ** 2 + across_a, b[0] ** 2 + across_b
    dot = a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
    cross = np.array([a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]])
    to_a, to_b = np.sqrt(square_a + core), np.sqrt(square_b + core)
    off_line = np.hypot((cross**2).sum(axis=0), core * (square_a + square_b - 2 * dot))
    velocity = cross * (((square_b - dot) / to_b + (square_a - dot) / to_a) / off_line)
    leg_a, leg_b = (a[0] / to_a - 1) / np.hypot(across_a, core), (1 - b[0] / to_b) / np.hypot(across_b, core)
    velocity[1] += a[2] * leg_a + b[2] * leg_b
    velocity[2] -= a[1] * leg_a + b[1] * leg_b
    return velocity / (4 * np.pi)


def _chordwise(count: int, bunching: float, slope_factor: float) -> Array:
    """Give each element's front, vortex, control point and back, in chords.

    Each lies on quarters of a step.
    """
    quarters = 4.0 * np.arange(count)[:, None] + [0, 1, 1 + 2 * slope_factor, 4]
    even = quarters / (4 * count)
    cosine = (1 - np.cos(np.pi * (quarters + 1) / (4 * count + 2))) / 2
    step = np.pi / 2 / (4 * count + 1)
    sine = 1 - np.cos(step * (quarters + 1)) if bunching > 0 else np.sin(step * quarters)
    weights = np.maximum(1 - np.abs(abs(bunching) - np.arange(4)), 0)
    shares = np.tensordot(weights, np.array([even, cosine, sine, even]), 1)
    shares[0, 0], shares[-1, 3] = 0, 1
    return shares


def _camber_slope(section: WingSection, shares: Array) -> Array:
    ahead, behind = np.clip([shares - SLOPE_STEP, shares + SLOPE_STEP], 0, 1)
    rise = camber_line(section, behind) - camber_line(section, ahead)
    return rise / ((behind - ahead) * np.ptp(section.chord_range))

"""The loads on a body in a real flow: its drag, the lift of its forebody, and the drag of the crossflow.

The lift is that of slender-body theory, in the wings' upwash, as in Multhopp's method. The crossflow leaves a
body that narrows, so the tail gives none of that lift back, as in Jones's theory.
Its drag is that of Allen and Perkins.
"""

from __future__ import annotations

import numpy as np

from aerodb.aero import friction
from aerodb.solvers.lattice.hulls import TOUCHING, Hull, between
from aerodb.solvers.lattice.lattice import Lattice
from aerodb.solvers.lattice.strips import Strips
from aerodb.support.arrays import Array

CYLINDER_DRAG = 1.2
WING_HEIGHT = {-1: 0.49, 0: 0.0, 1: 0.85}  # the gain in a body's side force, from a low wing to a high one
WING_HEIGHT_ROLL = 1.2  # Clβ gains this times √A, the wing's height over its span, and two diameters over it.
# By a body's length over its diameter: its share of an endless cylinder's drag, and Munk's k2 - k1.
END_RELIEF = {2: 0.56, 10: 0.68, 20: 0.76}
APPARENT_MASS = {1: 0.0, 2: 0.49, 4: 0.78, 6: 0.87, 10: 0.94, 20: 0.98}


class BodyLoads:
    """The loads on one hull of a lattice."""

    def __init__(self, hull: Hull, lattice: Lattice):
        self.hull, self._mach, middles = hull, lattice.mach, between(hull.centres)
        self._fineness = hull.length / np.sqrt(4 * hull.areas.max() / np.pi)
        self._onset, self._onset_between = (
            lattice.onset(at).transpose(2, 0, 1) for at in (hull.centres, middles)
        )
        cores = np.outer(
            np.sqrt(hull.areas.max() / np.pi).repeat(len(hull.areas)), np.ones(len(lattice.strips))
        )
        self._induced = lattice.induced(hull.centres, cores, lattice.circulations).transpose(0, 2, 1)[1:]
        self._slopes = np.gradient(hull.centres[:, 1:], hull.centres[:, 0], axis=0).T[:, None]
        self._levers = lattice.levers(middles)[1:]

        steps = np.diff(hull.centres[:, 0])
        masses = _by(APPARENT_MASS, self._fineness) * hull.apparent_areas
        growth = np.diff(masses, axis=0)
        growth[0] += masses[0]  # A flat nose takes its air up all at once.
        self._masses, self._growth = between(masses).T[:, None], np.maximum(growth, 0).T[:, None]
        sides = 2 * between(hull.halves)[:, ::-1].T[:, None] * steps
        self._crossflow = _by(END_RELIEF, self._fineness) * CYLINDER_DRAG * sides / 2
        self._crossflow_of_wing, self._roll_of_wing = _wing_interference(hull, lattice.strips)
        self._skin = 2 * np.pi * np.sqrt((between(hull.halves) ** 2).mean(axis=1)) * steps
        self.centre = np.average(middles, 0, self._skin)

    def drag_area(self, reynolds: float) -> float:
        """Give its drag over the dynamic pressure, at a Reynolds number on a unit length."""
        hull, x = self.hull, self.hull.centres[:, 0]
        skin = friction.turbulent_friction(reynolds * hull.length, self._mach) * self._skin.sum()
        behind = hull.areas[x <= x[0] + hull.length / self._fineness].max()
        forebody = skin * friction.form_factor(self._fineness) + friction.face_drag(hull.areas[0], behind)
        return forebody + friction.base_drag(hull.areas[-1], forebody)

    def lifting_loads(self, motion: Array, strengths: Array) -> Array:
        """Give the (cases, 6) force and moment across its axis.

        `strengths` are those of the lattice's modes.
        """
        flow, flow_between = motion @ self._onset, motion @ self._onset_between
        across = flow[1:] - flow[0] * self._slopes + strengths @ self._induced
        momentum = self._growth * (across[..., 1:] + across[..., :-1]) / 2 + self._masses * np.diff(across)
        momentum[0] += self._crossflow_of_wing * flow_between[1]
        # Jorgensen's factor ends this lift as the body turns tail first.
        half_angle = np.sqrt((1 + motion[:, :1].clip(-1, 1)) / 2)
        lift = half_angle * flow_between[0] * momentum
        drag = self._crossflow * np.hypot(*flow_between[1:]) * flow_between[1:]
        loads = ((lift + drag) @ self._levers).sum(axis=0)
        loads[:, 3] -= (half_angle * flow_between[0] * flow_between[1]) @ self._roll_of_wing
        return loads


def _wing_interference(hull: Hull, strips: Strips) -> tuple[Array, Array]:
    """Give what a high or low wing adds to each segment's apparent area, and to its roll (USAF DATCOM)."""
    roots, x = strips.at(0.5), between(hull.centres)[:, 0]
    is_root = (hull.radii_from_axis(roots) < TOUCHING) & (np.abs(strips.normal[:, 2]) > 0.9)
    if not is_root.any():
        return 0 * x, 0 * x
    root = np.where(is_root, strips.wing_total(strips.area) - np.abs(roots[:, 1]) * 1e-9, 0).argmax()
    z, half_width, half_height = (
        np.interp(roots[root, 0], hull.centres[:, 0], each) for each in (hull.centres[:, 2], *hull.halves.T)
    )
    height = roots[root, 2] - z
    area = np.interp(height / half_height, [*WING_HEIGHT], [*WING_HEIGHT.values()]) * np.pi * half_height**2
    roll = (
        WING_HEIGHT_ROLL * np.sqrt(strips.wing_total(strips.area)[root]) * height * (half_width + half_height)
    )
    along = np.exp(-((2 * (x - roots[root, 0]) / strips.chord[root]) ** 2)) * np.diff(hull.centres[:, 0])
    shares = (along + 1e-300) / (along + 1e-300).sum()
    return area * shares, roll * shares


def _by(table: dict[int, float], fineness: float) -> float:
    return float(np.interp(fineness, [*table], [*table.values()]))

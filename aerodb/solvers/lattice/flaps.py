"""Hinged surfaces: how they turn the lattice, and what they lose and cost in a real flow.

The losses are those of the USAF DATCOM for a plain flap, from FAST-GA's copy of Roskam's plots.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from aerodb.solvers.lattice.interpolation import along_rows
from aerodb.solvers.lattice.strips import Strips
from aerodb.solvers.lattice.vortices import Vortices
from aerodb.support.arrays import Array, Rows

# The share of thin-airfoil theory's lift that a small deflection gives, by the flap's share of the chord.
SMALL_DEFLECTION = {0.05: 0.72, 0.5: 0.92, 1.0: 1.0}
# What is left of that as the flow leaves the flap, by its share of the chord, at each deflection.
DEFLECTIONS = (0, 10, 15, 20, 25, 30, 40, 60)
LARGE_DEFLECTION = {
    0.1: (1, 1, 0.98, 0.90, 0.79, 0.71, 0.64, 0.56),
    0.25: (1, 1, 0.98, 0.85, 0.70, 0.64, 0.57, 0.48),
    0.5: (1, 1, 0.91, 0.70, 0.59, 0.55, 0.49, 0.42),
    1.0: (1, 1, 1, 1, 1, 1, 1, 1),
}
STEP = 5.0  # degrees


@dataclass(frozen=True, eq=False)
class Flaps:
    """The parts of the strips that turn, with a row for each. Controls that share a hinge share a row."""

    strip: Rows
    hinge: Array  # in chords, and negative if the part ahead of it moves
    tilts: Array  # (flaps, controls, 3): how far one degree of each control turns the normal

    @classmethod
    def of(cls, strips: Strips, controls: list[str]) -> Flaps:
        found: dict[tuple[int, float], Array] = {}
        for strip, number in enumerate(strips.panel):
            panel, share = strips.panels[number], strips.shares[strip, 1]
            for name, flap in panel.flaps.items():
                hinge = np.dot([1 - share, share], flap.hinges * panel.chords) / strips.chord[strip]
                tilts = found.setdefault((strip, round(hinge, 9)), np.zeros((len(controls), 3)))
                rotation = np.radians(np.dot([1 - share, share], flap.rotations))
                tilts[controls.index(name)] = np.cross(rotation, strips.normal[strip])
        strip_of, hinges = np.reshape([*found], (-1, 2)).T
        return cls(
            strip_of.astype(int), hinges, np.reshape([*found.values()], (len(found), len(controls), 3))
        )

    def __len__(self) -> int:
        return len(self.strip)

    @property
    def chord(self) -> Array:
        """The share of the chord that moves."""
        return np.where(self.hinge < 0, -self.hinge, 1 - self.hinge)

    def moving_shares(self, vortices: Vortices) -> Array:
        """Give, in the shape (vortices, flaps), how much of each element turns."""
        front, back = vortices.extent.T[:, :, None]
        behind = np.clip((back - np.abs(self.hinge)) / (back - front), 0, 1)
        return np.where(self.hinge < 0, 1 - behind, behind) * (vortices.strip[:, None] == self.strip)

    def tilted(self, controls: Array) -> Array:
        """Give the (3, cases, flaps) change of each normal. Its x is the deflection, trailing edge down."""
        return controls @ self.tilts.T


class FlapLosses:
    """What the boundary layer does to each flap. Deflections are in radians, in the shape (cases, flaps)."""

    def __init__(self, flaps: Flaps):
        degrees = np.arange(0, 90 + STEP, STEP)
        # A slat has no such loss, and nor has a surface that turns whole.
        chord = np.where(flaps.hinge < 0, 1.0, flaps.chord)
        kept = np.array([np.interp(degrees, DEFLECTIONS, row) for row in LARGE_DEFLECTION.values()])
        kept = np.column_stack([np.interp(chord, [*LARGE_DEFLECTION], column) for column in kept.T])
        small = np.interp(chord, [*SMALL_DEFLECTION], [*SMALL_DEFLECTION.values()])
        self._effective = small[:, None] * kept * np.radians(degrees)
        hinge = np.abs(flaps.hinge)
        self._stall_gain = 4 * np.sqrt(hinge * (1 - hinge)) * np.sign(flaps.hinge)
        self._drag = 1.7 * np.minimum(chord, 1 - chord) ** 1.38

    def effective(self, deflection: Array) -> Array:
        """Give the deflection that would make the same lift in potential flow."""
        return np.sign(deflection) * along_rows(self._effective, np.abs(deflection) / np.radians(STEP))

    def stall_gain(self, effective: Array) -> Array:
        """Give the gain in the greatest cl. In thin-airfoil theory it leaves the nose's suction the same."""
        return self._stall_gain * effective

    def drag(self, deflection: Array) -> Array:
        """Give the gain in the section's cd, by McCormick's formula."""
        return self._drag * np.sin(deflection) ** 2

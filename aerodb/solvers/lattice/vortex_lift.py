"""The vortices over a slender wing, by Polhamus's suction analogy.

The flow leaves the leading edge where the section would stall, and rolls up instead. The suction that the
edge loses then acts upward, until the vortex bursts. The tip of a stubby wing sheds such a vortex too.
"""

import numpy as np

from aerodb.solvers.lattice.hulls import TOUCHING, Hull
from aerodb.solvers.lattice.interpolation import ramp
from aerodb.solvers.lattice.strips import Strips, meeting_ends
from aerodb.support.arrays import Array

SLENDER = (40.0, 60.0)  # degrees of sweep, between which a vortex takes the place of the stall
STUBBY = (2.0, 4.0)  # aspect ratios, between which the vortices at the tips cease to count
# By the sweep, the usual angles at which the burst reaches a delta's trailing edge and its apex.
BURST = {50: (4, 21), 60: (13, 30), 70: (28, 44), 80: (38, 60)}
AFTER_BURST = 0.3  # the share of its lift that a burst vortex keeps
COLLAPSE = np.radians(20)  # after that, by when the wing is a flat plate


class VortexLift:
    """The leading-edge vortex of each strip's wing. Angles are the strips' own, in radians."""

    def __init__(self, strips: Strips):
        sweep = np.degrees(strips.sweep(0))
        self.share = ramp((sweep - SLENDER[0]) / (SLENDER[1] - SLENDER[0]))
        self._first, self._last = (np.interp(sweep, [*BURST], at) for at in np.radians([*BURST.values()]).T)
        self._secant = 1 / np.cos(np.radians(np.minimum(sweep, max(BURST))))

    def separation(self, angle: Array) -> Array:
        return self.share * ramp((np.abs(angle) - self._last) / COLLAPSE)

    def forces(self, thrust: Array, attained: Array, angle: Array) -> tuple[Array, Array]:
        """Give the drag and the normal force to add, where an edge holds only a share of its `thrust`."""
        lost = self.share * np.maximum(thrust, 0) * (1 - attained)
        unburst = 1 - (1 - AFTER_BURST) * ramp((np.abs(angle) - self._first) / (self._last - self._first))
        return lost, lost * self._secant * unburst * np.tanh(angle / 0.02)


def side_edge_areas(strips: Strips, hulls: list[Hull]) -> Array:
    """Give the normal force of the vortex at each strip's free tip, over q sin² of its angle.

    On a rectangle the two tips add up to Lamar's 2π / (A + 2).
    """
    areas = np.zeros(len(strips))
    for number, end in np.argwhere(meeting_ends(strips.panels).sum(axis=(2, 3)) == 1):
        panel, strip = strips.panels[number], np.flatnonzero(strips.panel == number)[-end]
        if all(hull.radii_from_axis(panel.at(0.4)[[end]])[0] > TOUCHING for hull in hulls):
            span, chord = strips.wing_total(strips.width)[strip], panel.chords[end]
            areas[strip] += np.pi * chord**2 * span / (span + 2 * chord)
    slender = 1 - ramp((strips.aspect_ratio - STUBBY[0]) / (STUBBY[1] - STUBBY[0]))
    return areas * slender * ~strips.have("NOLO")

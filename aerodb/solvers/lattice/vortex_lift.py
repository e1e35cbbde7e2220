"""The vortices over a highly swept wing, by the suction analogy of Polhamus (1966).

The flow leaves the leading edge where the section would stall, and rolls up instead. The suction that the
edge loses then acts upward, until the vortex bursts.
"""

import numpy as np

from aerodb.solvers.lattice.interpolation import ramp
from aerodb.solvers.lattice.strips import Strips
from aerodb.support.arrays import Array

SLENDER = (40.0, 60.0)  # degrees of sweep, between which a vortex takes the place of the stall
# By the sweep, the angles at which the burst reaches the trailing edge and the apex (Wentz and Kohlman,
# 1971).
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

"""How the sections' stalls share out the lift, and the flat plate that a stalled strip becomes.

Each strip is *decambered* by the upwash whose lift its section fails to make, as in Gopalarathnam's method.
Only a lift curve that keeps rising is solved for, since that has one answer. The fall of lift past the
peak is applied afterwards. So the loads are continuous, and no case can fail to converge.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from aerodb.solvers.lattice.interpolation import ramp
from aerodb.solvers.lattice.strips import Strips
from aerodb.support.arrays import Array

LEAST_SLOPE = 0.15  # of 2 pi, which the rising curve keeps past the stall
TOLERANCE = 1e-5  # the share of its first error that the iteration leaves
EARLY = 0.2  # of a lift curve's rounded top, which lies past the start of separation
SEPARATION = np.radians(6)  # from that start, by when a strip is a flat plate
# NACA 0012 in SU2 keeps these shares of its greatest lift, at these Mach numbers across the wing.
SHOCK_STALL = {0.3: 1.0, 0.5: 0.68, 0.75: 0.62}


@dataclass(frozen=True)
class Feedback:
    """How the upwash that strips fail to use brings them more, with the iteration that solves for that."""

    matrix: Array
    gain: float
    momentum: float
    steps: int

    @classmethod
    def of(cls, matrix: Array) -> Feedback:
        """Tune Polyak's heavy ball to every slope of a lift curve.

        A ring, such as a nacelle, needs smaller steps.
        """
        roots = np.linalg.eigvals(matrix).real
        slopes = 1 - (1 - LEAST_SLOPE) * np.array([max(roots.max(), 1), min(roots.min(), 0)])
        low, high = np.sqrt(slopes.clip(LEAST_SLOPE / 10)).tolist()
        rate = (high - low) / (high + low)
        return cls(matrix, 4 / (high + low) ** 2, rate**2, round(math.log(TOLERANCE, rate)))


@dataclass(frozen=True)
class LiftCurves:
    """The rising lift curve of each strip in each case, against the upwash that it feels.

    Lift is measured by the upwash that would make it in potential flow. Arrays are of (cases, strips), and
    those with a first dimension of two are of the lower and the upper stall.
    """

    slope: Array
    peaks: Array  # the upwash at the greatest lift
    rounding: Array  # the upwash over which the curve bends to it
    stalls: Array  # from 0 for a strip that vortex lift keeps from stalling, to 1

    @classmethod
    def of(cls, slope: Array, greatest: Array, rounding: Array, stalls: Array) -> LiftCurves:
        signed = np.array([-1, 1])[:, None, None] * rounding
        return cls(slope, (greatest + (slope - LEAST_SLOPE) * signed / 2) / slope, rounding, stalls)

    def decambering(self, potential: Array, feedback: Feedback) -> Array:
        """Solve for the upwash that each strip fails to use.

        It would feel the `potential` one if none failed.
        """
        starts = self.peaks[0] + self.rounding[0], self.peaks[1] - self.rounding[1]
        bends = 1 / (2 * self.rounding)
        linear, stalling = 1 - self.slope, (self.slope - LEAST_SLOPE) * self.stalls
        lost, change = linear * potential, np.zeros_like(potential)
        for _ in range(feedback.steps):
            upwash = potential + lost @ feedback.matrix
            below, above = (
                _past(excess, self.rounding[side], bends[side])
                for side, excess in enumerate((starts[0] - upwash, upwash - starts[1]))
            )
            residual = linear * upwash + stalling * (above - below) - lost
            change = feedback.gain * residual + feedback.momentum * change
            lost = lost + change
        return lost

    def separation(self, upwash: Array, speed: Array) -> Array:
        """Give how far each strip has gone from its greatest lift towards a flat plate."""
        early = EARLY * self.rounding
        excess = np.maximum(self.peaks[0] + early[0] - upwash, upwash - self.peaks[1] + early[1])
        return self.stalls * ramp(excess / (SEPARATION * speed))


def _past(excess: Array, rounding: Array, bend: Array) -> Array:
    """Give zero below zero, then a parabola, and then a line with a slope of one."""
    excess = np.maximum(excess, 0)
    bent = np.minimum(excess, rounding)
    return excess + bent * (bent * bend - 1)


def spreading(strips: Strips) -> Array:
    """Give the matrix that spreads a stall along its wing by a chord, the width of a real one's cells."""
    places = strips.at(0.25)[:, 1:]
    gaps = np.linalg.norm(places[:, None] - places, axis=2) / strips.mean_chord
    weights = np.exp(-(gaps**2) / 2) * strips.area[:, None] * (strips.wing[:, None] == strips.wing)
    return weights / weights.sum(axis=0)


def broadside_drag(aspect_ratio: Array) -> Array:
    """Give a wing's cd at 90 degrees, by a curve through the tests of Ostowari and Naik (1985)."""
    return 2 / (1 + np.exp(-0.224 - 0.115 * aspect_ratio))


def plate(sine: Array, cosine: Array, broadside: Array) -> tuple[Array, Array]:
    """Give the normal force of Rayleigh's plate, and its arm in chords behind the quarter chord."""
    spread = 4 + np.pi * np.abs(sine)
    return broadside * (4 + np.pi) * sine / spread, 0.25 - 0.75 * cosine / spread

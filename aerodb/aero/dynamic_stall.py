"""Finds the constants that dynamic-stall models of the Leishman and Beddoes (1989) kind take from a polar."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from aerodb.aero.polar import REACH, STEP, LiftLine, lift_line
from aerodb.support.arrays import Array

# Stall is where the flow leaves the surface at 70% of the chord. Kirchhoff's flow then has this share
# of the attached normal force.
STALLED_SHARE = ((1 + np.sqrt(0.7)) / 2) ** 2
# The angles are in degrees.
LASTING = 3.0  # A loss of lift that is made good within this is noise or a laminar bubble.
LEAST_INCIDENCE = 2.0  # Nearer to zero lift than this, a share of the lift means nothing.
LATEST_STALL = 45.0  # AeroDyn turns its unsteady models off here.


@dataclass(frozen=True)
class Stall:
    """The angle and normal force at which one side of a polar stalls, or stand-ins if it shows no stall."""

    alpha: float
    cn: float
    is_found: bool


@dataclass(frozen=True)
class UnsteadyConstants:
    """What a polar says of its attached flow and of its two stalls."""

    line: LiftLine  # of the normal force
    upper: Stall
    lower: Stall
    cd0: float  # the least drag, which AeroDyn too takes for that at zero lift
    cm0: float  # at zero lift


def unsteady_constants(alphas: Array, cl: Array, cd: Array, cm: Array) -> UnsteadyConstants | None:
    """Find the constants of one polar, whose angles rise. One with no attached flow has none."""
    cd0 = float(cd[np.abs(alphas) <= max(REACH, np.abs(alphas).min())].min())
    # Skin friction is left out of the normal force.
    cn = cl * np.cos(np.radians(alphas)) + (cd - cd0) * np.sin(np.radians(alphas))
    line = lift_line(alphas, cn, cd)
    if line is None or lift_line(alphas, cl, cd) is None:
        return None
    upper = _stall(alphas, cn, line, start=max(line.middle, line.zero + LEAST_INCIDENCE), side=1)
    lower = _stall(alphas, cn, line, start=min(line.middle, line.zero - LEAST_INCIDENCE), side=-1)
    return UnsteadyConstants(line, upper, lower, cd0, cm0=float(np.interp(line.zero, alphas, cm)))


def _stall(alphas: Array, cn: Array, line: LiftLine, start: float, side: int) -> Stall:
    """Go from `start` up the polar (side 1) or down it (side -1), until the normal force has broken away."""
    end = side * min((side * alphas).max(), LATEST_STALL)
    angles = np.arange(start, end, side * STEP)
    shares = np.interp(angles, alphas, cn) / line(angles)
    ahead = round(LASTING / STEP)
    for index in np.flatnonzero(shares < STALLED_SHARE):
        if (shares[index : index + ahead] < STALLED_SHARE).all():
            # Flow that is separated from the start shows no stall, and AeroDyn still needs Cn2 < Cn1.
            force = max(shares[index], 0.25) * line(angles[index])
            return Stall(float(angles[index]), float(force), is_found=bool(index))
    if not len(angles):
        return Stall(start, float(line(np.array(start))), False)
    return Stall(float(end), float(np.interp(end, alphas, cn)), False)

"""What one wing's lift does to the others: its wake, the downwash that its stall takes away, and its lag."""

import numpy as np

from aerodb.solvers.lattice.lattice import MOTIONS, Lattice
from aerodb.solvers.lattice.strips import Strips
from aerodb.support.arrays import Array

TAIL_EFFICIENCY = 0.95  # a tailplane's share of the dynamic pressure: the middle of the handbooks' range


def dynamic_pressure(strips: Strips) -> Array:
    """Give each strip's share of it, which is less for a level surface that flies behind a larger one."""
    area = strips.wing_total(strips.area)
    is_tail = (strips.is_behind & (area[:, None] < area)).any(axis=1)
    return 1 - (1 - TAIL_EFFICIENCY) * is_tail * strips.normal[:, 2] ** 2


def upwash_of_others(lattice: Lattice) -> Array:
    """Give, in a row for each strip, the upwash that its unit circulation brings to other wings."""
    strips, vortices = lattice.strips, lattice.vortices
    # The loading of a flat plate, and the weights with which an upwash along its chord makes lift.
    angles = np.arccos(1 - 2 * vortices.extent)
    loading, weights = (
        np.diff(angles + sign * np.sin(angles)) / np.pi * lattice.on_strip for sign in (1, -1)
    )
    return (weights.T @ lattice.influence @ loading).T * (strips.wing[:, None] != strips.wing)


def lag_moment(lattice: Lattice) -> float:
    """Give the slope of Cm by the rate of alpha, times c/2V, by Cowley and Glauert's lag.

    A tail feels the downwash of the lift that the wing had when this air passed it.
    """
    strips, geometry = lattice.strips, lattice.geometry
    x = strips.at(0.25)[:, 0]
    by_alpha = lattice.circulations[2] @ lattice.on_strip
    upwash = -by_alpha @ (upwash_of_others(lattice) * np.maximum(x - x[:, None], 0)) * 2 / geometry.chord
    strengths, step = np.zeros((2, len(lattice.circulations))), 1e-4
    strengths[:, 0], strengths[1, MOTIONS : MOTIONS + len(strips)] = 1, step * upwash
    steady, lagged = lattice.total(lattice.forces(strengths))[:, 4]
    return float((lagged - steady) / step / (geometry.area * geometry.chord / 2))

"""The lift of the vortices that run along the chord, which rolls even a straight wing in a sideslip.

AVL leaves it out. It is the part of the dihedral effect that grows with the lift, as Weissinger showed.
"""

import numpy as np

from aerodb.solvers.lattice.lattice import Lattice
from aerodb.solvers.lattice.strips import AFT
from aerodb.support.arrays import Array

MIDDLE = 0.625  # of the chord: halfway from where the lift acts to the trailing edge


class ChordwiseVortices:
    """The legs of the horseshoes, as far as they lie on the surface. Each pair is of a strip's two edges."""

    def __init__(self, lattice: Lattice):
        strips, vortices = lattice.strips, lattice.vortices
        self._spanwise, self._lengths, self._levers = strips.spanwise, [], []
        for edge, corners, sign in ((0, vortices.left, 1), (2, vortices.right, -1)):
            nose, chord = strips.leading_edges[:, edge], strips.chords[:, edge]
            lengths = ((nose[:, 0] + chord)[vortices.strip] - corners[:, 0]) * sign
            self._lengths.append(lattice.circulations * lengths @ lattice.on_strip * ~strips.have("NOLO"))
            levers = lattice.levers(nose + np.outer(MIDDLE * chord, AFT))
            self._levers.append(np.einsum("isl,si->sl", levers, strips.normal))

    def loads(self, strengths: Array, velocity: Array, weights: Array) -> Array:
        """Give the (cases, 6) loads, from the (3, cases, strips) wind and each strip's weight."""
        across = weights * np.einsum("ics,si->cs", velocity, self._spanwise)
        parts = zip(self._lengths, self._levers)
        return np.sum([across * (strengths @ lengths) @ levers for lengths, levers in parts], axis=0)

"""How far a real aircraft may be from the lattice.

Each share is the RMS error, rounded up, of the four aircraft and the wings in docs/validation.md.
"""

from collections.abc import Mapping

import numpy as np

from aerodb.support.arrays import Array

# Of each load: the least standard deviation, and the share of its own size.
SCATTER = {
    "cl": (0.04, 0.12),
    "cd": (0.002, 0.25),
    "cy": (0.0, 0.35),
    "croll": (0.0, 0.3),
    "cm": (0.02, 0.25),
    "cyaw": (0.0, 0.3),
}
NEUTRAL_POINT = 0.05  # chords


def vehicle_scatter(name: str, known: Mapping[str, Array]) -> Array:
    """Give the standard deviation of one load, from the solver's outputs there."""
    floor, share = SCATTER[name]
    of_lift = NEUTRAL_POINT * known.get("cl", 0.0) if name == "cm" else 0.0
    return np.hypot(np.hypot(floor, of_lift), share * known[name])

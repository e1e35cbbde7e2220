"""How far a real section may be from NeuralFoil or XFOIL. benchmarks/error_bars.py finds the figures.

They rest on the UIUC Low-Speed Airfoil Tests of Selig and his colleagues. The solvers are worst where the
flow has separated, and their own drag shows where that is, on either side of the polar and with any flap.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from aerodb.support.arrays import Array

SOLVERS = ("neuralfoil", "xfoil")  # One imitates the other, and they are equally far from a tunnel.
TESTED_REYNOLDS, USUAL_REYNOLDS = (6e4, 5e5), 2e5
SHARPNESS = 6  # how suddenly the scatter of a stall sets in as the drag grows


@dataclass(frozen=True)
class Scatter:
    """The parts of one output's standard deviation, which add in squares."""

    floor: float
    share: float  # of the output's own size
    stalled: float  # in fully separated flow
    stall_drag: float  # the cd at which half of `stalled` applies
    tilt: float  # The first two, and `stall_drag`, go as the Reynolds number to minus this power.

    def at(self, value: Array, cd: Array, reynolds: Array) -> Array:
        low_speed = (np.clip(reynolds, *TESTED_REYNOLDS) / USUAL_REYNOLDS) ** -self.tilt
        separation = 1 / (1 + (self.stall_drag * low_speed / np.maximum(cd, 1e-4)) ** SHARPNESS)
        return np.hypot(low_speed * np.hypot(self.floor, self.share * value), self.stalled * separation)


SCATTER = {
    "cl": Scatter(floor=0.058, share=0.099, stalled=0.4, stall_drag=0.055, tilt=0.39),
    "cd": Scatter(floor=0.0, share=0.13, stalled=0.087, stall_drag=0.06, tilt=0.44),
    "cm": Scatter(floor=0.012, share=0.0, stalled=0.06, stall_drag=0.041, tilt=0.18),
}


def section_scatter(name: str, known: Mapping[str, Array]) -> Array:
    """Give the standard deviation of cl, cd or cm, from alpha, reynolds and the solver's outputs there."""
    # Without the solver's drag, a usual section's stands in.
    cd = known["cd"] if "cd" in known else 0.012 + (np.abs(known["alpha"]) / 38) ** 3
    return SCATTER[name].at(known[name], cd, known["reynolds"])

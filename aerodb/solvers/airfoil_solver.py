"""What XFOIL and NeuralFoil share: their axes, their airfoil, and the limits of a plausible result."""

import math
from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np

from aerodb.aero.reference import QUARTER_CHORD
from aerodb.geometry.catalogue import load_airfoil
from aerodb.geometry.shape import OUTLINE_FILE, Shape
from aerodb.solvers.base import Solver, SolverOptions, Trial
from aerodb.study.envelope import Case
from aerodb.study.result import Result
from aerodb.support.arrays import Array
from aerodb.support.errors import error_context

RANGES = {
    "alpha": (-180.0, 180.0),
    "reynolds": (1e3, 1e9),
    "mach": (0.0, 1.0),
    "ncrit": (0.1, 20.0),
    "xtr_upper": (0.0, 1.0),
    "xtr_lower": (0.0, 1.0),
    **Shape.ranges,
}
# NACA 2412 at 4 degrees and a Reynolds number of a million, by XFOIL 6.99.
NACA2412_LIFT = 0.7146
MAX_LIFT, MAX_DRAG, MAX_MOMENT = 5.0, 3.0, 1.5
MIN_SHARE_OF_LAMINAR_DRAG = 0.7
MAX_LAMINAR_RUN_PAST_TRIP = 0.05  # chords

# XFOIL gives NaN for a trip ahead of the first, so it is put at the second or behind it. Both are in chords.
TRIP_AT_NOSE, FOREMOST_TRIP = 0.001, 0.005
STAGNATION_MARGIN = 2.0  # degrees


class AirfoilOptions(SolverOptions):
    # The set-up holds the airfoil's points, and not its name or path.
    not_in_setup = SolverOptions.not_in_setup | {"airfoil"}

    airfoil: str


OptionsT = TypeVar("OptionsT", bound=AirfoilOptions)


class AirfoilSolver(Solver[OptionsT]):
    """A viscous solver of one airfoil section, with an optional plain flap."""

    ranges = RANGES
    reference = QUARTER_CHORD
    defaults = {
        "alpha": 0.0,
        "mach": 0.0,
        "ncrit": 9.0,
        "xtr_upper": 1.0,
        "xtr_lower": 1.0,
        **Shape.defaults,
    }
    known_outputs = ("cl", "cd", "cm", "transition_upper", "transition_lower")
    trial = Trial({"alpha": 4.0, "reynolds": 1e6}, {"cl": NACA2412_LIFT}, {"airfoil": "naca2412"})

    def prepare(self) -> None:
        with error_context("solver.airfoil"):
            self.airfoil = load_airfoil(self.options.airfoil, self.folder)

    def identity(self) -> dict[str, Any]:
        return {"outline": self.airfoil.fingerprint, **self.options.settings(), **self._plugin_identity()}

    def input_files(self) -> dict[str, str]:
        return {OUTLINE_FILE: self.airfoil.selig_text()}

    def implausibility(self, result: Result) -> str:
        if not {"cl", "cd", "cm"} <= result.outputs.keys():
            return "cl, cd and cm are not all finite"
        return implausibility(result.outputs, result.case["reynolds"])

    def _beyond_range(self, axis: str) -> str:
        return ", or use SU2" if axis == "mach" else ""


def lost_trips(case: Case, outputs: Mapping[str, float]) -> list[str]:
    """Give a doubt for each side that stays laminar past its trip.

    A trip has no effect once the stagnation point has moved behind it.
    """
    return [
        f"the {side} trip at {trip:g} was lost, and that side is laminar to {transition:.2f}, "
        f"so the drag is too low (raise xtr_{side} to put it behind the stagnation point)"
        for side in ("upper", "lower")
        if (transition := outputs.get(f"transition_{side}", 0.0))
        > (trip := case[f"xtr_{side}"]) + MAX_LAMINAR_RUN_PAST_TRIP
    ]


def implausibility(outputs: Mapping[str, float], reynolds: float) -> str:
    """Say why no single airfoil could give these coefficients, or give "" if one could."""
    cl, cd, cm = outputs["cl"], outputs["cd"], outputs["cm"]
    laminar_plate = 2 * 1.328 / math.sqrt(reynolds)  # Blasius, both sides
    if cd < MIN_SHARE_OF_LAMINAR_DRAG * laminar_plate:
        return f"cd = {cd:.5f} is well below the friction of a laminar flat plate ({laminar_plate:.5f})"
    if abs(cl) > MAX_LIFT or cd > MAX_DRAG or abs(cm) > MAX_MOMENT:
        return f"cl = {cl:.3g}, cd = {cd:.3g}, cm = {cm:.3g} is beyond any single airfoil"
    return ""


def trip_to_set(asked: Array | float, windward_angle: Array | float) -> Array:
    """Give the trip to set on a side that meets the wind at this angle, in degrees.

    A trip at the nose asks for a side that is turbulent throughout, so it stays just behind the stagnation
    point. On a thin airfoil that point lies at about the square of the angle in radians.
    """
    behind = FOREMOST_TRIP + np.radians(np.maximum(0.0, windward_angle + STAGNATION_MARGIN)) ** 2
    return np.where(asked >= TRIP_AT_NOSE, asked, np.minimum(behind, 1).round(4))

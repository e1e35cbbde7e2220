"""The free stream of a case, in SI units."""

import math
from dataclasses import dataclass

import numpy as np

from aerodb.aero.atmosphere import Gas, standard_atmosphere
from aerodb.study.envelope import Case
from aerodb.support.arrays import Array

AXES = ("alpha", "beta", "mach", "speed", "reynolds", "altitude")
RANGES = {"mach": (1e-6, 50), "speed": (1e-6, 2e4), "reynolds": (1e-3, 1e12), "altitude": (-2000, 47_000)}
AFT, Y_UP, Z_UP = np.eye(3)  # directions in a mesh


@dataclass(frozen=True)
class Freestream:
    """The undisturbed flow of one case."""

    mach: float
    speed: float
    temperature: float
    pressure: float
    density: float
    reynolds: float  # on the reference length

    @classmethod
    def of(cls, case: Case, gas: Gas, length: float, temperature: float, pressure: float) -> "Freestream":
        """Work out a case's stream. Altitude sets the air's state, and a Reynolds number its pressure."""
        if "altitude" in case:
            temperature, pressure = standard_atmosphere(case["altitude"])
        sound, viscosity = math.sqrt(gas.gamma * gas.constant * temperature), gas.viscosity(temperature)
        speed = case["speed"] if "speed" in case else case["mach"] * sound
        if "reynolds" in case:
            pressure = case["reynolds"] * viscosity / (speed * length) * gas.constant * temperature
        density = pressure / (gas.constant * temperature)
        reynolds = density * speed * length / viscosity if viscosity else math.inf
        return cls(speed / sound, speed, temperature, pressure, density, reynolds)


def wind_axes(alpha: float, beta: float, up: Array) -> tuple[Array, Array]:
    """Give the drag and lift directions, with x aft. Positive beta is wind from the right."""
    a, b = math.radians(alpha), math.radians(beta)
    drag = (AFT * math.cos(a) + up * math.sin(a)) * math.cos(b) - right_of(up) * math.sin(b)
    return drag + 0.0, up * math.cos(a) - AFT * math.sin(a) + 0.0


def right_of(up: Array) -> Array:
    """Give the direction of the right wing in a mesh, which is also the axis of a nose-up moment."""
    return np.cross(up, AFT) + 0.0


def body_moments(moments: Array, up: Array) -> dict[str, Array]:
    """Turn moments about a mesh's axes, of shape (steps, 3), into croll, cm and cyaw."""
    return {"croll": -moments @ AFT, "cm": moments @ right_of(up), "cyaw": -moments @ up}

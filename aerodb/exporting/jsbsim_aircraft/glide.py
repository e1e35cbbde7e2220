"""Chooses the glide that the model starts in, and writes it as an initial condition."""

import contextlib
from dataclasses import replace
from xml.etree.ElementTree import Element

import numpy as np

from aerodb.aero.atmosphere import GRAVITY
from aerodb.exporting.jsbsim_aircraft.elements import add
from aerodb.flight.air import INCOMPRESSIBLE, Air
from aerodb.flight.airframe import Airframe
from aerodb.flight.controls import control_roles
from aerodb.flight.loading import Loading
from aerodb.flight.trim import Trim, trim
from aerodb.support.errors import InputError

HEIGHT = 1000.0  # metres, unless another altitude is asked for
_SPARE = 0.2  # of the range of alpha and of the pitch control, kept at each end for manoeuvres
_ALPHAS = 21

# The glide is eastward along the equator. Only there does the Earth's rotation push nothing sideways,
# which would start an unstable spiral.
_EQUATORIAL_GRAVITY, _EARTH_RADIUS, _EARTH_RATE = 9.7803, 6_378_137.0, 7.292115e-5
_GEOPOTENTIAL_RADIUS = 6_356_766.0


def chosen_glide(airframe: Airframe, loading: Loading, speed: float | None, altitude: float | None) -> Trim:
    """Trim at the given speed, or at the database's only one, or else for the flattest glide."""
    if altitude is None:
        axis = airframe.axes.get("altitude")
        altitude = max(airframe.conditions.get("altitude", HEIGHT), HEIGHT)
        altitude = min(max(altitude, axis.low), axis.high) if axis else altitude
    where = {"altitude": altitude}
    if speed is not None:
        return trim(airframe, loading, where | {"speed": speed})
    if "pitch" not in control_roles(airframe):
        return trim(airframe, loading, where)
    mach = airframe.conditions.get("mach", 0.0)
    own = (
        mach * Air.at(altitude).speed_of_sound if mach >= INCOMPRESSIBLE else airframe.conditions.get("speed")
    )
    if own:
        with contextlib.suppress(InputError):
            return trim(airframe, loading, where | {"speed": own})
    return _flattest_glide(airframe, loading, altitude)


def retrimmed(glide: Trim, tables: Airframe, loading: Loading) -> Trim:
    """Trim again on what JSBSim will use: the tables, and the gravity of a round and turning Earth."""
    altitude = glide.balance.air.altitude
    gravity = _EQUATORIAL_GRAVITY * (1 - 2 * altitude / _EARTH_RADIUS) - 2 * _EARTH_RATE * glide.speed
    assert loading.mass
    lighter = replace(loading, mass=loading.mass * gravity / GRAVITY)
    speed = {"speed": glide.speed} if "pitch" in glide.balance.roles else {}
    return trim(tables, lighter, {"altitude": altitude, **speed})


def initial_condition(glide: Trim, ground: float) -> Element:
    """Give the document that starts JSBSim in a glide, over ground at this elevation in metres."""
    root = Element("initialize", name="trimmed glide")
    altitude = glide.balance.air.altitude
    add(root, "latitude", 0.0, unit="DEG")
    add(root, "longitude", 0.0, unit="DEG")
    add(root, "elevation", ground, unit="M")
    add(root, "altitudeMSL", altitude / (1 - altitude / _GEOPOTENTIAL_RADIUS), unit="M")
    for name, angle in (("phi", glide.bank_angle), ("theta", glide.pitch_angle), ("psi", 90.0)):
        add(root, name, round(angle, 9), unit="DEG")
    for part, velocity in zip("uvw", glide.speed * glide.heading):
        add(root, f"{part}body", velocity, unit="M/SEC")
    return root


def _flattest_glide(airframe: Airframe, loading: Loading, altitude: float) -> Trim:
    """Search along alpha, and prefer the glides that leave room to manoeuvre inside the envelope."""
    axis = airframe.axes["alpha"]
    alphas = np.linspace(max(axis.low, -10), min(axis.high, 30), _ALPHAS)[1:-1]
    if (inner := np.convolve(axis.breakpoints, [0.5, 0.5], "valid")).size > 2 * _ALPHAS:
        # Fine tables are searched between their breakpoints, at which slopes and modes would jump.
        alphas = np.unique(inner[np.abs(inner[:, None] - np.linspace(-4, 15, _ALPHAS)).argmin(axis=0)])
    glides, failures = [], []
    for alpha in alphas:
        try:
            glides.append(trim(airframe, loading, {"altitude": altitude, "alpha": alpha}))
        except InputError as error:
            failures.append(error)
    if not glides:
        middle = len(alphas) // 2
        raise InputError(
            f"The aircraft glides at no alpha from {alphas[0]:.3g} to {alphas[-1]:.3g}. "
            f"At {alphas[middle]:.3g}: {failures[middle]}"
        )

    def merit(glide: Trim) -> tuple[float, float]:
        moved = ["alpha", *glide.balance.roles["pitch"]]
        shares = np.array([airframe.axes[name].to_unit(glide.state[name]) for name in moved])
        return round(min(_SPARE, shares.min(), 1 - shares.max()), 6), -glide.glide_angle

    return max(glides, key=merit)

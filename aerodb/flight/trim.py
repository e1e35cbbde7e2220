"""Finds the steady, straight flight of an aircraft: a glide, or level flight under thrust."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import least_squares

from aerodb.aero.aircraft import Point
from aerodb.aero.atmosphere import GRAVITY
from aerodb.aero.frames import rotation
from aerodb.aero.quantities import Frame
from aerodb.aero.reference import RATES
from aerodb.flight.air import Air, check_mach, disagreements, flow_axes
from aerodb.flight.airframe import Airframe
from aerodb.flight.balance import Balance
from aerodb.flight.controls import control_roles
from aerodb.flight.loading import Loading, how_to_give
from aerodb.study.envelope import Case
from aerodb.support.arrays import Array
from aerodb.support.errors import InputError

_TOLERANCE = 1e-6  # of a coefficient
_OUT_OF_TRIM = 2e-4  # a rolling or yawing moment that is worth a word


@dataclass(frozen=True, eq=False)
class Trim:
    """A steady flight. Angles are in degrees, and the rest is in SI units."""

    balance: Balance
    speed: float
    state: Case  # every varying axis
    loads: Array  # the coefficients of `BODY_LOADS`, about the centre of gravity
    notes: list[str]

    @property
    def heading(self) -> Array:
        """The direction of flight, in body axes."""
        return rotation({**self.balance.airframe.conditions, **self.state}, Frame.WIND, Frame.BODY)[:, 0]

    @property
    def cd(self) -> float:
        return float(-self.loads[:3] @ self.heading)

    @property
    def cl(self) -> float:
        return float(-self.loads[:3] @ rotation(self.state, Frame.STABILITY, Frame.BODY)[:, 2])

    @property
    def thrust(self) -> float:
        """The force along the flight path, through the centre of gravity."""
        return self.cd * self.balance.force_scale(self.speed) if self.balance.level else 0.0

    @property
    def down(self) -> Array:
        """The direction of gravity in body axes, which is against the sum of the other forces."""
        force = self.loads[:3] * self.balance.force_scale(self.speed) + self.thrust * self.heading
        return np.asarray(-force / np.linalg.norm(force))

    @property
    def glide_angle(self) -> float:
        """The angle of the flight path below the horizon."""
        return 0.0 if self.balance.level else math.degrees(math.asin(self.down @ self.heading))

    @property
    def sink_rate(self) -> float:
        return self.speed * math.sin(math.radians(self.glide_angle))

    @property
    def pitch_angle(self) -> float:
        return math.degrees(math.asin(-self.down[0]))

    @property
    def bank_angle(self) -> float:
        return math.degrees(math.atan2(self.down[1], self.down[2])) + 0.0


def trim(airframe: Airframe, loading: Loading, given: Mapping[str, Any], level: bool = False) -> Trim:
    """Trim an aircraft at the `given` speed or Mach number, or find the speed of a given alpha or elevator.

    `given` may also hold the altitude, and any other axis. An InputError names the limit that was hit.
    """
    settings = airframe.checked(given, also=("speed", "altitude", "mach"))
    cg, notes = _check_needs(airframe, loading, settings)
    altitude = {**airframe.conditions, **airframe.neutral, **settings}.get("altitude", 0.0)
    air, speed = Air.at(altitude), settings.pop("speed", None)
    if speed is None and "mach" in settings:
        speed = settings.pop("mach") * air.speed_of_sound
    if speed is not None and not 1e-3 <= speed <= 2e4:
        raise InputError(f"speed: must be a true airspeed above zero, in m/s, not {speed:g}.")

    held = {name: value for name, value in settings.items() if name in airframe.axes and name != "altitude"}
    # With the elevator held, the speed is what trims. Only if that is held too does a stabiliser take over.
    roles = {role: mix for role, mix in control_roles(airframe).items() if not mix.keys() & held.keys()}
    if speed is not None and "pitch" not in roles:
        roles = {**control_roles(airframe, held), **roles}
    assert loading.mass
    balance = Balance(airframe, air, loading.mass * GRAVITY, cg, held, roles, level)
    _check_freedom(balance, speed)
    speed, state = _solve(balance, speed)

    flow = flow_axes(airframe, air, speed, held)
    loads = airframe.loads(state, cg)
    airframe.envelope.require_allowed(airframe.points(state)[None], "There is no trim inside it here.")
    flow = air.flow(speed, airframe.reference.chord)
    if "mach" in airframe.conditions:
        check_mach(airframe.conditions["mach"], flow["mach"])
    notes += disagreements({**airframe.conditions, **state}, flow)
    moved = {"alpha", "beta", *RATES, *flow, *held}.union(*roles.values())
    if unset := [f"{name} {value:g}" for name, value in state.items() if name not in moved]:
        notes.append(f"Not given, and so taken as: {', '.join(unset)}.")
    for name, role, moment in (("rolling", "roll", loads[3]), ("yawing", "yaw", loads[5])):
        if abs(moment) > _OUT_OF_TRIM and role not in roles:
            notes.append(
                f"A {name} moment of {moment:.2g} is left, with no free {role} control to cancel it."
            )
    found = Trim(balance, speed, state, loads, notes)
    if found.cd <= 0:
        raise InputError(
            f"No trim: the drag coefficient there is {found.cd:.2g}. Check the signs of the forces."
        )
    return found


def _check_needs(airframe: Airframe, loading: Loading, settings: Case) -> tuple[Point | None, list[str]]:
    """Ask for whatever a trim lacks. Give the centre of gravity, and what was assumed."""
    if not airframe.known >= {"cl", "cd", "cm"}:
        raise InputError(
            "Trim needs cm and two forces: cl and cd, cx and cz, or ca and cn. "
            f"The database has {', '.join(airframe.outputs)}."
        )
    steady = {**airframe.conditions, **airframe.neutral, **settings}
    if turning := [name for name in RATES if steady.get(name)]:
        raise InputError(
            f"Trim is of straight flight, so {turning[0]} must be 0, not {steady[turning[0]]:g}."
        )
    airframe.require("Trim", "area", *(["chord"] if "reynolds" in airframe.axes else []))
    if loading.cg is not None:
        airframe.require_moment_arm("Trim about the centre of gravity")
    loading.require("Trim", "mass")
    notes = list(loading.notes)
    if loading.cg is None:
        notes.append(f"The centre of gravity is taken to be the moment point. {how_to_give('cg')} moves it.")
    return loading.cg, notes


def _check_freedom(balance: Balance, speed: float | None) -> None:
    """Refuse a request unless it fixes just one of the speed, alpha and the pitch control."""
    fixed = (speed is not None) + ("alpha" in balance.held) + ("pitch" not in balance.roles)
    if fixed == 0:
        raise InputError("Trim needs a speed in m/s, as in speed=12. Or give alpha, and the speed is found.")
    if fixed > 1 and "pitch" not in control_roles(balance.airframe):
        raise InputError(
            "No axis of this database is a pitch control, so the aircraft trims at one speed and alpha "
            "only. Leave both out to find them, or add the elevator to the study."
        )
    if fixed > 1:
        raise InputError("Give only one of the speed, alpha and the pitch control. Trim finds the other two.")


def _solve(balance: Balance, speed: float | None) -> tuple[float, Case]:
    """Refine the balance's first guess until the forces and moments cancel."""
    guess = balance.first_guess(speed)
    bounds = balance.bounds(free_speed=speed is None)
    low, high = np.array(list(bounds.values())).T

    def residuals(values: Array) -> Array:
        return balance.residuals(guess | dict(zip(bounds, values)))

    start = np.clip([guess[name] for name in bounds], low, high)
    fit = least_squares(residuals, start, bounds=(low, high), method="dogbox", jac="3-point", gtol=1e-12)
    unknowns = guess | dict(zip(bounds, map(float, fit.x)))
    state = balance.state(unknowns)
    balance.check_flow(unknowns["speed"])
    if np.abs(fit.fun).max() > _TOLERANCE:
        raise balance.limit_error(guess, unknowns, bounds)
    balance.check_dive(unknowns)
    return unknowns["speed"], {name: float(state[name]) for name in balance.airframe.axes}

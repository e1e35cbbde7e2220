"""Trim, controls, derivatives and modes, against an aircraft whose answers can be written down."""

import math
from dataclasses import replace

import numpy as np
import pytest

from aerodb import InputError
from aerodb.aero.frames import rotate_forces
from aerodb.aero.quantities import Frame
from aerodb.flight.controls import control_roles
from aerodb.flight.derivatives import body_derivatives, stability_derivatives, static_margin
from aerodb.flight.loading import loading
from aerodb.flight.modes import describe_mode, find_modes, lateral_modes
from aerodb.flight.trim import trim
from tests.flight.trainer import AREA, CHORD, LOADING, MASS, RANGES, REFERENCE, SPAN, airframe, trainer

G, RHO = 9.80665, 1.225
WEIGHT = MASS.mass * G
MOTION = {name: RANGES[name] for name in list(RANGES)[:5]}


def flown(aircraft, load=LOADING, level=False, **given):
    found = trim(aircraft, load, given or {"speed": 14}, level)
    return found, find_modes(found, load)[0]


def roots(modes):
    return np.concatenate([np.sort_complex(pair) for pair in modes.values()])


@pytest.mark.parametrize("speed, altitude, density", [(10, 0, RHO), (14, 3000, 0.90912), (40, 0, RHO)])
def test_a_glide_balances(speed, altitude, density):
    found, _ = flown(airframe(), speed=speed, altitude=altitude)
    loads = trainer(**found.state)
    assert loads["cm"] == pytest.approx(0, abs=1e-7)
    assert math.hypot(loads["cl"], loads["cd"]) * density * speed**2 * AREA / 2 == pytest.approx(WEIGHT, 1e-4)
    assert math.tan(math.radians(found.glide_angle)) == pytest.approx(loads["cd"] / loads["cl"])
    assert found.pitch_angle == pytest.approx(found.state["alpha"] - found.glide_angle)
    for name in ("alpha", "elevator"):
        again, _ = flown(airframe(), altitude=altitude, **{name: found.state[name]})
        assert again.speed == pytest.approx(speed)


def test_level_flight_has_the_textbook_matrices():
    """Etkin and Reid (1996), in stability axes. The mass is chosen so that alpha is zero."""
    speed, cl = 14, 0.3 + 0.007 * 2
    force, cd = RHO * speed**2 * AREA / 2, 0.025 + 0.05 * cl**2
    mass = force * cl / G
    found, modes = flown(airframe(), loading(MASS, mass=mass), level=True)
    assert (found.state["alpha"], found.thrust) == pytest.approx((0, force * cd), abs=1e-4)
    per_mass, per_iyy, c, b = force / mass, force * CHORD / MASS.iyy, CHORD / 2 / speed, SPAN / 2 / speed
    longitudinal = [
        [-2 * cd * per_mass / speed, (cl - 0.5 * cl) * per_mass / speed, -0.7 * cl * c * per_mass, -G],
        [-2 * cl * per_mass / speed, -(5 + cd) * per_mass / speed, speed - 7 * c * per_mass, 0],
        [0, -0.6 * per_iyy / speed, -14 * c * per_iyy, 0],
        [0, 0, 1, 0],
    ]
    moments = (
        force
        * SPAN
        * np.array([[-0.08 / speed, -0.5 * b, 0.12 * b, 0], [0.07 / speed, -0.04 * b, -0.09 * b, 0]])
    )
    lateral = [
        [-(0.3 + cd) * per_mass / speed, 0, 0.2 * b * per_mass - speed, G],
        *np.linalg.solve([[MASS.ixx, -MASS.ixz], [-MASS.ixz, MASS.izz]], moments),
        [0, 1, 0, 0],
    ]
    expected = np.concatenate([np.linalg.eigvals(longitudinal), np.linalg.eigvals(lateral)])
    assert np.sort_complex(roots(modes)) == pytest.approx(np.sort_complex(expected), rel=1e-3)
    assert abs(modes["short_period"][0]) > 5 * abs(modes["phugoid"][0])
    assert abs(modes["roll"][0]) > abs(modes["dutch_roll"][0]) > abs(modes["spiral"][0])


def in_body_axes(names):
    def function(**state):
        loads = trainer(**state)
        forces = rotate_forces(state | loads, Frame.WIND, Frame.BODY, names)
        return forces | {name: loads[name] for name in ("croll", "cm", "cyaw")}

    return function


@pytest.mark.parametrize("names", [("cx", "cy", "cz"), ("ca", "cy", "cn")])
def test_the_axes_of_the_forces_change_nothing(names):
    wind, body = airframe(), airframe(in_body_axes(names))
    assert roots(flown(body)[1]) == pytest.approx(roots(flown(wind)[1]), rel=1e-5)
    state = wind.neutral | {"alpha": 8, "beta": 3}
    for name, slopes in stability_derivatives(wind, state).items():
        assert stability_derivatives(body, state)[name] == pytest.approx(slopes, abs=1e-8)


def test_the_moment_point_changes_nothing():
    point = (0.3, 0.0, -0.1)
    home = airframe()

    def moved(**state):
        return dict(zip(("cx", "cy", "cz", "croll", "cm", "cyaw"), home.loads(state, point).T))

    elsewhere = airframe(moved, reference=replace(REFERENCE, moment_point=point))
    assert flown(elsewhere)[0].state == pytest.approx(flown(home)[0].state, abs=1e-6)
    assert roots(flown(elsewhere)[1]) == pytest.approx(roots(flown(home)[1]), rel=1e-4)


def test_derivatives_and_the_margin():
    aircraft = airframe()
    state = aircraft.neutral | {"alpha": 0.0, "elevator": 15.0}
    slopes = body_derivatives(aircraft, state)
    assert (slopes["cm"]["alpha"], slopes["cm"]["elevator"]) == pytest.approx((-0.6, -0.02))
    assert (slopes["croll"]["p_hat"], slopes["cyaw"]["beta"]) == pytest.approx((-0.5, 0.07))
    assert static_margin(aircraft, state) == pytest.approx(0.12)
    assert static_margin(aircraft, state, (0.1 + 0.12 * CHORD, 0, 0)) == pytest.approx(0, abs=2e-3)


LAYOUTS = {
    "other names and signs": (
        lambda d1, d2, d3, flap: {"elevator": -d2, "aileron": -d3, "rudder": d1, "flap": flap},
        {"pitch": {"d2": 1}, "roll": {"d3": -1}, "yaw": {"d1": -1}},
    ),
    "elevons": (
        lambda left, right, fin: {
            "elevator": (left + right) / 2,
            "aileron": (left - right) / 2,
            "rudder": fin,
        },
        {"pitch": {"left": -1, "right": -1}, "roll": {"left": 1, "right": -1}, "yaw": {"fin": -1}},
    ),
    "a V-tail": (
        lambda one, two, wing: {"elevator": (one - two) / 2, "rudder": (one + two) / 2, "aileron": wing},
        {"pitch": {"one": -1, "two": 1}, "roll": {"wing": 1}, "yaw": {"one": -1, "two": -1}},
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_controls_are_known_by_what_they_do(layout):
    mixer, roles = LAYOUTS[layout]
    names = mixer.__code__.co_varnames

    def function(**state):
        return trainer(**{name: state[name] for name in MOTION}, **mixer(*(state[name] for name in names)))

    aircraft = airframe(function, MOTION | dict.fromkeys(names, (-20, 20)))
    assert control_roles(aircraft) == roles
    found, usual = flown(aircraft, speed=12, beta=2)[0], flown(airframe(), speed=12, beta=2)[0]
    assert function(**found.state) == pytest.approx(trainer(**usual.state), abs=1e-6)


def test_a_flap_is_held_and_what_is_not_given_is_said():
    aircraft = airframe(ranges=RANGES | {"flap": (0, 30)})
    clean, flapped = flown(aircraft)[0], flown(aircraft, speed=14, flap=10)[0]
    assert "taken as: flap 0" in clean.notes[0] and not flapped.notes
    assert flapped.state["flap"] == 10 and flapped.state["alpha"] < clean.state["alpha"] - 2
    with pytest.raises(InputError, match="only one of"):
        flown(aircraft, speed=14, elevator=1, flap=0)


def stalling(**state):
    loads = trainer(**state)
    return loads | {"cl": loads["cl"] - 0.02 * np.maximum(state["alpha"] - 6, 0) ** 2}


@pytest.mark.parametrize(
    "aircraft, speed, words",
    [
        (airframe(), 6, r"alpha reaches its upper limit of 12 degrees\. The slowest trim is near 8\.7"),
        (airframe(ranges=RANGES | {"alpha": (0, 12)}), 30, "alpha reaches its lower limit of 0 .*fastest"),
        (airframe(ranges=RANGES | {"elevator": (-1, 9)}), 9.5, ": elevator reaches its lower limit of -1 "),
        (airframe(stalling), 9, "the wing stalls at alpha 8"),
        (airframe(), 90, "vertical dive"),
        (airframe(ranges={"alpha": (-5, 10)}), 14, "No axis of this database is a pitch control"),
    ],
)
def test_an_unreachable_trim_names_its_limit(aircraft, speed, words):
    with pytest.raises(InputError, match=words):
        flown(aircraft, speed=speed)


def test_the_trim_below_the_stall_is_found():
    assert flown(airframe(stalling), speed=10.8)[0].state["alpha"] < 8


def test_mach_and_reynolds_follow_the_speed():
    def function(mach, reynolds, **state):
        return trainer(**state) | {"cd": 0.02 + mach**2 + 1e3 / reynolds}

    aircraft = airframe(function, RANGES | {"mach": (0, 0.1), "reynolds": (2e5, 4e5)})
    state = flown(aircraft)[0].state
    assert (state["mach"], state["reynolds"]) == pytest.approx((14 / 340.29, 14 * CHORD / 1.4607e-5), 1e-4)
    with pytest.raises(InputError, match="reynolds would be 4.381e.05, past its limit of 400000"):
        flown(aircraft, speed=20)
    assert "are for reynolds 4e+05" in flown(aircraft, speed=20, reynolds=4e5)[0].notes[0]
    with pytest.raises(InputError, match="for Mach 0.7"):
        flown(airframe(conditions={"mach": 0.7}))


@pytest.mark.parametrize("cm_alpha", [-0.005, 0.1, 0.6])
def test_modes_keep_their_names_when_overdamped_or_unstable(cm_alpha):
    _, modes = flown(airframe(lambda **state: trainer(**state, cm_alpha=cm_alpha)))
    short_period, phugoid = (describe_mode(modes[name]) for name in ("short_period", "phugoid"))
    assert short_period["period"] is None and short_period["roots"][0][0] < -7
    assert (short_period["stable"] and phugoid["stable"]) == (cm_alpha < 0)
    assert (short_period["damping"] or 2) > 1


def test_roll_and_spiral_may_be_one_oscillation():
    matrix = np.array([[-0.2, 0, -3, 0], [0, -0.4, 0, -0.3], [3, 0, -0.2, 0], [0, 1, 0, 0]])
    modes = lateral_modes(matrix)
    assert modes["roll"] == modes["spiral"]
    figures = describe_mode(modes["dutch_roll"])
    assert (figures["period"], figures["time_to_half"]) == pytest.approx((2 * math.pi / 3, math.log(2) / 0.2))


def test_modes_without_their_damping_are_left_out():
    found = trim(
        airframe(ranges={name: ends for name, ends in RANGES.items() if name != "r_hat"}),
        LOADING,
        {"speed": 14},
    )
    modes, notes = find_modes(found, LOADING)
    assert list(modes) == ["short_period", "phugoid"] and "lacks a range of r_hat" in notes[0]

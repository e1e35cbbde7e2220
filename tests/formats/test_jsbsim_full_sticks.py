"""No exported aircraft diverges in real JSBSim, however its sticks are thrown about."""

import numpy as np
import pytest

import aerodb
from tests.aircraft import aircraft_study, build_database
from tests.formats.simulator import FOOT, Simulator
from tests.support import ROOT

MINUTES = 3
HIGH = {"ic/h-sl-ft": 30_000}


@pytest.fixture(params=["duck", "supra", "bd", "us120"])
def model(request, samples, optvl, built_once, command):
    def build(folder):
        if request.param in ("duck", "us120"):
            beside = ROOT / "tests/cases/avl" if request.param == "duck" else samples / "aircraft/us120"
            command("init", beside / f"{request.param}.avl", "--out", folder / "study.toml")
            return build_database(folder / "study.toml", folder / "db")
        return build_database(aircraft_study(samples, request.param), folder)

    db = aerodb.open(built_once(request.param, build))
    return db.export(f"aircraft/{request.param}", "jsbsim-aircraft")


def rates(simulator):
    return np.array([simulator[f"velocities/{rate}-rad_sec"] for rate in "pqr"])


def test_no_stick_makes_it_diverge(model):
    random = np.random.default_rng(0)
    for altitude in (HIGH, {"ic/h-sl-ft": 5000}):
        simulator = Simulator(model).start(altitude)
        while simulator["simulation/sim-time-sec"] < 60 * MINUTES and simulator["position/h-agl-ft"] > 600:
            sticks = dict(zip(("elevator", "aileron", "rudder"), random.choice([-1, 0, 1], 3)))
            simulator.fly(random.uniform(0.1, 2), **sticks)
            assert np.abs(rates(simulator)).max() < 30 and simulator.speed < 150

    dive = Simulator(model).start(
        {"ic/h-sl-ft": 6000, "ic/theta-deg": -90, "ic/u-fps": 120 / FOOT, "ic/p-rad_sec": 1}
    )
    assert np.abs(rates(dive.fly(3))).max() < 15 and dive.speed < 150

    # Dropped flat or tail first, it turns its nose into the wind.
    for velocity in ({"ic/u-fps": 0, "ic/w-fps": 30}, {"ic/u-fps": -30, "ic/w-fps": 1}):
        assert abs(Simulator(model).start(HIGH | velocity).fly(3)["aero/alpha-deg"]) < 20

    rolling = Simulator(model).start(HIGH).fly(4, aileron=1)
    assert abs(rates(rolling)[0] * rolling["aero/bi2vel"]) < 0.35

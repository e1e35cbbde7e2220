"""A file of stability derivatives gives its own numbers back, and flies."""

from pathlib import Path

import numpy as np
import pytest

import aerodb
from aerodb.testing import solve
from tests.aircraft import build_database
from tests.formats.simulator import Simulator


def test_a_stab_files_own_steps_come_back(samples):
    options = {
        "file": str(samples / "aircraft/us120/UltraStick120_DegenGeom.stab"),
        "length_unit": "m",
        "parasite_drag": 0,
    }
    [result] = solve("derivatives", {"alpha": [-6], "beta": [-10], "Elev": [1]}, options=options)
    stepped = {"cl": -0.4370210, "cy": 0.0191209, "croll": -0.0029043, "cm": 0.0706210, "cyaw": -0.0093813}
    assert {name: result.outputs[name] for name in stepped} == pytest.approx(stepped, abs=1e-6)


@pytest.mark.slow
def test_avls_derivatives_come_back_from_the_database(samples, command):
    assert "--length-unit" in command("init", samples / "imports/avl/b737.st", code=2).err
    assert "no friction" in command("init", samples / "imports/avl/b737.st", "--length-unit", "ft").err
    slopes = aerodb.open(build_database(Path("study.toml"), "db")).derivatives(alpha=1.9184, elevator=0.8968)[
        "stability"
    ]
    listed = {
        ("cl", "alpha"): 7.299206, ("cm", "alpha"): -1.884644, ("cy", "beta"): -1.326015,
        ("croll", "beta"): -0.276089, ("cyaw", "beta"): 0.244427, ("croll", "p_hat"): -0.570732,
        ("cyaw", "p_hat"): -0.034837, ("cm", "q_hat"): -84.906515, ("cyaw", "r_hat"): -0.491477,
        ("cyaw", "rudder"): 0.004367,
    }  # fmt: skip
    listed["cy", "beta"] -= 0.02  # The friction that was added acts along the wind.
    assert {pair: slopes[pair[0]][pair[1]] for pair in listed} == pytest.approx(listed, rel=0.01)


@pytest.mark.slow
def test_a_stab_file_flies_in_jsbsim(samples, command):
    command("init", samples / "aircraft/us120/UltraStick120_DegenGeom.stab", "--length-unit", "m")
    db = aerodb.open(build_database(Path("study.toml"), "db"))
    folder = db.export(
        "aircraft/stick", "jsbsim-aircraft", mass=7.4, cg=(0.3, 0, 0), inertia=(0.86, 1.0, 1.7)
    )
    start, later = Simulator(folder), Simulator(folder).fly(10)
    assert later.speed == pytest.approx(start.speed, rel=0.02) and 2 < later.glide_angle < 10
    assert np.degrees(later.fly(0.5, aileron=0.5)["attitude/phi-rad"]) > 5


def test_a_file_without_derivatives_is_refused(samples, command):
    text = (samples / "imports/avl/b737.st").read_text()
    Path("totals.st").write_text(text.partition("Stability-axis")[0])
    assert "has no CLa" in command("init", "totals.st", "--length-unit", "ft", code=2).err

"""A solver gives no number past its theory, and its error bar is about the real section."""

import shutil

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import aerodb
from aerodb import InputError
from aerodb.solvers.xfoil.hops import hopped_steps
from aerodb.testing import solve
from tests.formats.consumers import imported
from tests.support import ROOT, wing_table

STUDIES = ROOT / "tests/cases/studies"
ALPHA = np.arange(0, 22, 0.5)


def section(airfoil, reynolds, alpha):
    study = {"solver": {"airfoil": airfoil}, "envelope": {"alpha": alpha, "reynolds": reynolds}}
    return aerodb.run(study | {"sampling": {"method": "grid"}, "surrogate": {"model": "linear"}}, airfoil)


def test_a_transonic_case_is_withheld_and_the_subsonic_ones_are_not(command):
    shutil.copy(STUDIES / "transonic.toml", ".")
    assert "has a shock" in command("run", "transonic.toml", "--out", "db").err
    assert "SU2" in command("query", "db", "alpha=2.31", "mach=0.729", code=2).err
    assert aerodb.open("db").lookup(alpha=2.31, mach=0.5)["cl"] == pytest.approx(0.53, abs=0.05)
    assert pd.read_csv(aerodb.open("db").export("t.csv"))["mach"].max() <= 0.6


def test_an_envelope_that_is_all_shock_is_refused_before_any_case():
    with pytest.raises(InputError, match="SU2"):
        aerodb.run(STUDIES / "out_of_depth.toml", "db")


def test_neuralfoil_keeps_a_trip_at_the_nose_behind_the_stagnation_point():
    axes = {"alpha": [10], "reynolds": 3e6, "xtr_lower": 0}
    [result] = solve("neuralfoil", axes, options={"airfoil": "naca0012"})
    assert not result.doubt and result.outputs["transition_lower"] < 0.1


@given(st.floats(8, 16), st.floats(0, 0.7), st.integers(4, 14), st.integers(1, 4), st.floats(0.15, 0.6))
def test_a_hop_is_found_and_a_stall_is_not(stall, drop, start, length, depth):
    lift = np.where(stall >= ALPHA, 1.5 * np.sin(np.pi / 2 * ALPHA / stall), 1.5 - drop)
    assert hopped_steps(ALPHA, lift) == []
    lift = 1.5 * np.tanh(ALPHA / 12 + 1)
    lift[start : start + length] -= depth
    assert hopped_steps(ALPHA, lift) == [*range(start, start + length)]


@pytest.mark.parametrize(
    ("airfoil", "reynolds", "alpha", "tunnel", "widest"),
    [("sd7037", 2e5, 4, 0.69, 0.14), ("naca0015", 3.6e5, 18, 0.48, 0.5)],
)
def test_the_error_bar_covers_the_tunnel(airfoil, reynolds, alpha, tunnel, widest):
    db = section(airfoil, reynolds, list(range(alpha - 8, alpha + 3)))
    std = db.std(alpha=alpha)["cl"]
    assert abs(db.predict(alpha=alpha)["cl"] - tunnel) < 1.96 * std < 1.96 * widest
    assert db.cube["cl_std"].sel(alpha=alpha) == pytest.approx(std, rel=0.05)
    assert db.std(alpha=alpha, source="solver")["cl"] < 0.4 * std


@pytest.mark.parametrize("airfoil", ["naca0012", "naca4412"])
def test_a_side_that_has_not_stalled_is_completed_from_the_outline(airfoil):
    db = section(airfoil, 3e6, list(range(-5, 21)))
    [truth] = solve("neuralfoil", {"alpha": [-12], "reynolds": 3e6}, options={"airfoil": airfoil})
    table = pd.read_csv(db.export("t.csv", extend=True)).set_index("alpha")
    assert table["cl"][-12] == pytest.approx(truth.outputs["cl"], abs=0.02)
    assert table["cl_source"][[-12, 20]].tolist() == ["blend"] * 2  # The second is past the solver's stall.


def test_a_rotor_codes_table_is_extended_by_default_or_refused(command):
    imported(wing_table(reynolds=[1e6]))
    assert "--airfoil" in command("export", "db", "--to", "t.dat", code=2).err
    command("export", "db", "--to", "t.dat", "--airfoil", "naca2412")
    assert aerodb.import_data("t.dat", "back").runs["alpha"].agg(["min", "max"]).tolist() == [-180, 180]

"""Total angle of attack and roll, and the symmetry of fins."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import aerodb
from aerodb.aero.missile_axes import alpha_and_beta, total_and_roll
from aerodb.surrogates import load
from tests.support import ROOT

OUTPUTS = ["ca", "cy", "cn", "croll", "cm", "cyaw"]
ANGLES = np.random.default_rng(0).uniform([0, -360], [20, 360], (200, 2)).T


def study(roll=360, budget=16, **sections):
    return {
        "name": "rolled",
        "outputs": OUTPUTS,
        "solver": {"kind": "python", "function": "missile:rolled"},
        "reference": {"area": 0.0314, "chord": 0.2, "span": 0.2, "moment_point": [1.5, 0, 0]},
        "envelope": {
            "mach": 2,
            "alpha_t": {"min": 0, "max": 20, "points": 11},
            "phi": {"min": 0, "max": roll, "points": 1 + roll // 15},
        },
        "sampling": {"method": "lhs", "budget": budget},
        "surrogate": {"model": "kriging"},
        "symmetry": {"fins": 4},
    } | sections


def table(loads):
    return np.column_stack([np.ravel(loads[name]) for name in OUTPUTS])


def truth(function, *columns):
    return np.vstack([table(function(2, *point)) for point in zip(*columns)])


def quarter_turned(loads):
    ca, cy, cn, croll, cm, cyaw = loads.T
    return np.column_stack([ca, -cn, cy, croll, cyaw, -cm])


@given(st.floats(-179, 179), st.floats(-89, 89))
def test_the_two_pairs_of_angles_are_one_wind(alpha, beta):
    assert alpha_and_beta(*total_and_roll(alpha, beta)) == pytest.approx((alpha, beta), abs=1e-7)


@pytest.mark.parametrize("roll", [45, 360])
def test_a_wedge_of_runs_gives_the_whole_circle_with_exact_symmetry(missile, roll):
    db, (total, phi) = (
        aerodb.run(study(roll, uncertainty={"cn": {"relative": 0.05, "absolute": 0.02}})),
        ANGLES,
    )
    assert db.runs["phi"].between(0, 45).all()
    assert table(db.predict(alpha_t=total, phi=phi)) == pytest.approx(
        truth(missile.rolled, total, phi), abs=0.02
    )
    for ask in (db.predict, db.lookup, db.draw(5).lookup):
        loads = table(ask(alpha_t=total, phi=phi))
        assert table(ask(alpha_t=total, phi=phi + 90)) == pytest.approx(quarter_turned(loads), abs=1e-6)
        assert table(ask(alpha_t=total, phi=-phi)) == pytest.approx(loads * [1, -1, 1, -1, 1, -1], abs=1e-6)
        assert table(ask(alpha_t=0, phi=30))[0, 1:] == pytest.approx(0, abs=1e-9)
    draws = np.array([db.draw(seed).cube["cy"].values for seed in range(300)])
    assert draws.std(axis=0) == pytest.approx(db.cube["cy_std"].values, rel=0.2, abs=1e-3)
    assert db.std(alpha_t=10, phi=90)["cy"] == pytest.approx(db.std(alpha_t=10, phi=0)["cn"])


def test_it_answers_and_exports_in_alpha_and_beta(missile, command):
    db = aerodb.run(study(90, export=[{"to": "flown.xml", "format": "jsbsim"}]))
    alpha, beta = np.random.default_rng(1).uniform(-14, 14, (2, 50))
    assert table(db.predict(alpha=alpha, beta=beta)) == pytest.approx(
        truth(missile.clean, alpha, beta), abs=0.02
    )
    slope = (missile.clean(2, -5, 3.01)["cyaw"] - missile.clean(2, -5, 2.99)["cyaw"]) / 0.02
    assert db.gradient(alpha=-5, beta=3)["cyaw"]["beta"] == pytest.approx(slope, rel=0.03)
    assert command("query", db.path, "alpha=-5", "beta=0,3").out.startswith("alpha,beta,ca,")
    with pytest.raises(aerodb.InputError, match="alpha_t = 21.* is outside"):
        db.lookup(alpha=15, beta=15)

    assert "aero/beta-deg" in (db.path / "flown.xml").read_text()
    rows = pd.read_csv(db.export("flow.csv", breakpoints={"alpha": [-12, 0, 12]}, frame="wind"))
    assert rows["beta"].max() == pytest.approx(16.1) and len(rows) > 30
    pitched = rows.query("alpha == -12 and beta == 0").iloc[0]
    body, angle = missile.clean(2, -12), np.radians(-12)
    assert pitched["cl"] == pytest.approx(body["cn"] * np.cos(angle) - body["ca"] * np.sin(angle), abs=0.02)
    assert pd.read_csv(db.export("plane.csv", set={"beta": 0}))["alpha"].tolist() == list(range(-20, 21, 2))


def test_with_no_symmetry_roll_still_wraps_and_nothing_is_mirrored(missile):
    db = aerodb.run(study(budget=40, symmetry=None))
    assert table(db.predict(alpha_t=9, phi=0)) == pytest.approx(
        table(db.predict(alpha_t=9, phi=360)), abs=1e-9
    )
    assert db.lookup(alpha_t=9, phi=-20) == pytest.approx(db.lookup(alpha_t=9, phi=340))
    quarter = aerodb.run(study(90, symmetry=None), "quarter.aerodb")
    assert quarter.predict(alpha=5, beta=3)["cy"] == pytest.approx(missile.clean(2, 5, 3)["cy"], abs=0.05)
    with pytest.raises(aerodb.InputError, match="phi = .* is outside"):
        quarter.predict(alpha=-5, beta=3)
    rows = pd.read_csv(quarter.export("quarter.csv", breakpoints={"alpha": [-10, 0, 5, 10]}))
    assert rows[["alpha", "beta"]].min().tolist() == [0, 0]


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"outputs": ["ca", "cn", "cm"]}, "turns cn or cz into cy"),
        ({"outputs": ["cl", "cd"]}, "says nothing of c"),
        ({"reference": {"moment_point": [1.5, 0, 0.1]}}, "on the x axis"),
        ({"envelope": {"mach": [2, 3], "alpha_t": [0, 5], "phi": 0}}, "needs both"),
    ],
)
def test_a_symmetry_that_cannot_hold_is_refused(missile, change, said):
    with pytest.raises(aerodb.InputError, match=said):
        aerodb.run(study() | change)


def test_stored_models_of_fins_and_of_configurations_still_give_their_numbers(missile):
    fins, pods = (load(ROOT / f"tests/storage/release_0_3/{name}.npz") for name in ("fins", "configurations"))
    assert fins([[10, 130]]) == pytest.approx(table(missile.rolled(2.2, 10, 130)), abs=1e-3)
    assert pods([[2.5, 7, 1]]).item() == pytest.approx(0.462572, abs=1e-5)

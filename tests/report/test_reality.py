"""How far a database is from a wind tunnel: typically, and by its own measurements."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import aerodb
from aerodb.aero import tunnel_errors
from aerodb.aero.polar import stall_angle
from tests.report.test_page import opened, trace
from tests.support import WING, wing, wing_table

OFFSET, DRAG_FACTOR = -0.1, 1.2
NEURALFOIL = {"kind": "neuralfoil", "airfoil": "sd7037"}
ATTACHED = {"alpha": [-4, 0, 4, 8], "reynolds": 2e5}


def built(solver, envelope, model="linear", **sections):
    study = {"solver": solver, "envelope": envelope, "surrogate": {"model": model}, **sections}
    aerodb.run({"sampling": {"method": "grid"}, **study}, "db")
    return aerodb.open("db")


def test_typical_errors_are_those_of_the_studys_band_until_an_output_is_measured():
    status = built(NEURALFOIL, ATTACHED).status()
    typical = json.loads(json.dumps(status))["typical_error"]
    [band] = typical["bands"]
    assert band["reynolds"] == [150_000, 250_000] and typical["applies"] and not typical["outside"]
    drag = tunnel_errors.ERRORS["neuralfoil"]["cd", "attached"][2][0]
    assert band["errors"]["cd"]["attached"]["rmse"] == drag
    assert f"{drag:.0%}" in str(status) and "Selig" in str(status) and "outside" not in str(status)

    pd.DataFrame({"alpha": [0, 2, 4], "reynolds": 2e5, "cl": [0.3, 0.5, 0.7]}).to_csv("t.csv", index=False)
    status = built(NEURALFOIL, ATTACHED, measurements=[{"file": "t.csv"}]).status()
    assert list(status["typical_error"]["bands"][0]["errors"]) == ["cd", "cm"]
    assert list(status["measurements"]["errors"]) == ["cl"] and "each point left out" in str(status)


@pytest.mark.parametrize(
    ("solver", "axes", "outside", "applies"),
    [
        ({}, {"reynolds": [1e6, 3e6], "mach": [0, 0.3]}, ["over 500,000", "Mach"], False),
        ({}, {"reynolds": [3e4, 1e5], "flap_deflection": [0, 5]}, ["under 60,000", "flap"], True),
        ({}, {"xtr_upper": 0.1, "ncrit": [5, 9]}, ["trips", "ncrit"], False),
        ({}, {"alpha": list(range(-8, 21, 2))}, ["alpha under -6", "angles past stall"], True),
        ({}, {"alpha": list(range(0, 15, 2))}, [], True),
        ({"airfoil": "naca0024", "size": "small"}, {}, ["size = small", "thickness of 24%"], False),
    ],
)
def test_a_study_is_told_where_it_leaves_the_tunnels_range(solver, axes, outside, applies):
    status = built(NEURALFOIL | solver, ATTACHED | axes).status()
    typical = status["typical_error"]
    assert typical["applies"] == applies and ("only a hint" in str(status)) != applies
    for found, words in zip(typical["outside"], outside, strict=True):
        assert words in found and found in str(status)


def test_both_solvers_have_every_figure():
    for table in tunnel_errors.ERRORS.values():
        assert np.shape(list(table.values())) == (7, len(tunnel_errors.BANDS) - 1, 3)


def test_a_thin_section_stalls_at_its_slight_peak():
    alpha = np.arange(0, 20.0, 2)
    assert stall_angle(alpha, np.array([0, 0.2, 0.4, 0.6, 0.8, 0.77, 0.8, 0.85, 0.9, 0.95])) == 8
    assert np.isnan(stall_angle(alpha, 0.1 * alpha))


def fused_wing(reynolds, file="tunnel.csv"):
    Path("wing.py").write_text(WING)
    rows = wing_table(range(-4, 19, 2), reynolds).drop(columns="cm")
    rows.assign(cl=rows.cl + OFFSET, cd=rows.cd * DRAG_FACTOR).to_csv(file, index=False)
    envelope = {"alpha": list(range(-4, 17, 2)), "reynolds": {"values": [1e5, 3e5, 1e6], "scale": "log"}}
    listed = [{"file": file, "std": {"cl": 0.005}}]
    return built({"kind": "python", "function": "wing:wing"}, envelope, "rbf", measurements=listed)


def test_one_sweep_is_not_scored_and_the_fit_to_the_solver_is_kept_apart():
    db = fused_wing([3e5])
    status = db.status()
    lift = status["measurements"]["errors"]["cl"]
    assert lift["solver_bias"] == pytest.approx(-OFFSET, abs=1e-4) and lift["fused_rmse"] is None
    assert lift["only_at"] == {"reynolds": [3e5, 3e5]} and "not known from one sweep" in str(status)
    assert status["typical_error"] is None and status["other_runs"] == 0
    assert any("tunnel.csv: 1 of its 12 rows" in warning for warning in status["warnings"])
    assert max(status["error"]["rmse"]["cl"], status["table_error"]["rmse"]["cl"]) < 0.02
    assert db.compare(wing_table([1, 5, 9], [3e5]))["table_error"]["rmse"]["cl"] < 0.02


def test_the_page_draws_measurements_over_both_models(browser):
    file = "<img src=x>&amp;.csv"
    db = fused_wing([2e5, 5e5], file)
    measured = db.status()["measurements"]
    assert measured["files"] == {file: 22} and measured["errors"]["cl"]["fused_rmse"] < 0.03
    db.report()
    with opened(browser, db.path) as page:
        assert f"22, from {file} (22)" in page.inner_text("#measured")
        page.select_option("select", label="500000, measured")
        alpha, cl = trace(page, "curves", 0, "measured")
        assert len(alpha) == 11 and cl == pytest.approx(wing(alpha, 5e5)["cl"] + OFFSET, abs=1e-5)
        for name, source in (("fused", None), ("solver", "solver")):
            alpha, cl = trace(page, "curves", 0, name)
            assert cl == pytest.approx(db.predict(alpha=alpha, reynolds=5e5, source=source)["cl"], abs=1e-5)
        # On the polar, lift is upward, and so are its bars.
        polar = "document.getElementById('curves').children[3].data.find(t => t.name == 'measured')"
        assert page.evaluate(f"{polar}.error_y.array") == pytest.approx([1.96 * 0.005] * 11)
        assert trace(page, "corrections", 0, "correction")[1] == pytest.approx(OFFSET, abs=0.01)
        assert trace(page, "corrections", 1, "measured")[1] == pytest.approx(20, abs=1.5)
        assert page.locator("#correction-maps .js-plotly-plot").count() == 2
        lifts = [trace(page, "figures", 3, name)[1] for name in ("", "solver")]
        assert np.nanmin(lifts[0] - lifts[1]) > 0.5  # With less lift, its zero comes later.

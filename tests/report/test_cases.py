"""The report on a database of the real SU2: its mesh check, and each case's mesh, pressure and history."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import aerodb
from aerodb.report import packing
from aerodb.solvers.cfd.su2.case_record import critical_cp
from aerodb.solvers.cfd.su2.mesh_file import read_o_grid
from tests.aircraft import build_database
from tests.report.test_page import opened, trace
from tests.solvers import su2_panel
from tests.solvers.theory import diamond_theory
from tests.support import started

STUDY = """
solver = { kind = "su2", airfoil = "diamond.dat", physics = "euler", mesh = "coarse", keep_fields = false }
envelope = { alpha = 5, mach = 2, flap_deflection = [-2, 0] }
reference = { moment_point = [0, 0, 0] }
sampling = { method = "grid" }
surrogate = { model = "linear" }
compare = { meshes = 1 }
"""


def pick(page, index):
    page.select_option("#case", index=index)
    page.wait_for_selector(f"#case[data-drawn='{index}']")


def drawn_mesh(page):
    x, y = trace(page, "case-flow", 0, "mesh")
    return x + 1j * y


def test_the_critical_cp_is_that_of_the_isentropic_tables():
    # NACA Report 1135: p / p0 is 0.6560 at Mach 0.8, and 0.5283 at Mach 1.
    assert critical_cp(0.8) == pytest.approx((0.5283 / 0.6560 - 1) / (0.7 * 0.8**2), abs=2e-4)
    assert critical_cp(1.0) == pytest.approx(0)


def test_a_thinned_history_keeps_its_swing_and_its_end():
    lift = np.sin(np.arange(4001) * np.pi / 20)  # Every 40th step would miss the swing.
    thinned = packing.envelope_of(lift, 200)
    assert len(thinned) == 201 and np.ptp(thinned[-5:]) == pytest.approx(2) and thinned[-1] == lift[-1]


def test_a_real_study_is_checked_and_shown(su2, prefect, browser, command, monkeypatch):
    Path("study.toml").write_text(STUDY)
    x = np.linspace(1, 0, 11)
    upper = np.column_stack([x, 0.176 * np.minimum(x, 1 - x)])
    np.savetxt("diamond.dat", np.vstack([upper, (upper * [1, -1])[-2::-1]]), header="diamond", comments="")
    with started("run", "study.toml", "--out", "db") as process:
        assert process.wait(900) == 0, process.stderr.read()
    db, summary = aerodb.open("db"), json.loads(command("status", "db", "--json").out)
    [checked] = summary["mesh"]["cases"]
    assert checked["at"] == {"flap_deflection": 0}
    for name in ("cl", "cd"):
        found, exact = checked["outputs"][name], diamond_theory(2, 5)[name]
        assert abs(found["values"]["coarse"] - exact) < found["error"] < 0.3 * exact

    workspace = Path("db/cases", summary["setup"])
    grid = read_o_grid(next(workspace.glob("meshes/*-flap-2x*/mesh.su2")))
    runs = db.runs.sort_values("flap_deflection")
    with opened(browser, "db") as page:
        assert "highest lift" in page.inner_text("#mesh-error")
        for index in (1, 0):
            pick(page, index)
            for at, name in enumerate(db.outputs):
                last = trace(page, "case-history", at, name)[1][-1]
                assert last == pytest.approx(runs[name].iloc[index], abs=2e-4)
            upper, lower = (trace(page, "case-flow", 2, side) for side in ("upper", "lower"))
            normal_force = runs[["cl", "cd"]].iloc[index] @ [np.cos(np.radians(5)), np.sin(np.radians(5))]
            assert sum(np.trapezoid(cp, x) for x, cp in (upper, lower)) == pytest.approx(
                normal_force, abs=1e-3
            )
        assert trace(page, "case-flow", 2, "critical")[1] == pytest.approx(critical_cp(2))
        rings = drawn_mesh(page)[: len(grid) * (grid.shape[1] + 2)].reshape(len(grid), -1)[:, :-2]
        assert (abs(rings - grid) <= 0.005 * abs(grid - grid[0]) + 1e-6).all()

    monkeypatch.setattr(packing, "MAX_MESH_BYTES", 4000)
    next(workspace.glob("flap_deflection-2-*/history.csv")).write_text("")
    db.report()
    with opened(browser, "db") as page:
        pick(page, 0)
        assert "1 line in" in page.inner_text("#case-flow") and len(drawn_mesh(page)) < grid.size
        assert "No force history could be read" in page.inner_text("#case-note")

    shutil.rmtree("db/cases")
    text = db.report().read_text()
    assert "lacks the files of 2 of the cases" in text and "highest lift" in text


def test_a_template_shows_its_history_in_our_signs(su2, browser):
    su2_panel.write_panel_case("case", "y")
    outputs = ["cl", "cd", "cy", "croll", "cm", "cyaw"]
    study = {
        "outputs": outputs,
        "solver": {"kind": "su2", "template": "case", "span": su2_panel.SPAN, "up": "y"},
        "envelope": {"mach": su2_panel.MACH, "alpha": [4, 6], "beta": 4},
        "sampling": {"method": "grid", "budget": 2},
        "surrogate": {"model": "linear"},
    }
    db = aerodb.open(build_database(study, "db"))
    db.report()
    with opened(browser, "db") as page:
        pick(page, 1)
        last = {name: trace(page, "case-history", at, name)[1][-1] for at, name in enumerate(outputs)}
        assert last == pytest.approx(su2_panel.panel_theory(6, 4), rel=0.03)
        assert not page.locator("#case-flow > div").count() and "could be" not in page.inner_text(
            "#case-note"
        )
        assert "The mesh's error is not known" in page.inner_text("#verdict")


def test_failed_cases_are_shown_even_with_no_model(su2, browser):
    study = {
        "solver": {"kind": "su2", "airfoil": "naca0012", "physics": "euler", "mesh": "coarse"}
        | {"iterations": 5, "continuations": 0},
        "envelope": {"mach": 0.8, "alpha": [0, 1]},
        "sampling": {"method": "grid", "budget": 2},
    }
    with pytest.raises(aerodb.AerodbError):
        build_database(study, "db")
    aerodb.open("db").report()
    with opened(browser, "db") as page:
        pick(page, 1)
        assert "It failed" in page.inner_text("#case-ending")
        assert len(trace(page, "case-history", 0, "cl")[0]) == 5
        assert page.locator("#case-flow .js-plotly-plot").count() == 3

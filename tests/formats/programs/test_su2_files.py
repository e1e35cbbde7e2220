"""SU2's histories and force breakdowns, and the histories of other programs."""

import os
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import aerodb
from aerodb import InputError
from aerodb.aero.reference import Reference
from aerodb.formats.programs.su2_axes import wind_of_forces
from aerodb.formats.tabular.sheet import ReadOptions
from aerodb.importing.reading import read_results
from tests.formats.advice import advised, read, row_at
from tests.solvers import su2_panel as panel

STEPS = np.arange(300)
SETTLING = 1 - np.exp(-STEPS / 12)


def forces(alpha, sideslip, mesh):
    """Give SU2's columns for forces along the mesh, by the sums in its own source."""
    a, b = np.radians([alpha, sideslip])
    x, y, z = np.transpose(mesh)
    return pd.DataFrame(
        {
            "CD": x * np.cos(a) * np.cos(b) + y * np.sin(b) + z * np.sin(a) * np.cos(b),
            "CL": -x * np.sin(a) + z * np.cos(a),
            "CSF": -x * np.sin(b) * np.cos(a) + y * np.cos(b) - z * np.sin(b) * np.sin(a),
            **{"CFx": x, "CFy": y, "CFz": z, "CMy": -0.1 * z},
        }
    )


def history(table, name="history.csv"):
    table.assign(Inner_Iter=range(len(table))).to_csv(name, index=False, float_format="%.10g")
    return Path(name).absolute()


def wing(alpha, lift=SETTLING):
    return forces(alpha, 0, np.outer(lift, [0.01, 0, 0.1 * alpha]))


def test_the_real_program_in_sideslip_gives_the_loads_of_shock_theory(su2):
    panel.write_panel_case("case")
    config = Path("case/my case.cfg")
    text = config.read_text().replace("NUMBER= 0.5", "NUMBER= 3").replace("AOA= 1.0", "AOA= 6")
    config.write_text(
        f"{text}SIDESLIP_ANGLE= -4\nTABULAR_FORMAT= TECPLOT\nWRT_FORCES_BREAKDOWN= YES\n"
        "HISTORY_OUTPUT= (ITER, RMS_RES, AERO_COEFF, AERO_COEFF_SURF)\n"
    )
    environment = {**os.environ, "OMPI_MCA_pml": "ob1"}
    subprocess.run(["SU2_CFD", config.name], cwd="case", env=environment, check=True, capture_output=True)
    theory = panel.panel_theory(6, 4)
    theory |= {name: theory[name] * panel.SPAN / panel.CHORD for name in ("croll", "cyaw")}
    for name in ("history.dat", "forces_breakdown.dat"):
        table = read(Path("case", name).absolute())
        found = row_at(table, alpha=6, beta=4)
        assert {name: found[name] for name in table.outputs} == pytest.approx(theory, rel=0.03)
    assert (found["mach"], table.reference) == (3, Reference(panel.AREA, panel.CHORD, panel.CHORD))


@pytest.mark.parametrize("name", ["m6_history.csv", "m6_forces_breakdown.dat"])
def test_half_a_wing_from_version_4_has_its_angle_and_no_lateral_loads(samples, name):
    table = read(samples / "imports/su2" / name)
    found = row_at(table, alpha=3.06)
    assert table.outputs == ["cl", "cd", "cm"]
    assert [found[name] for name in table.outputs] == pytest.approx([0.282557, 0.0127057, -0.0630715], 2e-6)
    [cure] = advised(next(each for each in table.warnings if "half a model" in each))
    assert read(samples / "imports/su2" / name, **cure).frame["croll"][0] == pytest.approx(-0.148811, 1e-5)


def test_the_wind_is_found_from_any_forces():
    random = np.random.default_rng(0)
    for _ in range(200):
        alpha, sideslip = random.uniform(-170, 170), random.choice([0, random.uniform(-60, 60)])
        loads = forces(alpha, sideslip, random.normal(size=(5, 3))).round(10)
        assert wind_of_forces(loads) == pytest.approx((alpha, sideslip), abs=2e-3)


def test_a_run_for_a_fixed_lift_gives_its_last_angle():
    table = read(history(pd.concat([wing(2), wing(2.5)])))
    assert table.frame["alpha"].tolist() == [2.5]
    assert "iterations are at other angles" in table.warnings[0]


@pytest.mark.parametrize(
    ("lift", "words"),
    [
        (STEPS / 300, "drifting"),
        (SETTLING[:8], "too few to judge"),
        (np.r_[SETTLING, np.nan], "diverged"),
        (np.exp(STEPS / 30), "diverged"),
        (np.sin(STEPS) + 0.1, "oscillating"),
    ],
)
def test_a_run_that_had_not_converged_is_no_result(lift, words):
    with pytest.raises(InputError, match=words):
        read(history(wing(4, lift)))


def test_a_steady_swing_gives_its_mean_and_says_so():
    table = read(history(wing(4, 1 + 0.05 * np.sin(STEPS))))
    assert table.frame["cl"][0] == pytest.approx(wing(4)["CL"].iloc[-1], rel=1e-3)
    assert "is a mean" in table.warnings[0]


def test_a_killed_run_loses_only_its_unfinished_line():
    path = history(wing(4))
    whole = read(path).frame
    path.write_text(path.read_text()[:-60])
    pd.testing.assert_frame_equal(read(path).frame, whole)


def test_an_unfinished_run_does_not_block_its_folder(caplog):
    Path("runs").mkdir()
    for alpha in (1, 2, 3):
        history(wing(alpha, STEPS / 300 if alpha == 2 else SETTLING), f"runs/{alpha}.csv")
    assert aerodb.import_data("runs", "wing.aerodb", set={"mach": 0.3}).runs["alpha"].tolist() == [1, 3]
    assert "2.csv: has no converged result (drifting" in caplog.text
    table = read_results(Path("runs/2.csv"), "2.csv", ReadOptions(as_is=True))
    assert "had not converged" in table.warnings[0]


def test_a_history_with_no_angle_takes_the_users_and_one_with_an_angle_refuses_another():
    for text in ("iter,cl\n1,0.3\n2,0.4\n3,0.4\n4,0.4\n", history(wing(4)[["CL", "CD"]]).read_text()):
        with pytest.raises(InputError, match="--set alpha=VALUE"):
            read(text)
        table = read_results(Path("table.csv"), "table", ReadOptions(fixed={"alpha": 4.0}))
        assert row_at(table, alpha=4)["cl"] == pytest.approx(0.4, abs=0.002)
    with pytest.raises(InputError, match="alpha was 4"):
        read_results(history(wing(4)), "table", ReadOptions(fixed={"alpha": 5.0}))


def test_each_case_of_one_history_is_judged_alone():
    rows = [(step, 2, 0.2) for step in range(40)] + [(step, 4, step / 100) for step in range(40)]
    table = read(pd.DataFrame(rows, columns=["iteration", "alpha", "cl"]).to_csv(index=False))
    assert table.frame.to_numpy().tolist() == [[2, 0.2]]
    assert "line 81 ends a case that had not converged (drifting" in table.warnings[0]

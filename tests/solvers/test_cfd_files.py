"""Real files from OpenFOAM and FUN3D, and the judgement of their histories."""

import f90nml
import numpy as np
import pytest

from aerodb.aero.atmosphere import standard_atmosphere
from aerodb.solvers.case_directory.convergence import assess_history
from aerodb.solvers.cfd.conditions import wind_axes
from aerodb.solvers.cfd.fun3d import output as fun3d_files
from aerodb.solvers.cfd.fun3d.namelist import Namelist
from aerodb.solvers.cfd.openfoam import output as foam_files

STEPS = np.arange(1, 9001)
RERUN = "org_rerun/postProcessing/forceCoeffs/0"


def judged(lift, residuals_met=None):
    return assess_history({"cl": lift, "cd": np.full(len(lift), 0.02)}, 0.005, residuals_met)


@pytest.mark.parametrize(
    ("name", "rows", "last", "status"),
    [
        ("com_oldorder/coefficient.dat", 853, (0.5296698, 0.04429983, -0.002642776), None),
        (
            "com_neworder_rerun/postProcessing/forceCoeffs1/0/coefficient.dat",
            430,
            (0.000894781, 0.00234771, 0.0004822945),
            None,
        ),
        ("old_2x/forceCoeffs.dat", 1600, (-0.3407556, 1.396419, -0.002816363), None),
        ("org_airfoil/forceCoeffs.dat", 41, (-39.6234479, -2.37212844, 15.8637075), "diverged"),
        (f"{RERUN}/forceCoeffs.dat", 281, (1.001842, 0.08798676, 0.3037474), None),
        (f"{RERUN}/forceCoeffs_1.dat", 117, (-7.63981e26, -9.630735e24, -2.734342e24), "diverged"),
        ("short/forceCoeffs.dat", 1, (0, 0, 0), "no_result"),
    ],
)
def test_openfoam_coefficients_by_name_and_nose_up(samples, name, rows, last, status):
    forces = foam_files.read_forces(samples / "openfoam" / name)
    assert (len(forces), *forces[["cl", "cd", "cm"]].iloc[-1]) == pytest.approx((rows, *last))
    found = assess_history({column: forces[column].to_numpy() for column in forces}, 0.005, None).status
    assert found == status if status else found not in ("diverged", "no_result")


@pytest.mark.parametrize(
    ("name", "last"),
    [
        ("com_forces_airfoil/force.dat", {"x": -10011.98, "y": 96462.79}),
        ("com_forces_plain/force.dat", {"x": 0.4460508, "y": -824.7788}),
        ("com_forces_plain/moment.dat", {"mx": -158.9349, "mz": 2175.776}),
        ("org_rerun/postProcessing/forces/0/forces.dat", {"x": -29.746384, "y": 338.700844}),
    ],
)
def test_openfoam_forces_are_totals(samples, name, last):
    assert foam_files.read_forces(samples / "openfoam" / name).iloc[-1][
        list(last)
    ].to_dict() == pytest.approx(last)


def test_restarts_are_joined_and_reruns_are_not(samples):
    joined = foam_files.history(samples / "openfoam/restart_fluidfoam/postProcessing/forces", "forces")
    assert (len(joined), joined["x"].iloc[-1]) == pytest.approx((20, 20.937048))
    rerun = foam_files.history(
        samples / "openfoam/com_neworder_rerun/postProcessing/forceCoeffs1", "coefficient"
    )
    assert (len(rerun), rerun["cd"].iloc[-1]) == pytest.approx((500, 0.002347708))


@pytest.mark.parametrize(
    ("name", "last"),
    [
        ("cape_bullet/arrow_hist.dat", (200, -0.02840154832, 2.898627857, 0.2234858563)),
        ("cape_bullet/arrow_fm_bullet_total.dat", (200, -0.00904050125, 0.922662683, 0.0355689088)),
        ("cape_case01/pyfun_hist.dat", (100, -0.000126325635, 1.097377754, -0.007107859131)),
        ("cape_case01/pyfun_fm_BODY.dat", (100, -4.02107325e-05, 0.349306483, -0.00113125187)),
    ],
)
def test_fun3d_histories(samples, name, last):
    history = fun3d_files.read_history(samples / "fun3d" / name)
    assert (len(history), *history[["cl", "cd", "cm"]].iloc[-1]) == pytest.approx(last)


@pytest.mark.parametrize(
    ("name", "words"), [("miniMesh_hist.dat", "no rows"), ("adjoint_miniMesh_hist.dat", "C_L")]
)
def test_fun3d_histories_with_no_forces_are_refused(samples, name, words):
    with pytest.raises(ValueError, match=words):
        fun3d_files.read_history(samples / "fun3d/funtofem" / name)


def test_fun3d_totals(samples):
    totals = [
        fun3d_files.read_totals(samples / "fun3d" / name)
        for name in ("pyrefine/test01.forces", "funtofem/miniMesh.forces")
    ]
    assert list(totals[0].values()) == pytest.approx([0.1320172e-6, 0.8737128e-5, -0.6043072e-6])
    assert list(totals[1].values()) == pytest.approx([-0.2387534, -0.04209728, 0.1212182])


def test_patching_a_real_namelist_leaves_the_rest_alone(samples):
    changes = {
        "reference_physical_properties": {"mach_number": 0.123, "angle_of_yaw": 2.0},
        "new_group": {"a": "b"},
    }
    paths = sorted(samples.glob("fun3d/*/*.nml"))
    for path in paths:
        text, expected = path.read_text(), f90nml.read(path)
        expected.patch(changes)
        patched = Namelist(text).patched(changes)
        assert f90nml.reads(patched).todict() == expected.todict()
        assert patched.count("!") == text.count("!")
    assert len(paths) == 7


def test_a_false_plateau_does_not_pass_at_any_step():
    lift = np.interp(STEPS, [0, 700, 1500, 2500, 5500], [0, -0.09, -0.14, -0.14, -0.33])
    lift += np.random.default_rng(0).normal(0, 0.003, len(lift))
    assert {judged(lift[:end]).status for end in range(1600, 7000, 100)} == {"drifting"}
    assert judged(np.r_[lift, np.tile(lift[-3000:], 3)]).outputs["cl"] == pytest.approx(-0.33, abs=1e-3)


def test_the_kinds_of_history_are_told_apart():
    settling, wave = 0.5 - 0.4 * np.exp(-STEPS / 300), np.sin(STEPS / 37)
    assert (judged(settling).status, judged(settling).method) == ("converged", "steady")
    swinging = judged(settling + 0.05 * wave)
    assert (swinging.status, swinging.method) == ("converged", "oscillating")
    assert (swinging.outputs["cl"], swinging.noise["cl"]) == pytest.approx((0.5, 0.05 / np.sqrt(2)), abs=5e-4)
    assert judged(settling + 2 * wave).status == "oscillating"
    assert judged(settling + 0.1 * wave * np.exp((STEPS - 9000) / 2000)).status == "drifting"
    assert judged(settling + 1e-5 * STEPS).status == "drifting"
    assert judged(settling, residuals_met=False).status == judged(settling[:5]).status == "out_of_iterations"
    assert judged(np.r_[settling, np.nan]).status == "diverged"


def test_the_atmosphere_and_the_wind():
    assert standard_atmosphere(11_000) == pytest.approx((216.65, 22_632), rel=1e-4)
    assert standard_atmosphere(32_000) == pytest.approx((228.65, 868.02), rel=1e-4)
    drag, lift = wind_axes(10, 5, np.array([0, 0, 1.0]))
    assert (drag @ drag, lift @ lift, drag @ lift) == pytest.approx((1, 1, 0))
    assert drag[1] < 0 < drag[2] and lift[0] < 0

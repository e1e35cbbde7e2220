"""The lattice against AVL, against tunnels, and against what any flow must do."""

import numpy as np
import pandas as pd
import pytest

from aerodb import InputError
from tests.aircraft import ask_avl, geometry_file
from tests.solvers.lattice.vehicles import DART, LAPWING, MIRROR, ULTRA_STICK, lattice, slope, wing

RADIAN = np.degrees(1)
GEAR = [{"name": "gear", "area": 0.007, "at": [0.25, 0, -0.2]}]


def rms(errors):
    return np.sqrt(np.mean(np.square(errors)))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["lapwing", "supra", "bd", "b737"])
def test_without_viscosity_its_main_derivatives_are_avls(name, samples):
    path = LAPWING if name == "lapwing" else geometry_file(samples, name)
    steps = {"alpha": 3, "beta": 1, "p_hat": 0.01, "q_hat": 0.01, "r_hat": 0.01, "elevator": 1}
    cases = [{"alpha": 2}, *({"alpha": 2, axis: step} for axis, step in steps.items())]
    loads = lattice(path, viscous=False)
    theirs, ours = (
        pd.DataFrame(ask_avl(path, cases)),
        pd.concat([loads(**case) for case in cases], ignore_index=True),
    )
    for row, names in enumerate([["cl", "cm"], ["croll", "cyaw"], ["croll"], ["cm"], ["cyaw"], ["cm"]], 1):
        for load in names:
            assert ours[load][row] - ours[load][0] == pytest.approx(
                theirs[load][row] - theirs[load][0], rel=0.03
            )


def test_it_is_symmetric_and_continuous_at_any_attitude():
    loads, random = lattice(DART, speed=10), np.random.default_rng(0)
    reach = {"alpha": 180, "beta": 90, "p_hat": 1.2, "q_hat": 0.3, "r_hat": 1.2, "aileron": 30, "rudder": 30}
    states = {name: random.uniform(-size, size, 300) for name, size in reach.items()}
    image = {
        name: -values if name in loads.solver.lateral_axes else values for name, values in states.items()
    }
    assert loads(**states).to_numpy() == pytest.approx(loads(**image).to_numpy() * MIRROR, abs=1e-8)

    for others in ({}, {"beta": 25, "p_hat": 0.2, "elevator": -20}):
        sweep = loads(alpha=np.arange(-180, 180.01, 0.1), **others)
        assert sweep.diff().abs().max().max() < 0.025
        assert sweep.iloc[0].tolist() == pytest.approx(sweep.iloc[-1].tolist(), abs=1e-6)
    assert loads(alpha=states["alpha"], beta=states["beta"]).cd.min() > 0.01


def test_the_ring_of_a_nacelle_does_not_upset_the_stall(samples):
    loads = lattice(geometry_file(samples, "b737"), {"mach": 0.2}, reynolds=1e7)
    sweep = loads(alpha=np.arange(-60, 60, 0.25), beta=10)
    assert sweep.cl.abs().max() < 2.5 and sweep.cl.diff().abs().max() < 0.06


def test_roll_damping_is_lost_past_the_stall():
    loads, alphas = lattice(wing([0, 4, 0]), reynolds=1e6), np.arange(8, 25, 0.5)
    stall = alphas[loads(alpha=alphas).cl.idxmax()]
    assert slope(loads, "p_hat", 0.02).croll < -0.4 and slope(loads, "p_hat", 0.02, stall + 3).croll > 0


def test_a_flap_raises_the_greatest_lift_and_fades_and_speed_lowers_the_drag():
    text = wing([0, 4, 0], airfoil="naca2412", more='controls = [{ name = "flap" }]')
    loads, alphas = lattice(text, {"speed": [2, 10]}), np.arange(24)
    clean, flapped = (loads(alpha=alphas, flap=angle, speed=10).cl for angle in (0, 15))
    assert flapped.max() > clean.max() + 0.1 and flapped.idxmax() < clean.idxmax()
    none, little, much = loads(alpha=0, flap=[0, 5, 40], speed=10).cl
    assert 0.4 < (much - none) / (little - none) / 8 < 0.7
    assert loads(alpha=0, speed=8).cd[0] < loads(alpha=0, speed=2).cd[0]


def test_a_drag_item_adds_its_own_drag_and_moment():
    plain, item = wing([0, 2, 0]), {"name": "wheel", "area": 0.08, "at": [0.25, 0, -1]}
    loaded = lattice(plain, speed=20, drag=[item])
    change = loaded(alpha=0) - lattice(plain, speed=20)(alpha=0)
    assert (change.cd[0], change.cm[0]) == pytest.approx((0.02, -0.02))
    assert loaded.solver.described().drag_by_part["wheel"] == 0.02


def test_the_lag_of_the_downwash_is_near_the_handbooks_share_of_the_damping():
    loads = lattice(LAPWING, speed=9, length_unit="m")
    assert 0.15 < loads.solver.described().cm_alpha_dot / slope(loads, "q_hat", 0.005).cm < 0.45
    assert lattice(wing([0, 4, 0]), speed=9).solver.described().cm_alpha_dot == 0


def test_the_wing_of_tn_1270(samples):
    path, alphas = geometry_file(samples, "tn1270"), np.arange(-6, 24, 0.25)
    runs = lattice(path, reynolds=4.32e6)(alpha=alphas)
    drag, peak = pd.read_csv(path.with_name("cd_cl.csv")).query("CL <= 1.25"), runs.cl.idxmax()
    assert rms(np.interp(drag.CL, runs.cl[:peak], runs.cd[:peak]) / drag.CD - 1) < 0.1
    assert runs.cl[peak] == pytest.approx(1.538, rel=0.05) and alphas[peak] == pytest.approx(19.3, abs=1.5)


def test_separated_and_slender_wings(samples):
    stalled = pd.read_csv(samples / "wings/ostowari_naik_naca4409_AR6.csv", comment="#").query(
        "alpha_deg >= 25"
    )
    runs = lattice(wing([0, 3, 0], airfoil="naca4409"), reynolds=2.5e5)(alpha=stalled.alpha_deg)
    assert rms(runs[["cl", "cd"]].to_numpy() - stalled[["CL", "CD"]].to_numpy()) < 0.1
    delta = pd.read_csv(samples / "wings/rml51a26_delta_cl_alpha.csv")
    runs = lattice(wing([1, 0.57735, 0], 0, "naca0006"), reynolds=6e6)(alpha=delta.alpha_deg)
    assert rms(runs.cl - delta.CL) < 0.1


def test_a_slender_rectangle_has_the_lift_of_its_side_edges():
    # A plate of aspect ratio 0.5 has a lift slope of 0.77 in potential flow, which would give 0.26 here.
    assert 0.45 < lattice(wing([0, 0.25, 0], airfoil="naca0004"), reynolds=1e6)(alpha=20).cl[0] < 0.6


def test_the_ultra_stick_120():
    loads = lattice(ULTRA_STICK, speed=23, drag=GEAR)
    assert loads(alpha=np.arange(-4, 5)).cd.min() == pytest.approx(0.037, rel=0.25)
    assert slope(loads, "beta", 5).cyaw * RADIAN == pytest.approx(0.053, rel=0.35)
    assert slope(loads, "p_hat", 0.02).croll == pytest.approx(-0.387, rel=0.1)
    powers = [("elevator", -10, "cm", 0.132), ("elevator", 20, "cm", -0.202), ("flap", 30, "cl", 0.224)]
    for control, angle, load, measured in [
        *powers,
        ("aileron", 5, "croll", 0.0155),
        ("rudder", 20, "cyaw", -0.0136),
    ]:
        assert slope(loads, control, angle)[load] * angle == pytest.approx(measured, rel=0.25)


@pytest.mark.parametrize(
    ("axes", "options", "words"),
    [
        ({}, {}, "speed.*reynolds"),
        ({"speed": [9, 12]}, {"reynolds": 1e6}, "solver.reynolds and envelope.speed"),
        ({}, {"speed": 290}, "strong shocks"),
        ({}, {"viscous": False, "drag": GEAR}, "solver.drag"),
        ({"flap": [0, 5]}, {"speed": 9}, "envelope.flap"),
    ],
)
def test_what_it_cannot_solve_is_refused(axes, options, words):
    with pytest.raises(InputError, match=words):
        lattice(wing([0, 4, 0]), axes, **options)

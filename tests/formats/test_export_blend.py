"""The extension of polars that a solver's doubts or a study's constraints cut short."""

import runpy
from pathlib import Path

import c81utils
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import aerodb
from aerodb.aero.post_stall import broadside_drag_at, continued
from aerodb.tables.cell_sources import CellSource
from tests.formats.consumers import imported
from tests.support import ROOT, wing_table

ROTOR = runpy.run_path(str(ROOT / "benchmarks/rotor_runs.py"))
EXTEND = ["export", "db", "--to", "t.csv", "--extend"]
MODELLED = ["blend", "extension"]


def su2_database(airfoil="sc1095", runs=None, folder="db"):
    return ROTOR["database"](airfoil, folder, runs, model="rbf")


def extended(db, **options):
    return pd.read_csv(db.export("t.csv", extend=True, airfoil="naca0012", **options))


def doubted_wing(doubt, table=None):
    """An imported wing, whose runs have the doubts that a function of them gives."""
    imported(wing_table(range(-12, 23, 2)) if table is None else table)
    for path in Path("db/runs").glob("[0-9]*"):
        runs = pd.read_parquet(path)
        runs.assign(doubt=doubt(runs)).to_parquet(path)
    return aerodb.open("db")


def kept_ranges(table, axis):
    kept = table[~table["cl_source"].isin(MODELLED)].groupby(axis)["alpha"]
    return list(zip(kept.min(), kept.max()))


@pytest.mark.parametrize("airfoil", ["sc1095", "naca0012"])
def test_a_deck_holds_the_trusted_runs_and_its_companion_tells_every_cell(airfoil, command):
    su2_database(airfoil)
    said = command("export", "db", "--to", "t.c81", "--airfoil", airfoil).err
    assert "t.c81.sources.csv" in said and "misses" not in said
    cells = pd.read_csv("t.c81.sources.csv")
    with open("t.c81") as file:
        deck = c81utils.load(file)
    assert len(cells) == deck.CL.val.size
    for name in ("cl", "cd", "cm"):
        assert getattr(deck, name.upper()).val.ravel() == pytest.approx(cells[name].to_numpy())
    runs = ROTOR["kept_runs"](airfoil).merge(cells, on=["alpha", "mach"], suffixes=("", "_deck"))
    cells, runs = cells.query("mach != 0.85"), runs.query("mach != 0.85")  # That polar may be reversed.
    trusted = runs[(runs["status"] == "converged") & (runs["doubt"] == "")]
    assert (trusted["cl_source"] == "solved").all()
    assert trusted["cl_deck"].to_numpy() == pytest.approx(trusted["cl"].to_numpy(), abs=6e-4)
    spans = trusted.groupby("mach")["alpha"].agg(["min", "max"]).query("min < max")
    cells = cells.merge(spans, on="mach")
    assert (cells["cl_source"].isin(MODELLED) == ~cells["alpha"].between(cells["min"], cells["max"])).all()


@pytest.mark.parametrize("airfoil", ["sc1095", "naca0012"])
def test_a_deck_stalls_as_a_section_does(airfoil):
    cube = xr.load_dataset(su2_database(airfoil).export("t.nc", extend=True, airfoil=airfoil)).transpose(
        "alpha", "mach"
    )
    assert cube["cl_source"].attrs["flag_meanings"].split()[7] == "blend"
    cube["is_run"] = cube["cl_source"] == CellSource.SOLVED

    def modelled_steps(cube, name):
        """The changes along alpha, but for those from one run to the next, which are SU2's own."""
        is_between_runs = cube["is_run"] & cube["is_run"].shift(alpha=1, fill_value=False)
        return cube[name].diff("alpha").where(~is_between_runs)

    for name, steepest in {"cl": 0.26, "cd": 0.08, "cm": 0.08}.items():
        assert np.abs(modelled_steps(cube, name) / cube.alpha.diff("alpha")).max() < steepest
        assert np.allclose(cube[name].sel(alpha=-180), cube[name].sel(alpha=180))
    for sign in (1, -1):
        side = cube.assign_coords(alpha=sign * cube.alpha).sortby("alpha")
        assert (side["cd"].sel(alpha=slice(2, 90)).diff("alpha") > 0).all()
        assert (side["cd"].sel(alpha=slice(30, 150)).diff("mach") > 0).all()
        assert (side["cd"].sel(alpha=slice(4, 30), mach=slice(0.5, None)).diff("mach") >= 0).all()
        transonic = side.sel(alpha=slice(0, 35), mach=slice(0.7, None))
        assert (sign * modelled_steps(transonic, "cl")).min() > -0.03
    if airfoil == "naca0012":
        assert np.allclose(cube["cl"], -cube["cl"].values[::-1], atol=0.002)


def test_a_reversed_polar_is_bridged_from_its_neighbours_and_marked():
    db = su2_database("naca0012")
    assert "converged" not in set(db.runs.query("mach == 0.85")["status"])
    polar = extended(db).query("mach == 0.85 and -2 <= alpha <= 2")
    assert (polar["cl"].diff().dropna() > 0).all() and "solved" not in set(polar["cl_source"])


def test_what_a_doubted_run_says_changes_nothing():
    runs = ROTOR["kept_runs"]("sc1095")
    is_wild = (runs["doubt"] != "") & (runs["mach"] < 0.85)
    assert is_wild.any()
    wild = extended(
        su2_database(runs=runs.assign(cl=runs["cl"].mask(is_wild, 1.5 * runs["cl"])), folder="wild")
    )
    usual = extended(su2_database())
    is_fitted = ~usual["cl_source"].isin(["solved", *MODELLED])
    assert wild["cl"][~is_fitted].to_numpy() == pytest.approx(usual["cl"][~is_fitted].to_numpy())


def test_a_slice_is_the_same_polar_as_in_the_whole_table():
    db = su2_database()
    whole, one = extended(db).query("mach == 0.6"), extended(db, set={"mach": 0.6})
    assert one[["cl", "cd", "cm"]].to_numpy() == pytest.approx(whole[["cl", "cd", "cm"]].to_numpy())


def test_each_polar_ends_at_its_own_doubts_on_any_axis(command):
    def stalled(runs):
        is_stalled = (runs["alpha"] > np.where(runs["reynolds"] < 2e5, 10, 16)) | (runs["alpha"] < -10)
        return np.where(is_stalled, "separated at " + runs["alpha"].astype(str), "")

    db = doubted_wing(stalled)
    assert kept_ranges(extended(db), "reynolds") == [(-10, 10), (-10, 16), (-10, 16)]
    # Between the last trusted run and the first doubted one, the fit rests on both.
    finer = extended(db, breakpoints={"alpha": list(range(-12, 23))})
    assert kept_ranges(finer, "reynolds") == [(-10, 10), (-10, 16), (-10, 16)]
    said = command("export", "db", "--to", "t.dat", "--extend").err
    assert "-10 to 10 at reynolds 100000" in said and "replaces 15 cells" in said
    assert "still growing" not in said and Path("t.dat.sources.csv").exists()


@pytest.mark.parametrize("where", ["alpha > -99", "alpha == 4", "reynolds == 1e5"])
def test_a_doubt_that_marks_no_end_leaves_the_table_as_it_is_without_it(where):
    plain = extended(imported(wing_table(range(-12, 23, 2)), out="plain"))
    db = doubted_wing(lambda runs: np.where(runs.eval(where), "the mesh is coarse", ""))
    assert extended(db).drop(columns="doubt").equals(plain)
    db.export("t.dat", airfoil="naca0012")
    assert not Path("t.dat.sources.csv").exists()


def test_a_doubt_of_a_whole_polar_does_not_hide_its_stall(command):
    db = doubted_wing(lambda runs: np.where(runs["alpha"] > 14, "y+ is 6; it has stalled", "y+ is 7"))
    assert kept_ranges(extended(db), "reynolds") == [(-12, 14)] * 3
    assert "Fewer than two angles" in command(*EXTEND, "--airfoil", "naca0012").err


def test_a_polar_with_too_little_to_trust_keeps_a_lift_slope_and_no_more(command):
    limits = {0.5: 8, 0.7: 0, 0.8: -1}
    table = pd.concat(wing_table(range(-12, 13, 2), [1e6]).assign(mach=mach) for mach in limits)
    db = doubted_wing(
        lambda runs: np.where(runs["alpha"].abs() > runs["mach"].map(limits), "shock", ""), table
    )
    assert kept_ranges(extended(db), "mach") == [(-8, 8), (-2, 2), (-2, 2)]
    said = command("export", "db", "--to", "t.c81", "--extend").err
    assert "free of doubt in the polar at mach 0.7; the polar at mach 0.8," in said


def test_a_short_sweep_between_longer_ones_is_filled():
    table = wing_table(range(-12, 23, 2)).query("reynolds != 3e5 or alpha <= 8")
    db = doubted_wing(lambda runs: np.where(runs["alpha"] > 18, "stalled", ""), table)
    slow, short, fast = kept_ranges(extended(db), "reynolds")
    assert slow == fast == (-12, 18) and 14 <= short[1] <= 18


def test_an_earlier_companion_is_not_left_stale():
    db = su2_database()
    db.export("t.c81", extend=True)
    db.export("t.c81", extend=False, breakpoints={"alpha": [-2, 0, 2], "mach": [0.3, 0.5]})
    assert pd.read_csv("t.c81.sources.csv")["alpha"].max() == 2


def test_the_plate_follows_the_exact_stagnation_pressure():
    for mach in (0.3, 0.9, 1.05):
        if mach < 1:
            ratio = (1 + 0.2 * mach**2) ** 3.5
        else:  # Rayleigh's pitot formula
            ratio = (1.2 * mach**2) ** 3.5 / ((7 * mach**2 - 1) / 6) ** 2.5
        gain = broadside_drag_at(mach, 2) - broadside_drag_at(0, 2)
        assert gain == pytest.approx(0.85 * ((ratio - 1) / (0.7 * mach**2) - 1), abs=0.01)
    assert broadside_drag_at(0, 2) == 2 and broadside_drag_at(20, 2) < 1.84


@pytest.mark.parametrize("seed", range(20))
def test_a_blend_from_any_angle_has_no_jump_and_no_peak_of_its_own(seed):
    random = np.random.default_rng(seed)
    last = random.choice([random.uniform(-5, 25), random.uniform(25, 179)])
    alphas = np.array([last - 2, last])[seed % 2 :]
    spans = {"cl": (-0.5, 1.6), "cd": (0.005, 0.2), "cm": (-0.2, 0.1)}
    known = {name: random.uniform(*span, len(alphas)) for name, span in spans.items()}
    values = continued(alphas, known, np.linspace(last, 180, 20_000), 2.0)
    for name, curve in values.items():
        assert curve[0] == pytest.approx(known[name][-1])
        assert np.abs(np.diff(curve)).max() < 0.01
    assert values["cl"].max() <= max(known["cl"][-1], 1.17) + 1e-9 and values["cd"].min() > 0

"""AeroDyn's unsteady constants, thickness and user property, and the stall-delay correction."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from aerodb.aero.dynamic_stall import unsteady_constants
from aerodb.formats.tabular.sheet import ReadOptions
from aerodb.importing.reading import read_results
from aerodb.support.errors import InputError
from tests.formats.consumers import aerodyn, aerodyn_constants, imported

STATION = {"r_over_R": 0.3, "c_over_r": 0.25, "tsr": 7}
UNSTEADY_MODELS = range(2, 8)


def kirchhoff_polar(alphas, zero=-3.0, slope=6.5):
    """Kirchhoff's flow, which separates at 70% of the chord 15 degrees either side of zero lift."""
    alphas = np.asarray(alphas, float)
    attached = 1 / (1 + 3 / 7 * np.exp(np.abs(alphas - zero) - 15))
    cn = slope * np.radians(alphas - zero) * ((1 + np.sqrt(attached)) / 2) ** 2
    cd = 0.008 + 1e-4 * (alphas - zero) ** 2
    cl = (cn - (cd - 0.008) * np.sin(np.radians(alphas))) / np.cos(np.radians(alphas))
    return pd.DataFrame({"alpha": alphas, "cl": cl, "cd": cd, "cm": -0.08 + 0.001 * alphas})


def constants_of(polar):
    return unsteady_constants(*polar[["alpha", "cl", "cd", "cm"]].to_numpy().T)


def stated(path, key):
    return [float(value) for value in re.findall(rf"^ +(\S+) +{key} ", Path(path).read_text(), re.MULTILINE)]


def section(alphas=range(-24, 25), **conditions):
    return imported(kirchhoff_polar(alphas).assign(reynolds=3e6, **conditions), as_is=True)


def test_the_constants_of_a_known_flow_are_found():
    found = constants_of(kirchhoff_polar(np.arange(-30, 30, 0.5)))
    assert (found.line.zero, found.line.slope) == pytest.approx((-3, 6.5), abs=0.005)
    assert (found.lower.alpha, found.upper.alpha) == pytest.approx((-18, 12), abs=0.15)
    assert (found.lower.cn, found.upper.cn) == pytest.approx((-1.435, 1.435), abs=0.02)
    assert (found.cd0, found.cm0) == pytest.approx((0.008, -0.083), abs=1e-5)


@pytest.mark.parametrize("seed", range(10))
def test_noise_hardly_moves_the_constants(seed):
    polar, random = kirchhoff_polar(np.arange(-30, 30, 0.25)), np.random.default_rng(seed)
    polar[["cl", "cd"]] += random.normal(0, [0.02, 0.0005], (len(polar), 2))
    found = constants_of(polar)
    assert found.line.zero == pytest.approx(-3, abs=0.2) and found.line.slope == pytest.approx(6.5, rel=0.04)
    assert (found.lower.alpha, found.upper.alpha) == pytest.approx((-18, 12), abs=0.8)


def test_any_polar_gives_constants_in_the_order_that_aerodyn_demands():
    random, lifting = np.random.default_rng(0), 0
    for _ in range(300):
        alphas = np.sort(random.uniform(*np.sort(random.uniform(-60, 60, 2)), random.integers(2, 40)))
        cl = random.uniform(-0.05, 0.15) * alphas + random.normal(0, random.uniform(0, 0.5), len(alphas))
        if found := unsteady_constants(alphas, cl, random.uniform(0, 1, len(alphas)), 0 * cl):
            lifting += 1
            assert found.lower.alpha < found.line.zero < found.upper.alpha
            assert found.lower.cn < 0 < found.upper.cn
    assert lifting > 50


def test_the_constants_of_a_real_blade_are_aerodyns_own(samples):
    rows = read_results(samples / "imports/hawc2/iea15_pc.dat", "pc", ReadOptions()).frame
    db = imported(rows[rows["thickness"].isin([21.1, 50])], inputs=["thickness", "alpha"], as_is=True)
    for thickness in (21.1, 50):
        path = db.export("t.dat", set={"thickness": thickness, "reynolds": 1e7})
        assert stated(path, "RelThickness") == pytest.approx([thickness / 100])
        block = re.compile(r"True +InclUAdata.*?filtCutOff", re.DOTALL)
        Path("bare.dat").write_text(block.sub("False InclUAdata", path.read_text()))
        own, as_read = aerodyn_constants("bare.dat"), aerodyn_constants(path)
        limits = {"alpha0": 0.1, "alpha1": 1, "alpha2": 1, "C_nalpha": 0.25, "Cn1": 0.05, "Cn2": 0.05}
        for key, limit in (limits | {"Cd0": 1e-5, "Cm0": 0.002}).items():
            assert stated(path, key) == pytest.approx([own[key]], abs=limit), key
            assert stated(path, key) == pytest.approx([as_read[key]], abs=1e-4), key


@pytest.mark.parametrize(
    ("polar", "doubt"),
    [
        (kirchhoff_polar(range(-24, 25)), None),
        (kirchhoff_polar(range(-8, 9)), "no positive stall is found"),
        (kirchhoff_polar(range(0, 21)), "stops short of zero lift"),
        (kirchhoff_polar([-180, -10, 0, 10, 180]).assign(cl=0, cd=0.5, cm=0), "none can be found"),
        (kirchhoff_polar([-180, -10, 0, 10, 180]).assign(cl=[0, 0.02, 0, -0.02, 0]), "none can be found"),
    ],
    ids=["whole", "unstalled", "positive", "cylinder", "root"],
)
@pytest.mark.slow
def test_every_unsteady_model_settles_on_the_table(polar, doubt, command):
    db = imported(polar.assign(reynolds=3e6), as_is=True)
    said = command("export", "db", "--to", "t.dat", "--thickness", "18", "--no-extend").err
    assert doubt in said if doubt else "Unsteady constants" not in said
    assert stated("t.dat", "RelThickness") == [0.18]
    for model in UNSTEADY_MODELS:
        flown = aerodyn("t.dat", pitch=4, ua_model=model)
        assert flown["Cl"] == pytest.approx(db.lookup(alpha=flown["Alpha"])["cl"], abs=0.02), model


def test_constants_from_the_extension_are_called_guesses(command):
    section(range(-6, 21))
    said = command("export", "db", "--to", "t.dat", "--extend", "--airfoil", "naca2412").err
    assert "alpha2 and Cn2 are guesses" in said and "alpha1" not in said
    assert "--thickness PERCENT" in said


@pytest.mark.slow
def test_a_flap_angle_becomes_the_user_property():
    polars = [
        kirchhoff_polar(range(-24, 25), zero=-3 - flap / 2).assign(flap_deflection=flap, reynolds=reynolds)
        for flap in (-5, 10)
        for reynolds in (1e6, 3e6)
    ]
    db, bound = imported(pd.concat(polars), as_is=True), {"flap": "UserProp"}
    for options, cure in (
        ({"set": {"reynolds": 3e6}}, '"flap_deflection": "UserProp"'),
        ({"properties": bound}, "not in both"),
        ({"properties": {"flap": "fcs/flap"}}, "only property is UserProp"),
        ({"properties": {"reynolds": "UserProp"}}, "not an axis that varies beside"),
    ):
        with pytest.raises(InputError, match=cure):
            db.export("t.dat", **options)
    path = db.export("t.dat", set={"reynolds": 3e6}, properties=bound, extend=True)
    assert stated(path, "UserProp") == [-5, 10] and stated(path, "Re") == [3, 3]
    assert stated(path, "alpha0") == pytest.approx([-0.5, -8], abs=0.02)
    # The driver's own property is zero.
    flown = aerodyn(path, pitch=4, ua_model=4)
    wanted = db.lookup(alpha=flown["Alpha"], flap_deflection=0, reynolds=3e6)
    assert flown["Cl"] == pytest.approx(wanted["cl"], abs=0.01)


def test_stall_delay_follows_du_and_selig_and_eggers():
    alphas = np.arange(-10.0, 51)
    lift = np.interp(alphas, [-10, 10, 20, 50], [-0.8, 1.2, 1.0, 1.0])
    polar = pd.DataFrame({"alpha": alphas, "cl": lift, "cd": 0.01 + 2e-4 * alphas**2, "cm": -0.1})
    table = pd.read_csv(imported(polar, as_is=True).export("t.csv", stall_delay=STATION))
    # The papers' formulas by hand: a share of 0.36622 of the 1.2 that is lost at 20 degrees.
    gains = (table[list(polar)] - polar).set_index(alphas)
    assert gains.loc[20, ["cl", "cd"]].tolist() == pytest.approx([0.36622 * 1.2, 0.10273], abs=1e-4)
    is_changed = (alphas > 10) & (alphas < 45)
    assert gains[~is_changed].abs().max().max() < 1e-9 and gains["cm"].abs().max() < 1e-9
    assert table["cl_source"].tolist() == np.where(is_changed, "corrected", "solved").tolist()
    assert set(table["cm_source"]) == {"solved"}


def test_the_extension_and_the_constants_start_from_the_corrected_polar(command):
    section().export("plain.dat", extend=True)
    station = "r_over_R=0.3,c_over_r=0.25,tsr=7"
    said = command("export", "db", "--to", "t.dat", "--extend", "--stall-delay", station).err
    assert "misses" not in said and "runs, RMS (largest): cl 0 (0)" in said
    assert "Corrected for rotation at r/R 0.3" in Path("t.dat").read_text()
    assert stated("t.dat", "alpha1") > stated("plain.dat", "alpha1")
    cells = pd.read_csv("t.dat.sources.csv").set_index("alpha")
    assert cells["cl_source"][[-10, 24, 26]].tolist() == ["solved", "corrected", "blend"]
    assert cells["cl"][26] == pytest.approx(cells["cl"][24], abs=0.08)


def test_a_station_with_no_stall_delay_is_said_to_have_none(command):
    section()
    said = command("export", "db", "--to", "t.csv", "--stall-delay", "r_over_R=0.9,c_over_r=0.03,tsr=7").err
    assert "nothing is corrected" in said and set(pd.read_csv("t.csv")["cl_source"]) == {"solved"}


def test_options_that_cannot_apply_are_refused():
    db = section()
    for to, options, cure in (
        ("t.dat", {"thickness": 0.21}, "is in percent"),
        ("t.csv", {"thickness": 21}, "does not state a thickness"),
        ("t.dat", {"stall_delay": {"r_over_R": 0.3, "c_over_r": 0.2}}, "tsr"),
        ("t.dat", {"stall_delay": STATION | {"r_over_R": 30}}, "r_over_R"),
        ("t.nc", {"stall_delay": STATION, "build_up": True}, "cannot be corrected"),
    ):
        with pytest.raises(InputError, match=cure):
            db.export(to, **options)
        assert not Path(to).exists()


def test_an_import_says_how_to_keep_a_files_thickness():
    path = section().export("t.dat", thickness=24.1)
    assert "thickness=24.1" in " ".join(read_results(path, "t.dat", ReadOptions()).account)

"""Declared uncertainty, and the tables that are drawn from it."""

import numpy as np
import pandas as pd
import pytest
from lxml import etree

import aerodb
from tests.support import ROOT

UNCERTAINTY = {"ca": {"relative": 0.05}, "cm": {"absolute": 0.02, "relative": 0.1}}
STUDY = {
    "name": "dart",
    "outputs": ["ca", "cn", "cm"],
    "solver": {"kind": "python", "function": "missile:clean"},
    "envelope": {"mach": {"min": 1.5, "max": 3, "points": 7}, "alpha": {"min": -8, "max": 8, "points": 17}},
    "sampling": {"method": "lhs", "budget": 30},
    "surrogate": {"model": "kriging"},
}


@pytest.fixture
def dart(missile):
    return aerodb.run(STUDY | {"uncertainty": UNCERTAINTY})


def test_the_declared_error_is_in_every_error_bar_and_runs_nothing_again(missile):
    plain = aerodb.run(STUDY).cube
    db = aerodb.run(STUDY | {"uncertainty": UNCERTAINTY})
    assert len(db.log) == 30
    assert db.cube["cm_std"].values == pytest.approx(
        np.hypot(plain["cm_std"], np.hypot(0.02, 0.1 * plain["cm"])).values
    )
    assert db.cube["cn_std"].equals(plain["cn_std"])
    assert db.std(mach=2, alpha=4)["ca"] == pytest.approx(0.05 * db.predict(mach=2, alpha=4)["ca"], rel=0.01)
    assert db.std(mach=2, alpha=4, source="solver")["ca"] < 0.002
    assert aerodb.run(STUDY).cube["cm_std"].equals(plain["cm_std"])
    for entry, said in (
        ({"cx": {"relative": 0.1}}, "not an output"),
        ({"ca": {"relative": 5}}, "less than 1"),
    ):
        with pytest.raises(aerodb.InputError, match=said):
            aerodb.run(STUDY | {"uncertainty": entry})


def test_draws_have_the_stated_spread_and_are_smooth(dart):
    grid = {"mach": dart.cube["mach"].values[:, None], "alpha": dart.cube["alpha"].values}
    tables = [dart.draw(seed).lookup(**grid) for seed in range(1000)]
    for name in dart.outputs:
        drawn, std = np.array([table[name] for table in tables]), dart.cube[f"{name}_std"].values
        assert (np.abs(drawn.mean(axis=0) - dart.cube[name].values) <= 0.15 * std + 1e-12).all()
        assert drawn.std(axis=0) == pytest.approx(std, rel=0.1, abs=1e-12)
    # Independent errors would bend each curve by more than two of its standard deviations at every cell.
    bends = np.diff([table["cm"] - dart.cube["cm"].values for table in tables], 2)
    assert bends.std() < 0.1 * float(dart.cube["cm_std"].mean())


def test_a_draw_follows_its_seed_into_every_export(dart, command):
    command("export", dart.path, "--to", "seven.csv", "--draw", 7, "--outputs", "cm,CA")
    table = pd.read_csv("seven.csv")
    assert (
        list(table)[:4] == ["mach", "alpha", "cm", "ca"] and "cn" not in table and set(table["draw"]) == {7}
    )
    again = aerodb.open(dart.path).draw(7).lookup(mach=table["mach"], alpha=table["alpha"])
    assert table["cm"].values == pytest.approx(again["cm"], abs=1e-12)
    assert dart.draw(7).cube["cm"].values.ravel() == pytest.approx(again["cm"], abs=1e-12)
    assert dart.draw(8).lookup(mach=2.0, alpha=4.0) != dart.draw(7).lookup(mach=2.0, alpha=4.0)
    line = pd.read_csv(dart.export("line.csv", draw=7, set={"mach": 2}))
    assert line["cm"].values == pytest.approx(table.query("mach == 2")["cm"].values)
    for name in ("xml", "dml", "nc", "mat", "c", "parquet"):
        assert dart.export(f"drawn.{name}", draw=7).exists()
    assert "draw 7" in dart.export("sum.xml", draw=7, build_up=True).read_text()
    command("import", "seven.csv", "--out", "back.aerodb", code=2)  # A draw holds no run.
    assert (
        "this table has no 'cl'"
        in command("export", dart.path, "--to", "t.csv", "--outputs", "cl", code=2).err
    )


def test_dave_ml_carries_the_uncertainty(dart):
    spaces = {"d": "http://daveml.org/2010/DAVEML"}
    [bounds] = etree.parse(dart.export("full.dml")).xpath(
        "//d:griddedTableDef[@name='cm']/d:uncertainty[@effect='additive']/d:normalPDF[@numSigmas=1]//d:dataTable",
        namespaces=spaces,
    )
    assert np.array(bounds.text.split(","), float) == pytest.approx(dart.cube["cm_std"].values.ravel())
    [bounds] = etree.parse(dart.export("sum.dml", build_up=True)).xpath(
        "//d:variableDef[@varID='ca']/d:uncertainty//d:bounds", namespaces=spaces
    )
    assert float(bounds.text) == pytest.approx(0.05 * float(dart.cube["ca"].mean()), rel=0.05)


def test_an_aircrafts_draws_are_its_own_mirror_image():
    study = {
        "solver": {
            "kind": "lattice",
            "geometry": str(next(ROOT.glob("examples/lapwing/*.avl"))),
            "speed": 10,
            "length_unit": "m",
        },
        "outputs": ["cl", "cd", "cy", "croll", "cm", "cyaw"],
        "envelope": {"alpha": [0, 4, 8], "beta": [-5, 0, 5]},
        "uncertainty": {"cyaw": {"absolute": 0.001}},
    }
    db = aerodb.run(study)
    drawn, cube = db.draw(3).cube, db.cube
    for name, sign in (("cl", 1), ("cm", 1), ("cyaw", -1), ("cy", -1)):
        assert drawn[name].values == pytest.approx(sign * drawn[name].values[:, ::-1], abs=1e-7)
        assert not np.allclose(drawn[name], cube[name], rtol=1e-3, atol=0)
    assert cube["cyaw_std"].sel(alpha=4).values == pytest.approx([0.001, 0, 0.001], abs=1e-6)

import itertools
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.io
import xarray as xr
from lxml import etree
from scipy.interpolate import RegularGridInterpolator

import aerodb
from aerodb.formats.registry import FORMATS, KnownFormat
from aerodb.formats.writer import Writer
from aerodb.tables.cell_sources import CellSource
from tests.formats.consumers import CASES, imported
from tests.support import wing, wing_table


@pytest.fixture
def db():
    return imported(wing_table(), set={"mach": 0.1})


@pytest.fixture
def scattered():
    """Data that is no table, so that its exports come from the surrogate."""
    points = np.random.default_rng(0).uniform([-6, 1e5], [16, 1e6], (40, 2))
    frame = pd.DataFrame([(-6, 1e5), (16, 1e6), *points], columns=["alpha", "reynolds"])
    return imported(frame.assign(**wing(frame.alpha, frame.reynolds)), model="rbf", set={"mach": 0.1})


def test_general_formats_hold_the_cube(db, command):
    for name in ("t.parquet", "t.nc", "t.mat", "long.csv"):
        assert re.search(r"36 cells.*\n.*Lookup error.*cl \d", command("export", "db", "--to", name).err)
    command("export", "db", "--to", "pivot.csv", "--format", "pivot")
    lift = db.cube["cl"].values
    assert np.array_equal(pd.read_parquet("t.parquet")["cl"], lift.ravel())
    assert np.allclose(pd.read_csv("long.csv")["cl"], lift.ravel())
    assert np.allclose(pd.read_csv("pivot.csv").filter(like="cl at"), lift)
    assert np.array_equal(scipy.io.loadmat("t.mat")["cl"], lift)
    cube = xr.load_dataset("t.nc")
    assert cube["alpha"].attrs["units"] == "degree" and "created" in cube.attrs["provenance"]


def test_new_breakpoints_and_slices_come_from_the_imported_table(db, command):
    command("export", "db", "--to", "t.csv", "--breakpoints", "alpha=-3:3:5", "--set", "reynolds=2e5")
    table = pd.read_csv("t.csv")
    assert table["cl"].values == pytest.approx(db.lookup(alpha=[-3, -1.5, 0, 1.5, 3], reynolds=2e5)["cl"])
    assert "solved" not in set(table["cl_source"])


def test_daveml_is_valid_and_its_check_cases_hold(command, samples):
    frame = wing_table().rename(columns={"cm": "1 <hinge> & co"})
    imported(frame, out="a <b> --&", outputs=["cl", "1 <hinge> & co"])
    command("export", "a <b> --&", "--to", "t.dml")
    # The DTD fetches MathML from the web, and no calculation is written.
    Path("offline.dtd").write_text((samples / "exports/DAVEfunc.dtd").read_text().replace("%mathml2;", ""))
    tree = etree.parse("t.dml")
    etree.DTD("offline.dtd").assertValid(tree)

    def numbers(tag):
        return [np.array(node.text.split(","), float) for node in tree.iter(f"{{*}}{tag}")]

    levels = numbers("bpVals")
    values = numbers("dataTable")[1::2]  # Each table's uncertainty comes before its values.
    table = RegularGridInterpolator(levels, np.stack(values, -1).reshape(*map(len, levels), 2))
    shots = np.reshape(numbers("signalValue"), (-1, 4))
    assert table(shots[:, :2]) == pytest.approx(shots[:, 2:], abs=1e-8)
    assert "1 <hinge> & co" in [node.get("name") for node in tree.iter("{*}variableDef")]


@pytest.mark.parametrize("span", [(-6, 16), (-16, 4), (-20, 20), (0, 100)])
def test_the_extension_is_continuous_periodic_and_flagged(command, span):
    db = imported(wing_table(range(span[0], span[1] + 1, 2)))
    command("export", "db", "--to", "t.nc", "--extend", "--airfoil", "naca2412")
    cube = xr.load_dataset("t.nc")
    is_added = cube["cl_source"].isin([CellSource.BLEND, CellSource.EXTENSION])
    assert (is_added == ((cube.alpha < span[0]) | (cube.alpha > span[1]))).all()
    for name, steepest in {"cl": 0.2, "cd": 0.1, "cm": 0.05}.items():
        steepest *= 4 if span[1] > 90 else 1  # This wing has far too little drag to meet a plate there.
        assert np.array_equal(cube[name].sel(alpha=db.cube.alpha), db.cube[name])
        assert np.allclose(cube[name].sel(alpha=-180), cube[name].sel(alpha=180))
        assert np.abs(cube[name].diff("alpha") / cube.alpha.diff("alpha")).max() < steepest
    assert (cube["cd"] > 0).all() and np.allclose(cube["cd"].sel(alpha=-90), 2.01)
    assert np.allclose(cube["cm"].sel(alpha=-90), 2.01 / 4)


def test_the_smallest_table_meets_its_tolerance(scattered, command):
    db = scattered
    command("export", "db", "--to", "t.nc", "--tolerance", "cl=0.002,cd=0.0002")
    cube, points = xr.load_dataset("t.nc"), np.random.default_rng(0).uniform([-6, 1e5], [16, 1e6], (5000, 2))
    for name, limit in (("cl", 0.002), ("cd", 0.0002)):
        table = RegularGridInterpolator((cube.alpha.values, cube.reynolds.values), cube[name].values)
        error = np.abs(table(points) - db.predict(alpha=points[:, 0], reynolds=points[:, 1])[name]).max()
        assert 0.5 * limit < error < 1.02 * limit


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--to t.c81", "--set reynolds=VALUE"),
        ("--to t.c81 --set reynolds=9e9", "outside the envelope"),
        ("--to t.c81 --set reynolds=2e5 --breakpoints alpha=10,10.0001", "the same in C81"),
        ("--to t.dat --set mach=0.5", "0.1 throughout"),
        ("--to t.dat --breakpoints alpha=-4:4:5 --extend", "stall"),
        ("--to t.nc --breakpoints alpha=-40:4:5", "within the envelope"),
        ("--to db/cube.nc", "part of the database"),
        ("--to t.dat --frame body", "takes wind axes"),
        ("--to t.nc --reference moment_point=0,0,0", "does not say which point"),
    ],
)
def test_what_a_format_cannot_hold_is_refused_by_name(db, command, flags, words):
    assert words in command("export", "db", "--no-extend", *flags.split(), code=2).err
    assert sorted(path.name for path in Path().iterdir()) == ["db"]


def test_a_smooth_model_may_need_more_breakpoints_than_there_is_room_for(scattered, command):
    flags = ["--to", "t.c81", "--set", "reynolds=2e5", "--breakpoints", "alpha=-6:16:120"]
    assert "C81 holds 99" in command("export", "db", *flags, "--no-extend", code=2).err
    assert "no table" in command("export", "db", "--to", "t.nc", "--tolerance", "cl=1e-12", code=2).err


def test_a_failed_export_leaves_the_old_file(db, command, monkeypatch):
    def fill_the_disk(tables, path):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    before = db.export("t.csv").read_text()
    monkeypatch.setitem(FORMATS, "csv", KnownFormat(writer=Writer(fill_the_disk, (".csv",))))
    assert "No space" in command("export", "db", "--to", "t.csv", code=1).err
    assert Path("t.csv").read_text() == before and not list(Path().glob(".partial-*"))


def test_daveml_has_real_units_and_the_names_of_the_standards_own_example(samples):
    levels = {"alpha": [0, 4, 8], "beta": [0, 5], "speed": [20, 40], "elevator": [-10, 10]}
    frame = pd.DataFrame(itertools.product(*levels.values()), columns=list(levels))
    loads = dict.fromkeys(["cx", "cy", "cz", "croll", "cm", "cyaw"], 0.01 * frame.sum(axis=1) / 6)
    db = imported(frame.assign(**loads), reference={"area": 2, "span": 4, "chord": 0.5})

    def variables(path):
        return {node.get("name"): node for node in etree.parse(path).iter("{*}variableDef")}

    ours, nasa = variables(db.export("t.dml")), variables(samples / "exports/F16_aero.dml")
    assert len(ours) == 13
    assert {name: node.get("units") for name, node in ours.items()} == {
        name: nasa[name].get("units").replace("ft", "m") for name in ours
    }
    assert ours["referenceWingSpan"].get("initialValue") == "4"


def test_a_tolerance_keeps_the_peak_of_noisy_drag():
    db = aerodb.import_data(CASES / "clustered_drag.csv", out="db")
    table = pd.read_csv(db.export("t.csv", tolerance={"cd": 0.01}))
    assert np.interp([0.3, 1.0, 1.2], table["mach"], table["cd"]) == pytest.approx(
        [0.42, 0.65, 0.66], abs=0.03
    )


def test_the_error_at_the_runs_is_stated_and_a_bad_miss_is_warned_of(command):
    imported(pd.DataFrame({"mach": [0.3, 0.6, 0.9, 1.0, 1.2, 2], "cd": [0.4, 0.4, 0.45, 0.7, 0.6, 0.4]}))
    said = command("export", "db", "--to", "t.csv", "--breakpoints", "mach=0.3,2").err
    assert "at 6 runs, RMS (largest): cd 0.15 (0.3)" in said
    assert "misses the run at mach 1 by 0.3 in cd" in said
    assert "misses" not in command("export", "db", "--to", "t.csv").err


@pytest.mark.parametrize("suffix", ["xml", "dml", "dat", "c81", "nc", "parquet", "mat"])
def test_an_export_repeats_the_doubts_of_the_runs_that_it_uses(db, command, suffix):
    for path in Path("db/runs").glob("[0-9]*"):
        runs = pd.read_parquet(path)
        runs.assign(doubt=np.where(runs["reynolds"] == 1e5, "the bubble bursts", "")).to_parquet(path)
    for reynolds, is_used in ((1e5, True), (2e5, True), (1e6, False)):
        said = command(
            "export", "db", "--to", f"t.{suffix}", "--no-extend", "--set", f"reynolds={reynolds}"
        ).err
        assert bool(re.search("12 of the .* doubtful.*the bubble bursts", said)) == is_used
        if suffix == "mat":
            kept = str(scipy.io.loadmat("t.mat")["remarks"])
        elif suffix == "parquet":
            kept = pd.read_parquet("t.parquet").attrs["comment"]
        else:
            kept = Path(f"t.{suffix}").read_text("latin-1")
        assert ("doubtful" in kept) == is_used

"""A colleague's database is imported with all that its files state, and with only its real runs."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import aerodb
from aerodb.aero.quantities import Frame
from aerodb.aero.reference import QUARTER_CHORD, Reference
from aerodb.estimation.fitting import fit_database
from aerodb.storage.manifest import Manifest
from aerodb.storage.run_log import with_log_columns
from aerodb.storage.run_writer import RunWriter
from aerodb.study.envelope import Axis, Envelope
from aerodb.support.errors import InputError
from tests.formats.consumers import imported
from tests.support import wing_table

SIZES = {"area": 0.0314, "span": 0.2, "chord": 0.2}
OURS, THEIRS = ({**SIZES, "moment_point": (x, 0, 0)} for x in (1.5, 1.7))
DOUBT = "the shock moves, by 3%; y+ is 9"
EXPORTS = ["t.csv", "t.parquet", "t.nc"]
WHOLE = ["theirs", "theirs/runs", "theirs/runs/00000001.parquet", "theirs/cube.nc"]


def missile(points, x):
    """A missile's loads, with moments about `x`."""
    rows = pd.DataFrame(points, columns=["mach", "alpha"], dtype=float)
    cn = 0.24 * rows["alpha"] / np.sqrt(rows["mach"])
    loads = {"ca": 0.9 / rows["mach"], "cn": cn, "cm": cn * (x - 1.61) / 0.2}
    return rows.assign(fin_deg=3.0, **loads, push=1e3 * rows["mach"])


def build_theirs(folder):
    """Five runs about 1.6 m, restated about 1.7 m, among every kind of row that is not to be taken."""
    axes = Axis("mach", (1.7, 1.8)), Axis("alpha", (0.0, 8.0, 16.0)), Axis("fin_deg", (3.0,))
    manifest = Manifest(
        "theirs",
        Envelope(axes),
        ["ca", "cn", "cm", "push"],
        "python-1",
        surrogate={"model": "linear"},
        progress={"ended_by": "budget"},
        frame=Frame.BODY,
        reference=Reference(**THEIRS),
        run_reference=Reference(**SIZES, moment_point=(1.6, 0, 0)),
        units={"push": "N"},
    ).write(folder := folder / "theirs")
    runs = missile([(1.7, 0), (1.7, 16), (1.8, 0), (1.8, 8), (1.8, 16)], 1.6)
    wrong = runs.assign(cm=9.0)
    writer = RunWriter(folder)
    for rows in (
        wrong,  # These were run again.
        runs.assign(doubt=["", "", "", DOUBT, ""], ca_noise=0.004),
        wrong.assign(setup="python-0"),
        wrong.assign(role="mesh"),
        runs.assign(role="check", cm=runs["cm"] + 1e-6),
        missile([(1.7, 8)], 1.6).assign(status="diverged"),
    ):
        writer.append(with_log_columns(rows, manifest))
    fit_database(folder)
    for name in EXPORTS:
        aerodb.open(folder).export(folder / name)
    return folder


@pytest.fixture
def theirs(built_once):
    shutil.copytree(built_once("colleague", build_theirs), "theirs")
    for name in EXPORTS:
        shutil.move(f"theirs/{name}", name)
    return aerodb.open("theirs")


@pytest.fixture
def ours():
    rows = missile([(mach, alpha) for mach in (1.2, 1.5) for alpha in (0, 8, 16)], 1.5)
    rows = rows.assign(push=rows["push"] / 1e3)
    columns = {"inputs": {name: name for name in ("mach", "alpha")} | {"fin_deg": "fin"}}
    rows = rows.rename(columns={"push": "push [kN]", "fin_deg": "fin"})
    return imported(rows, out="ours", reference=OURS, outputs="ca,cn,cm,push", **columns)


def added(source, **options):
    runs = imported(source, out="ours", **options).runs
    return runs[runs["mach"] > 1.6].set_index(["mach", "alpha"]).sort_index()


@pytest.mark.parametrize("source", [*WHOLE, *EXPORTS])
def test_a_colleagues_runs_arrive_converted_and_with_their_doubts(theirs, ours, source, caplog):
    runs = added(source)
    right = missile(list(runs.index), 1.5)
    assert list(runs.index) == [(1.7, 0), (1.7, 16), (1.8, 0), (1.8, 8), (1.8, 16)]
    for name in ("ca", "cn", "cm", "push", "fin_deg"):
        assert runs[name].tolist() == pytest.approx(right[name].tolist(), abs=1e-9)
    assert runs["doubt"].tolist() == ["", "", "", DOUBT, ""]
    assert runs["ca_noise"].tolist() == pytest.approx([0.004] * 5)
    assert "does not state" not in caplog.text


def test_every_file_of_one_database_adds_the_same_runs_once(theirs, ours):
    assert len(added([*EXPORTS, *WHOLE])) == 5


@pytest.mark.parametrize("name", EXPORTS)
def test_a_converted_slice_states_its_axes_its_reference_and_its_conditions(name):
    rows = pd.DataFrame([(a, b, m) for a in (0, 6, 12) for b in (0, 9) for m in (0.2, 0.4)])
    alpha, beta, mach = rows.to_numpy().T
    loads = {"cl": 0.1 * alpha, "cd": 0.03 + 1e-3 * alpha, "cy": -0.01 * beta}
    loads |= {"croll": -2e-3 * beta, "cm": -0.01 * alpha, "cyaw": 1e-3 * beta}
    whole = pd.DataFrame({"alpha": alpha, "beta": beta, "mach": mach, **loads})
    imported(whole, reference=THEIRS).export(name, frame="stability", set={"mach": 0.4}, reference=OURS)
    imported(whole[whole["mach"] == 0.2], out="ours", reference=THEIRS)
    runs = imported(name, out="ours").runs.sort_values(["alpha", "beta", "mach"])
    assert runs[list(whole)].to_numpy() == pytest.approx(whole.to_numpy(), abs=1e-9)


def test_a_csv_export_is_still_known_after_pandas_or_a_spreadsheet_has_had_it(theirs, ours):
    rows = pd.read_csv("t.csv")
    assert len(rows.dropna()) == 6
    rows[::-1].to_csv("german.csv", sep=";", decimal=",")
    rows.to_excel("t.xlsx", index=False)
    runs = added(["german.csv", "t.xlsx", rows, pd.read_parquet("t.parquet")])
    assert runs["cm"].tolist() == pytest.approx(missile(list(runs.index), 1.5)["cm"].tolist())
    assert len(runs) == 5 and runs.loc[(1.8, 8), "doubt"] == DOUBT
    with pytest.raises(InputError, match="'moment_point_x': differs from row to row"):
        added(pd.concat([rows, rows.assign(moment_point_x=1.0)]))


def test_the_table_itself_is_taken_only_when_it_is_asked_for(theirs):
    assert len(imported("t.csv", out="whole", as_is=True).runs) == 6
    theirs.export("between.csv", breakpoints={"alpha": [2, 4]})
    with pytest.raises(InputError, match="holds no runs.*as_is=True"):
        imported("between.csv")


def test_a_file_that_has_lost_its_meaning_is_refused(theirs, ours):
    shutil.copy("theirs/runs/00000001.parquet", "lone.parquet")
    with pytest.raises(InputError, match="by itself does not say"):
        added("lone.parquet")
    with pytest.raises(InputError, match="several set-ups"):
        added(pd.read_parquet("theirs/runs"))
    released = pd.read_csv("t.csv").loc[:, :"push_source"]
    for source in (released, theirs.export("pivot.csv", "pivot"), theirs.runs):
        with pytest.raises(InputError, match="does not state its area, span, chord, moment_point"):
            added(source)
    runs = added(released, reference=THEIRS, set={"fin_deg": 3})
    assert runs["cm"].tolist() == pytest.approx(missile(list(runs.index), 1.5)["cm"].tolist())
    assert len(runs) == 5


@pytest.mark.parametrize(
    ("name", "options"), [("t.dat", {}), ("t.pc", {"thickness": 12, "extend": True}), ("t.csv", {})]
)
def test_an_airfoils_file_states_its_conditions_and_its_moment_point(name, options):
    imported(wing_table(), set={"mach": 0.3})
    replace(Manifest.read(Path("db")), reference=QUARTER_CHORD, run_reference=QUARTER_CHORD).write(Path("db"))
    aerodb.open("db").export(name, set={"reynolds": 3e5}, airfoil="naca2412", **options)
    back = imported(name, out="back")
    assert back.reference == QUARTER_CHORD
    assert (set(back.runs["mach"]), set(back.runs["reynolds"])) == ({0.3}, {3e5})


@pytest.mark.parametrize(
    "retype",
    [
        str.upper,
        lambda names: names.replace("_", " ").title(),
        lambda names: names.replace("reference_area", "reference_area [m2]").replace("_x,", "_x (m),"),
    ],
)
def test_an_export_whose_headers_were_retyped_keeps_its_reference(retype):
    reference = {"area": 0.5, "chord": 0.25, "moment_point": [0.1, 0, 0]}
    rows = pd.DataFrame({"alpha": [0, 4, 8], "ca": 0.3, "cn": [0, 0.4, 0.8], "cm": [0, -0.1, -0.2]})
    theirs = aerodb.import_data(rows, "theirs", reference=reference)
    names, _, cells = theirs.export("table.csv").read_text().partition("\n")
    Path("retyped.csv").write_text(f"{retype(names)}\n{cells}")
    ours = aerodb.import_data("retyped.csv", "ours")
    assert (ours.reference, ours.lookup(alpha=4)) == (theirs.reference, theirs.lookup(alpha=4))

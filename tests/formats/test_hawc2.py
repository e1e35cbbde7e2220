"""HAWC2's pc files, against weio's reader and its lookup."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from weio.hawc2_pc_file import HAWC2PCFile

from aerodb.formats import hawc2
from aerodb.formats.tabular.sheet import ReadOptions
from aerodb.importing.reading import read_results
from aerodb.support.errors import InputError
from tests.formats.consumers import imported
from tests.support import wing_table

SET = """2
1 4 18.5 thin, Re = 3e6
-180 0.0 0.02 0.00
-4.5 -0.2 0.01 -0.05
12 1.4 0.03 -0.07
180 0.0 0.02 0.00
2 2 100 cylinder
-180 0.0 0.50 0.00
180 0.0 0.50 0.00
"""
PC = "1 set of a small blade\n" + SET


def rows_of(text, **options):
    return read_results(text.encode(), "pc.dat", ReadOptions(**options)).frame


def test_a_real_file_keeps_its_lookup_through_import_and_export(samples):
    original = samples / "imports/hawc2/iea15_pc.dat"
    db = imported(original)
    found = db.predict(thickness=21.1, alpha=-177.7142857)
    assert (found["cl"], found["cd"]) == pytest.approx((0.054025, 0.025338), abs=1e-6)
    theirs, ours = HAWC2PCFile(str(original)).data, HAWC2PCFile(str(db.export("t.pc"))).data
    assert ours.pc_sets[1][0].tolist() == theirs.pc_sets[1][0].tolist()
    thickness, alpha = np.random.default_rng(0).uniform([21.1, -180], [100, 180], (300, 2)).T
    predicted = db.predict(thickness=thickness, alpha=alpha)
    for name in ("cl", "cd", "cm"):
        wanted = list(map(getattr(theirs, name.upper()), thickness, alpha))
        assert predicted[name] == pytest.approx(wanted, abs=1e-7)
        assert list(map(getattr(ours, name.upper()), thickness, alpha)) == pytest.approx(wanted, abs=1e-7)


def test_one_airfoil_is_written_as_the_two_profiles_that_a_lookup_needs(command):
    db = imported(wing_table(range(-26, 23, 2), reynolds=[1e6]), outputs=["cl", "cd"])
    for options, cure in (
        ({"thickness": 18, "extend": False}, "extend=True"),
        ({"extend": True}, "thickness=PERCENT"),
    ):
        with pytest.raises(InputError, match=cure):
            db.export("t.pc", **options)
    said = command("export", "db", "--to", "t.dat", "--format", "hawc2", "--extend", "--thickness", "18").err
    assert "It is written as zero" in said
    file = HAWC2PCFile("t.dat").data
    assert file.pc_sets[1][0].tolist() == [18, 18.1]
    assert (file.CL(18, 5), file.CM(18, 5)) == pytest.approx((db.lookup(alpha=5)["cl"], 0))
    assert set(rows_of(Path("t.dat").read_text())["thickness"]) == {18, 18.1}


def test_an_axis_of_thickness_in_chords_is_put_in_percent():
    polar = wing_table(range(-26, 23, 2), reynolds=[1e6]).drop(columns="reynolds")
    data = pd.concat([polar.assign(thickness=share, cd=polar["cd"] + share) for share in (0.3, 0.18)])
    db = imported(data, inputs=["alpha", "thickness"])
    path = db.export("t.pc", extend=True, stall_delay={"r_over_R": 0.3, "c_over_r": 0.25, "tsr": 7})
    assert HAWC2PCFile(str(path)).data.pc_sets[1][0].tolist() == [18, 30]
    assert "to be in chords" in path.read_text() and "the same station" in path.read_text()
    with pytest.raises(InputError, match="has an axis of thickness"):
        db.export("t.pc", extend=True, thickness=20)


def test_one_of_several_sets_is_picked():
    text = "2 sets\n" + SET + SET.replace("18.5", "24")
    with pytest.raises(InputError, match=r"holds 2 sets.*18\.5% to 100%.*24% to 100%"):
        rows_of(text)
    assert set(rows_of(text, part="2")["thickness"]) == {24, 100}


@pytest.mark.parametrize(
    "saved",
    [
        lambda line: line.replace(" ", "\t") + "\t\t\r",
        lambda line: line.replace(" ", ",") + ",,",
        lambda line: line.replace(" ", ", "),
        lambda line: line.replace(" ", ";").replace(".", ","),
        lambda line: line.replace(".", ","),
        lambda line: ",".join(f'"{word}"' for word in line.split()),
        lambda line: line + " ; a comment\n",
    ],
)
def test_a_file_is_read_however_it_was_saved(saved):
    assert rows_of("\n".join(map(saved, PC.splitlines())) + "\n").equals(rows_of(PC))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PC.rpartition("\n180")[0], "cut short"),
        (PC.replace("1 4 18.5", "1 3 18.5"), "line 7: should hold a profile's number"),
        (PC.replace("1 4 18.5", "1 5 18.5"), "line 8: should hold the next higher angle"),
        (PC.replace("1 4 18.5", "1 4000000000 18.5"), "line 8"),
        (PC.replace("\n2\n", "\n1\n"), "line 8: is beyond the counts"),
        (PC.replace("2 2 100", "2 2 18.5"), "second profile 18.5% thick"),
        (PC.replace("1.4", "***"), "line 6"),
        ("1 Chord T/C\n1 2 blade\n0 3.5 100 1 ;\n60 1.4 18 1 ;\n", "is a HAWC2 ae file"),
    ],
)
def test_a_damaged_file_or_a_blade_file_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        rows_of(text)


def test_a_file_that_stops_within_its_last_number_is_doubted():
    assert "cut short" in hawc2.read(PC[:-2], ReadOptions()).warnings[0]
    assert not hawc2.read(PC[:-1], ReadOptions()).warnings


def test_a_plain_table_is_not_taken_for_one():
    for text in ("1 2 3 4\n" * 3 + "-1 2 3 4\n", "alpha,cl\n1,2\n2,3\n3,4\n", ""):
        assert not hawc2.recognises(text)
        with pytest.raises(InputError):
            hawc2.read(text, ReadOptions())

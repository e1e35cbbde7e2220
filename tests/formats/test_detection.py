"""Telling one kind of file from another, and refusing by name those that hold no table."""

from pathlib import Path

import pytest

import aerodb
from aerodb import InputError
from aerodb.formats.registry import FORMATS
from aerodb.importing.import_options import import_options
from aerodb.importing.intake import read_tables
from aerodb.importing.table_sources import labelled_sources
from tests.formats.advice import read, row_at
from tests.support import ROOT

POLAR = "alpha,cl,cd\n0,0.0,0.01\n2,0.2,0.011\n4,0.4,0.013\n"


@pytest.mark.parametrize(
    ("source", "kind"),
    [
        (ROOT / "examples/lapwing/lapwing.avl", "an AVL geometry"),
        (ROOT / "examples/lapwing/lapwing.mass", "an AVL mass file"),
        (ROOT / "examples/naca2412.toml", "a study file"),
        (ROOT / "examples/diamonds/case/diamonds.cfg", "an SU2 configuration"),
        (
            '<?xml version="1.0"?>\n<!-- <html> -->\n<DAVEfunc>\nalpha,cl\n1,2\n</DAVEfunc>\n',
            "a DAVE-ML model",
        ),
        (
            "<aerodynamics>\n<tableData>\nalpha cl\n1 2\n</tableData>\n</aerodynamics>\n",
            "a JSBSim aerodynamics",
        ),
        ("<!DOCTYPE html>\n<html>\n", "a web page"),
        ("<?xml version='1.0'?>\n<polar/>\n", "XML of a kind"),
        ("%PDF-1.4\n", "a PDF document"),
        (
            "E387\n"
            + "".join(f"{abs(x) / 15:.3f} {x * (15 - abs(x)) / 900:.4f}\n" for x in range(15, -16, -1)),
            "outline",
        ),
    ],
    ids=lambda value: "" if len(str(value)) > 25 else value,
)
def test_a_file_that_holds_no_table_is_refused_by_name(source, kind):
    with pytest.raises(InputError, match=f"table: is .*{kind}"):
        read(source)


def test_a_jsbsim_aircraft_is_refused_by_name(samples):
    with pytest.raises(InputError, match="is a JSBSim aircraft"):
        read(samples / "imports/jsbsim/c172p.xml")


def test_a_named_format_overrides_the_content():
    text = f"# Calculated polar for a report\n{POLAR}"
    with pytest.raises(InputError, match="column names"):
        read(text)
    assert row_at(read(text, format="csv"), alpha=2)["cl"] == 0.2
    with pytest.raises(InputError, match="Did you mean 'tecplot'"):
        read(text, format="techplot")


@pytest.mark.parametrize(
    "name", sorted({name for name, each in FORMATS.items() if each.reader} - {"csv", "tsv", "pivot"})
)
def test_a_reader_refuses_a_file_of_another_kind(name):
    Path("empty").touch()
    for source in (POLAR, "some\nwords\n", Path("empty").absolute()):
        with pytest.raises(InputError):
            read(source, format=name)


def test_rasaero_gives_the_drag_at_incidence(samples):
    found = row_at(read(samples / "imports/rasaero/martlet4.csv"), mach=0.6, alpha=4)
    assert (found["cd"], found["cl"]) == pytest.approx((0.528081, 0.865173), abs=1e-6)


def test_two_bare_columns_are_a_drag_curve_only_on_rasaeros_own_steps(samples):
    path = samples / "imports/rasaero/valetudo.csv"
    for text in (path.read_text(), path.read_text().replace(",", ";").replace(".", ",")):
        table = read(text)
        assert row_at(table, mach=0.03)["cd"] == 1.072 and "has no header" in table.warnings[0]
    coarse = "\n".join(path.read_text().split("\n")[::2])
    with pytest.raises(InputError, match="no header"):
        read(coarse)
    assert row_at(read(coarse, format="rasaero"), mach=0.03)["cd"] == 1.072


def test_a_database_of_one_case_answers_there_and_nowhere_else(samples, command):
    command("import", samples / "imports/avl/b737.ft", "--out", "one.aerodb")
    assert "0.54444" in command("query", "one.aerodb", "alpha=1.9184", "mach=0.7").out
    database = aerodb.open("one.aerodb")
    assert database.predict(alpha=1.9184) == database.lookup() and database.lookup()["cd"] == 0.01053
    assert set(database.std().values()) == {0} and "cl_std" in command("query", "one.aerodb").out
    with pytest.raises(InputError, match="alpha: is 1.9184 throughout"):
        database.predict(alpha=3, outside="clamp")


def test_a_folder_of_like_files_gets_each_remark_once(samples, caplog):
    Path("runs").mkdir()
    text = (samples / "imports/avl/b737.ft").read_text()
    for alpha in range(5):
        Path(f"runs/{alpha}.ft").write_text(text.replace("1.91840", f"{alpha}.00000"))
    read_tables(labelled_sources("runs"), import_options())
    assert caplog.text.count("Lunit") == 1 and "0.ft and 4 other files" in caplog.text


def test_a_unit_of_length_serves_the_files_that_have_one_and_the_others_say_so(samples, caplog):
    Path("more.csv").write_text("alpha,cl\n0,0.1\n2,0.3\n")
    sources = labelled_sources([samples / "imports/avl/b737.ft", "more.csv"])
    tables = read_tables(sources, import_options(units={"Lunit": "ft"}))
    assert next(iter(tables.values())).reference.span == pytest.approx(113 * 0.3048)
    assert caplog.text.count("Lunit") == 1 and "more.csv: Lunit is not used" in caplog.text

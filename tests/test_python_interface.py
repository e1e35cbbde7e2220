"""Python does what the commands do, and its errors speak Python."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from lxml import html

import aerodb
from aerodb import InputError
from tests.support import WING, calls, wing, wing_table

TABLE = wing_table()


@pytest.fixture
def db():
    return aerodb.import_data(TABLE, "wing.aerodb")


def test_a_frame_a_file_and_the_command_make_the_same_database(db, command):
    TABLE.to_csv("t.csv", index=False)
    command("import", "t.csv", "--out", "typed.aerodb")
    indexed = aerodb.import_data(TABLE.set_index(["reynolds", "alpha"]), "indexed.aerodb")
    mixed = aerodb.import_data([TABLE[:10], Path("t.csv")], "mixed.aerodb")
    for other in (aerodb.open("typed.aerodb"), indexed, mixed):
        assert len(other.runs) == len(TABLE)
        assert other.lookup(alpha=3, reynolds=2e5) == pytest.approx(db.lookup(alpha=3, reynolds=2e5))
    assert (db.path / "report.html").exists()


def test_columns_are_chosen_by_list_or_by_mapping():
    frame = pd.DataFrame({"angle": [0, 2, 4], "lift": [0.1, 0.3, 0.5], "CD": [0.01, 0.011, 0.013]})
    db = aerodb.import_data(frame, "a", inputs={"alpha": "angle"}, outputs=["cl=lift", "CD"], set={"Re": 1e5})
    assert (db.inputs, db.outputs, db.runs["reynolds"][0]) == (["alpha"], ["cl", "cd"], 1e5)


def test_a_study_may_be_a_mapping_of_arrays_and_then_solves_on_demand(monkeypatch):
    Path("wing.py").write_text(WING)
    study = {
        "solver": {"kind": "python", "function": "wing:wing"},
        "envelope": {"alpha": np.linspace(0, 8, 5), "reynolds": (1e5, np.float32(1e6))},
        "sampling": {"method": "grid", "budget": None},
        "surrogate": {"model": "linear"},
        "export": [{"to": Path("t.csv")}],
    }
    db = aerodb.run(study)
    assert db.path == Path("study.aerodb") and (db.path / "t.csv").exists()
    assert db.lookup(alpha=2, reynolds=1e5) == pytest.approx(wing(2, 1e5))
    assert len(aerodb.run(study).runs) == len(calls()) == 10
    folder = db.path.absolute()
    monkeypatch.chdir(folder / "runs")
    with aerodb.on_demand(folder) as live:
        assert live.solve(alpha=3, reynolds=2e5)["cl"] == pytest.approx(wing(3, 2e5)["cl"])


def test_fit_changes_what_the_open_database_answers(db):
    between = {"alpha": 15, "reynolds": 3e5}
    db.lookup(**between)
    assert db.fit("linear").predict(**between) == pytest.approx(db.lookup(**between))
    assert aerodb.open(db.path).model.name == "linear"
    with pytest.raises(InputError, match="kernel"):
        db.fit("kriging", kernel="square")
    assert aerodb.open(db.path).fit().model.name == "linear"


def test_export_status_and_compare_agree_with_the_commands(db, command):
    db.export(
        "a.c81",
        set={"Re": 3e5, "mach": 0.1},
        extend=True,
        airfoil="naca2412",
        breakpoints={"alpha": np.arange(-6, 17, 2)},
    )
    flags = "--set reynolds=3e5,mach=0.1 --extend --breakpoints alpha=-6:16:12"
    command("export", db.path, "--to", "b.c81", "--airfoil", "naca2412", *flags.split())
    assert Path("a.c81").read_text() == Path("b.c81").read_text()
    assert db.status() == json.loads(command("status", db.path, "--json").out)
    assert f"{db.status()}\n" == command("status", db.path).out

    between = wing_table(range(-5, 16, 2), [2e5])
    between.to_csv("between.csv", index=False)
    scores = db.compare(between, models=["rbf"])
    typed = json.loads(
        command("compare", db.path, "--against", "between.csv", "--models", "rbf", "--json").out
    )
    assert scores["models"]["rbf"]["outputs"]["cl"] == pytest.approx(typed["models"]["rbf"]["outputs"]["cl"])
    assert scores["verdict"] in repr(scores)


def test_a_notebook_shows_axes_and_errors_and_names_stay_text():
    frame = TABLE.rename(columns={"cm": "x<script>"})
    page = html.fromstring(aerodb.import_data(frame, "<b>", outputs=["cl", "x<script>"])._repr_html_())
    cells = [cell.text for cell in page.iter("td")]
    assert cells[:4] == ["alpha", "-6", "16", "12"] and "x<script>" in cells
    assert page.findtext("p/b") == "<b>" and not page.xpath("//script")


MISTAKES = {
    "skip_bad_rows=True": lambda db: aerodb.import_data(TABLE.astype(object).replace(4.0, "four"), "x"),
    'set={"reynolds": VALUE}': lambda db: aerodb.import_data(TABLE.drop(columns="reynolds"), db.path),
    "with inputs.": lambda db: aerodb.import_data(pd.DataFrame({"a": [1, 2], "b": [3, 4]}), "x"),
    "outputs: there is no column": lambda db: aerodb.import_data(TABLE, "x", outputs=["thrust"]),
    "decimal: must be": lambda db: aerodb.import_data(TABLE, "x", decimal=";"),
    "set.mach: must be a valid number": lambda db: aerodb.import_data(TABLE, "x", set={"mach": "high"}),
    "data: must be paths or DataFrames": lambda db: aerodb.import_data(np.ones((3, 2)), "x"),
    "extend=False": lambda db: db.export("short.dat"),
    "data: is empty": lambda db: aerodb.import_data([], "x"),
    'Fix it with set={"reynolds": VALUE}': lambda db: db.export("x.c81"),
    "models: 'spline' is not a model": lambda db: db.compare(models=["spline"]),
    'outside="clamp"': lambda db: db.predict(alpha=90, reynolds=3e5),
    "study: envelope: is required": lambda db: aerodb.run({"solver": {}}),
    "study: must be a file's path or a mapping": lambda db: aerodb.run(["study.toml"]),
}


def test_errors_and_warnings_name_arguments_and_not_flags(db):
    for advice, mistake in MISTAKES.items():
        with pytest.raises(InputError, match=re.escape(advice)) as refusal:
            mistake(db)
        assert "--" not in str(refusal.value)


def test_no_message_below_the_command_line_spells_a_flag_itself():
    """`advice.option` spells it for the reader. The servers' own options have no Python form."""
    source = Path(aerodb.__file__).parent
    flags = "inputs|outputs|set|decimal|skip-bad-rows|sheet|zone|extend|tolerance|breakpoints|against|clamp"
    for path in set(source.rglob("*.py")) - {*source.glob("cli/*.py"), source / "support/advice.py"}:
        assert not re.search(rf"--({flags})\b", path.read_text()), path

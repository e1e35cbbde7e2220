"""The customer's run matrix, its text axes, and what a run would do."""

import json
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from fastapi.testclient import TestClient

import aerodb
from aerodb.service.app import make_app
from tests.campaign import DATABASE, STUDY, edit
from tests.storage.released import contents
from tests.support import calls

ROWS = [(config, mach, alpha) for config in ("clean", "pod") for mach in (1.5, 2, 3) for alpha in (0, 5, 10)]


def study(rows=ROWS, matrix="matrix.csv", **sampling):
    lines = [f"{number},{config},{mach},{alpha},," for number, (config, mach, alpha) in enumerate(rows)]
    Path("matrix.csv").write_text("\n".join(["Run,Config,Mach,AoA (deg),CA,Notes", *lines]))
    return {
        "name": "pods",
        "outputs": ["ca", "cn"],
        "solver": {"kind": "python", "function": "missile:configured"},
        "sampling": {"matrix": matrix, **sampling},
        "surrogate": {"model": "kriging"},
    }


def asked(study):
    return sorted((case["config"], case["mach"], case["alpha"]) for case in aerodb.dry_run(study)[0]["first"])


def test_only_the_matrix_is_run_and_its_words_stay_words(missile, command):
    db = aerodb.run(study(ROWS[:-1] + ROWS[:1]))
    assert sorted(db.runs[["config", "mach", "alpha"]].itertuples(index=False, name=None)) == ROWS[:-1]
    truth = missile.configured(2, 5, "pod")["ca"]
    for ask in (db.predict, db.lookup, db.draw(0).lookup):
        assert ask(config="Pod", mach=2, alpha=5)["ca"] == pytest.approx(truth, abs=2e-4)
    assert db.cube["ca"].sel(config="pod", mach=2, alpha=5) == pytest.approx(truth)
    for wrong in ("tank", 0.5):
        with pytest.raises(aerodb.InputError, match="Choose from: clean, pod"):
            db.lookup(config=wrong, mach=2, alpha=5)
    assert "\npod,2,5," in command("query", db.path, "config=clean,pod", "mach=2", "alpha=5").out
    command("derivatives", db.path, "config=pod", "mach=2", "alpha=5")
    assert len(db.cases.list(config="pod")) == 8
    assert set(pd.read_csv(db.export("all.csv"))["config"]) == {"clean", "pod"}
    command("export", db.path, "--to", "pod.csv", "--set", "config=pod")
    assert pd.read_csv("pod.csv").query("mach == 2 and alpha == 5")[
        ["fixed_config", "ca"]
    ].values.tolist() == [["pod", pytest.approx(truth)]]
    assert "In config, 0 is clean, 1 is pod." in db.export("all.dml").read_text()
    client = TestClient(make_app(Path(), "127.0.0.1", None, False), "http://127.0.0.1")
    answer = client.post("/models/pods/evaluate", json={"config": ["pod"], "mach": 2, "alpha": 5}).json()
    assert answer["config"] == ["pod"] and answer["ca"] == [pytest.approx(truth, abs=2e-4)]
    with pytest.raises(aerodb.InputError, match="config is a text axis"):
        aerodb.import_data(db.path, "copy.aerodb")


def test_a_reordered_or_longer_matrix_keeps_every_run_with_its_configuration(missile):
    aerodb.run(study())
    more = [("two pods", *row[1:]) for row in ROWS[:9]]
    db = aerodb.run(study(more + ROWS[::-1]))
    assert len(db.log) == 27
    for run in db.runs.itertuples():
        assert run.ca == pytest.approx(missile.configured(run.mach, run.alpha, run.config)["ca"])
    assert aerodb.dry_run(study(ROWS[9:]))[0]["cases"] == 0
    with pytest.raises(aerodb.InputError, match="config: has words in the database"):
        aerodb.run(study([(number, 2, alpha) for number in (0, 1) for alpha in (0, 5)]))


def test_a_workbook_and_a_careless_csv_give_the_same_cases(missile):
    workbook, of_csv = openpyxl.Workbook(), study()
    for row in [["The autumn matrix"], [], ["MACH", "Alpha", "config"], *((m, a, c) for c, m, a in ROWS)]:
        workbook.active.append(row)
    workbook.save("matrix.xlsx")
    lines = [f"{str(m).replace('.', ',')};{a};{c.upper() if a else c}\r\n\r\n" for c, m, a in ROWS]
    Path("careless.csv").write_text("Mach;alpha;CONFIG\r\n" + "".join(lines), encoding="utf-16")
    assert asked(of_csv) == asked(study(matrix="matrix.xlsx")) == asked(study(matrix="careless.csv")) == ROWS


@pytest.mark.parametrize(
    ("row", "change", "said"),
    [
        (("pod", "", 5), {}, "line 20: column 'Mach' needs a number"),
        (("pod", 2, "5o"), {}, "line 20"),
        (("$(ls)", 2, 5), {}, "cannot be a value"),
        (("pod", 4, 5), {"envelope": {"mach": {"min": 1, "max": 3}}}, "matrix.csv: mach = 4 is outside"),
        (("tank", 2, 5), {"envelope": {"config": ["clean", "pod"]}}, "has no 'tank'"),
        (("pod", 2, 5), {"envelope": {"beta": [0, 2]}}, "needs a value for beta"),
    ],
)
def test_a_bad_matrix_is_refused(missile, row, change, said):
    with pytest.raises(aerodb.InputError, match=said):
        aerodb.run(study([*ROWS, row]) | change)
    assert not Path("pods.aerodb").exists()


def test_a_budget_adds_cases_to_the_matrix(missile):
    runs = aerodb.run(study(budget=22)).runs
    assert len(runs) == 22 and set(ROWS) < set(
        runs[["config", "mach", "alpha"]].itertuples(index=False, name=None)
    )


def test_a_dry_run_foretells_the_run_and_writes_nothing(campaign, command):
    assert "30 cases would be run" in command("run", STUDY, "--dry-run").out and not DATABASE.exists()
    command("run", STUDY, "--cases", 6)
    before, [plan] = contents(DATABASE), aerodb.dry_run(STUDY, cases=4)
    assert (plan["kept"], plan["cases"], plan["left"], len(calls())) == (6, 4, 20, 6)
    assert plan["solver_seconds"] == pytest.approx(4 * aerodb.open(DATABASE).runs["seconds"].mean())
    assert contents(DATABASE) == before
    assert aerodb.run(STUDY, cases=4).runs[["mach", "alpha"]][6:].sort_values(["mach", "alpha"]).to_dict(
        "records"
    ) == sorted(json.loads(json.dumps(plan["first"])), key=lambda case: [*case.values()])
    edit("case/flow.in", "cfl = 50", "cfl = 10")
    assert (
        "10 would be set aside, and stay in the log, since case/flow.in"
        in command("run", STUDY, "--dry-run").out
    )


def test_half_of_a_matrix_gives_no_answer_where_it_has_yet_to_run(missile):
    db = aerodb.run(study(ROWS[:9]), cases=6)
    assert db.lookup(mach=2, alpha=5)["ca"] == pytest.approx(missile.clean(2, 5)["ca"])
    with pytest.raises(aerodb.InputError, match="no data near enough"):
        db.lookup(mach=3, alpha=5)


def test_words_reach_a_template_as_they_were_written_and_a_typeset_minus_is_a_minus():
    rows = [f"{word},{alpha}" for word in ("höhe", "крыло") for alpha in ("\N{MINUS SIGN}2", 0, 2)]
    Path("matrix.csv").write_text("\n".join(["config,alpha", *rows]), encoding="utf-8")
    Path("case").mkdir()
    Path("case/in.txt").write_text("# {{config}}\ncn = {{alpha}}\n")
    solver = {"kind": "command", "command": "cat in.txt", "template": "case"}
    db = aerodb.run({"outputs": ["cn"], "solver": solver, "sampling": {"matrix": "matrix.csv"}})
    assert db.cases.show(config="крыло", alpha=-2)["log_tail"] == "# крыло\ncn = -2\n"

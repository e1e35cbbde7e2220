"""What format 1 wrote must open, with the same numbers, in every release. Never regenerate these files."""

import json
import shutil
from pathlib import Path

import pytest

import aerodb

FOLDER = Path(__file__).with_name("format1")
EXPECTED = json.loads((FOLDER / "expected.json").read_text())


def test_the_database_opens_whole_and_can_be_worked_on(command, caplog):
    db = aerodb.open(shutil.copytree(FOLDER / "database", "db"))
    assert len(db.runs) == EXPECTED["runs"]
    for query in ("predict", "std", "lookup"):
        for name, values in getattr(db, query)(**EXPECTED["point"]).items():
            assert values == pytest.approx(EXPECTED[query][name], rel=1e-2 if query == "std" else 1e-6)
    assert not caplog.records  # It would warn if it had to fit a new model.
    command("report", "db")
    command("fit", "db")
    assert aerodb.open("db").predict(**EXPECTED["point"])["cl"] == pytest.approx(
        EXPECTED["predict"]["cl"], abs=0.01
    )


@pytest.mark.parametrize("name", EXPECTED["models"])
def test_each_kind_of_model_loads(name):
    model = aerodb.surrogates.load(FOLDER / f"{name}.npz")
    assert [model([0.3, 0.6]).item(), model.std([0.3, 0.6]).item()] == pytest.approx(
        EXPECTED["models"][name], rel=1e-4
    )

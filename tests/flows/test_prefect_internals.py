"""aerodb leans on Prefect's internals in one file, and says what to do if they change."""

import re
from pathlib import Path

import pytest

import aerodb
from aerodb.flows import launch
from aerodb.flows.prefect_server import internals
from tests.support import ROOT, wing_study

INTERNALS = (
    r"prefect\.(server|events\.worker|utilities)|prefect[\w.]*\._|from prefect\S* import .*\b_|\._instances"
)


def test_only_one_file_uses_them():
    users = [path.name for path in (ROOT / "aerodb").rglob("*.py") if re.search(INTERNALS, path.read_text())]
    assert users == ["internals.py"]


def break_server(monkeypatch, old, new):
    source = Path(internals.__file__).read_text()
    assert old in source
    Path("broken.py").write_text(source.replace(old, new))
    monkeypatch.setattr(internals, "__file__", str(Path("broken.py").absolute()))


@pytest.mark.parametrize(
    ("old", "new"), [("database.orm_models", "database.moved"), ("Base.metadata.tables.values()", "[]")]
)
@pytest.mark.slow
def test_a_quick_server_that_prefect_has_broken_names_the_cure(
    private_server, monkeypatch, command, old, new
):
    break_server(monkeypatch, old, new)
    err = command("run", wing_study(), code=1).err
    assert "aerodb server start" in err and "Traceback" not in err and not Path("wing.aerodb").exists()
    assert new == "[]" or "prefect.server.database.moved" in err


def test_a_changed_event_sender_is_only_a_warning(monkeypatch, capsys, caplog):
    monkeypatch.delattr("prefect.events.worker.EventsWorker")
    internals.send_last_events(lambda: True)
    assert "may delay the exit" in caplog.text + capsys.readouterr().err


def test_a_bad_study_is_refused_before_prefect_starts(private_server, monkeypatch):
    monkeypatch.setattr(launch, "prefect_api", lambda **_: pytest.fail("Prefect was started."))
    with pytest.raises(aerodb.InputError, match=r"toml: low_fidelity\.budget"):
        aerodb.run(wing_study(more="[low_fidelity]\nbudget = 1"))

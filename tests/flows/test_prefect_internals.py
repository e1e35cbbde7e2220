"""aerodb leans on Prefect's internals in one file, and survives their change."""

import re
from pathlib import Path

import pytest

import aerodb
from aerodb.flows import launch
from aerodb.flows.prefect_server import connect, internals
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


def test_a_default_run_falls_back_to_the_stock_server(monkeypatch, command):
    break_server(monkeypatch, "database.orm_models", "database.moved")
    err = command("run", wing_study(alpha="[0, 2, 4]")).err
    assert "stock server" in err and "prefect.server.database.moved" in err and "Traceback" not in err
    assert len(aerodb.open("wing.aerodb").runs) == 9


def test_so_does_one_whose_server_starts_but_cannot_store_a_flow(monkeypatch):
    break_server(monkeypatch, "Base.metadata.tables.values()", "[]")

    class Reached(aerodb.AerodbError):
        pass

    def stock_server():
        raise Reached("asked for the stock server")

    monkeypatch.setattr(connect, "stock_private_server", stock_server)
    with pytest.raises(Reached):
        aerodb.run(wing_study())


def test_a_changed_event_sender_is_only_a_warning(monkeypatch, capsys, caplog):
    monkeypatch.delattr("prefect.events.worker.EventsWorker")
    internals.send_last_events(lambda: True)
    assert "may delay the exit" in caplog.text + capsys.readouterr().err


def test_a_bad_study_is_refused_before_prefect_starts(monkeypatch):
    monkeypatch.setattr(launch, "prefect_api", lambda **_: pytest.fail("Prefect was started."))
    for section in ("cheap", "low_fidelity"):
        with pytest.raises(aerodb.InputError, match=rf"toml: {section}\.budget"):
            aerodb.run(wing_study(more=f"[{section}]\nbudget = 1"))


def test_a_server_that_did_not_start_is_quoted_by_its_exception():
    log = Path("server.log")
    log.write_text("Traceback:\n  import redis\nModuleNotFoundError: No redis\nAn exception occurred.\n")
    assert connect._reason_in(log) == "ModuleNotFoundError: No redis"
    log.write_text("Starting\nPort 4200 is in use\n")
    assert connect._reason_in(log) == "Port 4200 is in use"

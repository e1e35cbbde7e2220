"""Real processes, stopped in unkind ways."""

import signal

import pytest

import aerodb
from tests.support import calls, descendants, is_alive, started, stored, wait_until, wing_study


def assert_complete(count):
    db = aerodb.open("wing.aerodb")
    assert len(db.log) == len(db.runs) == count
    assert (db.runs["status"] == "converged").all() and not db.cube["cl_source"].any()


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_stopped_run_carries_on_and_repeats_nothing_stored(prefect, monkeypatch, stop):
    monkeypatch.setenv("WING_SECONDS", "0.3")
    with started("run", wing_study(), "--workers", 2) as process:
        wait_until(lambda: len(stored()) >= 4)
        children = descendants(process)
        process.send_signal(stop)
        _, err = process.communicate(timeout=60)
    assert "Traceback" not in err
    assert stop == signal.SIGKILL or (process.returncode, "carries on" in err) == (1, True), err
    wait_until(lambda: not any(map(is_alive, children)), 10)
    kept, before = len(stored()), len(calls())
    assert before - 10 <= kept < 27
    monkeypatch.delenv("WING_SECONDS")
    aerodb.run("study.toml")
    assert len(calls()) - before == 27 - kept
    assert_complete(27)

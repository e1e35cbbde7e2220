"""Cases whose workers go away. benchmarks/faults.py does the same with real walltimes and a real network."""

import signal
import threading
import time
from pathlib import Path

import pytest

from aerodb.campaign.dispatch import MAX_LOSSES, LostCases
from aerodb.flows.dask_runner import Ticket, _RemoteStop
from aerodb.support.errors import AerodbError
from aerodb.support.process import Cancelled, Process, cancel

CASE = ([{"alpha": 4.0}], ["alpha"])


def test_a_case_that_no_job_can_finish_ends_the_run():
    lost = LostCases()
    lost.count(*CASE, done=5)
    lost.count(*CASE, done=5)
    with pytest.raises(AerodbError, match="alpha=4 has lost its worker 3 times.*walltime"):
        lost.count(*CASE, done=5)


def test_a_case_has_more_tries_while_others_finish():
    lost = LostCases()
    for done in range(MAX_LOSSES - 1):
        lost.count(*CASE, done=done)
    with pytest.raises(AerodbError, match=f"{MAX_LOSSES} times"):
        lost.count(*CASE, done=MAX_LOSSES)


def test_many_cases_may_each_be_lost_once():
    lost = LostCases()
    for alpha in range(1000):
        lost.count([{"alpha": alpha}], ["alpha"], done=0)
    with pytest.raises(AerodbError, match="alpha=4"):
        lost.count(CASE[0] * 2, CASE[1], done=0)


def test_a_solver_that_is_terminated_just_before_the_run_is_no_failure():
    stop = threading.Event()
    token = cancel.set(stop)
    try:
        with Process(["sh", "-c", f"kill -{signal.SIGTERM.value} $$"], Path.cwd()) as process:
            threading.Timer(0.5, stop.set).start()
            with pytest.raises(Cancelled):
                process.wait(time.monotonic() + 30)
    finally:
        cancel.reset(token)


def test_a_worker_that_cannot_reach_its_scheduler_stops(monkeypatch):
    def get_client():
        raise OSError("Timed out trying to connect")

    monkeypatch.setattr("aerodb.flows.dask_runner.get_client", get_client)
    assert _RemoteStop("stop").is_set() and not Ticket("run", "batch").claim()

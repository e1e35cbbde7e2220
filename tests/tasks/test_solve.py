import logging
import threading
from types import SimpleNamespace

import pytest

from aerodb.campaign.runner import Batch
from aerodb.study.result import Result, Role, Status
from aerodb.tasks import solve


class StallingSolver:
    envelope = SimpleNamespace(names=["alpha"])

    def solve(self, cases, unasked):
        for case in cases:
            stalls = case["alpha"] > 10
            yield (
                Result(case, Status.DIVERGED, reason="stalled") if stalls else Result(case, outputs={"cl": 1})
            )


@pytest.mark.parametrize(("count", "lines"), [(12, 13), (60, 1)])
def test_a_small_batch_logs_each_case_and_a_large_one_a_summary(count, lines, monkeypatch, caplog):
    monkeypatch.setattr(solve, "get_run_logger", lambda: logging.getLogger("run"))
    caplog.set_level(logging.INFO, "run")
    cases, reported = [{"alpha": alpha} for alpha in range(count)], []
    results = solve.solve(
        Batch(StallingSolver(), Role.TRAIN, cases, reported.append, threading.Event(), None)
    )
    assert list(results) == reported and len(reported) == count
    assert len(caplog.messages) == lines
    assert caplog.messages[-1] == f"11 of {count} cases converged in 0 s.\n{count - 11} diverged: stalled"


def test_a_batch_is_named_by_its_cases():
    cases = [{"alpha": alpha, "reynolds": 1e5, "mach": 0} for alpha in (2, -4, 12)]
    assert solve.describe_cases(cases, ["alpha", "reynolds"]) == "3 cases: alpha=-4 to 12, reynolds=100000"

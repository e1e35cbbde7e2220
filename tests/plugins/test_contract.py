"""What aerodb makes of a careless solver."""

import errno
import multiprocessing
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from aerodb import AerodbError, InputError
from aerodb.solvers import Result, Solver, run_program
from aerodb.study.axes import parse_envelope
from aerodb.study.result import result_from_json, result_to_json
from aerodb.support.process import Cancelled, cancel
from aerodb.testing import solve


def answers(solve_cases, **data):
    solver = type(
        "Careless", (Solver,), {"solve_cases": staticmethod(solve_cases), "__module__": __name__, **data}
    )
    return solve(solver, {"alpha": [1, 2, 3]}, outputs=["cl"])


def good(case):
    return Result(case, outputs={"cl": case["alpha"]})


@pytest.mark.parametrize("collect", [iter, list])
@pytest.mark.parametrize(
    ("error", "status"),
    [(KeyError("mach"), "crashed"), (SystemExit(3), "crashed"), (TimeoutError(), "timeout")],
)
def test_an_exception_fails_only_its_own_case(collect, error, status):
    def one(case):
        if case["alpha"] == 2:
            raise error
        return good(case)

    results = answers(lambda cases: collect(map(one, cases)))
    assert [result.status for result in results] == ["converged", status, "converged"]
    assert type(error).__name__ in results[1].reason and "Traceback" in results[1].log


def test_a_full_disk_is_not_blamed_on_a_case():
    def full(cases):
        raise OSError(errno.ENOSPC, "No space left on device")

    with pytest.raises(AerodbError, match="No space"):
        answers(full)


@pytest.mark.parametrize(
    ("solve_cases", "words"),
    [
        (lambda cases: None, "returned NoneType"),
        (lambda cases: [{"cl": 1}], "gave a dict"),
        (lambda cases: map(good, cases * 2), "twice"),
        (lambda cases: [good({"alpha": 9})], "not asked"),
        (lambda cases: [cases[0].update(alpha=2) or good(cases[0])], "changed a case"),
        (lambda cases: [Result(cases[0], {"cl": 1})], "as a status"),
        (lambda cases: [Result(cases[0], "ok")], "unknown status"),
    ],
)
def test_a_fault_that_casts_doubt_on_other_cases_stops_the_run(solve_cases, words):
    with pytest.raises(AerodbError, match=words):
        answers(solve_cases)


@pytest.mark.parametrize(
    "value", ["0.5", None, True, 1j, np.nan, np.inf, np.ones(2), np.ma.masked, [0.5]], ids=repr
)
def test_an_output_that_is_not_one_number_is_no_result(value):
    results = answers(lambda cases: [Result(case, "converged", {"cl": value}) for case in cases])
    assert [(result.status, result.outputs) for result in results] == [("no_result", {})] * 3


@pytest.mark.parametrize("value", [np.float32(2), np.int64(2), np.array(2.0), np.array([2.0])], ids=repr)
def test_numpy_numbers_and_a_status_in_text_become_plain_values(value):
    result = answers(lambda cases: [Result(case, "converged", {"cl": value}) for case in cases])[0]
    assert result_from_json(result_to_json(result)) == result and result.outputs == {"cl": 2.0}


@pytest.mark.parametrize("collect", [iter, list])
def test_cases_are_timed(collect):
    results = answers(lambda cases: collect(time.sleep(0.02) or good(case) for case in cases))
    assert all(result.seconds >= 0.019 for result in results)


@pytest.mark.parametrize(
    ("data", "words"),
    [
        ({"ranges": {"beta": (0, 9)}}, "no such axis"),
        ({"ranges": {"alpha": (0, 2)}}, "within 0 to 2"),
        ({"ranges": {"alpha": (0, 9), "mach": (0, 1)}}, "envelope.mach: careless needs it"),
        ({"known_outputs": ("cd",)}, "gives no 'cl'"),
    ],
)
def test_a_study_is_checked_against_the_class_data(data, words):
    with pytest.raises(InputError, match=words):
        answers(lambda cases: map(good, cases), **data)


def test_a_program_is_ended_by_its_timeout_or_by_cancellation():
    with pytest.raises(TimeoutError, match="sleep was not done"):
        run_program(["sleep", "500"], Path.cwd(), timeout=0.1)
    stop = threading.Event()
    stop.set()
    token = cancel.set(stop)
    with pytest.raises(Cancelled):
        answers(lambda cases: run_program(["sleep", "500"], Path.cwd(), timeout=500))
    cancel.reset(token)


class Meshing(Solver):
    def solve_cases(self, cases):
        return map(good, cases)

    def mesh_name(self, case):
        return "wing"

    def write_mesh(self, case, folder):
        with open("calls", "a") as calls:
            calls.write("x")
        (folder / f"begun{case['alpha']}").touch()
        time.sleep(0.2)
        (folder / "mesh").write_text(str(1 / case["alpha"]))


def test_a_mesh_is_made_once_and_never_seen_in_part():
    solver = Meshing({"kind": "meshing"}, parse_envelope({"alpha": [0, 1]}), ["cl"], Path.cwd())
    solver.workspace = Path("work")
    with pytest.raises(AerodbError, match="mesh wing: ZeroDivisionError"):
        solver.mesh({"alpha": 0})
    other = multiprocessing.get_context("fork").Process(target=solver.mesh, args=[{"alpha": 1}])
    other.start()
    with ThreadPoolExecutor(4) as threads:
        seen = threads.map(
            lambda _: sorted(path.name for path in solver.mesh({"alpha": 1}).iterdir()), range(4)
        )
        assert list(seen) == [["begun1", "mesh"]] * 4
    other.join()
    assert other.exitcode == 0 and Path("calls").read_text() == "xx"
    assert Path("work/meshes/wing/mesh").exists()

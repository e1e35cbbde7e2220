"""A failed night fails, what it lost is tried again, and no case's folder is deleted for that."""

from pathlib import Path

import numpy as np
import pytest

import aerodb
from aerodb import AerodbError
from aerodb.campaign.outages import MAX_RETRIES, OutageWatch
from aerodb.study.result import Result, Status
from tests.campaign import DATABASE, STUDY, campaign, edit, folder_of, night, run_at, with_option  # noqa: F401
from tests.support import calls, program, wing_study

pytestmark = pytest.mark.usefixtures("campaign")


@pytest.fixture
def drifting():
    """Four cases, of which one still drifts after its only leg."""
    edit(STUDY, "[0.6, 0.9, 1.2, 1.5, 2, 2.5]", "[0.9, 1.2]")
    edit(STUDY, "[0, 4, 8, 12, 16]", "[0, 12]")
    with_option("continuations = 0")
    assert run_at(aerodb.run(STUDY), 0.9, 12).status == "drifting"
    (folder_of(0.9, 12) / "notes.txt").write_text("mine")


def steps(folder):
    return int((folder / "restart.dat").read_text())


def test_a_night_of_crashes_fails_and_the_next_makes_it_good(command):
    night()
    Path("LICENCE_DOWN").touch()
    for _ in range(2):
        with pytest.raises(AerodbError, match=r"All 6 cases.*licence server"):
            night()
    assert "licence server" in command("run", STUDY, code=1).err
    Path("LICENCE_DOWN").unlink()
    for _ in range(4):
        db = night()
    assert db.runs["status"].value_counts().to_dict() == {"converged": 28, "diverged": 1, "drifting": 1}
    assert db.status()["ended_by"] == "budget"


def test_an_outage_stops_the_run_early_and_uses_no_budget():
    edit(STUDY, 'method = "grid"', 'method = "sobol"\nbudget = 40')
    Path("LICENCE_DOWN").touch()
    with pytest.raises(AerodbError, match="crashed"):
        aerodb.run(STUDY, workers=2)
    assert len(calls()) <= 12
    Path("LICENCE_DOWN").unlink()
    runs = aerodb.run(STUDY).runs
    assert len(runs) == 40 and "crashed" not in set(runs["status"])


def test_a_case_that_always_crashes_is_retried_a_few_times_and_fails_no_run():
    here = Path.cwd()
    program(
        "cmd/solve.sh",
        f'echo $1 >> {here}/calls\necho fields > flow.dat\n[ $1 = 4 ] && exit 1\necho "cl = 0.$1"\n',
    )
    study = {
        "outputs": ["cl"],
        "solver": {"kind": "command", "template": "cmd", "command": "sh solve.sh {{alpha}}"},
        "envelope": {"alpha": [0, 1, 2, 4]},
        "sampling": {"method": "grid"},
        "surrogate": {"model": "linear"},
    }
    for _ in range(MAX_RETRIES + 3):
        aerodb.run(study, "db")
    assert sorted(calls()) == ["0", "1", "2", *["4"] * (1 + MAX_RETRIES)]
    assert len(list(Path("db").glob("cases/*/earlier/alpha4-*/flow.dat"))) == MAX_RETRIES


def test_a_function_that_raises_at_every_case_is_an_outage(monkeypatch):
    aerodb.run(wing_study(alpha="[0, 2]"))
    monkeypatch.setenv("WING_FAILS_ABOVE", "-99")
    with pytest.raises(AerodbError, match="All 3 cases"):
        aerodb.run(wing_study(alpha="[0, 2, 4]"))
    monkeypatch.delenv("WING_FAILS_ABOVE")
    assert (aerodb.run("study.toml").runs["status"] == "converged").all()


def test_a_looser_tolerance_judges_again_and_launches_nothing(drifting):
    with_option("tolerance = 0.5")
    assert (night().runs["status"] == "converged").all() and len(calls()) == 4
    edit(STUDY, "tolerance = 0.5\n", "")
    assert run_at(night(), 0.9, 12).status == "drifting" and len(calls()) == 4


def test_more_continuations_go_on_from_the_restart(drifting):
    edit(STUDY, "continuations = 0", "continuations = 8")
    assert run_at(aerodb.run(STUDY), 0.9, 12).status == "converged"
    folder = folder_of(0.9, 12)
    assert steps(folder) == 300 * (len(calls()) - 3) > 300 and (folder / "notes.txt").exists()


def test_retry_failed_goes_on_from_the_restart_even_across_an_outage(drifting):
    aerodb.run(STUDY, retry_failed=True)
    assert steps(folder_of(0.9, 12)) == 600
    Path("LICENCE_DOWN").touch()
    with pytest.raises(AerodbError, match="licence"):
        aerodb.run(STUDY, retry_failed=True)
    Path("LICENCE_DOWN").unlink()
    aerodb.run(STUDY)
    assert steps(folder_of(0.9, 12)) == 900 and (folder_of(0.9, 12) / "notes.txt").exists()


def test_a_diverged_case_starts_afresh_and_its_folder_is_kept():
    edit(STUDY, "[0.6, 0.9, 1.2, 1.5, 2, 2.5]", "[0.9, 1.2]")
    edit(STUDY, "[0, 4, 8, 12, 16]", "[0, 16]")
    aerodb.run(STUDY)
    (folder_of(0.9, 16) / "notes.txt").write_text("mine")
    aerodb.run(STUDY)
    assert len(calls()) == 4  # Divergence is an answer, so nothing retries it unasked.
    aerodb.run(STUDY, retry_failed=True)
    [kept] = DATABASE.glob("cases/*/earlier/*")
    assert (kept / "notes.txt").exists() and steps(kept) == steps(folder_of(0.9, 16)) == 300


@pytest.mark.parametrize("how", ["more time", "retry_failed"])
def test_a_timed_out_case_goes_on_from_its_restart(how):
    program("slow.sh", '[ $1 = 4 -a ! -e restart ] && touch restart && sleep 600\necho "cl = 0.$1"\n')
    solver = {"kind": "command", "command": "sh slow.sh {{alpha}}", "timeout": 3}
    study = {"outputs": ["cl"], "envelope": {"alpha": [1, 2, 4]}, "sampling": {"method": "grid"}}
    study["surrogate"] = {"model": "linear"}
    assert "timeout" in set(aerodb.run({**study, "solver": solver}, "db").runs["status"])
    solver["timeout"] = 60 if how == "more time" else 3
    db = aerodb.run({**study, "solver": solver}, "db", retry_failed=how == "retry_failed")
    assert db.lookup(alpha=4)["cl"] == 0.4 and (db.runs["status"] == "converged").all()


def watched(crashes, order=None):
    """Launch a case for each entry, and let them end in the given order."""
    watch = OutageWatch(0, 0, ())
    watch.launched(range(len(crashes)))
    for case in order or range(len(crashes)):
        watch.ended(case, case, Result({}, Status.CRASHED if crashes[case] else Status.CONVERGED))
    return watch


@pytest.mark.parametrize("rate", [0.1, 0.3, 0.5, 0.7])
def test_cases_that_crash_by_their_own_fault_are_seldom_taken_for_an_outage(rate):
    random = np.random.default_rng(0)
    studies = [np.append(False, random.random(500) < rate) for _ in range(40)]
    assert sum(watched(crashes).since is not None for crashes in studies) <= 2


def test_quick_crashes_that_end_before_the_sound_cases_beside_them_are_no_outage():
    crashes = [case % 3 == 0 for case in range(90)]
    assert watched(crashes, sorted(range(90), key=lambda case: not crashes[case])).since is None


def test_an_outage_in_the_middle_of_a_run_is_noticed():
    assert watched([False] * 100 + [True] * 10).since is None
    assert watched([False] * 100 + [True] * 20).since is not None

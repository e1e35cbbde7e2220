"""A set-up is what really ran: a change is named, and only a change of result runs anything again."""

import json
import shutil
import threading
from pathlib import Path

import pytest

import aerodb
from aerodb import AerodbError, InputError
from tests.campaign import DATABASE, STUDY, campaign, edit, install, night, run_at, with_option  # noqa: F401
from tests.storage.released import contents
from tests.support import calls, program, wait_until

REFERENCE = "[reference]\narea = 0.0314\nchord = 0.2\nspan = 0.2\nmoment_point = [1.5, 0, 0]\n"
LINE = (
    'envelope = { alpha = [0, 2, 4, 6] }\nsampling = { method = "grid" }\nsurrogate = { model = "linear" }\n'
)


@pytest.fixture
def few(campaign):  # noqa: F811
    """Six cases that all converge, finished."""
    edit(STUDY, "[0.6, 0.9, 1.2, 1.5, 2, 2.5]", "[1.5, 1.8]")
    edit(STUDY, "[0, 4, 8, 12, 16]", "[0, 8, 16]")
    STUDY.write_text(STUDY.read_text() + REFERENCE)
    aerodb.run(STUDY)
    assert len(calls()) == 6


def line_study(solver):
    Path("line.toml").write_text(f'outputs = ["cl"]\nsolver = {{ {solver} }}\n{LINE}')
    return "line.toml"


def slope(db):
    return pytest.approx(db.lookup(alpha=4)["cl"] / 4)


def test_a_scheduled_run_stops_at_a_change_and_touches_nothing(few):
    before = contents(DATABASE)
    edit("case/flow.in", "cfl", "# A note.\ncfl")
    with pytest.raises(AerodbError, match=r"case/flow.in changed, which sets aside 6 runs.*--keep-runs"):
        night(2)
    assert contents(DATABASE) == before and len(calls()) == 6
    edit("case/flow.in", "# A note.\n", "")
    assert len(night(2).runs) == len(calls()) == 6


@pytest.mark.parametrize(
    ("old", "new", "words"), [("[1.5, 1.8]", "2", "envelope.mach"), ('"cm"]', '"cm", "cy"]', "outputs")]
)
def test_a_scheduled_run_stops_at_any_fresh_start(few, old, new, words):
    edit(STUDY, old, new)
    with pytest.raises(AerodbError, match=f"{words}.* changed, which sets aside 6 runs"):
        night(2)


def test_the_user_can_keep_the_runs_and_a_later_change_is_still_noticed(few, command):
    first = aerodb.open(DATABASE).status()["setup"]
    edit("case/flow.in", "cfl", "# A note.\ncfl")
    edit(STUDY, "[1.5, 1.8]", "[1.5, 1.8, 2.1]")
    assert "6 runs are kept" in command("run", STUDY, "--keep-runs").err
    db = night()
    assert len(db.runs) == len(calls()) == 9 and (db.runs["setup"] == first).sum() == 6
    edit("case/flow.in", "# A note.\n", "")
    assert len(night().runs) == len(calls()) == 9
    edit("case/flow.in", "cfl = 50", "cfl = 40")
    assert "case/flow.in changed, which sets aside 9 runs" in command("run", STUDY).err
    assert len(calls()) == 18


def test_a_fresh_start_that_was_stopped_can_be_taken_back(few):
    edit("case/flow.in", "cfl", "# A note.\ncfl")
    Path("LICENCE_DOWN").touch()
    with pytest.raises(AerodbError, match="crashed"):
        aerodb.run(STUDY)
    Path("LICENCE_DOWN").unlink()
    launched = len(calls())
    assert (aerodb.run(STUDY, keep_runs=True).runs["status"] == "converged").all()
    assert len(calls()) == launched


@pytest.mark.parametrize(
    ("file", "old", "new", "words"),
    [
        (
            "new/fakecfd",
            '"13.6", 1.0',
            '"14.0", 1.08',
            r"the program \(fakecfd \(build \w+\) to fakecfd \(build",
        ),
        ("bin/vehicle.py", "ca = 0.30", "ca = 0.35", "bin/vehicle.py changed"),
    ],
)
def test_a_new_version_of_the_program_is_a_new_setup(few, monkeypatch, file, old, new, words):
    if file.startswith("new"):
        install("new", monkeypatch)
    edit(file, old, new)
    with pytest.raises(AerodbError, match=words):
        night()
    db = aerodb.run(STUDY)
    drags = db.log.query("mach == 1.5 and alpha == 0")["ca"].tolist()
    assert len(calls()) == 12 and db.lookup(mach=1.5, alpha=0)["ca"] == drags[1] > 1.05 * drags[0]


def test_each_run_keeps_its_own_version_when_a_new_one_is_waved_through(few, monkeypatch):
    install("new", monkeypatch)
    edit("new/fakecfd", '"13.6"', '"13.7"')
    edit(STUDY, "[1.5, 1.8]", "[1.5, 1.8, 2.1]")
    runs = aerodb.run(STUDY, keep_runs=True).runs
    assert sorted(runs["program_version"].value_counts()) == [3, 6] and len(calls()) == 9


def test_a_program_that_a_script_calls_counts_too(campaign, monkeypatch):  # noqa: F811
    program("case/go.sh", "# Run by aerodb.\nnice fakecfd > out\n")
    edit(STUDY, '"fakecfd"', '"sh go.sh"')
    night(2)
    install("new", monkeypatch)
    assert len(night(2).runs) == 4  # The same build in another folder is the same program.
    edit("new/fakecfd", '"13.6"', '"13.7"')
    with pytest.raises(AerodbError, match="the program"):
        night(2)


def test_an_option_is_named_and_a_command_is_not_quoted(few, command):
    edit(STUDY, '"fakecfd"', '"fakecfd --key=SECRET"')
    said = command("run", STUDY).err
    assert "solver.command changed" in said and "SECRET" not in said


def test_a_moved_moment_point_converts_the_runs(few):
    assert run_at(aerodb.open(DATABASE), 1.8, 8).cm == pytest.approx(-1.099, abs=1e-3)
    edit(STUDY, "[1.5, 0, 0]", "[1.7, 0, 0]")
    assert aerodb.run(STUDY).lookup(mach=1.8, alpha=8)["cm"] == pytest.approx(0.834, abs=1e-3)
    edit(STUDY, "[1.5, 1.8]", "[1.5, 1.8, 2.1]")
    db = night()
    logged = db.log.query("mach == 2.1 and alpha == 8").iloc[0]
    assert run_at(db, 2.1, 8).cm == pytest.approx(logged["cm"] + logged["cn"]) and len(calls()) == 9

    edit("case/flow.in", "cfl = 50", "cfl = 40")  # For all that aerodb can see, this moved the point too.
    with pytest.raises(InputError, match=r"solver.run_reference: is needed"):
        aerodb.run(STUDY)
    with_option("run_reference = { moment_point = [1.5, 0, 0] }")
    assert aerodb.run(STUDY).lookup(mach=1.8, alpha=8)["cm"] == pytest.approx(0.834, abs=1e-3)


def test_a_mistaken_reference_is_corrected_without_converting(few):
    edit(STUDY, "[1.5, 0, 0]", "[1.7, 0, 0]")
    with_option("run_reference = { moment_point = [1.7, 0, 0] }")
    assert aerodb.run(STUDY).lookup(mach=1.8, alpha=8)["cm"] == pytest.approx(-1.099, abs=1e-3)
    assert len(calls()) == 6


def test_a_point_that_is_moved_along_with_the_template_is_the_new_setups_own(few):
    edit(STUDY, "[1.5, 0, 0]", "[1.7, 0, 0]")
    edit("case/flow.in", "cfl", "x_ref = 1.7\ncfl")
    assert aerodb.run(STUDY).lookup(mach=1.8, alpha=8)["cm"] == pytest.approx(-1.099, abs=1e-3)


def run_and_edit(study, file):
    """Double the slope in a file as the second case is launched, which waits for that."""

    def careless_user():
        wait_until(lambda: len(calls()) == 2)
        edit(file, "0.1", "0.2")
        Path("edited").touch()

    user = threading.Thread(target=careless_user)
    user.start()
    try:
        return aerodb.run(study, workers=1)
    finally:
        user.join()


def waiting_script(slope="0.1"):
    here = Path.cwd()
    wait = f"[ $(wc -l < {here}/calls) -lt 2 ] || until [ -e {here}/edited ]; do sleep 0.02; done"
    return f'echo >> {here}/calls\n{wait}\nawk "BEGIN {{ print \\"cl =\\", {slope} * $1 }}"\n'


def test_an_edit_of_the_template_cannot_reach_a_run_that_has_begun():
    program("case/solve.sh", waiting_script().replace("0.02", "0.03"))
    db = run_and_edit(
        line_study('kind = "command", template = "case", command = "sh solve.sh {{alpha}}"'), "case/solve.sh"
    )
    assert db.runs["cl"].tolist() == pytest.approx((0.1 * db.runs["alpha"]).tolist()) and len(db.runs) == 4


@pytest.mark.parametrize("file", ["solve.sh", "slope.txt"])
def test_an_edit_of_a_file_outside_the_template_stops_the_run(file):
    Path("slope.txt").write_text("0.1")
    program("solve.sh", waiting_script("0.1" if file == "solve.sh" else f"$(cat {Path.cwd()}/slope.txt)"))
    study = line_study('kind = "command", command = "sh solve.sh {{alpha}}"')
    with pytest.raises(AerodbError, match=f"{file} changed during the run"):
        run_and_edit(study, file)
    edit(file, "0.2", "0.1")
    runs = aerodb.run(study).runs
    assert runs["cl"].tolist() == pytest.approx((0.1 * runs["alpha"]).tolist()) and len(calls()) == 5


READERS = {
    "in the call": "json.loads((HERE / 'data/slope.json').read_text())",
    "on import": "AT_IMPORT",
    "through a program": "float(subprocess.check_output(['cat', 'data/slope.json']))",
}


@pytest.mark.parametrize("how", READERS)
def test_a_file_that_a_function_reads_is_part_of_its_setup(prefect, command, how):
    data = Path(program("data/slope.json", "0.1"))
    Path("lookup.py").write_text(
        "import json, pathlib, subprocess\nHERE = pathlib.Path(__file__).parent\n"
        + ("AT_IMPORT = float(open('data/slope.json').read())\n" if how == "on import" else "")
        + "def f(alpha):\n    print(file=open('calls', 'a'))\n    open('calls').read()\n"
        + f"    return {{'cl': {READERS[how]} * alpha}}\n"
    )
    study = line_study('kind = "python", function = "lookup:f"')
    assert slope(aerodb.run(study)) == slope(aerodb.run(study)).expected == 0.1 and len(calls()) == 4
    data.write_text("0.05")
    assert "data/slope.json changed, which sets aside 4 runs" in command("run", study).err
    assert slope(aerodb.open("line.aerodb")) == 0.05
    data.write_text("0.1")
    with pytest.raises(AerodbError, match="slope.json"):
        aerodb.on_demand("line.aerodb")
    assert slope(aerodb.run(study)) == 0.1 and len(calls()) == 8


def test_a_file_that_was_waved_through_is_still_watched():
    Path("slope.txt").write_text("0.1")
    Path("lookup.py").write_text("def f(alpha): return {'cl': float(open('slope.txt').read()) * alpha}")
    study = line_study('kind = "python", function = "lookup:f"')
    aerodb.run(study)
    Path("slope.txt").write_text("0.10")
    assert len(aerodb.run(study, keep_runs=True).log) == 4
    Path("slope.txt").write_text("0.3")
    assert slope(aerodb.run(study)) == 0.3


def test_a_program_that_is_replaced_during_a_run_stops_it(monkeypatch):
    program("bin/solver", "#!/bin/sh\n" + waiting_script())
    monkeypatch.setenv("PATH", str(Path("bin").absolute()), prepend=":")
    with pytest.raises(AerodbError, match=r"began with solver \(build"):
        run_and_edit(line_study('kind = "command", command = "solver {{alpha}}"'), "bin/solver")
    assert len(aerodb.open("line.aerodb").log) == 1


def test_a_database_that_is_moved_with_its_study_resumes(few, monkeypatch):
    for name in ("case", "bin", STUDY, DATABASE):
        Path("elsewhere").mkdir(exist_ok=True)
        shutil.move(name, "elsewhere")
    monkeypatch.setenv("PATH", str(Path("elsewhere/bin").absolute()), prepend=":")
    aerodb.run("elsewhere/small.toml", "elsewhere/small.aerodb")
    assert (
        len(json.loads(Path("elsewhere/small.aerodb/manifest.json").read_text())["provenance"]["setups"]) == 1
    )
    assert len(calls()) == 6

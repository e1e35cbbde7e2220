"""A run ends in a few lines that fit a terminal, however much there is to say."""

import shlex
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import aerodb
from aerodb.report.closing import closing_lines, closing_lines_of_many
from aerodb.support.notes import Note, Severity
from tests.support import wing_study, wing_table

SENTENCES = st.lists(st.text("abc[]/", min_size=1, max_size=130), min_size=1, max_size=40).map(" ".join)
NOTES = st.lists(st.builds(Note, st.just("made-up"), SENTENCES, st.sampled_from(Severity)), max_size=12)


@pytest.fixture(scope="module")
def summary(tmp_path_factory):
    return aerodb.import_data(wing_table(), tmp_path_factory.mktemp("closing") / "db").status()


@given(NOTES, st.integers(72, 110), st.integers(1, 30))
def test_any_notes_fit_in_fifteen_lines(summary, notes, width, databases):
    noted = summary | {"notes": [vars(note) for note in notes]}
    for lines in (
        closing_lines(Path("db"), summary, notes, "aerodb status db", width),
        closing_lines_of_many([noted] * databases, Path("all"), "aerodb status db", width),
    ):
        assert len(lines) <= 15 and max(map(len, lines)) <= width
        assert lines[-1] == "Next: aerodb status db"


def test_each_warning_is_said_once_or_counted(summary):
    notes = [Note("made-up", f"Thing {number % 20} is amiss.") for number in range(60)]
    lines = closing_lines(Path("db"), summary | {"notes": []}, notes, "aerodb status db", 80)
    said = [line for line in lines if line.endswith("is amiss.")]
    assert len(set(said)) == len(said) > 3
    assert lines[-2].startswith(f"Warnings not shown: {20 - len(said)}.")


def test_a_run_names_its_files_and_failures_and_offers_a_command_that_works(command, monkeypatch):
    monkeypatch.setenv("WING_FAILS_ABOVE", "9")
    study = wing_study(more='[[export]]\nto = "wing.csv"')
    lines = command("run", study).err.splitlines()
    assert len(lines) <= 15 and lines[0] == "wing: 27 runs, 21 converged, 6 failed."
    assert "wing.csv" in lines[1] and sum("RMS error" in line for line in lines) == 1
    assert "unsound-cells" in {note["code"] for note in aerodb.open("wing.aerodb").status()["notes"]}
    assert command(*shlex.split(lines[-1])[2:]).out.startswith("alpha,reynolds,")

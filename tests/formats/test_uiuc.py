"""The UIUC tunnel's files, as small look-alikes and as they are published."""

from pathlib import Path

import pytest

import aerodb
from aerodb import InputError
from aerodb.formats.tabular.sheet import ReadOptions
from aerodb.importing.reading import read_results
from tests.support import uiuc_file

UP = [-2, 0, 2, 4, 6, 8, 10, 12, 14]
DRAG = {
    reynolds: [(a + 0.1, 0.2 + 0.1 * a, 0.01 + 1e-4 * a * a, 0.5, 0.6, 0.7, 0.8) for a in UP[:5]]
    for reynolds in (99_872, 100_031, 200_400)
}


def read(path, **options):
    return read_results(Path(path), path, ReadOptions(**options))


def test_drag_is_the_mean_and_repeated_sweeps_are_one_level():
    db = aerodb.import_data(uiuc_file("A.DRG", DRAG), "db")
    assert db.outputs == ["cl", "cd"] and db.reference.moment_point == (0.25, 0, 0)
    assert db.cube["reynolds"].values == pytest.approx([1e5, 2e5], rel=0.005)
    assert db.runs["cd"].max() == 0.0136


def test_a_lift_file_and_a_drag_file_at_almost_one_reynolds_number_are_repeats():
    lift = [(a, 0.3 + 0.1 * a, 0) for a in (*UP, *UP[-2::-1])]
    files = [uiuc_file("A.DRG", {60_300: DRAG[99_872]}), uiuc_file("A.LFT", {62_700: lift})]
    assert aerodb.import_data(files, "db").inputs == ["alpha"]


def test_a_constant_moment_is_no_measurement():
    placeholder, true = [(a, 0.1 * a, -0.007) for a in UP], [(a, 0.1 * a, -0.05 + 0.001 * a) for a in UP]
    table = read(uiuc_file("A.LFT", {60_000: placeholder, 100_000: true}))
    assert table.frame.dropna()["reynolds"].unique().tolist() == [100_000]
    assert "Re 60000. That is no measurement" in table.warnings[0]
    assert read(uiuc_file("B.LFT", {60_000: placeholder})).outputs == ["cl"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.4000 0.0104 ", "0.4000 ", "line 15: is not a whole row"),
        (" 5 \n", " 6 \n", "has 5 rows, and says it has 6"),
        (" 99872 \n", "", "line 8: a sweep must give its Reynolds number"),
    ],
)
def test_a_damaged_file_is_refused(old, new, message):
    path = Path(uiuc_file("A.DRG", DRAG))
    path.write_text(path.read_text().replace(old, new, 1))
    with pytest.raises(InputError, match=f"A.DRG: .*{message}"):
        read("A.DRG")


def test_every_published_file_is_read_whole(samples):
    for path in samples.glob("lsat/*.[DL][RF][GT]"):
        blocks = path.read_text().split("Number of angles of attack:")[1:]
        assert len(read(str(path)).frame) == sum(int(block.split()[0]) for block in blocks), path.name

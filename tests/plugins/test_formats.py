"""Formats that other packages add."""

import json
from pathlib import Path

import numpy as np
import pytest

import aerodb
from aerodb import AerodbError, InputError
from aerodb.formats import plugins
from aerodb.importing.basis import in_standard_axes
from aerodb.study.study import StatedBasis
from tests.formats.advice import read, row_at

COLUMNS = """
import json
import pandas as pd
from aerodb.formats import Format

class Columns(Format):
    suffixes = (".cols", ".csv")

    def recognises(self, content):
        return content.startswith(b"\\0COLS")

    def read(self, content):
        columns = json.loads(content.removeprefix(b"\\0COLS"))
        attrs = columns.pop("attrs", {})
        table = pd.DataFrame(columns)
        table.attrs = attrs
        return table

    def write(self, table, path):
        rows = table[table.attrs["outputs"]].to_dataframe().reset_index()
        path.write_bytes(b"\\0COLS" + json.dumps(rows.to_dict("list")).encode())
"""
POLAR = "alpha,cl,cd\n0,0.0,0.01\n2,0.2,0.011\n4,0.4,0.013\n"


@pytest.fixture
def install(install_package):
    def install(package, code=COLUMNS, name=None):
        install_package(package, code, f"[aerodb.formats]\n{name or package} = {package}:Columns\n")
        plugins._registrations.cache_clear()

    return install


def columns_file(**columns):
    Path("a.cols").write_bytes(b"\0COLS" + json.dumps(columns).encode())
    return Path("a.cols").absolute()


def test_a_plugin_reads_by_content_and_writes_by_suffix(install):
    install("columns")
    path = columns_file(**{"AoA [rad]": np.radians([0, 2, 4]).tolist(), "CL": [0, 0.2, 0.4]})
    database = aerodb.import_data(path, "wing.aerodb")
    assert row_at(read(database.export("b.cols").absolute()), alpha=2)["cl"] == pytest.approx(0.2)
    assert database.export("b.csv").read_text().startswith("alpha,cl")

    install("silent", COLUMNS.replace("path.write_bytes", "len"))
    with pytest.raises(AerodbError, match="'silent' .* wrote nothing"):
        database.export("c.cols", "silent")
    assert not list(Path().glob("*c.cols*"))


def test_a_plugins_export_replaces_only_its_own(install):
    install("columns")
    database = aerodb.import_data(columns_file(alpha=[0, 2, 4], CL=[0, 0.2, 0.4]), "wing.aerodb")
    first = database.export("b.cols").read_bytes()
    assert first != database.export("b.cols", breakpoints={"alpha": [0, 4]}).read_bytes()
    with pytest.raises(InputError, match="a.cols is there already"):
        database.export("a.cols")


def test_a_plugin_states_its_files_axes_and_reference(install):
    install("columns")
    attrs = {"frame": "stability", "reference": {"area": 2.0}}
    path = columns_file(alpha=[0, 2], beta=[10, 10], CL=[0, 0.2], CD=[0.1, 0.1], CY=[0, 0], attrs=attrs)
    table = in_standard_axes(read(path), StatedBasis())
    assert table.reference.area == 2
    assert table.frame["cd"][0] == pytest.approx(0.1 * np.cos(np.radians(10)))
    with pytest.raises(InputError, match="this kind of file has stability axes"):
        in_standard_axes(read(path), StatedBasis(frame="wind"))


@pytest.mark.parametrize(
    ("code", "words"),
    [
        ("import nothing_of_the_kind", "cannot be imported"),
        (
            COLUMNS.replace("content.startswith", "content.startwith").replace("json.loads", "json.lods"),
            "failed",
        ),
        (
            COLUMNS.replace("return content.startswith", "return 1 / 0 and ").replace(
                "return table", "return 1"
            ),
            "not a DataFrame",
        ),
    ],
)
def test_a_broken_plugin_is_named_and_harms_no_other_format(install, caplog, code, words):
    install("broken", code)
    assert row_at(read(POLAR), alpha=2)["cl"] == 0.2
    assert "plug-in 'broken' of the package broken" in caplog.text
    with pytest.raises(AerodbError, match=f"plug-in 'broken' .*{words}"):
        read(columns_file(alpha=[1]), format="broken")


def test_a_plugin_replaces_no_format_and_two_that_claim_a_file_are_not_guessed_between(install, caplog):
    install("usurper", name="csv")
    assert row_at(read(POLAR), alpha=2)["cl"] == 0.2 and "is ignored" in caplog.text
    install("one")
    install("two")
    path = columns_file(alpha=[0, 2], cl=[0, 0.2])
    with pytest.raises(InputError, match="could be one or two. Say which, with --format"):
        read(path)
    assert row_at(read(path, format="two"), alpha=2)["cl"] == 0.2

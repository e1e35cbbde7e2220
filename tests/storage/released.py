"""What the tests of every released format ask of that format's files."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

import aerodb
from aerodb.storage.layout import FORMAT_VERSION


def assert_same_answers(db, point, expected):
    for query in ("predict", "std", "lookup"):
        # Those releases gave only the fit's error, unless there were measurements.
        source = "solver" if query == "std" and db.measurements.empty else None
        for name, values in getattr(db, query)(**point, source=source).items():
            assert values == pytest.approx(expected[query][name], rel=1e-2 if query == "std" else 1e-6)


def assert_model_saves_again(path, points, expected):
    aerodb.surrogates.load(path).save("again.npz")
    model = aerodb.surrogates.load("again.npz")
    for query, ask in (("value", model), ("std", model.std), ("gradient", model.gradient)):
        assert ask(points) == pytest.approx(np.array(expected[query]), rel=1e-2 if query == "std" else 1e-5)


def saved_tags(folder):
    trees = "".join(np.load(path)["json"].tobytes().decode() for path in folder.rglob("*.npz"))
    return set(re.findall(r'"class": "(\w+)"', trees))


def contents(folder, pattern="*"):
    return {path: path.read_bytes() for path in Path(folder).rglob(pattern) if path.is_file()}


def assert_read_untouched(command, folder, expected, export="table.csv"):
    before = contents(folder)
    assert_same_answers(aerodb.open(folder), expected["point"], expected)
    command("status", folder)
    command("export", folder, "--to", export)
    assert contents(folder) == before


def assert_resumes_with_no_new_case(command, name, expected, was_right=True):
    folder = f"{name}.aerodb"
    before = contents(folder, "*.parquet")
    command("run", f"{name}.toml")
    assert json.loads(Path(folder, "manifest.json").read_text())["format_version"] == FORMAT_VERSION
    assert contents(folder, "*.parquet") == before
    assert len(aerodb.open(folder).runs) == expected["runs"]
    if was_right:
        assert_same_answers(aerodb.open(folder), expected["point"], expected)

"""Scoring a database against a file."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import aerodb
from aerodb.support.errors import InputError

STUDIES = Path(__file__).parents[1] / "cases" / "studies"


def polar(alpha):
    alpha = np.array(alpha, float)
    return pd.DataFrame({"alpha": alpha, "cl": 0.1 * alpha, "cd": 0.02 + 0.001 * alpha, "cm": -0.01 * alpha})


def errors(scores):
    return {name: scored["rmse"] for name, scored in scores["models"]["linear"]["outputs"].items()}


@pytest.fixture
def wing():
    reference = {"area": 2, "chord": 1, "span": 2, "moment_point": [0.25, 0, 0]}
    return aerodb.import_data(polar(range(9)), "db", reference=reference)


def test_measurements_at_the_solvers_own_angles_are_scored():
    scores = aerodb.run(STUDIES / "short.toml", out="db").compare(STUDIES / "measured.csv", models=[])
    assert scores["points"] == 39
    assert errors(scores) == pytest.approx({"cl": 0.0564, "cd": 0.00133, "cm": 0.0072}, rel=0.02)


def test_only_rows_with_the_fitted_results_are_skipped(wing):
    rows = polar([1, 2, 3, 3.5])
    rows.loc[0, "cd"] = np.nan
    rows.loc[2, "cl"] += 0.1
    scores = wing.compare(rows, models=[])
    assert scores["points"] == 2
    assert "2 of its points were fitted" in scores["notes"][0]
    with pytest.raises(InputError, match="no point to score"):
        wing.compare(polar([1, 2]), models=[])


def test_a_file_on_another_reference_is_converted(wing, command):
    rows = polar([0.5, 2.5, 6.5])
    angle = np.radians(rows["alpha"])
    rows["cm"] -= 0.25 * (rows["cl"] * np.cos(angle) + rows["cd"] * np.sin(angle))  # about the nose
    rows[["cl", "cd", "cm"]] *= 2  # on half the area
    rows.to_csv("tunnel.csv", index=False)
    words = "compare db --against tunnel.csv --models linear --json --reference area=1,moment_point=0,0,0"
    assert max(errors(json.loads(command(*words.split()).out)).values()) < 1e-9


def test_a_file_in_body_axes_is_converted(wing):
    rows = polar([0.5, 2.5, 6.5])
    cos, sin = np.cos(np.radians(rows["alpha"])), np.sin(np.radians(rows["alpha"]))
    body = rows[["alpha"]].assign(CN=rows.cl * cos + rows.cd * sin, CA=rows.cd * cos - rows.cl * sin)
    found = errors(wing.compare(body, models=[]))
    assert found["cl"] < 1e-9 and found["cd"] < 1e-9


def test_a_reference_needs_a_file(wing):
    with pytest.raises(InputError, match="against"):
        wing.compare(reference={"area": 1})

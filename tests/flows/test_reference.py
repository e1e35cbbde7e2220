from pathlib import Path

import numpy as np
import pytest

import aerodb
from aerodb import InputError

STUDY = {
    "solver": {"airfoil": "naca2412"},
    "envelope": {"alpha": [0, 4, 8], "reynolds": 1e6},
    "sampling": {"method": "grid"},
    "surrogate": {"model": "linear"},
    "compare": {"table": True},
}


def test_a_study_moves_its_moment_point_without_running_again(command):
    quarter = aerodb.run(STUDY, "db")
    runs, logged = quarter.runs.query("role == 'train'"), len(quarter.log)
    assert quarter.reference.moment_point == (0.25, 0, 0)
    nose = aerodb.run({**STUDY, "reference": {"chord": 0.3, "moment_point": [0, 0, 0]}}, "db")
    alpha = np.radians(runs["alpha"].to_numpy())
    normal = runs["cl"] * np.cos(alpha) + runs["cd"] * np.sin(alpha)
    assert nose.lookup(alpha=runs["alpha"])["cm"] == pytest.approx(runs["cm"] - 0.25 * normal)
    assert len(nose.log) == logged
    assert "chord 0.3 m, moments about (0, 0, 0) m" in command("status", "db").out


def test_the_baseline_table_is_converted_once():
    db = aerodb.run({**STUDY, "outputs": ["cm"], "reference": {"moment_point": [0.5, 0, 0]}}, "db")
    moments = db.runs.pivot(index="alpha", columns="role", values="cm")
    assert moments["table"].to_numpy() == pytest.approx(moments["train"].to_numpy())


def test_a_low_fidelity_database_on_another_reference_is_refused():
    aerodb.run(STUDY, "low")
    with pytest.raises(InputError, match=r"Give both the same \[reference\]"):
        aerodb.run({**STUDY, "low_fidelity": {"database": "low"}, "reference": {"moment_point": [0, 0, 0]}})
    assert not Path("study.aerodb").exists()

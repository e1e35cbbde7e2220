"""Few runs give straight lines and honest bars, and a default study stops when it is done."""

import numpy as np
import pandas as pd
import pytest

import aerodb
from aerodb.study.envelope import full_factorial
from aerodb.surrogates import fit
from tests.support import ROOT, calls, wing, wing_study

CASES = ROOT / "tests/cases"


def test_two_runs_give_their_own_values_and_a_line_between():
    db = aerodb.run(CASES / "studies/two_runs.toml", "db")
    low, high = db.runs.sort_values("alpha")["cl"]
    assert db.predict(alpha=[0, 2.5, 5])["cl"] == pytest.approx([low, (low + high) / 2, high])


def test_a_table_of_two_cells_costs_two_runs():
    assert len(aerodb.run(CASES / "studies/two_cells.toml", "db").runs) == 2


def test_with_no_budget_sampling_ends_once_the_table_is_settled():
    db = aerodb.run(wing_study("", "{ min = -4, max = 8, points = 2000 }", model="auto"))
    assert len(calls()) < 60  # The budget alone would allow 100.
    assert db.predict(alpha=3.3, reynolds=4e5) == pytest.approx(wing(3.3, 4e5), rel=0.005)


def test_a_bar_between_few_points_is_no_less_than_their_cross_validated_error():
    db = aerodb.import_data(CASES / "import/symmetric_table.csv", "db")
    assert db.std(alpha=10)["cl"] >= 0.0013


def test_a_dense_grid_is_its_own_model_and_knows_its_error():
    def truth(x):
        return np.sin(3 * x[:, 0]) * np.exp(x[:, 1]) + x[:, 2] ** 2

    x = full_factorial([np.linspace(0, 1, count) ** 1.2 for count in (40, 25, 12)])
    model, between = fit(x, truth(x)), np.random.default_rng(0).random((2000, 3))
    assert "multilinear" in model.describe()[0]
    stated, true = model.cv_errors(), model(between)[:, 0] - truth(between)
    assert 0.5 < np.sqrt(np.mean(stated**2) / np.mean(true**2)) < 2


@pytest.mark.slow
def test_holes_in_a_customers_matrix_are_filled_as_well_as_by_kriging(monkeypatch):
    monkeypatch.syspath_prepend(CASES / "campaign")
    from vehicle import body

    x = pd.read_csv(CASES / "campaign/matrix.csv").to_numpy(float)
    y = np.array([list(body(*case).values()) for case in x])
    failed = (x[:, 0] >= 0.85) & (x[:, 0] <= 0.95) & (x[:, 1] >= 11) & (x[:, 1] < 15)
    auto, kriging = (
        np.linalg.norm((fit(x[~failed], y[~failed], name)(x[failed]) - y[failed]) / y.std(axis=0))
        for name in ("auto", "kriging")
    )
    assert failed.any() and auto < 1.5 * kriging

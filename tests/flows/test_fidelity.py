from pathlib import Path

import numpy as np
import pytest

import aerodb
from aerodb.surrogates import fit, load
from tests.support import wing_study, wing_table

RANDOM = np.random.default_rng(0)
X, MANY, TEST = RANDOM.random((20, 2)), RANDOM.random((250, 2)), RANDOM.random((500, 2))


def cheap(x):
    return 2 + np.sin(9 * x[:, :1]) * np.cos(5 * x[:, 1:])


def dear(x):
    return 1.2 * cheap(x) + 0.3 * x[:, :1]


def error(model):
    return np.std(model(TEST) - dear(TEST))


@pytest.mark.parametrize("positive", [[], [0]])
def test_a_cheap_source_at_other_points_makes_few_runs_go_far(positive):
    model = fit(X, dear(X), low_fidelity=fit(MANY, cheap(MANY), "kriging"), positive=positive)
    assert error(model) < 0.15 * error(fit(X, dear(X)))
    slopes = [(model(TEST + step) - model(TEST - step)) / 2e-4 for step in 1e-4 * np.eye(2)]
    assert model.gradient(TEST) == pytest.approx(np.stack(slopes, axis=2), abs=0.01)
    model.save("m.npz")
    assert np.array_equal(load("m.npz")(TEST), model(TEST))


def test_a_useless_source_is_left_out():
    model = fit(X, dear(X), low_fidelity=fit(MANY, np.cos(13 * MANY.sum(axis=1)), "kriging"))
    assert "did not help" in model.describe()[0] and error(model) == error(fit(X, dear(X)))


@pytest.mark.parametrize(
    "source", ['database = "old"', 'kind = "python"\nfunction = "rough:wing"\nbudget = 30']
)
@pytest.mark.slow
def test_a_study_names_a_database_or_a_solver(command, source):
    study = wing_study("budget = 10", more=f"[low_fidelity]\n{source}", model="auto")
    Path("rough.py").write_text(Path("wing.py").read_text().replace("1.4 *", "1.3 *"))
    wing_table().eval("cl = 0.9 * cl").to_csv("old.csv", index=False)
    command("import", "old.csv", "--out", "old")
    db = aerodb.run(study)
    assert len(db.runs) == 10 and "x the low-fidelity source" in db.model.describe()[0]
    command("fit", "wing.aerodb")
    assert aerodb.open("wing.aerodb").model.describe() == db.model.describe()

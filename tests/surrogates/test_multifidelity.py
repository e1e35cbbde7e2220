"""Scattered runs on top of a low-fidelity source."""

from functools import cache

import numpy as np
import pytest
from scipy.stats import qmc

from aerodb.surrogates import fit, load

X, TEST = qmc.Sobol(2, seed=1).random(16), np.random.default_rng(0).random((300, 2))
MANY = qmc.Sobol(2, seed=0).random(128) * 1.1 - 0.05


def shock(x):
    return np.logaddexp(0, 14 * (x[:, 0] + 0.2 * np.sin(8 * x[:, 1]) - 0.6)) / 8


def inviscid(x):
    return np.column_stack([2 * x[:, 1] + 0.5 * shock(x), 0.1 * shock(x) - 2e-4])


def viscous(x):
    """The shock takes lift away, and friction adds drag."""
    return np.column_stack([1.9 * x[:, 1] - 0.3 * np.tanh(2 * shock(x)), 0.01 + 0.06 * shock(x)])


@cache
def source():
    return fit(MANY, inviscid(MANY), "kriging")


@cache
def corrected():
    return fit(X, viscous(X), low_fidelity=source(), positive=[1])


def rms(errors):
    return np.sqrt(np.mean(errors**2, axis=0))


def test_the_drag_of_a_source_shows_where_its_lift_is_wrong():
    alone = fit(X, viscous(X), positive=[1])
    assert "the source's outputs" in corrected().describe()[0]
    assert (rms(corrected()(TEST) - viscous(TEST)) < 0.5 * rms(alone(TEST) - viscous(TEST))).all()
    held = np.abs(corrected()(TEST) - viscous(TEST)) < 1.96 * corrected().std(TEST)
    assert (held.mean(axis=0) > 0.9).all()


def test_a_blend_has_true_gradients_and_is_saved():
    x = X[:12]
    model = fit(x, viscous(x) + 0.002 * np.sin(9 * x), low_fidelity=source(), positive=[1])
    assert "% (" in "".join(model.describe())
    for each in (model, corrected()):
        slopes = [(each(TEST + step) - each(TEST - step)) / 2e-4 for step in 1e-4 * np.eye(2)]
        assert each.gradient(TEST) == pytest.approx(np.stack(slopes, axis=2), abs=1e-3)
    model.save("m.npz")
    assert np.array_equal(load("m.npz")(TEST), model(TEST))
    assert np.array_equal(load("m.npz").std(TEST), model.std(TEST))


def test_a_source_that_reaches_zero_between_the_runs_is_not_taken_in_logarithms():
    x, drag = np.linspace(0, 1, 101), lambda x: (x - 0.5) ** 2 - 1e-3
    runs = np.array([0, 0.1, 0.2, 0.3, 0.7, 0.8, 0.9, 1])
    model = fit(runs, drag(runs) + 0.2, "kriging", low_fidelity=fit(x, drag(x), "kriging"), positive=[0])
    assert model([0.5]).item() == pytest.approx(0.199, rel=0.01)


@pytest.mark.parametrize("factor", [1, 1.1])
def test_an_exact_source_gives_narrow_bars_on_few_runs(factor):
    x, wavy = X[:12], fit(MANY, np.sin(6 * MANY.sum(axis=1)), "kriging")
    model = fit(x, factor * wavy(x), low_fidelity=wavy)
    assert np.abs(model(TEST) - factor * wavy(TEST)).max() < 1e-4
    assert model.std(TEST).max() < 1e-3

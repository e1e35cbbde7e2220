"""What every model must do."""

import zipfile

import numpy as np
import pytest

from aerodb import InputError
from aerodb.surrogates import fit, load
from aerodb.surrogates.registry import MODELS

RANDOM = np.random.default_rng(0)
X, TEST = RANDOM.random((90, 2)), RANDOM.uniform(0.1, 0.9, (200, 2))

pytestmark = pytest.mark.parametrize("name", MODELS)


def truth(x):
    return np.column_stack([np.sin(4 * x[:, 0]) + x[:, 1] ** 2, np.exp(2 * x[:, 0] * x[:, 1])])


def error(model, x=TEST, expected=None):
    return np.abs(model(x) - (truth(TEST) if expected is None else expected)).mean()


def test_it_fits_and_its_error_bars_hold(name):
    model = fit(X, truth(X), name)
    assert error(model) < 0.04
    assert np.mean(np.abs(model(TEST) - truth(TEST)) <= 1.96 * model.std(TEST)) > 0.88
    assert model.cv_errors().shape == (90, 2) and 0 < np.abs(model.cv_errors()).mean() < 0.15
    assert len(model.describe()) == 2


def test_its_gradient_is_its_slope(name):
    low, span = np.array([1e5, -5]), np.array([9e5, 25])
    model = fit(low + span * X, truth(X), name, log_inputs=[0], positive=[1])
    at = low + span * TEST[:20]
    slopes = [(model(at + step) - model(at - step)) / 2e-4 for step in np.diag(1e-4 * span)]
    assert np.quantile(np.abs(model.gradient(at) * span - np.stack(slopes, axis=2)), 0.95) < 2e-3


def test_saving_changes_nothing_and_holds_no_pickle(name):
    model = fit(X, truth(X), name, positive=[1])
    model.save("m.npz")
    again = load("m.npz")
    assert np.array_equal(model(TEST), again(TEST)) and np.array_equal(
        model.gradient(TEST), again.gradient(TEST)
    )
    assert again.std(TEST) == pytest.approx(model.std(TEST))
    assert not any(
        b"'|O'" in zipfile.ZipFile("m.npz").read(part)[:128] for part in zipfile.ZipFile("m.npz").namelist()
    )


def test_units_do_not_matter(name):
    plain = fit(X, truth(X), name)
    scaled = fit(X * [1e6, 1e-3] - 5, 1e4 * truth(X), name)
    moved = np.abs(scaled(TEST * [1e6, 1e-3] - 5) / 1e4 - plain(TEST)).mean()
    assert moved <= max(0.05 * error(plain), 1e-5)  # A search may end elsewhere when its last bits change.


def test_added_points_help(name):
    few = fit(X[:25], truth(X[:25]), name)
    assert error(few.added(X[25:], truth(X[25:]))) < 0.7 * error(few)
    assert few.added(X[:3], truth(X[:3])).cv_errors().shape == (28, 2)


def test_repeats_are_averaged_and_reported(name):
    x, y = np.vstack([X, X[:10], X[:1]]), np.vstack([truth(X), truth(X[:10]), truth(X[:1]) + 0.05])
    model = fit(x, y, name)
    assert error(model) < 0.04
    assert "more than once" in model.notes[0]


def test_a_still_axis_a_constant_output_and_missing_values(name):
    y = np.column_stack([truth(X), np.full(90, 7.0)])
    y[::4, 0] = np.nan
    model = fit(np.c_[X, np.full(90, 3.0)], y, name)
    assert error(model, np.c_[TEST, np.full(200, 3.0)], np.c_[truth(TEST), np.full(200, 7.0)]) < 0.04
    assert "effect is unknown" in model.notes[0] and np.isinf(model.std([0.5, 0.5, 4])).all()
    assert np.isnan(model.cv_errors()[::4, 0]).all()


@pytest.mark.parametrize(
    "x", [X[:2], X[:3], np.linspace([0, 0], [1, 1], 12)], ids=["two", "three", "in a line"]
)
def test_too_little_data_gives_no_nonsense(name, x):
    model, y = fit(x, truth(x), name), truth(x)
    warned = any("separate effects are unknown" in note for note in model.notes)
    assert warned == (len(x) != 3)
    assert (np.abs(model((x[1:] + x[:-1]) / 2) - y.mean(axis=0)) < 2 * np.ptp(y, axis=0)).all()
    assert np.isfinite(model.std(TEST)).all()
    with pytest.raises(InputError, match="two or more"):
        fit(x[:1], y[:1], name)


def test_dense_sweeps_at_two_values(name):
    x = np.array([(a, b) for b in (0, 1) for a in np.linspace(0, 1, 120)])
    y = np.tanh(6 * x[:, :1] - 3) + 0.2 * x[:, 1:]
    assert error(fit(x, y, name), TEST, np.tanh(6 * TEST[:, :1] - 3) + 0.2 * TEST[:, 1:]) < 0.08


def test_a_tight_cluster_in_a_sparse_set(name):
    x = np.vstack([X, 0.5 + 1e-6 * np.random.default_rng(1).random((40, 2))])
    assert error(fit(x, truth(x).round(6), name)) < 0.04


def test_a_wild_point_is_reported_and_left_out(name):
    y = truth(X)
    y[17, 0] += 5
    model = fit(X, y, name)
    if name == "linear":  # The baseline is the data as it stands.
        assert model(X[17])[0, 0] == pytest.approx(y[17, 0])
    else:
        assert np.argwhere(model.outliers).tolist() == [[17, 0]] and "outlier" in model.notes[0]
        assert error(model) < 0.04

"""The default model where the points are sparse."""

import numpy as np
import pytest

from aerodb.surrogates import fit, load
from aerodb.surrogates.base import TrainingData
from aerodb.surrogates.methods import auto
from aerodb.surrogates.pipeline import FitPipeline


def drag(x):
    """Give a function with a few strong interactions, which is no polynomial."""
    lift = (np.sin(0.4 * x[:, 0]) + 0.1 * x[:, 1]) / np.sqrt(1 - 0.15 * (1 + x[:, 2]))
    return 0.02 + lift**2 + 0.1 * (x[:, 3] - x[:, 4]) ** 2 + 0.05 * (x[:, 5:] ** 2).sum(axis=1)


def test_error_bars_hold_where_every_axis_acts_with_every_other():
    def response(x):
        return np.exp(x @ np.linspace(0.4, 0.05, 8)) + np.sin(x @ np.linspace(-0.2, 0.3, 8))

    x, test = np.split(np.random.default_rng(0).uniform(-1, 1, (1160, 8)), [160])
    model = fit(x, response(x))
    assert 0.9 < np.mean(np.abs(model(test)[:, 0] - response(test)) < 1.96 * model.std(test)[:, 0]) < 0.995


def test_values_and_slopes_hold_in_twelve_axes_after_saving():
    axes, random = 12, np.random.default_rng(12)
    x, test = random.uniform(-1, 1, (160, axes)), random.uniform(-1, 1, (1000, axes))
    fit(x, drag(x), positive=[0]).save("m.npz")
    model = load("m.npz")
    errors = model(test)[:, 0] - drag(test)
    assert model.describe()[0].startswith("polynomial") and errors.std() < 2e-3 * np.ptp(drag(test))
    slopes = np.column_stack([(drag(test + step) - drag(test - step)) / 2e-5 for step in 1e-5 * np.eye(axes)])
    assert np.std(model.gradient(test)[:, 0] - slopes) < 0.02 * slopes.std()
    # The least value lies far under any in the data, and keeping it positive must not bend it.
    assert drag(x).min() > 0.05 and model(np.zeros(axes)).item() == pytest.approx(0.02, abs=2e-3)


def test_a_stall_at_the_edges_does_not_spoil_the_smooth_middle():
    def stalling(x):
        return drag(x) + 2 * np.maximum(np.abs(x[:, 0] + x[:, 1:].sum(axis=1) / 2) - 0.8, 0)

    random = np.random.default_rng(3)
    x, middle = random.uniform(-1, 1, (120, 5)), random.uniform(-0.15, 0.15, (200, 5))
    x[::2] *= random.uniform(0.1, 0.4, (60, 1))
    fit(x, stalling(x)).save("m.npz")
    model = load("m.npz")
    assert "rough part" in model.describe()[0]
    assert model(middle)[:, 0] == pytest.approx(stalling(middle), abs=5e-4 * np.ptp(stalling(x)))
    anywhere = random.uniform(-1, 1, (20, 5))
    slopes = np.hstack(
        [(model(anywhere + step) - model(anywhere - step)) / 2e-5 for step in 1e-5 * np.eye(5)]
    )
    assert model.gradient(anywhere)[:, 0] == pytest.approx(slopes, abs=1e-4)


def test_a_kernel_that_learns_the_points_by_heart_still_has_honest_error_bars(monkeypatch):
    monkeypatch.setattr(auto.polynomial, "MAX_POINTS", 0)
    monkeypatch.setattr(auto, "CANDIDATES", (auto.MATERN32, auto.WARPED_MATERN32))
    random = np.random.default_rng(0)
    x, test = random.random((150, 6)), random.random((1000, 6))
    y, expected = (drag(2 * points - 1)[:, None] - 1 for points in (x, test))
    pipeline = FitPipeline({}, list("abcdef"), ["y"], np.zeros(6, bool), np.zeros(1, bool))
    (group,), *_ = pipeline.fit_groups(TrainingData(x, y, 0 * y))
    errors, bars = group.predict(group.scaling(test)) - expected, pipeline.calibrated(group)
    assert group.fit.leave_one_out()[0].std() < 0.7 * errors.std()
    assert np.mean(np.abs(errors) < 1.96 * group.std(group.scaling(test), bars)) > 0.9

"""Kernels with curved axes, and what they do for the default model."""

import io

import numpy as np
import pytest

from aerodb.surrogates import fit
from aerodb.surrogates.base import TrainingData
from aerodb.surrogates.numerics import likelihood
from aerodb.surrogates.numerics.kernel_system import KernelFit
from aerodb.surrogates.numerics.kernels import KernelTerm
from aerodb.surrogates.serialization import dump, restore


def lift(x):
    """Both stall angles move outward along the second axis, as they do with Reynolds number."""
    return np.tanh(np.abs((x[:, :1] - 0.5) / (0.12 + 0.15 * x[:, 1:2])) ** 4) * np.sign(x[:, :1] - 0.5)


def bent_fit():
    random = np.random.default_rng(0)
    x, shear, bend = random.random((40, 3)), random.normal(0, 0.1, (3, 3)), random.normal(0, 0.6, (2, 3, 3))
    term = KernelTerm("matern52", np.full(3, 4.0), shear=np.eye(3) + shear, bend=bend)
    return KernelFit.solve([term], TrainingData(x, lift(x), np.zeros((40, 1))), 1e-8)


def test_the_gradient_is_the_slope_inside_and_outside_the_box():
    model, x = bent_fit(), np.random.default_rng(1).uniform(-0.3, 1.3, (30, 3))
    slopes = [(model.predict(x + step) - model.predict(x - step)) / 2e-5 for step in 1e-5 * np.eye(3)]
    assert model.gradient(x)[:, 0] == pytest.approx(np.hstack(slopes), abs=1e-5)


def test_a_far_point_does_not_fold_back_among_the_data():
    term = KernelTerm("matern32", np.ones(2), bend=np.array([[[0, -1.0], [-1, 0]], np.zeros((2, 2))]))
    diagonal = np.linspace(0.5, 6, 50)[:, None] * np.ones(2)
    assert (np.diff(term.place(diagonal)[0], axis=0) > 0).all()


def test_the_bend_is_saved():
    model, file = bent_fit(), io.BytesIO()
    dump(model, file)
    file.seek(0)
    assert restore(file).predict(model.centres) == pytest.approx(lift(model.centres), abs=1e-4)


def test_auto_follows_stall_lines_that_spread_apart(monkeypatch):
    x, test = np.split(np.random.default_rng(0).random((1100, 2)), [100])
    model = fit(x, lift(x))
    monkeypatch.setattr(likelihood, "BEND_PRIOR", 0.0)
    straight = fit(x, lift(x))
    errors = model(test) - lift(test)
    assert errors.std() < 0.7 * (straight(test) - lift(test)).std()
    assert np.mean(np.abs(errors) < 1.96 * model.std(test)) > 0.9
    assert "curved axes" in model.describe()[0]

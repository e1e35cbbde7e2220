"""The default model on a few sweeps."""

import numpy as np
import pandas as pd
import pytest
from scipy.interpolate import RegularGridInterpolator

from aerodb.study.envelope import full_factorial
from aerodb.surrogates import fit, load
from aerodb.surrogates.base import TrainingData
from aerodb.surrogates.numerics.likelihood import KernelSpec, tune_hyperparameters
from aerodb.surrogates.sweeps.fit import fit_sweeps
from aerodb.surrogates.sweeps.grouping import find_sweeps
from aerodb.surrogates.sweeps.held_out import kernel_errors
from aerodb.surrogates.sweeps.sweep_kriging import SweepKriging

ALONG = np.linspace(0, 1, 21)
BETWEEN = np.random.default_rng(0).random((400, 2))


def polar(x):
    """Lift whose stall moves with the second axis."""
    return 2 * x[:, 0] - 0.5 * np.tanh(10 * (x[:, 0] - 0.6 - 0.2 * x[:, 1])) + 0.3 * np.sin(4 * x[:, 1])


def rms(errors):
    return np.sqrt(np.mean(np.square(errors), axis=0))


def curves(x, y):
    """Fit without the kernels, which are slow and have tests of their own."""
    return fit_sweeps(TrainingData(x, y[:, None], np.zeros((len(x), 1))), find_sweeps(x), None, False)


@pytest.fixture(scope="module")
def close_source():
    x = full_factorial([np.linspace(0, 1, 41)] * 2)
    return fit(x, 0.9 * polar(x) + 0.1 * x[:, 0], "linear")


def test_scattered_points_and_an_even_grid_are_not_few_sweeps():
    assert find_sweeps(BETWEEN) is None
    assert not find_sweeps(full_factorial([ALONG, ALONG])).is_few
    layout = find_sweeps(full_factorial([[0, 0.5, 1], ALONG]))
    assert layout.is_few and layout.along == 1 and layout.is_inner.tolist() == [False, True, False]


def test_sweeps_at_the_corners_are_joined_multilinearly():
    x = full_factorial([ALONG, [0, 1], [0, 1]])
    y = np.random.default_rng(1).random(len(x))
    table = RegularGridInterpolator([ALONG, [0, 1], [0, 1]], y.reshape(-1, 2, 2))
    points = full_factorial([ALONG, [0.2, 0.5], [0.4, 0.9]])
    assert curves(x, y).predict(points)[:, 0] == pytest.approx(table(points), abs=0.005)


@pytest.mark.parametrize("seed", range(4))
def test_ragged_sweeps_are_passed_through_and_have_true_gradients(seed):
    random = np.random.default_rng(seed)
    places = np.vstack([[0, 0], [1, 1], random.random((5, 2))])
    x = np.array([[at, *place] for place in places for at in random.uniform(0, random.uniform(0.6, 1), 15)])
    model = curves(x, polar(x) + x[:, 2] ** 2)
    assert model.predict(x)[:, 0] == pytest.approx(polar(x) + x[:, 2] ** 2, abs=1e-6)
    points, step = random.uniform(-0.1, 1.1, (30, 3)), 1e-6
    for axis, shift in enumerate(step * np.eye(3)):
        change = model.predict(points + shift) - model.predict(points - shift)
        assert model.gradient(points)[:, :, axis] == pytest.approx(change / (2 * step), rel=1e-3, abs=2e-3)
    assert (model.raw_std(points) > 0).all() and np.isfinite(model.errors).all()


@pytest.mark.parametrize("lost", [(0.6, 1), (0.3, 0.8), (0, 0.4)])
def test_a_lost_stretch_takes_its_shape_from_the_other_sweeps(lost):
    x = full_factorial([ALONG, [0, 0.5, 1]])
    y = np.sin(8 * x[:, 0]) + x[:, 1]
    is_lost = (x[:, 1] == 0.5) & (x[:, 0] >= lost[0]) & (x[:, 0] <= lost[1])
    model = curves(x[~is_lost], y[~is_lost])
    assert model.predict(x[is_lost])[:, 0] == pytest.approx(y[is_lost], abs=0.01)


def test_leaving_out_a_sweep_in_closed_form_equals_fitting_without_it():
    x = full_factorial([ALONG, [0, 0.3, 0.6, 1]])
    data, layout = TrainingData(x, polar(x)[:, None], np.zeros((len(x), 1))), find_sweeps(x)
    tuned, held = tune_hyperparameters([KernelSpec("matern32")], [data]), x[:, 1] == 0.3
    again = tuned.fit(data.rows(~held)).predict(x[held]) - data.y[held]
    assert kernel_errors(tuned.fit(data), data, layout)[held] == pytest.approx(again[:, 0], abs=1e-5)

    table, others = layout.table(data.y[:, 0]), [0, 2, 3]
    weights, variance = SweepKriging(layout.places[others], np.ones(1), 0.2).weights(layout.places[[1]])
    errors, variances = SweepKriging(layout.places, np.ones(1), 0.2).left_out(table)
    assert errors[:, 1] == pytest.approx(table[:, others] @ weights[0] - table[:, 1])
    assert variances[1] == pytest.approx(variance[0])


def test_a_source_is_used_between_sweeps_and_survives_saving(close_source):
    x = full_factorial([ALONG, [0, 0.5, 1]])
    model = fit(x, polar(x), low_fidelity=close_source)
    errors = model(BETWEEN)[:, 0] - polar(BETWEEN)
    assert rms(errors) < 0.2 * rms(fit(x, polar(x), "linear")(BETWEEN)[:, 0] - polar(BETWEEN))
    model.save("model.npz")
    assert np.array_equal(load("model.npz").std(BETWEEN), model.std(BETWEEN))
    more = full_factorial([ALONG, [0.25]])
    assert model.added(more, polar(more))(more)[:, 0] == pytest.approx(polar(more), abs=1e-3)


def test_a_misleading_source_is_dropped():
    x = full_factorial([ALONG, [0, 1]])
    junk = fit(BETWEEN, np.random.default_rng(2).normal(size=len(BETWEEN)), "linear")
    model = fit(x, x[:, 0] ** 2 + 0.01 * x[:, 1] * np.sin(30 * x[:, 0]), low_fidelity=junk)
    assert rms(model(BETWEEN)[:, 0] - BETWEEN[:, 0] ** 2) < 0.01


def test_a_repeated_sweep_does_not_vouch_for_the_gaps():
    x = full_factorial([ALONG, [0, 0.5, 0.5005, 1]])
    y = polar(x) + np.random.default_rng(3).normal(0, 0.01, len(x))
    model = curves(x, y)
    errors = model.predict(BETWEEN)[:, 0] - polar(BETWEEN)
    assert np.abs(errors).max() < 0.4
    assert np.mean(np.abs(errors) < 1.96 * model.raw_std(BETWEEN)[:, 0]) > 0.88


@pytest.mark.parametrize("count", [3, 5])
def test_xfoil_sweeps_are_no_worse_than_their_table_and_the_band_holds(samples, count):
    table = pd.read_csv(samples / "tables" / "dae21_xfoil.csv").pivot_table("cl", "alpha", "reynolds")
    table = table.interpolate()[::10]
    known = table.columns[np.linspace(0, 12, count).astype(int)]
    x, between = (full_factorial([table.index, columns]) for columns in (known, table.columns.drop(known)))
    truth = table.drop(columns=known).to_numpy().ravel()
    model = fit(x, table[known].to_numpy().ravel(), log_inputs=[1])
    bilinear = RegularGridInterpolator([table.index, np.log(known)], table[known].to_numpy())
    errors = model(between)[:, 0] - truth
    assert rms(errors) < 1.1 * rms(bilinear(np.column_stack([between[:, 0], np.log(between[:, 1])])) - truth)
    assert np.mean(np.abs(errors) < 1.96 * model.std(between)[:, 0]) > 0.88
    assert rms(model.cv_errors()) > 0.3 * rms(errors)


def test_two_sweeps_that_agree_do_not_vouch_for_what_lies_between():
    x = full_factorial([ALONG, [0, 1]])
    assert curves(x, x[:, 0]).raw_std(np.array([[0.5, 0.5]])).item() > 0.05


@pytest.mark.parametrize("levels", [[0, 0.5, 1], [0, 0.2, 1], [0, 0.25, 0.5, 0.75, 1]])
def test_a_straight_trend_across_sweeps_keeps_its_slope(levels):
    x = full_factorial([ALONG, levels])
    slopes = curves(x, np.sin(3 * x[:, 0]) - 0.4 * x[:, 1]).gradient(np.vstack([BETWEEN, [0.5, levels[1]]]))
    assert slopes[:, 0, 1] == pytest.approx(-0.4, rel=0.02)


def test_a_short_hole_does_not_borrow_a_far_sweeps_bump():
    x = full_factorial([ALONG, [0, 1]])
    in_hole = (x[:, 0] > 0.32) & (x[:, 0] < 0.48)
    y, is_lost = x[:, 0] + 0.3 * (in_hole & (x[:, 1] == 0)), in_hole & (x[:, 1] == 1)
    assert curves(x[~is_lost], y[~is_lost]).predict(x[is_lost])[:, 0] == pytest.approx(y[is_lost], abs=0.01)

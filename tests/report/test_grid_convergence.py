"""The grid convergence index, on manufactured results and on the worked examples of its paper."""

import math

import numpy as np
import pytest

from aerodb.assessment.grid_convergence import grid_convergence

SIZES = [1, 2**0.5, 2]
PER_STEP = 1.25 / (1 - 2**-0.25)  # the index of the medium mesh, at an order of a half


@pytest.mark.parametrize(
    ("ratios", "values", "order", "extrapolated", "index"),
    [
        ((1.5, 1.333), (6.063, 5.972, 5.863), 1.53, 6.1685, 0.022),
        ((2.0, 2.143), (10.788, 10.725, 10.605), 0.75, 10.8801, 0.011),
    ],
)
def test_it_gives_the_figures_of_celik_et_al(ratios, values, order, extrapolated, index):
    found = grid_convergence(np.cumprod([1, *ratios]), values, own=0)
    assert found.order == pytest.approx(order, abs=0.01)
    assert found.extrapolated == pytest.approx(extrapolated, abs=1e-3)
    assert found.error / values[0] == pytest.approx(index, abs=5e-4)


def test_a_power_law_is_recovered_and_the_band_holds_the_truth():
    random = np.random.default_rng(0)
    for _ in range(300):
        sizes, order = np.cumprod(random.uniform(1.2, 2.2, 3)), random.uniform(0.5, 5)
        exact, own = random.normal(), random.integers(3)
        values = exact + random.choice([-0.01, 0.01]) * sizes**order
        found, true_error = grid_convergence(sizes, values, own), abs(values[own] - exact)
        assert (found.order, found.extrapolated) == pytest.approx((order, exact), abs=1e-6)
        if order < 2:
            assert found.error == pytest.approx(1.25 * true_error)
        else:
            assert found.error > 1.25 * true_error


@pytest.mark.parametrize(
    ("values", "trend", "error"),
    [
        ((1.01, 1.03, 1.00), "oscillating", 0.09),
        ((1.03, 1.01, 1.00), "diverging", 0.02 * PER_STEP),
        ((1.02, 1.01, 1.00), "diverging", 0.01 * PER_STEP),
        ((1.03, 1.00, 1.00), "diverging", 0.03 * PER_STEP),
        ((1 + 2e-16, 1 - 2e-16, 1.0), "unchanged", 1e-9),
        ((0.0, 0.0, 0.0), "unchanged", 0.0),
        ((1.01, 1.02, math.nan), "on two levels only", 0.06),
        ((math.nan, 1.02, 1.04), "on two levels only", 0.06),
        ((math.nan, 1.02, math.nan), "unknown", None),
    ],
)
def test_results_that_do_not_converge_get_no_order_and_no_limit(values, trend, error):
    found = grid_convergence(SIZES, values, own=1)
    assert (found.trend, found.order, found.extrapolated) == (trend, None, None)
    assert found.error == pytest.approx(error)


def test_an_order_near_zero_is_not_extrapolated():
    found = grid_convergence(SIZES, [1.0, 1.01, 1.02001], own=1)
    assert (found.trend, found.extrapolated) == ("barely converging", None)
    assert found.error == pytest.approx(0.01 * PER_STEP)


def test_scatter_is_not_taken_for_a_trend():
    assert grid_convergence(SIZES, [3e-5, 1e-5, 0], 1, noise=1e-4).trend == "unchanged"
    # The two finer meshes may agree by chance, so the error still follows from the coarser step.
    found = grid_convergence(SIZES, [1.00001, 1.0, 1.02], 0, noise=1e-4)
    assert (found.trend, found.order) == ("converging", None) and found.error > 0.02

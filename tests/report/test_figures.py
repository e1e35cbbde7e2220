import numpy as np
import pytest

from aerodb.aero.polar import characteristics, refined_stalls

ALPHA = np.linspace(-6, 20, 261)
LIFT = np.minimum(0.11 * (ALPHA + 2), 1.54 - 0.05 * (ALPHA - 12))


def test_the_figures_of_a_textbook_polar():
    best_ratio = 1 / (2 * np.sqrt(0.008 * 0.02))
    found = characteristics(ALPHA, LIFT, 0.008 + 0.02 * LIFT**2)
    assert found == pytest.approx([1.54, 12, best_ratio, -2, 0.11], rel=1e-3)


def test_an_edge_of_the_data_is_not_a_maximum():
    found = characteristics(ALPHA, np.where((ALPHA > 0) & (ALPHA < 9), LIFT, np.nan), 0.01 + 0 * ALPHA)
    assert np.isnan(found[:4]).all() and found[4] == pytest.approx(0.11)
    assert np.isnan(characteristics(ALPHA, np.where(ALPHA > 10, LIFT, np.nan), 0.01 + 0 * ALPHA)[4])


def test_the_flat_plate_hump_is_not_the_stall():
    alpha = np.arange(-180.0, 181)
    lift = np.where(np.abs(alpha) <= 8, 0.1 * alpha, 1.1 * np.sin(np.radians(2 * alpha)))
    assert characteristics(alpha, lift, 0.01 + 0 * alpha)[:2] == pytest.approx([0.8, 8])


@pytest.mark.parametrize("fall", [np.square, np.abs, lambda past: np.maximum(-0.1 * past, 3 * past)])
def test_a_round_or_a_sharp_stall_is_found_between_the_angles(fall):
    alpha, stalls = np.array([0, 4, 8, 10, 11, 12, 15, 20.0]), np.linspace(9.1, 13.9, 17)
    nearest = alpha[np.argmin(fall(alpha - stalls[:, None]), axis=1)]
    cl_max, found = refined_stalls(alpha, nearest, lambda angles: 1.5 - 0.05 * fall(angles - stalls))
    assert found == pytest.approx(stalls, abs=2e-3) and cl_max == pytest.approx(1.5, abs=1e-4)

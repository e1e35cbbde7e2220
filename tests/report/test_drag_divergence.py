"""The drag-divergence Mach number, against Lock's law: wave drag is 20 (M - Mcrit)^4."""

import numpy as np
import pandas as pd
import pytest

import aerodb
from aerodb.assessment.drag_divergence import Divergence, drag_divergence
from tests.report.test_page import opened, trace

PAST_CRITICAL = (0.1 / 80) ** (1 / 3)


def lock(mach, critical):
    return 0.008 + 20 * np.maximum(mach - critical, 0) ** 4


def test_one_curve_is_placed_within_the_data_or_to_one_side():
    mach = np.linspace(0.5, 0.9, 101)
    ripple = 0.002 * np.exp(-(((mach - 0.55) / 0.008) ** 2))
    for cd in (lock(mach, 0.65), lock(mach, 0.65) + ripple):
        assert drag_divergence(mach, cd).mach == pytest.approx(0.65 + PAST_CRITICAL, abs=1e-4)
    assert drag_divergence(mach, lock(mach, 0.3)) == Divergence("below", 0.5)
    assert drag_divergence(mach, lock(mach, 0.85)) == Divergence("above", 0.9)
    cut_short = np.where(mach < 0.701, lock(mach, 0.65), np.nan)
    assert drag_divergence(mach, cut_short) == Divergence("above", pytest.approx(0.7))
    assert drag_divergence(mach, mach * np.nan).side == "unknown"
    assert drag_divergence(mach + 1, 0.1 / (mach + 1)) == Divergence("below", 1.5)


def test_the_report_gives_it_against_alpha_and_says_where_it_is_outside(browser):
    alpha, mach = (each.ravel() for each in np.meshgrid(np.arange(0.0, 9, 2), np.linspace(0.6, 0.8, 21)))
    table = pd.DataFrame({"alpha": alpha, "mach": mach, "cd": lock(mach, 0.75 - 0.04 * alpha)})
    aerodb.import_data(table, out="db")
    with opened(browser, "db") as page:
        angles, found = trace(page, "divergence", 0, "divergence")
        expected = 0.75 - 0.04 * angles + PAST_CRITICAL
        expected[(expected < 0.6) | (expected > 0.8)] = np.nan
        assert found == pytest.approx(expected, abs=0.003, nan_ok=True)
        words = page.inner_text("#divergence-findings")
    assert "lies above the envelope's data, which end at Mach 0.8." in words
    assert "At alpha 8, drag divergence lies below the envelope's data, which begin at Mach 0.6." in words


def test_with_no_alpha_axis_it_is_one_number():
    mach = np.linspace(0.5, 0.9, 41)
    page = aerodb.import_data(pd.DataFrame({"mach": mach, "cd": lock(mach, 0.6423)}), out="db").report()
    assert "Drag divergence is at Mach 0.750." in page.read_text()

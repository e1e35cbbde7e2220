"""Fits to data as it is measured: with clusters, repeats and wide gaps."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import aerodb
from aerodb.estimation.answers import answer_columns
from aerodb.estimation.fitting import fit_database
from aerodb.estimation.view import open_view
from aerodb.surrogates import fit
from aerodb.surrogates.registry import MODELS

CASES = Path(__file__).parents[1] / "cases" / "import"


@pytest.mark.parametrize("model", ["auto", "kriging"])
def test_close_noisy_points_do_not_flatten_a_drag_curve(model):
    db = aerodb.import_data(CASES / "clustered_drag.csv", "db").fit(model)
    assert db.predict(mach=[0.3, 1.0, 1.2])["cd"] == pytest.approx([0.42, 0.65, 0.66], abs=0.03)
    db.export("few.csv", tolerance={"cd": 0.01})
    assert pd.read_csv("few.csv", comment="#")["cd"].max() > 0.64


@pytest.mark.parametrize("model", ["auto", "kriging"])
@pytest.mark.parametrize("seed", range(3))
def test_a_noisy_cluster_anywhere_leaves_the_other_points_fitted(model, seed):
    random = np.random.default_rng(seed)
    clean = np.linspace(0, 1, 9)
    cluster = clean[random.integers(8)] + 0.06 + np.array([0, 0.001, 0.002])
    x = np.r_[clean, cluster]
    y = np.sin(5 * x + seed) + np.r_[np.zeros(9), random.permutation([-0.4, 0.05, 0.4])]
    assert fit(x, y, model=model)(clean).ravel() == pytest.approx(y[:9], abs=0.1)


def test_the_two_sides_of_a_jump_are_not_taken_for_noise():
    x = np.r_[np.linspace(0, 0.5, 11), np.linspace(0.502, 1, 11)]
    y = x + (x > 0.501)
    assert fit(x, y)([0.47, 0.53]).ravel() == pytest.approx([0.47, 1.53], abs=0.02)


def test_a_sharp_drag_rise_does_not_widen_the_error_bar_far_from_it():
    db = aerodb.import_data(CASES / "drag_rise.csv", "db")
    assert db.predict(mach=0.25)["cd"] == pytest.approx(0.1195, abs=0.002)
    assert 0 < db.std(mach=0.25)["cd"] < 0.05


def test_wide_gaps_past_stall_are_crossed_in_a_straight_line():
    db = aerodb.import_data(CASES / "sparse_360.csv", "db")
    assert db.predict(alpha=-60)["cl"] == pytest.approx(-0.75, abs=0.1)
    assert "straight across" in db.model.describe()[0]


def test_the_gradient_across_gaps_in_two_axes_is_that_of_the_values():
    levels = [0, 0.4, 0.44, 0.48, 0.52, 0.56, 0.6, 1]
    x = np.array([(a, b) for a in levels for b in levels])
    model = fit(x, np.sin(25 * x[:, 0]) + np.cos(25 * x[:, 1]) * (1 + x[:, 0]))
    assert "straight across 4" in model.describe()[0]
    points = np.array([[0.2, 0.8], [0.1, 0.5], [0.5, 0.3]])
    differences = [(model(points + step) - model(points - step)) / 2e-5 for step in 1e-5 * np.eye(2)]
    assert model.gradient(points) == pytest.approx(np.stack(differences, axis=2), rel=1e-3, abs=1e-3)


def test_even_steps_are_never_bridged():
    x = np.linspace(0, 1, 9)
    assert "straight" not in fit(x, np.tanh(12 * (x - 0.4))).describe()[0]


def test_repeats_set_the_error_bar_of_every_model_and_of_the_table():
    db = aerodb.import_data(CASES / "repeats.csv", "db")
    for model in MODELS:
        fit_database(db.path, model)
        for table in (False, True):
            answer = answer_columns(open_view(db.path), {"alpha": 4}, table=table, std=True)
            assert answer["cl"] == pytest.approx(0.41, abs=0.002), model
            assert answer["cl_std"] > 0.007, model
            if model in ("auto", "kriging", "rbf", "linear"):  # Others may add a large error of their own.
                assert answer["cl_std"] < 0.03, model


def test_a_sudden_stall_is_not_taken_for_noise(samples):
    db = aerodb.import_data(samples / "imports/tunnel/delft_2d_corr.txt", "db", outputs=["cl=Cl [/]"])
    assert db.predict(alpha=14.041)["cl"] == pytest.approx(0.948, abs=0.012)

import numpy as np
import pandas as pd
import pytest

from aerodb import InputError
from aerodb.surrogates import fit


@pytest.mark.parametrize("name", ["auto", "piecewise"])
@pytest.mark.parametrize("seed", range(3))
def test_a_jump_is_found(name, seed):
    def stepped(x):
        return np.sin(3 * x[:, :1]) + x[:, 1:] + (x[:, :1] + 0.4 * x[:, 1:] ** 2 > 0.7)

    x, test = np.split(np.random.default_rng(seed).random((1150, 2)), [150])
    model = fit(x, stepped(x), name)
    assert "jump" in model.describe()[0] and "no jump" not in model.describe()[0]
    assert np.quantile(np.abs(model(test) - stepped(test)), 0.95) < 0.01


def test_a_smooth_response_is_not_split_and_its_peak_is_no_outlier():
    x = np.vstack([np.random.default_rng(0).uniform(-1, 1, (80, 2)), [0, 0]])
    squares = (x**2).sum(axis=1)
    model = fit(x, -4 * np.exp(-25 / 8 * squares) + 7 * np.exp(-125 / 4 * squares), "piecewise")
    assert "no jump" in model.describe()[0] and not model.outliers.any()


def test_a_positive_output_stays_positive_far_from_the_data():
    x = np.linspace(0, 1, 15)
    assert (fit(x, 1.01 - x, positive=[0])(np.linspace(-3, 4, 200)) > 0).all()


def test_noise_is_smoothed_and_a_noisy_point_counts_less():
    random = np.random.default_rng(0)
    x, test = random.random(200), np.linspace(0, 1, 99)
    assert np.std(fit(x, np.sin(5 * x) + random.normal(0, 0.1, 200))(test)[:, 0] - np.sin(5 * test)) < 0.04
    x, noise = np.linspace(0, 1, 15), 0.2 * (np.arange(15) == 7)
    assert fit(x, np.sin(5 * x) + noise, "kriging", noise=noise)(0.5)[0, 0] == pytest.approx(
        np.sin(2.5), abs=0.02
    )


def test_a_large_set_is_fitted_in_patches_that_see_the_next_sweep():
    x = np.array([(a, b) for b in np.linspace(0, 1, 9) for a in np.linspace(0, 1, 240)])
    test = np.random.default_rng(0).random((20_000, 2))
    model = fit(x, np.tanh(9 * x[:, 0] - 4) + x[:, 1])
    assert "patches" in model.describe()[0]
    assert np.abs(model(test)[:, 0] - np.tanh(9 * test[:, 0] - 4) - test[:, 1]).max() < 0.06


@pytest.mark.parametrize(
    ("name", "inputs"),
    [
        ("dae21_xfoil", ["reynolds", "alpha"]),
        ("naca0015_sandia_360", ["alpha", "re"]),
        ("gtm_transport", ["alpha", "beta"]),
    ],
)
def test_error_bars_hold_on_real_tables(samples, name, inputs):
    frame = pd.read_csv(samples / "tables" / f"{name}.csv").sample(frac=1, random_state=99)
    x, y = frame[inputs].to_numpy(), frame.drop(columns=inputs).to_numpy()
    model = fit(x[:200], y[:200])
    assert 0.9 <= np.mean(np.abs(model(x[200:]) - y[200:]) <= 1.96 * model.std(x[200:])) <= 0.99


@pytest.mark.parametrize(
    ("arguments", "options", "words"),
    [
        (([0, 1, 2], [0, 1]), {}, "y has shape"),
        (([0, np.nan], [0, 1]), {}, "row 1"),
        (([0, 1], [0, np.inf]), {}, "infinite"),
        (([0, 1], [np.nan, np.nan]), {}, "no values"),
        (([0, 1], [0, 1], "krigin"), {}, "Did you mean 'kriging'"),
        (([0, 1], [0, 1], "rbf"), {"radius": [1.0, 2.0]}, "2 values for 1"),
        (([0, 1], [0, 1], "rbf"), {"degree": 3}, "surrogate.degree"),
        (([0, 1], [0, 1]), {"log_inputs": [0]}, "above zero"),
    ],
)
def test_misuse_is_named(arguments, options, words):
    with pytest.raises(InputError, match=words):
        fit(*arguments, **options)


def test_a_few_points_give_no_false_confidence():
    """Lift curves with a small wobble, as XFOIL's have."""
    test, held = np.linspace(0, 8, 50), []
    for phase in range(8):
        x = np.linspace(0, 8, 5 + phase % 3)
        y, truth = (0.47 + 0.11 * a - 0.001 * a**2 + 0.004 * np.sin(1.1 * a + phase) for a in (x, test))
        model = fit(x, y)
        held.append(np.mean(np.abs(model(test)[:, 0] - truth) <= 1.96 * model.std(test)[:, 0] + 1e-9))
    assert min(held) > 0.9

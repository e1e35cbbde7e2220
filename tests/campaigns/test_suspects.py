import numpy as np
import pytest

from aerodb.surrogates.base import TrainingData
from aerodb.surrogates.suspects import find_suspects


def suspects(x, y):
    data = TrainingData((x - x.min(axis=0)) / np.ptp(x, axis=0), y[:, None], np.zeros((len(y), 1)))
    return {each.row: each.expected for each in find_suspects(data, np.full(len(y), np.inf))}


def pitch(missile, x):
    return np.array([missile.clean(*point)["cm"] for point in x])


def matrix():
    machs = 0.3, 0.6, 0.8, 0.9, 0.95, 1.05, 1.2, 1.5, 2, 2.5, 3
    return np.array(
        [(mach, alpha, beta) for mach in machs for alpha in (2, 4, 8, 12, 16) for beta in (0, 3, 6)]
    )


def test_planted_faults_are_found_and_the_transonic_runs_are_not(missile):
    x, found = matrix(), 0
    truth = pitch(missile, x)
    assert suspects(x, truth) == {}
    for seed in range(5):
        planted, y = np.random.default_rng(seed).choice(len(x), 2, replace=False), truth.copy()
        y[planted] *= [1.1, 0.85]
        listed = suspects(x, y)
        assert set(listed) <= set(planted) and [*listed.values()] == pytest.approx(truth[[*listed]], rel=0.06)
        found += len(listed)
    assert found >= 8


@pytest.mark.parametrize("slant", [0, 0.05])
def test_a_jump_is_no_fault(missile, slant):
    x = matrix()
    assert suspects(x, pitch(missile, x) * np.where(x[:, 0] + slant * x[:, 1] > 1.8, 0.7, 1)) == {}

import numpy as np
import pytest

from aerodb.sampling import latin_hypercube, make_sampler
from aerodb.sampling.base import History
from aerodb.sampling.unfitted_runs import table_levels
from aerodb.study.axes import parse_envelope
from aerodb.study.study import Sampling
from aerodb.surrogates import fit

SQUARE = parse_envelope({"a": {"min": 0, "max": 1}, "b": {"min": 0, "max": 1}})
TEST = np.random.default_rng(0).random((2000, 2))


def stalling(x):
    return 2 * x[:, :1] - 0.8 / (1 + np.exp(-30 * (x[:, :1] - 0.65 - 0.1 * x[:, 1:])))


def run(solve, sweep_axis=None, **sampling):
    sampler, history = make_sampler(SQUARE, Sampling(**sampling), ["y"]), History.empty(2, 1)
    sampler.sweep_axis = sweep_axis
    while not sampler.is_met(sampler.errors(history)):
        if not len(points := sampler.ask(history, sampler.planned(history) or sampler.round_size(history))):
            break
        history = history.told(points, solve(points))
    return history


def rmse(history, truth, test=TEST):
    return np.sqrt(np.mean((fit(history.converged, history.outputs)(test) - truth(test)) ** 2))


def test_it_beats_a_hypercube_at_a_stall():
    def sharp(x):
        return 2 * x[:, :1] - 0.8 / (1 + np.exp(-80 * (x[:, :1] - 0.65 - 0.1 * x[:, 1:] ** 2)))

    errors = [
        [rmse(run(sharp, budget=60, seed=s, method=m), sharp) for m in ("auto", "lhs")] for s in range(3)
    ]
    assert np.median(np.divide(*np.transpose(errors))) < 0.6


def test_it_runs_the_maximum():
    def hill(x):
        return np.exp(-8 * ((x - [0.37, 0.61]) ** 2).sum(axis=1, keepdims=True))

    assert run(hill, budget=30).outputs.max() > 0.99


@pytest.mark.parametrize(
    "fails",
    [
        lambda x: x[:, 0] > 0.8,
        lambda x: x.sum(axis=1) > 1.368,
        lambda x: np.hypot(*(x - [0.6, 0.5]).T) < 0.252,
    ],
    ids=["side", "corner", "island"],
)
def test_a_failing_fifth_costs_little_and_its_edge_is_found(fails):
    history = run(lambda x: np.where(fails(x)[:, None], np.nan, stalling(x)), budget=120)
    start = make_sampler(SQUARE, Sampling(budget=120), ["y"]).ask(History.empty(2, 1), 40)
    assert len(history.failed) - fails(start).sum() < 0.1 * 80
    edge = TEST[
        ~fails(TEST) & np.any([fails(TEST + step) for step in 0.02 * np.r_[np.eye(2), -np.eye(2)]], axis=0)
    ]
    assert np.median(np.linalg.norm(edge[:, None] - history.converged, axis=2).min(axis=1)) < 0.06


@pytest.mark.parametrize("trouble", ["jump", "noise"])
def test_a_jump_or_noise_does_not_swallow_the_budget(trouble):
    random = np.random.default_rng(0)

    def solve(x):
        noise = random.normal(0, 0.2, len(x)) * (np.abs(x[:, 0] - 0.5) < 0.08)
        return (np.sin(6 * x[:, 0]) * np.cos(5 * x[:, 1]) + (x[:, 0] > 0.5 if trouble == "jump" else noise))[
            :, None
        ]

    assert np.mean(np.abs(run(solve, budget=120).converged[40:, 0] - 0.5) < 0.1) < 0.7


@pytest.mark.parametrize("seed", range(3))
def test_it_stops_when_the_tolerance_is_truly_met(seed):
    history = run(stalling, budget=400, tolerance={"y": 0.003}, seed=seed)
    assert len(history) < 150 and rmse(history, stalling) < 0.0045


def test_cases_share_sweeps_when_that_is_cheaper():
    assert len(np.unique(run(stalling, "a", budget=60).converged[:, 1])) < 0.8 * len(
        np.unique(run(stalling, budget=60).converged[:, 1])
    )


@pytest.mark.parametrize(("count", "axes"), [(9, 2), (20, 2), (30, 3)])
def test_hypercubes_are_latin_and_spread(count, axes):
    for points in (
        latin_hypercube.translational(count, axes),
        latin_hypercube.optimised(count, axes, 0, np.empty((0, axes))),
    ):
        assert np.allclose(np.sort(points, axis=0).T, np.linspace(0, 1, count))
        assert np.sort(np.linalg.norm(points[:, None] - points, axis=2))[:, 1].min() > 0.4 * count ** (
            -1 / axes
        )


def test_the_baseline_table_is_long_where_the_response_bends():
    along, across = map(len, table_levels(SQUARE, 60, stalling))
    assert along >= 3 * across and 54 <= along * across <= 60

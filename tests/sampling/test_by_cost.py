"""The samplers that count seconds, on made-up solvers whose costs are known."""

from dataclasses import replace

import numpy as np
import pytest

from aerodb.sampling import make_sampler
from aerodb.sampling.base import History
from aerodb.sampling.unfitted_runs import check_points
from aerodb.study.axes import parse_envelope
from aerodb.study.study import Sampling

POLARS = parse_envelope({"alpha": {"min": -5, "max": 20}, "mach": {"min": 0, "max": 0.6, "points": 7}})


def lift(points):
    return (0.1 * points[:, 0] + 0.1 * np.sin(9 * points[:, 1] + points[:, 0] / 4))[:, None]


def climbed(envelope, seconds_of, budget=24, **sampling):
    """Run the sweep sampler on a solver that gives every half degree, and list the ends that it chose."""
    sampler = make_sampler(envelope, Sampling(budget=budget, **sampling), ["cl"], "alpha", None, 0.0)
    history, found, chosen = History.empty(len(envelope.names), 1), {}, []
    while len(ends := sampler.ask(history, sampler.planned(history) or sampler.round_size(history))):
        for end in ends.tolist():
            assert tuple(end) not in found
            chosen.append(end)
            for alpha in np.arange(0, abs(end[0]), 0.5) * np.sign(end[0]) + 0.0:
                found.setdefault((alpha, *end[1:]), True)
            found[tuple(end)] = False
        points, unasked = np.array(list(found)), np.array(list(found.values()))
        history = replace(
            history, converged=points, outputs=lift(points), unasked=unasked, seconds=seconds_of(points)
        )
    return np.array(chosen), sampler.errors(history)


def even(points):
    return np.full(len(points), 0.02)


def test_only_the_ends_use_the_budget_and_more_of_them_lower_the_error():
    ends, errors = climbed(POLARS, even)
    assert len(ends) == 24
    assert {tuple(end) for end in ends[:6]} == {(alpha, mach) for alpha in (-5, 20) for mach in (0, 0.3, 0.6)}
    assert errors["cl"] < 0.5 * climbed(POLARS, even, budget=6)[1]["cl"]


def test_sweeps_stop_short_of_dear_angles():
    dear = climbed(POLARS, lambda points: np.where(points[:, 0] > 12, 2, 0.02))[0][6:]
    assert (dear[:, 0] > 12).sum() < 0.7 * (climbed(POLARS, even)[0][6:, 0] > 12).sum()


@pytest.mark.parametrize(
    "alpha",
    [{"min": -5, "max": 20}, {"min": 2, "max": 16}, {"min": -12, "max": 0}, {"min": -0.2, "max": 9.3}],
)
def test_ends_keep_to_the_envelope_and_its_discrete_axes(alpha):
    flap = {"values": [0, 5, 15], "discrete": True}
    envelope = parse_envelope({"alpha": alpha, "mach": {"min": 0, "max": 0.6}, "flap": flap})
    envelope = replace(envelope, constraints=("alpha <= 20 - 25 * mach",))
    ends, _ = climbed(envelope, even, budget=14)
    assert len(ends) == 14 and envelope.allows(ends).all() and set(ends[:, 2]) <= {0, 5, 15}
    assert envelope.varying[0].holds(ends[:, 0]).all()


def test_checks_lie_on_sweeps_that_no_run_shares():
    envelope = parse_envelope(
        {"alpha": {"min": 0, "max": 10}, "flap": {"values": [0, 5, 10], "discrete": True}}
    )
    trained = np.array([[1.0, 0], [2, 10]])
    checks = check_points(envelope, 12, 0, trained[:0], trained, "alpha")
    assert len(checks) == 12 and set(checks[:, 1]) == {5}
    assert len(check_points(envelope, 12, 0, checks, trained, "alpha")) == 0


@pytest.mark.parametrize(("seconds", "is_retried"), [(None, True), (8, False)])
def test_one_climb_insists_where_no_sweep_has_converged(seconds, is_retried):
    sampler = make_sampler(POLARS, Sampling(seconds=seconds), ["cl"], "alpha", None, 0.0)
    points = np.array([[alpha, mach] for alpha in range(-5, 15) for mach in (0, 0.3, 0.6)])
    failed = np.array([[20, mach] for mach in (0, 0.3, 0.6)])
    history = History(points, lift(points), failed, failed[:0], None, points[:, 0] > -5, np.full(63, 0.05))
    ends = sampler.ask(history, 3)
    assert ends[~sampler.explores(ends)].tolist() == [[19.5, 0.3]] * is_retried


def test_a_lone_polar_is_asked_for_whole():
    envelope = parse_envelope({"alpha": {"min": -4, "max": 12, "points": 81}})
    sampler, history = make_sampler(envelope, Sampling(), ["cl"], "alpha", None, 0.0), History.empty(1, 1)
    assert np.array_equal(np.sort(sampler.ask(history, sampler.planned(history)), axis=0), envelope.grid())

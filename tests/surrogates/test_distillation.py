"""The spline that stands in for the default model, and the compiled sum of a polynomial's terms."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import aerodb
from aerodb.surrogates import fit
from aerodb.surrogates.base import TrainingData
from aerodb.surrogates.distillation import distil
from aerodb.surrogates.mirror import Mirror
from aerodb.surrogates.model import distilled, fit_model, point_predictor
from aerodb.surrogates.numerics.cubic_spline import CubicSpline
from aerodb.surrogates.numerics.legendre import LegendreSum, term_values, up_to_degree
from aerodb.surrogates.pipeline import FitPipeline
from tests.surrogates.rounding import rounding

CORNERS = np.array([[-1.0, -0.5], [1.0, 1.0]])


def uniform(count, low=CORNERS[0], high=CORNERS[1]):
    return np.random.default_rng(count).uniform(low, high, (count, len(low)))


def response(x):
    """A positive output that is even in the second input, and one that is odd."""
    a, b = x.T
    return np.column_stack([0.01 + np.abs(a - 0.2) ** 1.5 + 0.1 * b**2, np.tanh(4 * a) * np.sin(2 * b)])


@pytest.fixture(scope="module")
def models():
    x, mirror = 0.9 * uniform(30), Mirror.of(([1, -1], [1, -1]))
    pipeline = FitPipeline({}, "ab", "yz", np.zeros(2, bool), np.array([True, False]), mirror=mirror)
    blend = fit_model(pipeline, TrainingData(x, response(x), np.zeros((30, 2))))
    quick = distilled(blend, CORNERS)
    assert quick._groups[0].distilled
    return x, blend, quick


@pytest.mark.parametrize("axes", [1, 2, 3, 4])
def test_a_spline_reproduces_a_cubic_and_its_gradient(axes):
    low, high, mix = -np.ones(axes), np.arange(1.0, axes + 1), np.arange(2.0 * axes).reshape(axes, 2) - 1
    levels = [np.linspace(low[axis], high[axis], 5 + axis) for axis in range(axes)]
    nodes, x = np.stack(np.meshgrid(*levels, indexing="ij"), -1), np.vstack([uniform(1200, low, high), high])
    spline = CubicSpline.through(low, high, (nodes @ mix) ** 3)
    assert_allclose(spline.predict(x), (x @ mix) ** 3, atol=1e-8)
    assert_allclose(spline.gradient(x), 3 * (x @ mix)[:, :, None] ** 2 * mix.T, atol=1e-8)


def test_the_copy_is_as_accurate_and_goes_through_the_same_values_at_the_data(models):
    x, blend, quick = models
    test = uniform(3000)
    own, theirs = (np.std(model(test) - response(test), axis=0) for model in (quick, blend))
    assert (own < 1.01 * theirs).all() and (own != theirs).all()
    assert_allclose(quick(x), blend(x), atol=1e-9 + rounding(blend))


def test_symmetry_and_sign_are_kept_inside_and_beyond(models):
    quick, x = models[2], 3 * uniform(2000)
    assert_allclose(quick(x * [1, -1]), quick(x) * [1, -1], atol=1e-8 + 2 * rounding(quick))
    assert not quick(x * [1, 0])[:, 1].any() and quick(x)[:, 0].min() > 0


def test_the_gradient_is_that_of_the_values_and_the_edge_has_no_step(models):
    quick, x = models[2], 1.3 * uniform(300)

    def slips(model):
        differences = [(model(x + step) - model(x - step)) / 2e-4 for step in 1e-4 * np.eye(2)]
        return np.abs(model.gradient(x) - np.stack(differences, axis=2)).max(axis=(1, 2))

    # Beyond the spline, differences carry the rounding of three evaluations of the blend.
    assert slips(quick)[np.abs(x).max(axis=1) < 0.99].max() < 1e-5
    assert slips(quick).max() < 1e-5 + 3 * slips(models[1]).max() < 1e-3
    inside, beyond = (np.column_stack([np.full(300, 1 + gap), x[:, 1] / 2]) for gap in (-1e-8, 1e-8))
    assert_allclose(quick(inside), quick(beyond), atol=1e-6 + rounding(quick))


def test_the_short_way_for_one_point_gives_the_same_and_a_grown_model_drops_the_copy(models):
    for model in models[1:]:
        for point in [*uniform(5), *CORNERS]:
            assert_allclose(point_predictor(model)(point.tolist()), model(point)[0], atol=rounding(model))
    assert models[2].added([0.3, 0.3], [0.5, 0.5])._groups[0].distilled is None


def test_what_a_spline_cannot_follow_is_not_copied():
    x = uniform(40, [0, 0], [1, 1])
    data, box = TrainingData(x, x[:, :1], np.zeros((40, 1))), (np.zeros(2), np.ones(2))

    def copy(function, positive=False):
        return distil(function, data, np.full((40, 1), 1e-3), box, np.array([positive]))

    assert copy(lambda x: np.sin(3 * x[:, :1] + x[:, 1:]), positive=False)
    assert not copy(lambda x: np.sin(3 * x[:, :1] + x[:, 1:]), positive=True)
    assert not copy(lambda x: x[:, :1] + 0.1 * (x[:, :1] + x[:, 1:] > 1.7))


def test_a_jump_and_a_model_that_was_named_are_left_alone(monkeypatch):
    monkeypatch.setattr("aerodb.surrogates.group.distil", lambda *_: pytest.fail("It was copied."))
    x, corners = np.linspace(0, 1, 24), np.array([[0.0], [1.0]])
    distilled(fit(x, x**2, "kriging"), corners)
    jump = fit(x, x**2 + (x > 0.6), "piecewise")
    assert "two sides" in jump.describe()[0]
    distilled(replace(jump, _pipeline=replace(jump._pipeline, section={})), corners)


def test_a_database_stores_the_copy_and_answers_alike_for_one_point_and_many():
    alpha, reynolds = uniform(25, [-4, 11], [14, 14]).T
    cl = np.sin(alpha / 9) + 0.01 * np.abs(reynolds - 12)
    aerodb.import_data(pd.DataFrame({"alpha": alpha, "reynolds": np.exp(reynolds), "cl": cl}), "db")
    db = aerodb.open("db")
    assert db.model._groups[0].distilled
    one, many = db.predict(alpha=3, reynolds=2e5)["cl"], db.predict(alpha=[3], reynolds=2e5)["cl"]
    assert isinstance(one, np.float64) and one == pytest.approx(many[0], rel=1e-12)
    for wrong in ({"alpha": 99}, {"alpha": np.nan}, {"alpha": 3, "beta": 0}, {"alpha": 3, "outside": "x"}):
        with pytest.raises(aerodb.InputError):
            db.predict(reynolds=2e5, **wrong)
    assert db.fit("linear").predict(alpha=3, reynolds=2e5)["cl"] != one


def test_the_compiled_polynomial_is_the_sum_of_its_terms():
    degrees, x = up_to_degree(6, 6), uniform(300, np.zeros(6), np.ones(6))
    weights = np.random.default_rng(0).normal(size=len(degrees))
    assert_allclose(LegendreSum(degrees, weights)(x)[:, 0], term_values(x, degrees) @ weights, atol=1e-10)

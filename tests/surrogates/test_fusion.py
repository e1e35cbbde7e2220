"""A source anchored to a few better values."""

import numpy as np
import pandas as pd
import pytest

from aerodb.aero.reference import QUARTER_CHORD, Reference
from aerodb.estimation.fusion import fused_model
from aerodb.storage.manifest import Manifest
from aerodb.study.axes import parse_envelope
from aerodb.study.envelope import full_factorial
from aerodb.surrogates import fit, load
from aerodb.surrogates.fusion.suggestion import best_measurements
from aerodb.surrogates.model import corrections

ENVELOPE = parse_envelope(
    {
        "alpha": {"min": -4, "max": 12, "points": 17},
        "reynolds": {"min": 5e4, "max": 1e6, "points": 9, "scale": "log"},
    }
)
ANGLES = np.arange(-4.0, 13, 2)
POINTS = ENVELOPE.from_unit(np.random.default_rng(0).random((200, 2)))


def solved(x):
    cl = 1.3 * np.sin(0.09 * x[:, 0] + 0.2) + 0.03 * np.log(x[:, 1] / 2e5)
    return np.column_stack([cl, 0.012 * (2e5 / x[:, 1]) ** 0.4 + 0.01 * cl**2])


def real(x):
    """The tunnel's zero is a third of a degree off, and it gives less lift and more drag."""
    return solved(x - [0.3, 0]) * [0.94, 1.15]


def rows(x, y=None):
    return pd.DataFrame(
        np.hstack([x, real(x) if y is None else y]), columns=["alpha", "reynolds", "cl", "cd"]
    )


def rms(errors):
    return np.sqrt(np.mean(np.square(errors), axis=0))


@pytest.fixture(scope="module")
def solver():
    return fit(ENVELOPE.grid(), solved(ENVELOPE.grid()), "kriging", log_inputs=[1], positive=[1])


@pytest.fixture(params=[QUARTER_CHORD, Reference()], ids=["section", "anything"])
def anchored(request, solver):
    manifest = Manifest("wing", ENVELOPE, ["cl", "cd"], reference=request.param)
    return lambda measured: fused_model(manifest, solver, measured)


def test_one_sweep_corrects_the_others_and_the_band_widens_away_from_it(anchored, solver):
    model = anchored(rows(full_factorial([ANGLES, [2e5]])))
    errors = model(POINTS) - real(POINTS)
    assert (rms(errors) < 0.5 * rms(solver(POINTS) - real(POINTS))).all()
    assert np.mean(np.abs(errors) < 1.96 * model.std(POINTS)) > 0.9
    away = np.array([[4, 2e5], [4, 4e5], [4, 1e6], [4, 1e30]])
    stds = model.std(away[:3])[:, 0]
    assert stds[0] < stds[1] < stds[2] < 0.3
    assert model(away[3])[0, 0] == pytest.approx(solver(away[3])[0, 0], abs=1e-3)


def test_gradients_are_true_and_a_saved_model_is_the_same(anchored):
    model = anchored(rows(POINTS[:12]))
    for axis, step in enumerate([1e-3, 10]):
        shift = step * np.eye(2)[axis]
        slopes = (model(POINTS + shift) - model(POINTS - shift)) / (2 * step)
        assert np.median(np.abs(model.gradient(POINTS)[:, :, axis] / slopes - 1)) < 1e-3
    model.save("fused.npz")
    assert load("fused.npz").std(POINTS) == pytest.approx(model.std(POINTS), rel=1e-5)
    assert len(model.added(POINTS[12:14], real(POINTS[12:14])).cv_errors()) == 14


def test_an_output_that_was_not_measured_is_the_solvers_and_its_band_is_explained(anchored, solver):
    model = anchored(rows(POINTS[:8]).drop(columns="cd"))
    assert model(POINTS)[:, 1] == pytest.approx(solver(POINTS)[:, 1])
    is_wide = (model.std(POINTS)[:, 1] > 0.05 * solver(POINTS)[:, 1]).all()
    assert is_wide != ("Nothing measures cd" in str(model.notes))
    assert np.isnan(model.cv_errors()[:, 1]).all()


def test_cross_validation_leaves_out_a_sweep_with_its_repeat(anchored, solver):
    x = full_factorial([ANGLES, [99_872, 100_031]])
    assert anchored(rows(x)).cv_errors() == pytest.approx(solver(x) - real(x), abs=1e-6)


def test_a_measurement_counts_by_its_stated_noise(anchored):
    x = full_factorial([ANGLES, [2e5]])
    y = real(x)
    y[4, 0] += 0.2
    noise = np.where(np.arange(len(x)) == 4, 0.3, 0.003)
    assert anchored(rows(x, y).assign(cl_noise=noise))(x)[:, 0] == pytest.approx(real(x)[:, 0], abs=0.01)


def test_measurements_far_from_the_solver_win_and_are_remarked_on(anchored):
    x = full_factorial([ANGLES, [1e5, 3e5]])
    model = anchored(rows(x, real(x) * [-1, 1]))
    assert model(x)[:, 0] == pytest.approx(-real(x)[:, 0], abs=0.03)
    assert [note.split()[0] for note in model.notes] == ["cl"] and "sign" in model.notes[0]


def test_each_level_keeps_the_axes_and_the_uncertainty_of_the_one_below(solver):
    x = full_factorial([ANGLES, [2e5]])
    middle = fit(x, real(x), low_fidelity=solver, positive=[1])
    top = fit(x[4:5], real(x[4:5]) * 1.02, low_fidelity=middle, positive=[1])
    ends = np.array([[4, 5e4], [4, 1e6]])
    for model in (middle, top):
        assert np.divide(*model(ends)[:, 1]) == pytest.approx(np.divide(*real(ends)[:, 1]), rel=0.1)
    assert np.isfinite(top.std(POINTS)).all() and (top.std(POINTS)[:, 0] > middle.std(POINTS)[:, 0]).all()


def test_suggestions_avoid_what_is_measured_and_lower_the_uncertainty(anchored):
    fits = corrections(anchored(rows(full_factorial([ANGLES, [5e4]]))))
    options = [ENVELOPE.to_unit(full_factorial([ANGLES, [reynolds]])) for reynolds in (5e4, 2e5, 6e5)]
    picks, left = best_measurements(fits, options, ENVELOPE.to_unit(POINTS), 5)
    assert picks[-1] == 0 and sorted(picks) == [0, 1, 2]
    assert (np.diff(left, axis=0, prepend=1) < 0).all() and (left > 0).all()

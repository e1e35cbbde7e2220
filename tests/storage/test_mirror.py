"""When a study's results are known to have mirror images, and what the fit then does."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from aerodb.aero.reference import Reference
from aerodb.estimation.fitting import fit_rows
from aerodb.storage.manifest import Manifest
from aerodb.study.axes import parse_envelope

AXES = {"alpha": {"min": 0, "max": 8}, "p_hat": {"min": -0.02, "max": 0.1}}
PLANE = Manifest(
    "plane", parse_envelope(AXES), ["cd", "croll"], defaults={"beta": 0.0}, lateral_axes=["beta", "p_hat"]
)


def test_lateral_axes_and_outputs_change_sign():
    assert PLANE.mirror == ([1, -1], [1, -1])
    every = replace(PLANE, outputs=["cl", "cd", "cy", "croll", "cm", "cyaw"])
    assert every.mirror[1] == [1, 1, -1, -1, 1, -1]


@pytest.mark.parametrize(
    "change",
    [
        {"lateral_axes": None},
        {"outputs": ["cd", "hinge_moment"]},
        {"defaults": {"beta": 2.0}},
        {"envelope": parse_envelope({**AXES, "beta": 2})},
        {"reference": Reference(moment_point=(0.1, 0.2, 0))},
        {"run_reference": Reference(moment_point=(0.1, 0.2, 0))},
    ],
    ids=lambda change: next(iter(change)),
)
def test_anything_lopsided_or_unknown_spoils_the_mirror(change):
    assert replace(PLANE, **change).mirror is None


def test_the_fit_is_symmetric_and_lets_a_rolling_aircraft_have_negative_drag():
    alpha, rate = np.random.default_rng(0).uniform([0, -0.02], [8, 0.06], (25, 2)).T
    rows = pd.DataFrame({"alpha": alpha, "p_hat": rate, "cd": 0.02 - 4 * rate**2, "croll": -0.5 * rate})
    model = fit_rows(replace(PLANE, setup="solved"), rows.assign(role="train"), {"model": "kriging"})
    assert model([4, -0.08])[0] == pytest.approx([-0.0056, 0.04], abs=1e-3)
    assert model([4, 0])[0, 1] == model.std([4, 0])[0, 1] == 0

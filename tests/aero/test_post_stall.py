"""What must hold of any polar that is continued past its stall."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from aerodb.aero.post_stall import blend_end, continued, separated_plate

BROADSIDE_DRAGS = st.floats(1.1, 2.2)


@st.composite
def polars(draw):
    """Lift rises to a peak, which the last angle may or may not have passed."""
    alphas = np.arange(0.0, draw(st.integers(4, 30)))
    stall, peak = draw(st.floats(6, 20)), draw(st.floats(0.6, 1.8))
    lift = peak * np.minimum(alphas / stall, 1 - 0.02 * (alphas - stall))
    return alphas, {"cl": lift, "cd": 0.008 + 3e-4 * alphas**2, "cm": -0.05 - 0.002 * alphas}


@given(polars(), BROADSIDE_DRAGS)
def test_the_blend_has_no_step_and_makes_no_peak_of_lift(polar, drag):
    alphas, known = polar
    end = blend_end(alphas[-1])
    values = continued(alphas, known, np.array([alphas[-1], end - 1e-6, end]), drag)
    for name, (first, before_join, at_join) in values.items():
        assert first == pytest.approx(known[name][-1]) and before_join == pytest.approx(at_join, abs=1e-5)
    lift = continued(alphas, known, np.linspace(alphas[-1], end, 50), drag)["cl"]
    assert lift.max() <= max(lift[0], lift[-1]) + 1e-12


@given(st.floats(20, 160), BROADSIDE_DRAGS)
def test_the_plates_force_is_normal_to_it_but_for_friction(alpha, drag):
    plate = separated_plate(np.array([alpha]), drag, least_drag=0.02)
    sine, cosine = np.sin(np.radians(alpha)), np.cos(np.radians(alpha))
    assert abs(plate["cd"] * cosine - plate["cl"] * sine) <= 0.02
    assert 0 < plate["cd"] <= drag + 1e-12 and plate["cm"] < 0

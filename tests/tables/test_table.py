"""A table is the sum of its terms' linear lookups, whether it is a cube or a build-up."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.interpolate import RegularGridInterpolator

from aerodb.tables.table import Table, Term

INPUTS = ["alpha", "beta", "mach"]
COEFFICIENTS = st.floats(-3, 3)
BREAKPOINTS = st.lists(st.integers(-40, 40), min_size=2, max_size=5, unique=True).map(
    lambda steps: np.sort(steps) / 2
)
POINTS = arrays(float, (4, len(INPUTS)), elements=st.floats(-25, 25))


@st.composite
def terms(draw):
    axes = draw(st.lists(st.sampled_from(INPUTS), min_size=1, unique=True))
    breakpoints = [draw(BREAKPOINTS) for _ in axes]
    return Term(axes, breakpoints, draw(arrays(float, tuple(map(len, breakpoints)), elements=COEFFICIENTS)))


def by_scipy(term, points):
    lookup = RegularGridInterpolator(term.breakpoints, term.values, bounds_error=False, fill_value=None)
    return lookup(points[:, [INPUTS.index(axis) for axis in term.axes]])


@given(st.lists(terms(), min_size=1, max_size=4), st.lists(terms(), min_size=1, max_size=4), POINTS)
def test_each_output_is_the_sum_of_scipys_lookups(lift, drag, points):
    expected = [sum(by_scipy(term, points) for term in own) for own in (lift, drag)]
    assert (
        pytest.approx(np.array(expected), abs=1e-7) == Table(INPUTS, {"cl": lift, "cd": drag}, {})(points).T
    )


@given(st.tuples(BREAKPOINTS, BREAKPOINTS, BREAKPOINTS), st.data(), POINTS)
def test_a_cube_is_the_same_as_its_two_halves(breakpoints, data, points):
    values = data.draw(arrays(float, tuple(map(len, breakpoints)), elements=COEFFICIENTS))
    cube = Table(INPUTS, {"cl": [Term(INPUTS, [*breakpoints], values)]}, {})
    halves = Table(INPUTS, {"cl": [Term(INPUTS, [*breakpoints], values / 2)] * 2}, {})
    assert cube.grid and not halves.grid
    assert cube(points) == pytest.approx(halves(points), abs=1e-7)

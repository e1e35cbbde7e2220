"""The build-up of plain functions, judged at points that it has not seen."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.interpolate import interpn

from aerodb import AerodbError
from aerodb.aero.quantities import STEADY_AXES
from aerodb.study.envelope import Axis, Envelope
from aerodb.tables.probes import Steady
from aerodb.tables.search import fit_build_up
from tests.support import GLIDER, LATERAL, glider

ENVELOPE = Envelope(tuple(Axis.spanning(name, *ends, 11) for name, ends in GLIDER.items()))
OUTPUTS = ["cl", "cd", "cy", "croll", "cm", "cyaw"]


def loads(points):
    return np.column_stack(list(glider(**dict(zip(GLIDER, points.T))).values()))


def box(axes):
    return Envelope(tuple(Axis.spanning(f"x{number}", 0, 1, 11) for number in range(axes)))


def fresh(envelope, count=2000):
    points = envelope.from_unit(np.random.default_rng(7).random((count, len(envelope.varying))))
    return points[envelope.allows(points)]


@pytest.fixture(scope="module")
def built():
    return fit_build_up(loads, ENVELOPE, OUTPUTS, steady=Steady(STEADY_AXES, LATERAL))


def steady():
    return np.where(np.isin(ENVELOPE.names, ["alpha", "mach"]), fresh(ENVELOPE, 50), 0)


def test_the_tolerance_holds_at_other_points_and_the_stated_error_is_true(built):
    points = fresh(ENVELOPE)
    misses = built(points) - loads(points)
    assert (np.abs(misses).max(axis=0) < 0.01 * np.ptp(loads(points), axis=0)).all()
    stated = [built.errors[name].rms for name in OUTPUTS]
    assert stated == pytest.approx(np.sqrt((misses**2).mean(axis=0)), rel=0.15)
    assert all(error.is_met for error in built.errors.values())


def test_a_lookup_is_the_sum_of_the_tables_by_scipy(built):
    points = fresh(ENVELOPE, 100)
    columns = dict(zip(GLIDER, points.T))
    for found, terms in zip(built(points).T, built.terms.values()):
        assert {len(term.axes) for term in terms} <= {1, 2, 3}
        places = (np.column_stack([columns[axis] for axis in term.axes]) for term in terms)
        parts = [interpn(term.breakpoints, term.values, at) for term, at in zip(terms, places)]
        assert found == pytest.approx(sum(parts), abs=1e-12)


def test_symmetric_flight_has_exactly_no_lateral_load(built):
    points = np.where(np.isin(ENVELOPE.names, LATERAL), 0, fresh(ENVELOPE))
    assert not built(points)[:, [2, 3, 5]].any()


def test_cruise_drag_is_right_though_it_is_a_small_part_of_the_range(built):
    assert built(steady())[:, 1] == pytest.approx(loads(steady())[:, 1], rel=0.005)


@pytest.mark.parametrize(
    ("output", "axis"),
    [("croll", "r_hat"), ("cyaw", "p_hat"), ("cyaw", "beta"), ("cm", "alpha"), ("cm", "q_hat")],
)
def test_the_slopes_that_decide_the_modes_are_right(built, output, axis):
    step = 1e-6 * (np.array(ENVELOPE.names) == axis)
    found, wanted = (
        (f(steady() + step) - f(steady() - step))[:, OUTPUTS.index(output)] for f in (built, loads)
    )
    assert np.abs(found - wanted).max() < 0.03 * np.abs(wanted).max()


def test_a_looser_tolerance_takes_fewer_cells_and_a_tighter_one_is_met():
    def wave(x):
        return (np.sin(6 * x[:, 0]) * x[:, 1] + np.tanh(20 * (x[:, 2] - 0.7)) + x[:, 3] ** 2)[:, None]

    loose, tight = (fit_build_up(wave, box(4), ["y"], {"y": limit}) for limit in (0.1, 0.003))
    assert np.abs(tight(fresh(box(4))) - wave(fresh(box(4)))).max() < 0.003 < loose.errors["y"].largest < 0.1
    cells = [sum(term.values.size for term in each.terms["y"]) for each in (loose, tight)]
    assert 3 * cells[0] < cells[1]


def test_errors_that_cancel_on_average_do_not_stop_the_search():
    def bowls(x):
        return ((x - 0.5) ** 2 @ [1, -1, 1, -1, 0.5, -0.5])[:, None]

    assert fit_build_up(bowls, box(6), ["y"]).errors["y"].is_met


def test_what_three_axes_cannot_hold_is_reported_as_missed():
    def tangled(x):
        return np.prod(2 * x - 1, axis=1, keepdims=True)

    error = fit_build_up(tangled, box(4), ["y"]).errors["y"]
    assert not error.is_met and error.at_corners == pytest.approx(1)


def test_only_the_allowed_part_counts_even_if_it_leaves_out_the_middle():
    envelope = replace(box(4), constraints=("x0 < 0.3",))

    def wild_beyond(x):
        return (x[:, 1] * x[:, 2] + 50 * np.maximum(x[:, 0] - 0.4, 0) * np.prod(x, axis=1))[:, None]

    built = fit_build_up(wild_beyond, envelope, ["y"])
    assert built.errors["y"].is_met
    assert built(fresh(envelope)) == pytest.approx(wild_beyond(fresh(envelope)), abs=0.01)


def test_constant_log_and_discrete_axes():
    axes = Axis.spanning("reynolds", 1e4, 1e7, 5, log=True), Axis("gear", (0, 1, 3), discrete=True)

    def values(x):
        return np.column_stack([x[:, 0] ** -0.5 * (1 + x[:, 1] ** 2), np.full(len(x), 0.3)])

    built = fit_build_up(values, Envelope(axes), ["cd", "cm"])
    points = fresh(Envelope(axes))
    assert built(points) == pytest.approx(values(points), abs=0.001)
    assert [term.breakpoints[-1].tolist() for term in built.terms["cd"] if "gear" in term.axes] == [[0, 1, 3]]
    assert built.errors["cm"].is_met


def test_a_value_that_is_no_number_is_refused():
    with pytest.raises(AerodbError, match="y: is not a number"):
        fit_build_up(lambda x: np.where(x[:, :1] > 0.9, np.nan, 1), box(2), ["y"])

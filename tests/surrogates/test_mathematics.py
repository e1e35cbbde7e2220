"""Published figures, other libraries, and identities."""

import numpy as np
import pytest
from scipy.interpolate import LinearNDInterpolator, RBFInterpolator, RegularGridInterpolator
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import Matern

from aerodb.surrogates import fit
from aerodb.surrogates.base import TrainingData
from aerodb.surrogates.methods.rbf import Rbf
from aerodb.surrogates.numerics.kernel_jit import kernel_sums
from aerodb.surrogates.numerics.kernel_system import KernelFit
from aerodb.surrogates.numerics.kernels import CODES, KernelTerm
from aerodb.surrogates.numerics.likelihood import KernelSpec, NegativeLogPosterior
from aerodb.surrogates.numerics.multilinear import MultilinearTable

RANDOM = np.random.default_rng(1)
X = np.vstack([[0, 0], [1, 1], RANDOM.random((38, 2))])
Y = np.column_stack([np.sin(5 * X[:, 0]) * X[:, 1], X.sum(axis=1) ** 3])
DATA, TEST = TrainingData(X, Y, 0 * Y), RANDOM.random((50, 2))


def wavy(x):
    return np.sin(8 * x) + 0.66 * np.cos(18 * x) - 2 * x + 3


def test_van_rensburgs_figures():
    x, fine = (
        np.array([[0, 0.05, 0.15, 0.25, 0.4, 0.5, 0.6, 0.75, 0.9, 1]]).T,
        np.linspace(0, 1, 1001)[:, None],
    )
    data = TrainingData(x, wavy(x), 0 * x)

    def rbf(degree=2, **options):
        return Rbf(kernel="gaussian", degree=degree, smoothing=0, **options).fit(data)

    trend = np.polynomial.Polynomial(rbf(radius=0.01).coefficients[:, 0])(np.polynomial.Polynomial([-0.5, 1]))
    assert trend.coef == pytest.approx([4.128, -8.486, 6.419], abs=1e-3)
    errors = np.abs(rbf(radius=0.1).leave_one_out()[0])
    assert (errors.sum(), errors[3, 0]) == pytest.approx((6.613, 0.868), abs=1e-3)
    tuned, likeliest = rbf(), rbf(0, tune="likelihood")
    assert (np.abs(tuned.leave_one_out()[0]).sum(), 1 / tuned.kernel[0].scales[0]) == pytest.approx(
        (1.79, 0.262), abs=2e-3
    )
    assert np.abs(tuned.predict(fine) - wavy(fine)).mean() == pytest.approx(0.0202, abs=2e-4)
    assert 1 / likeliest.kernel[0].scales[0] == pytest.approx(0.167, abs=1e-3)
    assert likeliest.log_likelihood()[0] == pytest.approx(-10.84, abs=0.01)
    assert np.abs(rbf(radius=0.167).predict(fine) - wavy(fine)).mean() == pytest.approx(0.0364, abs=3e-4)


@pytest.mark.parametrize("kernel", ["gaussian", "multiquadric", "inverse_multiquadric", "thin_plate"])
@pytest.mark.parametrize("smoothing", [0, 0.01])
def test_rbf_is_scipys(kernel, smoothing):
    theirs = RBFInterpolator(
        X, Y, kernel=kernel.replace("plate", "plate_spline"), epsilon=5, degree=1, smoothing=smoothing
    )
    assert fit(X, Y, "rbf", kernel=kernel, radius=0.2, smoothing=smoothing)(TEST) == pytest.approx(
        theirs(TEST), abs=1e-6
    )


@pytest.mark.parametrize(("family", "nu"), [("matern12", 0.5), ("matern32", 1.5), ("matern52", 2.5)])
def test_kriging_is_scikit_learns(family, nu):
    # A very large constant kernel is an unknown mean.
    theirs = GaussianProcessRegressor(Matern([0.3, 0.5], nu=nu) + 1e6, alpha=1e-3, optimizer=None).fit(
        X, Y[:, 0]
    )
    ours = KernelFit.solve([KernelTerm(family, np.sqrt(2 * nu) / np.array([0.3, 0.5]))], DATA, 1e-3)
    mean, std = theirs.predict(TEST, return_std=True)
    assert ours.predict(TEST)[:, 0] == pytest.approx(mean, abs=1e-5)
    assert np.sqrt(ours.system.power_squared(TEST)) == pytest.approx(std, abs=1e-5)


@pytest.mark.parametrize("family", CODES)
def test_closed_forms_equal_the_long_way(family):
    def solve(data):
        return KernelFit.solve([KernelTerm(family, np.array([2.0, 3.0]))], data, 1e-4, degree=1)

    whole, without = solve(DATA), solve(DATA.rows(slice(0, -1)))
    assert whole.leave_one_out()[0][-1] == pytest.approx((without.predict(X[-1:]) - Y[-1])[0], abs=1e-6)
    updated = solve(DATA.rows(slice(0, 30))).extended(DATA)
    assert updated.predict(TEST) == pytest.approx(whole.predict(TEST), abs=1e-6)
    assert updated.system.power_squared(TEST) == pytest.approx(whole.system.power_squared(TEST), abs=1e-7)
    slopes = [(whole.predict(TEST + step) - whole.predict(TEST - step)) / 2e-6 for step in 1e-6 * np.eye(2)]
    assert whole.gradient(TEST) == pytest.approx(np.stack(slopes, axis=2), abs=1e-4)


def test_compact_kernels_are_the_published_polynomials():
    t = np.linspace(0, 1.2, 13)
    s = np.maximum(1 - t, 0)
    published = {
        "wendland_c2": s**4 * (4 * t + 1),
        "wendland_c4": s**6 * (35 * t**2 + 18 * t + 3) / 3,
        "wu": s**7 * np.polyval([5, 35, 101, 147, 101, 35, 5], t) / 5,
        "gaussian": np.exp(-(t**2)),
    }
    for family, values in published.items():
        assert KernelTerm(family, np.ones(1)).matrix(np.zeros((1, 1)), t[:, None])[0] == pytest.approx(
            values, abs=1e-14
        )


@pytest.mark.parametrize("family", ["gaussian", "matern52", "product_matern12", "product_matern32"])
def test_the_likelihoods_gradient_is_its_slope(family):
    specs = [
        KernelSpec(family, True, True, True, bend=True),
        KernelSpec("matern32", amplitude=True, size=0.1),
    ]
    cost = NegativeLogPosterior(specs, [DATA.columns([0]), DATA.rows(slice(9)).columns([0])], 1)
    at = cost.pack(None, 1e-3)
    at[:-1] = np.random.default_rng(0).normal(0, 0.3, len(at) - 1)
    slopes = [(cost(at + step)[0] - cost(at - step)[0]) / 2e-5 for step in 1e-5 * np.eye(len(at))]
    assert cost(at)[1] == pytest.approx(slopes, abs=1e-6)


def test_quadratics_are_reproduced():
    def bowl(x):
        return (1 + x[:, 0] ** 2 + 2 * x[:, 1] ** 2 - x[:, 0] * x[:, 1])[:, None]

    assert fit(X, bowl(X), "mls", width=0.3)(TEST) == pytest.approx(bowl(TEST), abs=1e-7)
    rbf = Rbf(kernel="wendland_c4", degree=2, radius=0.5).fit(TrainingData(X, bowl(X), 0 * bowl(X)))
    assert rbf.laplacian(TEST) == pytest.approx(6, abs=1e-5)


@pytest.mark.parametrize(
    ("name", "options"), [("multiquadric", {"centres": 10, "form_factor": 0.5}), ("mls", {"width": 0.3})]
)
def test_least_squares_leave_one_out_is_exact(name, options, monkeypatch):
    monkeypatch.setattr(
        "aerodb.surrogates.methods.multiquadric.farthest_first", lambda x, count: (np.arange(count), None)
    )
    long_way = fit(X[:-1], Y[:-1], name, **options)(X[-1]) - Y[-1]
    assert fit(X, Y, name, **options).cv_errors()[-1] == pytest.approx(long_way[0], abs=1e-7)


def test_multilevel_interpolates_also_after_adding_points():
    assert fit(X[:30], Y[:30], "multilevel").added(X[30:], Y[30:])(X) == pytest.approx(Y, abs=1e-6)


def test_scattered_linear_is_scipys():
    theirs = LinearNDInterpolator(X, Y)(TEST)
    assert fit(X, Y, "linear")(TEST)[np.isfinite(theirs)] == pytest.approx(theirs[np.isfinite(theirs)])


@pytest.mark.parametrize(("shape", "outputs"), [((2,), 1), ((150, 3), 4), ((3, 2, 7, 4), 3)])
def test_the_table_is_scipys(shape, outputs):
    levels, values = [np.sort(RANDOM.random(size)) for size in shape], RANDOM.random((*shape, outputs))
    points = RANDOM.random((700, len(shape)))
    theirs = RegularGridInterpolator(levels, values, bounds_error=False, fill_value=None)(points)
    assert pytest.approx(theirs) == MultilinearTable(levels, values)(points.T).T


@pytest.mark.parametrize("axes", [1, 2, 4, 6, 7])
def test_a_sum_of_matern_kernels_is_its_formula(axes):
    random = np.random.default_rng(axes)
    points, centres = random.normal(0, 3, (9, axes)), random.normal(0, 3, (37, axes))
    weights, r = random.normal(size=(1, 37)), np.linalg.norm(points[:, None] - centres, axis=2)
    factors = {"matern12": 1, "matern32": 1 + r, "matern52": 1 + r + r**2 / 3}
    for family, factor in factors.items():
        sums = kernel_sums(CODES[family], points, centres.T.copy(), weights)
        assert sums == pytest.approx(factor * np.exp(-r) @ weights.T, abs=1e-13)

"""The default sampler, which lowers the integrated mean squared error (IMSE) of the model."""

import numpy as np
from scipy.spatial import KDTree

from aerodb.sampling.adaptive.base import Adaptive
from aerodb.sampling.adaptive.posterior import Posterior
from aerodb.sampling.adaptive.state import MIN_PROBABILITY, SamplerState, best_eligible
from aerodb.sampling.candidates import allowed_points
from aerodb.support.arrays import Array

# These bound the cost of a round, which grows with their product.
INTEGRATION_POINTS = 700
SHORTLIST = 700

# These are judgements, as `ImseSampler` explains. The first two are multiples of the mean local variance.
VARIANCE_FLOOR = 0.08  # A quiet place may hide what no run has seen yet.
VARIANCE_CAP = 30  # A jump never stops looking bad, however many runs it gets.
UNLISTED_TOLERANCE = 3  # An output with no tolerance is given this multiple of the loosest one.
EXTREMES_AT = 0.88  # Extremes are sought at this share of the budget, at half of that, and so on.


class ImseSampler(Adaptive):
    """Runs the case that is expected to lower the mean squared error over the envelope the most.

    Notes
    -----
    The criterion is the IMSE of Sacks et al. (1989), taken one case at a time. A run at c lowers the
    Kriging variance at x by C(x, c)**2 / (C(c, c) + nugget), where C is the posterior covariance. So the
    acquisition function is::

        a(c) = p(c)**4 * sum_k t_k**-2 * integral v_k(x) C_k(x, c)**2 dx / (C_k(c, c) + nugget_k)
        v(x) = min(sigma2(x), VARIANCE_CAP * mean(sigma2)) + VARIANCE_FLOOR * mean(sigma2)

    Here k counts the outputs, t_k is an output's tolerance (or its standard deviation, if the study has
    no tolerance), sigma2 is the local variance of `LocalErrorModel`, and p is the chance of converging.
    C does not depend on the values, so it is updated after each pick and a round needs no results. A few
    runs go instead to each output's predicted maximum and minimum, which size the loads, as Mackman et
    al. (2013) also do.

    The weights v and p**4 are aerodb's own. Their constants are judgements: they come from no derivation
    or paper. benchmarks/sampling.py measures them together, not one by one.
    """

    def acquire(self, state: SamplerState, count: int, done: int) -> Array:
        extremes = self._extremes(state, range(done, done + count))
        if len(extremes) >= count:
            return extremes
        picks = _reduce_variance(state, self._output_weights(state), extremes, count - len(extremes))
        return np.vstack([extremes, picks])

    def _output_weights(self, state: SamplerState) -> list[float]:
        """Give t_k**-2 for each output, in its scaled units."""
        tolerance = self.sampling.tolerance
        limits = {name: tolerance[name] / state.scales[name] for name in state.columns if name in tolerance}
        unlisted = UNLISTED_TOLERANCE * max(limits.values(), default=1.0)
        return [limits.get(name, unlisted) ** -2 for name in state.columns]

    def _extremes(self, state: SamplerState, run_numbers: range) -> Array:
        """Give the predicted maxima and minima whose turn falls among these runs, unless already run."""
        goals = [(name, sign) for sign in (1, -1) for name in state.columns]
        starts = [int(EXTREMES_AT * self.budget / 2**halvings) for halvings in range(12)]
        starts = [start for start in starts if start > self.initial_runs]
        due = [goals[run - start] for run in run_numbers for start in starts if 0 <= run - start < len(goals)]
        found = state.no_points
        for name, sign in due:
            best = _predicted_extreme(state, name, sign)[None]
            gap = min(state.gaps(best)[0], np.linalg.norm(found - best, axis=1).min(initial=1))
            if gap > state.min_gap:
                found = np.vstack([found, best])
        return found[: len(run_numbers)]


def _predicted_extreme(state: SamplerState, name: str, sign: int) -> Array:
    """Find where sign * output is predicted to be greatest, by two random searches around the best so far."""

    def best_of(points: Array) -> Array:
        predicted = state.error_models[name].fit.predict(points) + state.low_fidelity_part(name, points)
        return points[np.argmax(sign * predicted)]

    best = best_of(state.candidates)
    for width in (0.3, 0.05):
        near = np.clip(best + width * state.spacing * state.random.normal(size=(200, len(best))), 0, 1)
        near = state.envelope.to_unit(allowed_points(state.envelope, near))
        best = best_of(np.vstack([best, near[state.feasibility.probability(near) > MIN_PROBABILITY]]))
    return best


def _reduce_variance(state: SamplerState, output_weights: list[float], chosen: Array, count: int) -> Array:
    """Pick `count` candidates in turn by the acquisition function, given that `chosen` will be run too."""
    models, probes = list(state.error_models.values()), state.probes
    weights = [
        weight * _bounded(model.process_variance(probes)) for model, weight in zip(models, output_weights)
    ]
    squared_errors = [
        weight * (model.believer.system.power_squared(probes) + 1e-14)
        for model, weight in zip(models, weights)
    ]
    # The integration points and the shortlist are both drawn densely where the error is large.
    total = np.sum(squared_errors, axis=0)
    density = np.sqrt(total / total.mean()) + 0.02
    nodes, inclusion = _importance_sample(density, max(INTEGRATION_POINTS, 4 * count))
    shortlist = _shortlist(state, density, max(SHORTLIST, 6 * count))

    points = np.vstack([shortlist, chosen, probes[nodes]])
    first_node = len(shortlist) + len(chosen)
    at_shortlist, at_nodes = slice(len(shortlist)), slice(first_node, None)
    posteriors = [Posterior(model.believer, points) for model in models]
    for posterior in posteriors:
        for index in range(len(shortlist), first_node):
            posterior.observe(index)
    # Each row is scaled by the root of its weight, so that a column's sum of squares is the integral.
    root_weights = [np.sqrt(weight[nodes] / inclusion)[:, None] for weight in weights]
    covariances = [
        root * posterior.covariance(at_nodes, at_shortlist)
        for root, posterior in zip(root_weights, posteriors)
    ]

    eligibility, picks = state.eligibility(shortlist), []
    for _ in range(min(count, len(shortlist))):
        acquisition = np.zeros(len(shortlist))
        for covariance, posterior in zip(covariances, posteriors):
            integral = np.einsum("ij,ij->j", covariance, covariance)
            acquisition += integral / posterior.observed_variance[at_shortlist]
        pick = best_eligible(acquisition, eligibility)
        picks.append(pick)
        state.keep_clear(eligibility, shortlist, pick)
        for covariance, root, posterior in zip(covariances, root_weights, posteriors):
            update = posterior.observe(pick)
            covariance -= root * update[at_nodes, None] * update[at_shortlist]
    return shortlist[picks]


def _importance_sample(density: Array, size: int) -> tuple[Array, Array]:
    """Draw up to `size` indices systematically, in proportion to `density`, and give the chance of each."""
    inclusion = np.minimum(density / density.sum() * size, 1)
    drawn_so_far = np.floor(np.r_[0, inclusion.cumsum()] + 1e-9)
    indices = np.flatnonzero(np.diff(drawn_so_far))
    return indices, inclusion[indices]


def _shortlist(state: SamplerState, density: Array, size: int) -> Array:
    """Draw up to `size` candidates, in proportion to the square of the density at the nearest probe."""
    candidates = state.candidates
    weights = density[KDTree(state.probes).query(candidates)[1]] ** 2
    size = min(len(candidates), size)
    return candidates[state.random.choice(len(candidates), size, replace=False, p=weights / weights.sum())]


def _bounded(variance: Array) -> Array:
    """Turn the local variance sigma2(x) into the weight v(x), which has a floor and a cap."""
    mean = variance.mean() + 1e-300
    return mean * (np.minimum(variance / mean, VARIANCE_CAP) + VARIANCE_FLOOR)

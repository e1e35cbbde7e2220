"""How much each step of a new sweep would take off the squared error over the envelope."""

from __future__ import annotations

import numpy as np

from aerodb.sampling.sweeps.ledger import Ledger
from aerodb.support.arrays import Array
from aerodb.surrogates.sweeps.across import Across
from aerodb.surrogates.sweeps.held_out import stretches

# The kernel that says how far a sweep's news reaches. A tuned one would chase the luck of a few sweeps.
LENGTH, ROUGH_SHARE = 1.0, 0.3
KNOWN = 1e-7  # A place with less variance has been run.
UNSEEN = 1e-3  # The least variance of a probe, so that one on a sweep is not divided by zero.


def step_gains(ledger: Ledger, probes: Array, squares: Array, places: Array) -> Array:
    """Give the gain (places, steps) of sweeps at `places`, from the squared errors (probes, steps) of today.

    As in the IMSE of Sacks et al. (1989), a sweep at c takes the share C(p, c)**2 / (C(c, c) V(p)) off the
    error at p. V is the variance given the sweeps that have ended, and C the covariance given all that have
    been asked for.
    """
    gains, points = np.zeros((len(places), squares.shape[1])), np.vstack([probes, places])
    count = len(probes)
    for steps, sweeps in stretches(np.vstack([ledger.ended, ledger.asked]).T):
        ended, asked = sweeps[sweeps < len(ledger.places)], sweeps[sweeps >= len(ledger.places)]
        today = _posterior(ledger.places[ended], probes, probes[:0])[0]
        variances, covariance = _posterior(ledger.places[asked - len(ledger.places)], points, places)
        shares = covariance[:count] ** 2 / np.maximum(today, UNSEEN)[:, None]
        is_new = variances[count:, None] > KNOWN
        gains[:, steps] = (
            is_new * (shares.T @ squares[:, steps] + 1e-30) / np.maximum(variances[count:, None], KNOWN)
        )
    return gains


def _posterior(known: Array, points: Array, others: Array) -> tuple[Array, Array]:
    """Give the variance at `points`, and their covariance with `others`, once sweeps have run at `known`."""
    lengths = np.full(points.shape[1], LENGTH)
    prior = Across(others, lengths, ROUGH_SHARE).features(points)[:, :-1]
    if not len(known):
        return np.ones(len(points)), prior
    across = Across(known, lengths, ROUGH_SHARE)
    return across.weights(points)[1], prior - across.features(points) @ across.inverse @ across.features(
        others
    ).T

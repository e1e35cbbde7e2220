"""The breakpoints of an aircraft's tables: close in ordinary flight and at the stall, and wide beyond."""

import numpy as np

from aerodb.support.arrays import Array


def _both_ways(*sizes: float) -> Array:
    return np.unique([0.0, *sizes, *np.negative(sizes)])


# Steps of one degree keep CL max within 0.2%. A spin reaches the last of the rates.
FINE = {
    "alpha": np.union1d(
        np.arange(-16, 25),
        _both_ways(18, 20, 22, 24, 26, 28, 31, 35, 40, 45, 52, 60, 75, 90, 110, 135, 160, 170, 180),
    ),
    "beta": _both_ways(1.5, 3, 5, 7.5, 10, 15, 20, 30, 45, 60, 75, 90),
    "p_hat": _both_ways(0.01, 0.03, 0.06, 0.1, 0.15, 0.25, 0.4, 0.7, 1.2),
    "q_hat": _both_ways(0.005, 0.01, 0.02, 0.04, 0.08, 0.15, 0.3),
    "r_hat": _both_ways(0.02, 0.05, 0.1, 0.2, 0.4, 0.7, 1.2),
}
CONTROL = _both_ways(1.25, 2.5, 5, 7.5, 10, 15, 20, 25, 30, 40, 50, 60, 75, 90)
# For what two axes do together, which is small beside what each does alone.
COARSE = {
    "alpha": np.union1d(np.r_[-16:4:4, 4:25], _both_ways(20, 28, 35, 45, 60, 90, 135, 180)),
    "beta": _both_ways(5, 15, 45, 90),
    "p_hat": _both_ways(0.03, 0.1, 0.4, 1.2),
    "q_hat": _both_ways(0.01, 0.02, 0.3),
    "r_hat": _both_ways(0.1, 0.4, 1.2),
}
COARSE_CONTROL = _both_ways(5, 10)
# Plots and slopes keep within these, however far the tables go.
ORDINARY = {
    "alpha": (-15, 30),
    "beta": (-20, 20),
    "p_hat": (-0.35, 0.35),
    "q_hat": (-0.05, 0.05),
    "r_hat": (-0.15, 0.15),
}

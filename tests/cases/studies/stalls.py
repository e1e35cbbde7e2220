"""A solver that fails past 10 degrees, as steady CFD does at stall.

The real section has cl 0.5 at 20 degrees.
"""


def f(alpha):
    if alpha > 10.01:
        raise RuntimeError("no steady solution")
    return {"cl": 0.11 * alpha - 0.0015 * alpha**2, "cd": 0.009 + 1e-4 * alpha**2}

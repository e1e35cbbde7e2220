import math


def wing(alpha, reynolds):
    cl = 1.4 * math.sin(0.11 * alpha + 0.2) + 0.02 * math.log(reynolds / 1e5) + 0.05 * math.sin(0.9 * alpha)
    return {"cl": cl, "cd": 0.008 * (1e6 / reynolds) ** 0.2 + 0.02 * cl**4}


def estimate(alpha, reynolds):
    true = wing(alpha, reynolds)
    return {"cl": 0.9 * true["cl"] + 0.004 * alpha, "cd": 0.8 * true["cd"]}

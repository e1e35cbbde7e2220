"""How far two sound evaluations of one model may differ, on any processor."""

import numpy as np

from aerodb.surrogates.numerics.kernel_system import KernelFit
from aerodb.surrogates.serialization import parts


def rounding(model):
    """Give the rounding error of a model's sums of kernels, each of which is about 1 at most.

    A smooth kernel's system is ill-conditioned, so its weights are huge and nearly cancel. Each term is then
    off by its own last bit, and which way depends on the processor and on the order of the sum.
    """
    sizes = [np.abs(part.weights).sum(axis=0).max() for part in parts(model) if isinstance(part, KernelFit)]
    return np.finfo(float).eps * sum(sizes)

"""When a solver is quicker than a fit, the table is solved whole and nothing in it is a guess."""

import math

import numpy as np

from aerodb.sampling.base import untried
from aerodb.study.envelope import Envelope, full_factorial
from aerodb.study.study import Sampling
from aerodb.support.arrays import Array

FIT_SECONDS_PER_RUN = 0.02  # about what the default model costs
MAX_CELLS = 5000  # Every solved cell is fitted too, and more would make that a long wait.


def leaves_effort_open(sampling: Sampling) -> bool:
    """Tell whether a study says nothing of which cases to run, how many, or to what accuracy."""
    return (
        sampling.method == "auto" and sampling.budget is None and not (sampling.tolerance or sampling.matrix)
    )


def is_quicker_than_fitting(seconds: Array) -> bool:
    """Judge a solver by its runs' times. The median leaves out the time that it took to start."""
    timed = seconds[seconds > 0]
    return len(timed) > 0 and float(np.median(timed)) < FIT_SECONDS_PER_RUN


def unsolved_cells(envelope: Envelope, tried: Array) -> Array | None:
    """Give the allowed cells that have not been tried, or None if the table is too large to solve whole."""
    levels = [list(axis.breakpoints) for axis in envelope.varying]
    if math.prod(map(len, levels)) > MAX_CELLS:
        return None
    cells = full_factorial(levels)
    return untried(cells[envelope.allows(cells)], tried)

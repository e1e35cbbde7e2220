"""One-shot designs: every case is known before any is run."""

import logging
import math
from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from aerodb.sampling import latin_hypercube
from aerodb.sampling.base import History, Sampler, untried
from aerodb.sampling.candidates import allowed_points, corners, sobol_points, space_filling
from aerodb.sampling.mirror_images import images, unknown
from aerodb.study.axes import MAX_CELLS
from aerodb.study.envelope import Envelope, full_factorial
from aerodb.study.study import MAX_BUDGET, Sampling
from aerodb.support.arrays import Array
from aerodb.support.errors import InputError
from aerodb.surrogates.mirror import Mirror


class Design(Sampler):
    """A sampler that needs no results. A subclass writes `design_points`."""

    def __init__(self, envelope: Envelope, sampling: Sampling, outputs: Sequence[str]):
        super().__init__(envelope, sampling, outputs)
        if sampling.tolerance:
            logging.getLogger(__name__).warning(
                "%s runs its whole design. To stop at the tolerance, use auto.", sampling.method
            )

    @abstractmethod
    def design_points(self) -> Array:
        """Give the whole design: allowed points, no more than the budget."""

    @cached_property
    def points(self) -> Array:
        """The whole design, which is made only once."""
        return self.design_points()

    def has_more(self, history: History, asked: Array) -> bool:
        return bool(len(untried(np.vstack([self.required, self.points]), np.vstack([history.tried, asked]))))

    def choose(self, history: History, count: int) -> Array:
        # After a budget has grown, the new design's points that fill the widest gaps are the ones to run.
        left = untried(self.points, history.tried)
        return space_filling(self.envelope, left, history.tried, self.budget - len(history))


class GridDesign(Design):
    """A full factorial of the breakpoints, or of evenly picked ones if the budget is smaller."""

    def __init__(self, envelope: Envelope, sampling: Sampling, outputs: Sequence[str]):
        super().__init__(envelope, sampling, outputs)
        if sampling.budget is None and envelope.cells > MAX_BUDGET:
            raise InputError(
                f"sampling: a grid of {envelope.cells:,} is over the limit of {MAX_BUDGET:,} runs."
            )
        self.budget = sampling.budget or 10 * MAX_BUDGET

    def design_points(self) -> Array:
        shape, room = list(self.envelope.shape), max(self.budget - len(self.required), 1)
        while math.prod(shape) > MAX_CELLS or len(points := self._factorial(shape)) > room:
            # The axes shrink in proportion, and keep both ends while they can.
            shares = [(size - 2) / full for size, full in zip(shape, self.envelope.shape)]
            widest = int(np.argmax(shares)) if max(shape) > 2 else shape.index(2)
            shape[widest] -= max(1, shape[widest] // 100)
        if math.prod(shape) < self.envelope.cells:
            sizes = " x ".join(map(str, shape))
            logging.getLogger(__name__).warning(
                "The budget is below the full grid, so a %s grid is run.", sizes
            )
        return points

    def _factorial(self, shape: list[int]) -> Array:
        picks = (
            np.linspace(0, full - 1, size).round().astype(int)
            for size, full in zip(shape, self.envelope.shape)
        )
        points = full_factorial(
            [np.array(axis.breakpoints)[at] for axis, at in zip(self.envelope.varying, picks)]
        )
        return points[self.envelope.allows(points)]


class MatrixOnly(Design):
    """The cases that the study lists, and no others."""

    def __init__(self, envelope: Envelope, sampling: Sampling, outputs: Sequence[str]):
        super().__init__(envelope, sampling, outputs)
        self.budget = 10 * MAX_BUDGET

    def design_points(self) -> Array:
        return self.required[:0]


class Sobol(Design):
    """The first points of a scrambled Sobol sequence. A larger budget continues the same sequence."""

    def design_points(self) -> Array:
        return sobol_points(self.envelope, self.budget, self.sampling.seed)


class Lhs(Design):
    """An optimised Latin hypercube, with the corners if they take at most a third of the budget.

    Annealing lowers the sum of 1 / distance**8 over all pairs of points (Morris and Mitchell, 1995).
    """

    def design_points(self) -> Array:
        return hypercube_design(self.envelope, self.budget, self.sampling.seed, self.mirror)


class Tplhd(Design):
    """A Latin hypercube made by translational propagation, with no optimising (Viana et al., 2010)."""

    def design_points(self) -> Array:
        axes = len(self.envelope.varying)
        if np.ceil(self.budget ** (1 / axes)) ** axes > 2 * MAX_BUDGET:
            raise InputError("sampling.method: tplhd cannot make so large a design in these axes. Use lhs.")
        unit = latin_hypercube.translational(self.budget, axes)
        return _topped_up(self.envelope, allowed_points(self.envelope, unit), self.budget, self.sampling.seed)


def hypercube_design(envelope: Envelope, count: int, seed: int, mirror: Mirror | None = None) -> Array:
    """Make the design of `Lhs`, with which the adaptive samplers also start."""
    fixed = corners(envelope)
    fixed = fixed if 3 * len(fixed) <= count else fixed[:0]
    unit = np.vstack(
        [fixed, latin_hypercube.optimised(count - len(fixed), len(envelope.varying), seed, fixed)]
    )
    return _topped_up(envelope, allowed_points(envelope, unit), count, seed, mirror)


def edge_design(envelope: Envelope, count: int, seed: int, mirror: Mirror | None = None) -> Array:
    """Make the centre and a hypercube that is drawn toward the faces, as Chebyshev points are.

    In many axes, evenly spread points keep far from the corners, where a polynomial errs the most.
    """
    centre = np.full((1, len(envelope.varying)), 0.5)
    even = latin_hypercube.optimised(count - 1, centre.size, seed, centre)
    unit = np.vstack([centre, chebyshev(even)])
    return _topped_up(envelope, allowed_points(envelope, unit), count, seed, mirror)


def chebyshev(unit: Array) -> Array:
    """Move evenly spaced values from 0 to 1 to the Chebyshev points, which crowd toward the ends."""
    return (1 + np.sin(np.pi * (unit - 0.5))) / 2


def _topped_up(
    envelope: Envelope, points: Array, count: int, seed: int, mirror: Mirror | None = None
) -> Array:
    """Fill the widest gaps, to make up for points lost to constraints, discrete axes or the mirror."""
    points = unknown(points, points[:0], mirror)
    if len(points) == count:
        return points
    spare = unknown(sobol_points(envelope, min(20 * count, 2 * count + 20_000), seed), points, mirror)
    known = np.vstack([points, images(points, mirror)]) if mirror else points
    return np.vstack([points, space_filling(envelope, spare, known, count - len(points))])

"""What is believed, before any measurement, about how a source differs from the truth."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy.spatial.distance import cdist

from aerodb.support.arrays import Array
from aerodb.surrogates.base import MANY_AXES
from aerodb.surrogates.serialization import Stored

# What a term is in proportion to: nothing, the source's value, its slope, or how far its lift has stalled.
Shape = Literal["even", "value", "slope", "stall"]
Values = Callable[[Array], Array]
ENDLESS = 1e3  # A length over which nothing changes.


@dataclass(frozen=True, eq=False)
class DiscrepancyTerm(Stored, tag="DiscrepancyTerm"):
    """One part of the discrepancy: a Matérn 3/2 process, times a shape taken from the source."""

    shape: Shape
    size: float  # the standard deviation, for a shape of one
    lengths: Array
    is_local: bool = False  # The local terms are tuned together, and so are the others.
    axis: int = 0  # of a slope
    step: float = 0.02  # to each side, over which a slope is taken
    level: float = 0.0  # what a value is measured from, or the slope of the lift before it stalls

    def amplitude(self, unit: Array, values: Values, lift: Values) -> Array:
        """Give the term's signed standard deviation at points in the unit box."""
        if self.shape == "value":
            return self.size * (values(unit) - self.level)
        if self.shape == "slope":
            return self.size * self._slope(unit, values)
        if self.shape == "stall":
            # It is bounded, since a solver's slope past stall means little.
            return self.size * np.tanh((1 - self._slope(unit, lift) / self.level) ** 2)
        return np.full(len(unit), self.size)

    def correlation(self, a: Array, b: Array) -> Array:
        r = np.sqrt(3) * cdist(a / self.lengths, b / self.lengths)
        return (1 + r) * np.exp(-r)

    def _slope(self, unit: Array, values: Values) -> Array:
        shift = self.step * np.eye(unit.shape[1])[self.axis]
        low, high = (unit - shift).clip(0, 1), (unit + shift).clip(0, 1)
        return (values(high) - values(low)) / (high - low)[:, self.axis]


@dataclass(frozen=True, eq=False)
class Discrepancy(Stored, tag="Discrepancy"):
    """The prior of one output's discrepancy, as a sum of independent terms (Kennedy and O'Hagan, 2001)."""

    terms: Sequence[DiscrepancyTerm]
    scatter: float  # of a measurement that states none
    doubt: float  # how far the sizes may be from the truth, as the standard deviation of their logarithms
    # The local terms and the scatter grow by these factors, at these places on one axis of the unit box.
    tilt_axis: int = 0
    tilt_places: Sequence[float] = (0.0,)
    tilt_factors: Sequence[float] = (1.0,)
    is_vague: bool = False  # True if no data stands behind its sizes.

    @classmethod
    def generic(cls, values: Array, axes: int, along: int, is_log: bool) -> Discrepancy:
        """Make a vague prior from the source's `values` over the box. It changes most `along` one axis."""
        scale = 1.0 if is_log else float(values.std()) or float(np.abs(values).max()) or 1.0
        broad, local = np.full(axes, 1.5), np.where(np.arange(axes) == along, 0.2, 0.6)
        terms = [
            DiscrepancyTerm("even", 0.15 * scale, broad),
            DiscrepancyTerm("value", 0.1, broad, level=float(values.mean())),
            DiscrepancyTerm("even", 0.05 * scale, local, is_local=True),
        ]
        if axes < MANY_AXES:  # In more, the source is slow, and a slope would ask it three times over.
            terms.append(DiscrepancyTerm("slope", 0.02, broad, axis=along))
        return cls(terms, 0.01 * scale, doubt=1.0, is_vague=True)

    def tilt(self, unit: Array) -> Array:
        return np.exp(np.interp(unit[:, self.tilt_axis], self.tilt_places, np.log(self.tilt_factors)))

    def amplitudes(self, unit: Array, values: Values, lift: Values) -> Array:
        """Give each term's amplitude, with shape (terms, points). Beyond the box it is the edge's."""
        held = unit.clip(0, 1)
        tilt = self.tilt(held)
        return np.array(
            [term.amplitude(held, values, lift) * (tilt if term.is_local else 1) for term in self.terms]
        )

    def covariance(self, a: Array, a_amplitudes: Array, b: Array, b_amplitudes: Array) -> Array:
        total = np.zeros((len(a), len(b)))
        for term, left, right in zip(self.terms, a_amplitudes, b_amplitudes):
            total += np.outer(left, right) * term.correlation(a, b)
        return total

    def scaled(self, broad: float, local: float, length: float, scatter: float) -> Discrepancy:
        """Multiply the sizes of the two kinds of term, the lengths of the local ones, and the scatter."""
        terms = [
            replace(term, size=term.size * local, lengths=term.lengths * length)
            if term.is_local
            else replace(term, size=term.size * broad)
            for term in self.terms
        ]
        return replace(self, terms=terms, scatter=self.scatter * scatter)

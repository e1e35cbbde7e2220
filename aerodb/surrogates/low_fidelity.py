"""A cheaper source as a fit sees it: on the fit's own axes, one output at a time."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from aerodb.support.arrays import Array
from aerodb.surrogates.estimate import Estimate
from aerodb.surrogates.preprocessing import Scaling
from aerodb.surrogates.serialization import Stored

LEAST_LOGGED = 1e-12


@dataclass(frozen=True, eq=False)
class LowFidelityModel(Stored, tag="Cheap"):
    """A model of a cheaper source, and how its inputs and outputs match the high-fidelity ones."""

    model: Estimate
    columns: Sequence[int]  # where each of its inputs is among the high-fidelity ones
    outputs: Sequence[str]  # the names of its outputs
    label: str = "the low-fidelity source"
    # Another configuration in the same solver has few runs, and its own error is then part of the fit's.
    runs: Array | None = None  # their points, in the high-fidelity order of inputs
    errors: Array | None = None  # the model's at each of them, by cross-validation

    def in_order(self, values: Array, outputs: Sequence[str]) -> Array:
        """Put columns of this model's outputs in the order of others, with zero for any that it lacks."""
        known = dict(zip(self.outputs, values.T))
        return np.column_stack([known.get(name, np.zeros(len(values))) for name in outputs])

    def values(self, x: Array, output: str) -> Array:
        """Predict one output, with shape (m, 1), at high-fidelity points in the user's units."""
        return self.model(x[:, self.columns])[:, [self.outputs.index(output)]]


@dataclass(frozen=True, eq=False)
class LowFidelityOutput(Stored, tag="CheapOutput"):
    """One output of a low-fidelity model, or its logarithm, on the high-fidelity unit box."""

    low_fidelity: LowFidelityModel = field(metadata={"saved_as": "cheap"})
    output: str
    scaling: Scaling
    template: Array
    log: bool = False

    @property
    def column(self) -> int:
        """Where this output is among the model's."""
        return self.low_fidelity.outputs.index(self.output)

    def values(self, unit: Array) -> Array:
        values = self.all_values(unit)[:, [self.column]]
        return np.log(np.maximum(values, LEAST_LOGGED)) if self.log else values

    def gradient(self, unit: Array) -> Array:
        slopes = self.all_gradients(unit)[:, [self.column]]
        if not self.log:
            return slopes
        values = self.all_values(unit)[:, [self.column], None]
        return slopes * (values > LEAST_LOGGED) / np.maximum(values, LEAST_LOGGED)

    def all_values(self, unit: Array) -> Array:
        """Predict every output of the model, none in logarithms."""
        x = self.scaling.restored(unit, self.template)
        return self.low_fidelity.model(x[:, self.low_fidelity.columns])

    def all_gradients(self, unit: Array) -> Array:
        """Differentiate `all_values` by the unit axes, with shape (m, k, d)."""
        x, columns = self.scaling.restored(unit, self.template), self.low_fidelity.columns
        own = self.low_fidelity.model.gradient(x[:, columns])
        slopes = np.zeros((*own.shape[:2], x.shape[1]))
        slopes[:, :, columns] = own
        return slopes[:, :, self.scaling.axes] / self.scaling.slopes(x)[:, None]

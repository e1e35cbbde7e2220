"""Inputs whose values are only names, such as a configuration's, have a model for each of their values."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from aerodb.study.envelope import row_numbers
from aerodb.support.arrays import Array, Rows
from aerodb.surrogates.base import Fit
from aerodb.surrogates.estimate import Estimate
from aerodb.surrogates.preprocessing import Scaling


@dataclass(frozen=True, eq=False)
class CategoryFit(Fit, tag="CategoryFit"):
    """The first model is that of the category with most points. Each other is that one plus an increment."""

    is_calibrated = True

    axes: Rows  # the inputs that name a category, by whole numbers. The models are given zeros there.
    categories: Array  # their values, in a row for each model
    models: Sequence[Estimate]
    scaling: Scaling
    template: Array  # any point of the data
    errors: Array  # at the data's points, by cross-validation
    descriptions: Sequence[str]  # of the first model's outputs

    def predict(self, x: Array) -> Array:
        return self.gathered(x, lambda model, points: model(points))

    def gradient(self, x: Array) -> Array:
        slopes = self.gathered(x, lambda model, points: model.gradient(points))[:, :, self.scaling.axes]
        return slopes / self.scaling.slopes(self.scaling.restored(x, self.template))[:, None]

    def raw_std(self, x: Array) -> Array:
        return self.gathered(x, lambda model, points: model.std(points))

    def leave_one_out(self) -> tuple[Array, None]:
        return self.errors, None

    def describe(self, output: int) -> str:
        return f"{self.descriptions[output]}; the other configurations are increments on that"

    def gathered(self, x: Array, evaluate: Callable[[Estimate, Array], Array]) -> Array:
        """Ask each point's own model."""
        points = self.scaling.restored(x, self.template)
        which = np.maximum(row_numbers(points[:, self.axes].round(), self.categories), 0)
        points[:, self.axes] = 0
        parts = [evaluate(model, points[which == number]) for number, model in enumerate(self.models)]
        return np.concatenate(parts)[np.argsort(np.argsort(which, kind="stable"))]

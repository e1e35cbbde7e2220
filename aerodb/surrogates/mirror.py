"""A reflection of the inputs that leaves each output the same, or turns its sign."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from aerodb.support.arrays import Array, Mask, Rows
from aerodb.surrogates.serialization import Stored

SAME_POINT = 1e-9  # of an axis's range
# An odd output's error bar closes over about this distance from the mirror's plane, in the unit box.
CLOSING_DISTANCE = 0.05

Function = Callable[[Array], Array]


@dataclass(frozen=True, eq=False)
class Mirror(Stored, tag="Mirror"):
    """Which inputs change sign in a point's image, and which outputs do.

    The methods take points in the unit box, where `plane` is the place of each input's zero. A fit scales its
    data together with the images, which puts that at one half.
    """

    axes: Mask
    odd: Mask
    plane: Array | float = 0.5

    @classmethod
    def of(cls, signs: tuple[Sequence[int], Sequence[int]] | None) -> Mirror | None:
        """Make the mirror from the sign that each input and each output takes in the image."""
        return None if signs is None else cls(np.array(signs[0]) < 0, np.array(signs[1]) < 0)

    @property
    def signs(self) -> Array:
        """The factor on each output in the image."""
        return np.where(self.odd, -1.0, 1.0)

    def images(self, x: Array) -> Array:
        return np.where(self.axes, 2 * self.plane - x, x)

    def twins(self, x: Array) -> Rows:
        """Give the row of each point's image, or its own row if the image is not among the points."""
        gaps, rows = KDTree(x).query(self.images(x), distance_upper_bound=4 * SAME_POINT)
        return np.where(np.isfinite(gaps), rows, np.arange(len(x)))

    def predict(self, predict: Function, x: Array) -> Array:
        """Give the even or the odd part of each output of `predict`."""
        return (predict(x) + self.signs * predict(self.images(x))) / 2

    def gradient(self, gradient: Function, x: Array) -> Array:
        """Differentiate the values that `predict` gives, from the gradient of the plain fit."""
        signs = np.outer(self.signs, np.where(self.axes, -1, 1))
        return (gradient(x) + signs * gradient(self.images(x))) / 2

    def std(self, std: Function, x: Array) -> Array:
        """Give the mean of `std` at a point and its image, less the doubt that an odd output cannot have.

        Such an output is known to be zero on the plane. Any variance that `std` claims there is taken away,
        wholly on the plane and ever less with the distance from it.
        """
        stds = (std(x) + std(self.images(x))) / 2
        distances = np.linalg.norm((x - self.plane)[:, self.axes], axis=1) / CLOSING_DISTANCE
        near = distances < 6
        if self.odd.any() and near.any():
            on_plane = std(np.where(self.axes, self.plane, x[near]))
            shares = np.minimum(on_plane / np.maximum(stds[near], 1e-300), 1) ** 2
            stds[near] *= np.sqrt(1 - self.odd * shares * np.exp(-(distances[near, None] ** 2)))
        return np.where(self.odd & (distances == 0)[:, None], 0, stds)

    def part(self, axes: Any = slice(None), outputs: Any = slice(None)) -> Mirror:
        """Give the mirror of some of the inputs and outputs."""
        return Mirror(self.axes[axes], self.odd[outputs], np.broadcast_to(self.plane, self.axes.shape)[axes])

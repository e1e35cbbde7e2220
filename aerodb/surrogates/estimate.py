"""What every source of numbers can do, whether it is a fitted model, a table of a quick solver, or a sum."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Protocol

import numpy as np

from aerodb.support.arrays import Array, Mask
from aerodb.surrogates.serialization import Stored

CACHED_ANSWERS = 12  # enough for the slopes that one chunk of points needs


class Estimate(Protocol):
    """An estimate of k outputs. Each method takes points of shape (m, d), in the user's units."""

    def __call__(self, x: Array) -> Array:
        """Give the values, with shape (m, k)."""

    def std(self, x: Array) -> Array:
        """Give the standard deviations of their errors, with shape (m, k)."""

    def gradient(self, x: Array) -> Array:
        """Give their slopes, with shape (m, k, d)."""

    @property
    def extent(self) -> tuple[Array, Mask]:
        """The least and greatest inputs of which it knows anything, (2, d), and which are logarithmic."""


@dataclass(frozen=True, eq=False)
class CachedEstimate(Stored, tag="Remembering"):
    """Keeps its last answers, since the correction of each output asks about the same points."""

    model: Estimate

    def __call__(self, x: Array) -> Array:
        return self._answer("__call__", x.tobytes(), x.shape)

    def std(self, x: Array) -> Array:
        return self._answer("std", x.tobytes(), x.shape)

    def gradient(self, x: Array) -> Array:
        return self._answer("gradient", x.tobytes(), x.shape)

    @property
    def extent(self) -> tuple[Array, Mask]:
        return self.model.extent

    def __getstate__(self) -> dict[str, Estimate]:
        return {"model": self.model}

    @cached_property
    def _answer(self) -> Callable[[str, bytes, tuple[int, ...]], Array]:
        model = self.model

        @lru_cache(CACHED_ANSWERS)
        def answer(method: str, points: bytes, shape: tuple[int, ...]) -> Array:
            return getattr(model, method)(np.frombuffer(points).reshape(shape))

        return answer

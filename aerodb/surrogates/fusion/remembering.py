"""A model that remembers its last few answers."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING

import numpy as np

from aerodb.support.arrays import Array
from aerodb.surrogates.serialization import Stored

if TYPE_CHECKING:
    from aerodb.surrogates.model import Model

ANSWERS = 12  # enough for the slopes that one chunk of points needs


@dataclass(frozen=True, eq=False)
class Remembering(Stored, tag="Remembering"):
    """A source gives all its outputs at once, and the correction of each asks about the same points."""

    model: Model

    def __call__(self, x: Array) -> Array:
        return self._answer("__call__", x.tobytes(), x.shape)

    def std(self, x: Array) -> Array:
        return self._answer("std", x.tobytes(), x.shape)

    def gradient(self, x: Array) -> Array:
        return self._answer("gradient", x.tobytes(), x.shape)

    def __getstate__(self) -> dict[str, Model]:
        return {"model": self.model}

    @cached_property
    def _answer(self) -> Callable[[str, bytes, tuple[int, ...]], Array]:
        model = self.model

        @lru_cache(ANSWERS)
        def answer(method: str, points: bytes, shape: tuple[int, ...]) -> Array:
            return getattr(model, method)(np.frombuffer(points).reshape(shape))

        return answer

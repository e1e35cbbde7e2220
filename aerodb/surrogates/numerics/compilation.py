"""Compiles loops with numba. That is slow to import, so it is left until a loop is called."""

from collections.abc import Callable
from functools import cached_property, update_wrapper
from typing import Any

# NaN and infinity keep their meaning; only the order of arithmetic is left to the compiler.
FAST_MATH = {"reassoc", "contract", "arcp", "nsz"}


class _Compiled:
    def __init__(self, function: Callable[..., Any]):
        self._function = function
        update_wrapper(self, function)

    @cached_property
    def _dispatcher(self) -> Any:
        from numba import njit

        return njit(cache=True, nogil=True, error_model="numpy", fastmath=FAST_MATH)(self._function)

    @property
    def _numba_type_(self) -> Any:
        """Let one compiled function call another."""
        from numba import typeof

        return typeof(self._dispatcher)

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self._dispatcher(*arguments, **keywords)


def compiled(function: Callable[..., Any]) -> Any:
    """Compile a function when it is first called, and keep the machine code on disk."""
    return _Compiled(function)

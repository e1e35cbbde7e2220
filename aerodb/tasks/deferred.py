"""Tasks and flows that import Prefect only when they run under it, so that a first case need not wait."""

from __future__ import annotations

import logging
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cached_property
from typing import Any

# It is true for work that is done before its flow has started. That work must not touch Prefect.
is_ahead_of_flow = ContextVar("is_ahead_of_flow", default=False)

_NOWHERE = logging.Logger("nowhere", logging.CRITICAL + 1)


@dataclass(eq=False)
class Deferred:
    """A function, with the options that make a Prefect task or flow of it."""

    fn: Callable[..., Any]
    is_flow: bool
    options: dict[str, Any]

    @cached_property
    def in_prefect(self) -> Any:
        """The task or the flow. Nothing is cached or persisted, since the run log is the only state."""
        import prefect
        from prefect.cache_policies import NO_CACHE

        if self.is_flow:
            return prefect.flow(persist_result=False, validate_parameters=False, **self.options)(self.fn)
        return prefect.task(persist_result=False, cache_policy=NO_CACHE, **self.options)(self.fn)

    def __call__(self, **parameters: Any) -> Any:
        return self.in_prefect(**parameters)


def task(**options: Any) -> Callable[[Callable[..., Any]], Deferred]:
    """Mark a function as a task, with the options of `prefect.task`."""
    return lambda function: Deferred(function, False, options)


def flow(**options: Any) -> Callable[[Callable[..., Any]], Deferred]:
    """Mark a function as a flow, with the options of `prefect.flow`."""
    return lambda function: Deferred(function, True, options)


def get_run_logger() -> logging.Logger | logging.LoggerAdapter[Any]:
    """Give the log of the flow or task that is running in this thread, or else one that drops everything."""
    if is_ahead_of_flow.get():
        return _NOWHERE
    import prefect
    from prefect.exceptions import MissingContextError

    try:
        return prefect.get_run_logger()
    except MissingContextError:
        return _NOWHERE


def ended_as(state: str, message: str, data: Any) -> Any:
    """Give what a task returns in order to end in a state such as "Failed", and still hand over its data."""
    if is_ahead_of_flow.get():
        return data
    from prefect import states

    return getattr(states, state)(message=message, data=data)

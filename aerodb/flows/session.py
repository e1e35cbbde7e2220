"""What the flows of one run share but cannot take as parameters.

Prefect stores a flow's parameters, and Dask sends them with every task. So solvers, locks and the
progress bar travel beside the flow, in a context variable.
"""

from __future__ import annotations

import contextlib
import logging
import logging.handlers
import sys
from collections.abc import Iterator, Mapping
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from aerodb.campaign.plan import Plan, load_plans
from aerodb.campaign.run_options import RunOptions, Watcher
from aerodb.storage.lock import write_lock

if TYPE_CHECKING:
    from aerodb.flows.executors import Executor
    from aerodb.flows.server_link import ServerLink


@dataclass
class BuildSession:
    """A checked study whose databases are locked for writing."""

    plans: dict[str, Plan]  # as `load_plans` gives them
    watch: Watcher
    warnings: list[str]  # from checking the study, when there was no flow to log them to
    link: ServerLink = field(init=False)  # set once there is a server
    executor: Executor = field(init=False)  # set by the flow

    @property
    def first_plan(self) -> Plan:
        """The only plan, or the first airfoil's. Their studies differ only in the airfoil."""
        return next(iter(self.plans.values()))

    @property
    def folder(self) -> Path:
        """The database, or the folder that holds one for each airfoil."""
        return self.first_plan.folder if "" in self.plans else self.first_plan.folder.parent

    @property
    def name(self) -> str:
        """What to call the run."""
        return self.first_plan.study.name if "" in self.plans else self.folder.resolve().name

    def low_fidelity_plan(self, out: str) -> Plan:
        """Find the plan of the low-fidelity database that is built in the folder `out`."""
        sources = [plan.low_fidelity for plan in self.plans.values() if isinstance(plan.low_fidelity, Plan)]
        return next(source for source in sources if source.folder.absolute() == Path(out))


_session = ContextVar[BuildSession]("session")


def current_session() -> BuildSession:
    """Give the session that this flow was started in."""
    return _session.get()


@contextlib.contextmanager
def open_session(
    study: Path | Mapping[str, Any], out: Path | None, options: RunOptions
) -> Iterator[BuildSession]:
    """Check a study, lock its databases and write their manifests."""
    with contextlib.ExitStack() as stack:
        with _kept_warnings() as records:
            plans = load_plans(study, out, options.keep_runs)
            for plan in plans.values():
                stack.callback(plan.solver.close)
            for plan in plans.values():
                plan.announce_change(options.is_scheduled)
            for plan in plans.values():
                plan.begin(stack.enter_context(write_lock(plan.folder)))
        session = BuildSession(plans, options.watch, [record.getMessage() for record in records])
        stack.callback(_session.reset, _session.set(session))
        yield session


@contextlib.contextmanager
def _kept_warnings() -> Iterator[list[logging.LogRecord]]:
    """Collect aerodb's warnings, which still go wherever they would have gone."""
    logger, keeper = logging.getLogger("aerodb"), logging.handlers.BufferingHandler(sys.maxsize)
    keeper.setLevel(logging.WARNING)
    handlers: list[logging.Handler] = [keeper]
    if not logger.hasHandlers() and logging.lastResort:
        handlers.append(logging.lastResort)  # Python stops using it once there is any handler.
    with contextlib.ExitStack() as stack:
        for handler in handlers:
            logger.addHandler(handler)
            stack.callback(logger.removeHandler, handler)
        yield keeper.buffer

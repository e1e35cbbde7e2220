"""The flow of a run. launch.py finds it a server."""

import contextlib
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from prefect import flow
from prefect.task_runners import ThreadPoolTaskRunner

from aerodb.campaign.build import build_study
from aerodb.campaign.run_options import Repeat, RunLimit, RunOptions
from aerodb.flows.server_link import ServerLink, flow_body
from aerodb.flows.task_runner import TaskRunner
from aerodb.study.study import Execution
from aerodb.support.errors import AerodbError


class LargeStudy:
    """Holds a mapping that the server would refuse to store. Its page shows only this class's name."""

    __slots__ = ("sections",)

    def __init__(self, sections: dict[str, Any]):
        self.sections = sections


@flow(name="aerodb", persist_result=False, validate_parameters=False)
def run_flow(
    study: Any,
    out: str,
    workers: int | None,
    retry_failed: bool,
    limits: RunLimit,
    keep_runs: bool,
    is_scheduled: bool,
    repeat: Repeat | None,
) -> None:
    """Build or continue the databases of a study, which is a path or a mapping, in the folder `out`."""
    with flow_body() as (link, watch):
        source = Path(study) if isinstance(study, str) else getattr(study, "sections", study)
        options = RunOptions(workers, retry_failed, limits, watch, keep_runs, is_scheduled, repeat)
        build_study(source, Path(out), options, partial(_open_runner, link))


@contextlib.contextmanager
def _open_runner(link: ServerLink, execution: Execution, workers: int) -> Iterator[TaskRunner]:
    """Open the Dask cluster that `[execution]` names, or else so many threads of this machine."""
    if not (execution.address or execution.cluster):
        with ThreadPoolTaskRunner[Any](workers) as threads:
            yield TaskRunner(threads, workers, link)
        return
    try:
        from aerodb.flows.dask_runner import dask_runner
    except ImportError:
        raise AerodbError(
            "[execution] needs Dask. Install aerodb with its extra: pip install 'aerodb[dask]'"
        ) from None
    with dask_runner(execution, link) as runner:
        yield runner

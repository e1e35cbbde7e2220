"""The way into a run: check the study, lock its databases, find a Prefect server and start the flow."""

import contextvars
import json
import logging
from collections.abc import Callable, Mapping
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

from aerodb.errors import InputError
from aerodb.flows.prefect_server.connect import QuickServerError, prefect_api, starting_api
from aerodb.flows.run_options import Progress, RunOptions
from aerodb.flows.session import BuildSession, open_session

# Dask sends the flow's parameters with every task, and the server refuses large ones.
MAX_PARAMETER_CHARACTERS = 10_000


def run_study(
    study: Path | Mapping[str, Any], out: Path | None, options: RunOptions
) -> Path | dict[str, Path]:
    """Build or continue a study's database. Return its folder, or one for each airfoil that it lists."""
    if options.workers is not None and options.workers < 1:
        raise InputError(f"workers: must be 1 or more, not {options.workers}.")
    # A bad study is refused here, before the seconds that Prefect takes to start.
    with open_session(study, out, options.watch) as session:
        options.watch(Progress("Starting Prefect"))
        _build(session, study, options)
    folders = {airfoil: plan.folder for airfoil, plan in session.plans.items()}
    return folders.get("", folders)


def _build(session: BuildSession, study: Path | Mapping[str, Any], options: RunOptions) -> None:
    without_api = contextvars.copy_context()
    with starting_api() as api:
        from aerodb.flows.build import build_ahead, build_study
        from aerodb.flows.head_start import HeadStart
        from aerodb.flows.server_link import ServerLink

        execution = session.first_plan.study.execution
        # A lasting server answers at once and may limit what starts. Dask's tasks need a flow to belong to.
        head_start = None if api.is_lasting or execution.address or execution.cluster else HeadStart()
        session.link = ServerLink(api.is_lasting, head_start=head_start)
        work: dict[str, Any] = {
            "workers": options.workers,
            "retry_failed": options.retry_failed,
            "limits": options.limits,
        }

        def run_flow() -> None:
            name, out = f"{session.name} {datetime.now():%Y-%m-%d %H.%M.%S}", str(session.folder.absolute())
            session.link.run_flow(build_study, name, study=_as_parameter(study), out=out, **work)

        def start_flow() -> None:
            try:
                with api.ready():
                    run_flow()
            except QuickServerError as error:
                if not (head_start and head_start.has_failed):
                    without_api.run(_on_stock_server, run_flow, error)

        if head_start:
            head_start.run(partial(build_ahead, head_start, **work), start_flow)
        else:
            start_flow()


def _on_stock_server(run_flow: Callable[[], None], error: QuickServerError) -> None:
    logging.getLogger(__name__).warning(
        "aerodb's quick start of Prefect failed (%s). Prefect's stock server is used instead, "
        "which takes about half a minute to start.",
        error,
    )
    with prefect_api(stock_server=True):
        run_flow()


def _as_parameter(study: Path | Mapping[str, Any]) -> str | dict[str, Any]:
    """Give the study in a form that Prefect can store and show."""
    if not isinstance(study, Mapping):
        return str(Path(study).absolute())
    try:
        text = json.dumps(study, default=_as_json, allow_nan=False)
    except (TypeError, ValueError):
        return "(a mapping that JSON cannot hold)"
    return json.loads(text) if len(text) <= MAX_PARAMETER_CHARACTERS else "(a mapping too large to show)"


def _as_json(value: Any) -> Any:
    if isinstance(value, Mapping):
        return dict(value)
    return value.tolist() if hasattr(value, "tolist") else str(value)

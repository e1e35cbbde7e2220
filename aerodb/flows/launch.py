"""The way into a run: check the study, lock its databases, find a Prefect server and start the flow."""

import json
import logging
from collections.abc import Mapping
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

from aerodb.campaign.run_options import Progress, RunOptions
from aerodb.flows.build import build_ahead, build_study
from aerodb.flows.head_start import HeadStart
from aerodb.flows.prefect_server.connect import QuickServerError, has_lasting_api, prefect_api
from aerodb.flows.server_link import ServerLink
from aerodb.flows.session import BuildSession, open_session
from aerodb.support.errors import InputError

# Dask sends the flow's parameters with every task, and the server refuses large ones.
MAX_PARAMETER_CHARACTERS = 10_000


def run_study(
    study: Path | Mapping[str, Any], out: Path | None, options: RunOptions
) -> Path | dict[str, Path]:
    """Build or continue a study's database. Return its folder, or one for each airfoil that it lists."""
    if options.workers is not None and options.workers < 1:
        raise InputError(f"workers: must be 1 or more, not {options.workers}.")
    # A bad study is refused here, before the seconds that Prefect takes to start.
    with open_session(study, out, options) as session:
        start_flow, execution = (
            partial(_start_flow, session, study, options),
            session.first_plan.study.execution,
        )
        # A lasting server may limit what starts, and Dask's tasks need a flow to belong to.
        if execution.address or execution.cluster or has_lasting_api():
            options.watch(Progress("Starting Prefect"))
            start_flow(None)
        else:
            head_start = HeadStart()
            session.link = ServerLink(is_lasting=False, head_start=head_start)
            build = partial(build_ahead, head_start, options.workers, options.retry_failed, options.limits)
            head_start.run(build, partial(start_flow, head_start))
    folders = {airfoil: plan.folder for airfoil, plan in session.plans.items()}
    return folders.get("", folders)


def _start_flow(
    session: BuildSession, study: Path | Mapping[str, Any], options: RunOptions, head_start: HeadStart | None
) -> None:
    def run_flow(stock_server: bool) -> None:
        with prefect_api(
            stock_server=stock_server, give_up=head_start.interrupted if head_start else None
        ) as is_lasting:
            if head_start is None:
                session.link = ServerLink(is_lasting)
            session.link.run_flow(
                build_study,
                f"{session.name} {datetime.now():%Y-%m-%d %H.%M.%S}",
                study=_as_parameter(study),
                out=str(session.folder.absolute()),
                workers=options.workers,
                retry_failed=options.retry_failed,
                limits=options.limits,
            )

    try:
        run_flow(stock_server=False)
    except QuickServerError as error:
        logging.getLogger(__name__).warning(
            "aerodb's quick start of Prefect failed (%s). Prefect's stock server is used instead, "
            "which takes about half a minute to start.",
            error,
        )
        run_flow(stock_server=True)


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

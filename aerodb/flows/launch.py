"""The one way into a run: check the study, find or start a Prefect server, and call the flow."""

from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import Any

from aerodb.campaign.build import Folders, folders_of
from aerodb.campaign.plan import check_study
from aerodb.campaign.run_options import Progress, RunOptions
from aerodb.flows.prefect_server.connect import prefect_api
from aerodb.study.schema import as_toml_values

MAX_SHOWN_CHARACTERS = 10_000  # of a study that is given as a mapping


def run_study(study: Path | Mapping[str, Any], out: Path | None, options: RunOptions) -> Folders:
    """Build or continue a study's database, or one for each airfoil that it lists."""
    plans = check_study(study, out, options.keep_runs)  # A bad study does not wait for a server.
    first = next(iter(plans.values()))
    folder = first.folder if "" in plans else first.folder.parent
    name = first.study.name if "" in plans else folder.resolve().name
    options.watch(Progress("Starting Prefect"))
    with prefect_api() as is_lasting:
        # Prefect may be loaded only once its analytics are off.
        from aerodb.flows.build import LargeStudy, run_flow
        from aerodb.flows.server_link import ServerLink

        source: Any = as_toml_values(study) if isinstance(study, Mapping) else str(study.absolute())
        link = ServerLink(is_lasting)
        link.run_flow(
            run_flow,
            f"{name} {datetime.now():%Y-%m-%d %H.%M.%S}",
            (link, options.watch),
            study=source if len(repr(source)) <= MAX_SHOWN_CHARACTERS else LargeStudy(source),
            out=str(folder.absolute()),
            workers=options.workers,
            retry_failed=options.retry_failed,
            limits=options.limits,
            keep_runs=options.keep_runs,
            is_scheduled=options.is_scheduled,
        )
    return folders_of(plans)

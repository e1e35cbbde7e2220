"""The one way into a run: check the study, find or start a Prefect server, and call the flow."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

import pandas as pd

from aerodb.campaign.build import Folders, folders_of
from aerodb.campaign.case_list import Pick, case_table
from aerodb.campaign.plan import check_study
from aerodb.campaign.repeats import StudySource, plan_repeat
from aerodb.campaign.run_options import Progress, RunOptions
from aerodb.estimation.view import open_view
from aerodb.flows.prefect_server.connect import prefect_api
from aerodb.storage.log_files import ROW_ID
from aerodb.storage.run_log import points_of
from aerodb.study.envelope import row_numbers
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
            repeat=options.repeat,
        )
    return folders_of(plans)


def repeat_cases(
    folder: Path,
    pick: Pick,
    afresh: bool,
    settings: Mapping[str, Any],
    study: StudySource | None,
    options: RunOptions,
) -> pd.DataFrame:
    """Run the picked cases again, or on from where they ended, and list them as they then are."""
    before = open_view(folder)
    study, out, repeat = plan_repeat(before, pick, afresh, settings, study)
    run_study(study, out, replace(options, repeat=repeat))
    after, asked = open_view(folder), before.runs[before.runs[ROW_ID].isin(repeat.ids)]
    is_repeated = row_numbers(points_of(after.runs, after.manifest), points_of(asked, after.manifest)) >= 0
    return case_table(after, after.runs[is_repeated & after.runs["role"].isin(asked["role"])])

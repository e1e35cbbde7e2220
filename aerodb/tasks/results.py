"""The tasks that run beside the flow, and make results of the runs: the fit, the report and the exports."""

from pathlib import Path

import pandas as pd
from prefect import get_run_logger

from aerodb.campaign import runner
from aerodb.estimation.view import View
from aerodb.report.page import write_report
from aerodb.storage.run_log import converged_runs
from aerodb.study.result import Role
from aerodb.tasks.run_logs import as_task


def fit(folder: Path, runs: pd.DataFrame) -> None:
    runner.fit(folder, runs)
    get_run_logger().info(
        "The model and the table are up to date with %d converged training runs.", _count(runs)
    )


def report(database: View) -> None:
    get_run_logger().info("Wrote %s.", write_report(database).absolute())


def _count(runs: pd.DataFrame) -> int:
    return len(converged_runs(runs, Role.TRAIN))


fit_task = as_task("fit", fit, lambda runs, **_: f"fit {_count(runs)} runs")
report_task = as_task("report", report, lambda **_: "write the report")
export_task = as_task("export", runner.export_entry, lambda request, **_: f"export {request.to}")

"""The tasks that write the report and the tables that a study asks for."""

import logging
from typing import Any

from aerodb.estimation.reader import DatabaseReader
from aerodb.study.study import Export
from aerodb.support.advice import Interface, advising
from aerodb.tasks.deferred import get_run_logger, task
from aerodb.tasks.run_logs import named_by

logger = logging.getLogger(__name__)


@task(name="report", task_run_name="write the report")
def export_report(database: DatabaseReader) -> None:
    """Write the database's HTML report."""
    from aerodb.report.page import write_report  # Solving need not wait for the plotting library.

    path = write_report(database)
    get_run_logger().info("Wrote %s.", path.absolute())


def _name(parameters: dict[str, Any]) -> str:
    return f"export {parameters['request'].to}"


@task(name="export", task_run_name=named_by(_name))
def export_table(database: DatabaseReader, request: Export) -> None:
    """Write one of the study's `[[export]]` entries. A relative path starts at the database's folder."""
    from aerodb.exporting.delivery import StudyUnfinished
    from aerodb.exporting.exporter import export  # Solving need not wait for xarray.

    path = database.folder / request.to
    try:
        with advising(Interface.STUDY_FILE):
            export(database, request, path, is_of_study=True)
    except StudyUnfinished:
        logger.warning("%s: is left as it is until the study is finished.", path)
    else:
        get_run_logger().info("Wrote %s.", path.absolute())

"""The task that fits the surrogate and fills the cube from it."""

from pathlib import Path
from typing import Any

import pandas as pd

from aerodb.storage.manifest import Manifest
from aerodb.storage.run_log import converged_runs
from aerodb.study.result import Role
from aerodb.tasks.deferred import get_run_logger, task
from aerodb.tasks.run_logs import named_by


def _name(parameters: dict[str, Any]) -> str:
    return f"fit {len(converged_runs(parameters['runs'], Role.TRAIN))} runs"


@task(name="fit", task_run_name=named_by(_name))
def fit_surrogate(folder: Path, runs: pd.DataFrame) -> None:
    """Bring the model and the cube of the database in `folder` up to date with `runs`."""
    from aerodb.estimation.fitting import refit_if_stale  # Solving need not wait for xarray.

    refit_if_stale(folder, Manifest.read(folder), runs)
    count = len(converged_runs(runs, Role.TRAIN))
    get_run_logger().info("The model and the cube are up to date with %d converged training runs.", count)

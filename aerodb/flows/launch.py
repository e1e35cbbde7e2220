"""The way into a run."""

import contextlib
from pathlib import Path

from aerodb.errors import InputError
from aerodb.flows.api import prefect_api
from aerodb.flows.plan import load_plan
from aerodb.flows.progress import Order, Progress
from aerodb.storage.files import write_text
from aerodb.storage.fitting import adopt
from aerodb.storage.lock import writing


def run_study(path: Path, out: Path | None, order: Order) -> Path:
    """Returns the database's folder."""
    if order.workers is not None and order.workers < 1:
        raise InputError(f"workers: must be 1 or more, not {order.workers}.")
    plan = load_plan(path, out)
    with contextlib.closing(plan.solver), writing(plan.folder) as old:
        manifest = adopt(plan.folder, old, plan.manifest)
        for name, text in plan.solver.inputs().items():
            write_text(plan.folder / "cases" / manifest.setup / name, text)
        order.watch(Progress("Starting Prefect"))
        with prefect_api():
            from aerodb.flows.build import build

            build(plan, manifest, order)
    return plan.folder

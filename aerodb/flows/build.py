"""The Prefect flow."""

import os

from prefect import flow
from prefect.task_runners import ThreadPoolTaskRunner

from aerodb.flows.campaign import Campaign
from aerodb.flows.plan import Plan
from aerodb.flows.pool import Pool
from aerodb.flows.progress import Order
from aerodb.flows.recorder import Recorder
from aerodb.storage.manifest import Manifest, now
from aerodb.surrogates.threads import one_blas_thread


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def build(plan: Plan, manifest: Manifest, order: Order) -> None:
    count = order.workers or cores()

    @flow(
        name="aerodb",
        flow_run_name=f"run {now()}",
        task_runner=ThreadPoolTaskRunner(count),
        persist_result=False,
    )
    def build_database() -> None:
        with one_blas_thread(), Recorder(plan.folder, manifest) as recorder:
            pool = Pool(plan.solver, plan.study.envelope, recorder, count)
            with pool.stopping():
                Campaign(plan, manifest, recorder, pool, order).run()

    build_database()

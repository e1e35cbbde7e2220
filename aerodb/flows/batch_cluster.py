"""A Dask cluster of Slurm's or PBS's jobs, which only the run that started it can use."""

import contextlib
import os
import re
import shlex
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import dask
from dask_jobqueue import PBSCluster, SLURMCluster
from distributed import SchedulerPlugin, Security, Status

from aerodb.flows.prefect_server import private_files
from aerodb.study.study import Execution
from aerodb.support.errors import AerodbError, InputError

ANY_LOOPBACK_PORT = "127.0.0.1:0"

RESTART_SECONDS = 10  # for a worker that has died to be restarted within its job


@contextlib.contextmanager
def batch_cluster(execution: Execution) -> Iterator[Any]:
    """Start a scheduler in this process, and submit the jobs. All speak TLS, with a key made for the run."""
    kind = SLURMCluster if execution.cluster == "slurm" else PBSCluster
    submit = kind.job_cls.submit_command
    if not shutil.which(submit):
        raise AerodbError(
            f"execution.cluster: {submit} is not on PATH. Run aerodb on the cluster's login node."
        )
    options = dict(execution.options)

    def setting(name: str) -> Any:
        """Give an option as dask-jobqueue would take it: from the study, or else from Dask's own files."""
        section = options.get("config_name", execution.cluster)
        return options.get(name, dask.config.get(f"jobqueue.{section}.{name}", None))

    security = options.get("security", True)
    protocol = str(options.get("protocol", "tls")).removesuffix("://")
    if not (security is True or isinstance(security, Security)) or protocol not in ("tcp", "tls"):
        raise InputError(
            "execution.options: a cluster that aerodb starts always uses TLS. Remove `security` and "
            "`protocol`, or start a scheduler of your own and name it in execution.address."
        )
    with contextlib.ExitStack() as stack:
        if security is True:
            security = stack.enter_context(_new_key(setting("shared_temp_directory")))
        try:
            options |= {
                "security": security,
                "protocol": "tls://",
                "scheduler_options": _scheduler_options(options.get("scheduler_options", {})),
                "worker_extra_args": _worker_arguments(
                    setting("worker_extra_args") or setting("extra") or []
                ),
            }
            cluster = stack.enter_context(kind(**options))
        except (TypeError, ValueError, RuntimeError) as error:
            raise InputError(f"execution.options: dask-jobqueue refuses them: {error}") from None
        cluster.scheduler.add_plugin(JobKeeper(cluster))
        cluster.scale(jobs=execution.jobs)
        yield cluster


@contextlib.contextmanager
def _new_key(shared: str | None) -> Iterator[Security]:
    """Keep a key and its certificate where the jobs, and no other user, can read them.

    dask-jobqueue would use the working directory, which in a scheduled run is on this machine alone.
    """
    parent = Path(os.path.expandvars(str(shared))).expanduser() if shared else private_files.make_home()
    parent = parent.absolute()
    if not parent.is_dir() or re.search(r"[^\w@%+=:,./-]", str(parent)):  # A job's script quotes nothing.
        raise InputError(
            f"execution.options: the cluster's key cannot be kept in {parent}. Set shared_temp_directory "
            "to a folder that every node sees, with no spaces or brackets in its path."
        )
    made = Security.temporary()
    with tempfile.TemporaryDirectory(prefix="cluster-", dir=parent) as folder:
        key, certificate = Path(folder, "key.pem"), Path(folder, "certificate.pem")
        private_files.write(key, made.tls_worker_key)
        private_files.write(certificate, made.tls_worker_cert)
        files = {
            f"tls_{role}_{part}": str(path)
            for role in ("client", "scheduler", "worker")
            for part, path in (("key", key), ("cert", certificate))
        }
        yield Security(require_encryption=True, tls_ca_file=str(certificate), **files)


def _scheduler_options(own: dict[str, Any]) -> dict[str, Any]:
    options = {**own, "protocol": "tls://"}
    if options.get("dashboard_address"):  # The user asks for Dask's web page.
        return options
    preload = options.get("preload", dask.config.get("distributed.scheduler.preload"))
    preload = [preload] if isinstance(preload, str) else preload
    return options | {
        "dashboard": False,
        "dashboard_address": ANY_LOOPBACK_PORT,
        "preload": [__name__, *preload],
    }


def _worker_arguments(own: list[str]) -> list[str]:
    if any("--dashboard" in str(word) for word in own):
        return own
    preloads = [__name__, *dask.config.get("distributed.worker.preload")]
    ours = ["--no-dashboard", "--dashboard-address", ANY_LOOPBACK_PORT]
    return [*ours, *(f"--preload={shlex.quote(preload)}" for preload in preloads), *own]


def dask_setup(node: Any) -> None:
    """Close the HTTP port of a scheduler or a worker that is starting. Dask calls this in what it preloads.

    Even with no dashboard, that port shows logs and tasks to anyone, and no option keeps it shut.
    """
    node.http_server.stop()


class JobKeeper(SchedulerPlugin):
    """Cancels a job once all its workers have gone, and submits another.

    A job whose workers never connected is left alone, since another would fail in the same way.
    """

    def __init__(self, cluster: Any):
        self._cluster = cluster
        self._job_of_worker: dict[str, str] = {}

    def add_worker(self, scheduler: Any, worker: str) -> None:
        name = str(scheduler.workers[worker].name)
        # The workers of a job that has several are named after it, with a number.
        self._job_of_worker[worker] = name if name in self._cluster.worker_spec else name.rpartition("-")[0]

    def remove_worker(self, scheduler: Any, worker: str, **_: Any) -> None:
        self._cluster.loop.call_later(RESTART_SECONDS, self._replace, self._job_of_worker.pop(worker, ""))

    async def _replace(self, job: str) -> None:
        """Replace a job, unless it has a worker again or has been replaced already."""
        cluster = self._cluster
        is_empty = job in cluster.worker_spec and job not in self._job_of_worker.values()
        if is_empty and cluster.status is Status.running:
            # In this order the new job gets a new name. Dask will soon cancel whatever has the old one.
            cluster.scale(jobs=len(cluster.worker_spec) + 1)
            await cluster.scale_down([job])

"""Scheduled runs: Prefect deployments of one flow, served by a process worker."""

import contextlib
import hashlib
import os
import re
import signal
import sys
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any, NoReturn
from zoneinfo import ZoneInfo

from prefect import flow, get_client
from prefect.client.schemas.actions import WorkPoolCreate
from prefect.client.schemas.filters import DeploymentFilter, DeploymentFilterTags, FlowRunFilter
from prefect.client.schemas.objects import ConcurrencyLimitConfig, ConcurrencyLimitStrategy
from prefect.client.schemas.sorting import DeploymentSort, FlowRunSort
from prefect.exceptions import ObjectAlreadyExists
from prefect.runtime import flow_run
from prefect.schedules import Cron, Interval, Schedule
from prefect.settings import get_current_settings
from prefect.types.entrypoint import EntrypointType

from aerodb.assessment.summary import summarise_runs
from aerodb.campaign.matrix import with_matrix
from aerodb.campaign.plan import check_study, default_folder
from aerodb.campaign.run_options import RunLimit, RunOptions
from aerodb.estimation.view import open_view
from aerodb.flows import notifications
from aerodb.flows.launch import run_study
from aerodb.report.closing import counts_sentence
from aerodb.study.study import load_study, parse_toml
from aerodb.support.errors import AerodbError, InputError, choices
from aerodb.support.text import read_text

TAG = "aerodb"
_SECONDS_PER_UNIT = {"s": 1, "m": 60, "h": 3600, "d": 86_400}


def _run_name(parameters: dict[str, Any]) -> str:
    """Name a run after its study or, if that cannot be read tonight, after its file."""
    study = Path(parameters["study"])
    try:
        name = parse_toml(read_text(study)).get("name", study.stem)
    except InputError:
        name = study.stem
    return f"{name} {datetime.now():%Y-%m-%d %H.%M}"


@flow(name="aerodb-scheduled", persist_result=False, flow_run_name=lambda: _run_name(flow_run.parameters))
def scheduled_run(
    study: str, out: str, workers: int | None, cases: int | None, minutes: float | None
) -> None:
    """Add up to `cases` or `minutes` to a study's database, then refit and export."""
    # Users' deployments store this function's module, name and parameters. None of them may change.
    options = RunOptions(workers, limits=RunLimit(cases, minutes), is_scheduled=True)
    try:
        built = run_study(Path(study), Path(out), options)
        folders = [built] if isinstance(built, Path) else built.values()
        counts = " ".join(counts_sentence(summarise_runs(open_view(folder))) for folder in folders)
    except Exception as error:
        notifications.announce(
            "failed", str(error) if isinstance(error, AerodbError) else type(error).__name__
        )
        raise
    notifications.announce("finished", counts)


def timetable(cron: str | None, every: str | None, timezone: str) -> Schedule:
    """Turn the command line's --cron or --every into a Prefect schedule."""
    if (cron is None) == (every is None):
        raise InputError('Give one of --cron "0 2 * * *" and --every 6h.')
    interval = re.fullmatch(r"(\d{1,7}(?:\.\d+)?)\s*(s|m|min|h|d)?", every or "1")
    if not interval or not float(interval[1]):
        raise InputError(f"--every: '{every}' is not a length of time. Write it as 90s, 30m, 6h or 1d.")
    try:
        ZoneInfo(timezone)
    except (KeyError, ValueError, OSError):
        raise InputError(
            f"--timezone: '{timezone}' is not known. Write it as UTC or Europe/Lisbon."
        ) from None
    try:
        length = timedelta(seconds=float(interval[1]) * _SECONDS_PER_UNIT[(interval[2] or "s")[0]])
        return Interval(length, timezone=timezone) if cron is None else Cron(cron, timezone=timezone)
    except ValueError:
        raise InputError(
            f"--cron: '{cron}' is not five cron fields. \"0 2 * * *\" is 02:00 each day."
        ) from None


def add(
    study: Path,
    out: Path | None,
    when: Schedule,
    pool: str,
    options: RunOptions,
    notify: str | None = None,
    on: Sequence[str] = (),
) -> str:
    """Schedule a study, in place of any schedule that its database had, and return the schedule's name.

    `notify` is a webhook or a block, which is told of the runs that end in the ways that `on` lists.
    """
    folder = (out or default_folder(load_study(study, with_matrix))).resolve()
    if notify:
        notifications.check_target(notify)
    check_study(study, folder)  # A bad study is refused now, and not at 02:00.
    name = re.sub(r"[^\w.-]", "-", folder.stem)[:50] + "-" + hashlib.sha256(bytes(folder)).hexdigest()[:6]
    _make_pool(pool)
    deployment: Any = scheduled_run.to_deployment(
        name,
        schedule=when,
        parameters={
            "study": str(study.absolute()),
            "out": str(folder),
            "workers": options.workers,
            "cases": options.limits.cases,
            "minutes": options.limits.minutes,
        },
        tags=[TAG],
        work_pool_name=pool,
        concurrency_limit=ConcurrencyLimitConfig(
            limit=1, collision_strategy=ConcurrencyLimitStrategy.CANCEL_NEW
        ),
        entrypoint_type=EntrypointType.MODULE_PATH,
    )
    identifier = deployment.apply()
    notifications.stop_notifying(name)
    if notify:
        notifications.notify(name, identifier, notify, list(on))
    return name


def listed() -> list[list[str]]:
    """Give each schedule's name, timetable, study and database, and how its latest run went."""
    rows = []
    with get_client(sync_client=True) as client:
        for deployment in _deployments():
            when = ", ".join(_timetable_text(entry.schedule) for entry in deployment.schedules)
            paths = [deployment.parameters["study"], deployment.parameters["out"]]
            rows.append([deployment.name, when, *paths, _latest_run_text(client, deployment)])
    return rows


def remove(which: str) -> list[str]:
    """Remove the schedule of that name, or all those of that study file, and return their names."""
    deployments = _deployments()
    found = [
        d for d in deployments if which == d.name or str(Path(which).absolute()) == d.parameters["study"]
    ]
    if not found:
        cure = choices(which, [d.name for d in deployments]) if deployments else "There are none."
        raise InputError(f"'{which}' is not a schedule. {cure}")
    with get_client(sync_client=True) as client:
        for deployment in found:
            notifications.stop_notifying(deployment.name)
            client.delete_deployment(deployment.id)
    return [deployment.name for deployment in found]


def become_worker(pool: str, limit: int) -> NoReturn:
    """Replace this process with a Prefect worker that does up to `limit` of the pool's runs at a time."""
    _make_pool(pool)
    settings = get_current_settings()
    arguments = [
        sys.executable,
        "-P",
        "-m",
        "prefect",
        "worker",
        "start",
        "--pool",
        pool,
        "--limit",
        str(limit),
    ]
    environment = {**os.environ, "PREFECT_API_URL": settings.api.url or "", "PREFECT_CLI_PROMPT": "false"}
    if settings.api.auth_string:  # The worker hands it on to each run. Only its owner can read it here.
        environment["PREFECT_API_AUTH_STRING"] = settings.api.auth_string.get_secret_value()
    environment["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")])
    # Prefect answers `kill` by interrupting itself, and a script's background job inherits deafness to that.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    os.execve(sys.executable, [*arguments, "--install-policy", "never"], environment)


def _timetable_text(schedule: Any) -> str:
    when = getattr(schedule, "cron", None) or f"every {schedule.interval}"
    return f"{when} ({schedule.timezone})"


def _latest_run_text(client: Any, deployment: Any) -> str:
    """Say when the latest run was due, and what became of it. Prefect calls one that no worker took late."""
    due = {"deployment_id": {"any_": [deployment.id]}, "expected_start_time": {"before_": datetime.now(UTC)}}
    runs = client.read_flow_runs(
        flow_run_filter=FlowRunFilter.model_validate(due), sort=FlowRunSort.EXPECTED_START_TIME_DESC, limit=1
    )
    if not runs:
        return "none yet"
    run = runs[0]
    text = f"{run.expected_start_time.astimezone(UTC):%Y-%m-%d %H:%M} UTC, {run.state.name.lower()}"
    if run.state.is_scheduled():
        return f"{text}: no worker has taken it"
    if run.state.is_final() and not run.state.is_completed() and run.state.message:
        return f"{text}: {' '.join(run.state.message.split())}"
    return text


def _deployments() -> list[Any]:
    """Read all of aerodb's deployments. The server gives a page at a time, of a size that it chooses."""
    ours = DeploymentFilter(tags=DeploymentFilterTags(all_=[TAG]))
    found: list[Any] = []
    with get_client(sync_client=True) as client:
        while page := client.read_deployments(
            deployment_filter=ours, sort=DeploymentSort.NAME_ASC, offset=len(found)
        ):
            found += page
    return found


def _make_pool(name: str) -> None:
    from prefect.workers.process import ProcessWorker

    if not re.fullmatch(r"[\w-]{1,60}", name) or name.lower().startswith("prefect"):
        raise InputError("--pool: use letters, digits and hyphens, and do not start with 'prefect'.")
    pool = WorkPoolCreate(
        name=name, type="process", base_job_template=ProcessWorker.get_default_base_job_template()
    )
    with get_client(sync_client=True) as client, contextlib.suppress(ObjectAlreadyExists):
        client.create_work_pool(pool)

"""The commands for work that goes on unattended."""

from pathlib import Path
from typing import Annotated, Literal
from urllib.parse import urlsplit

import typer
from typer import Argument, Option

from aerodb.support.errors import AerodbError, InputError

Pool = Annotated[str, Option(metavar="NAME", help="The Prefect work pool.")]


def serve(
    folder: Annotated[Path, Argument(metavar="FOLDER", help="A folder of databases, or one database.")],
    port: Annotated[int, Option(min=0, max=65535, help="0 takes any free one.")] = 8000,
    host: Annotated[str, Option(metavar="ADDRESS", help="Any but loopback needs a token.")] = "127.0.0.1",
    token: Annotated[
        str | None, Option(envvar="AERODB_TOKEN", help="It guards every request, reads too.")
    ] = None,
    read_only: Annotated[bool, Option("--read-only", help="The token allows reading only.")] = False,
) -> None:
    """Answer queries over HTTP."""
    from aerodb.service.app import serve

    serve(folder, host, port, token, read_only)


def server(
    action: Annotated[Literal["start", "status", "stop"], Argument()] = "start",
    port: Annotated[int, Option(min=0, max=65535, help="0 takes any free one.")] = 4200,
) -> None:
    """Start, show or stop a local Prefect server and its web interface."""
    from aerodb.flows.prefect_server import lasting_server

    if action == "stop":
        return typer.echo(
            "The server is stopped." if lasting_server.stop() else "No server is running.", err=True
        )
    if action == "start" and not lasting_server.is_guarded():
        if address := lasting_server.address():
            port = urlsplit(address).port or port
            typer.echo(
                "Restarting the server with a new password. Restart each `aerodb worker` too.", err=True
            )
            lasting_server.stop()
        typer.echo("Starting Prefect. The first time takes about half a minute.", err=True)
        lasting_server.start(port)
    address = lasting_server.address()
    if not address:
        raise AerodbError("No server is running. `aerodb server start` starts one.")
    if not lasting_server.is_guarded():
        raise AerodbError(lasting_server.UNGUARDED)
    typer.echo(
        "The server is running. Runs and workers find it, and its password, by themselves.\n"
        f"To log in to its web page, paste the whole line from {lasting_server.password_file()}. "
        "The page is at:",
        err=True,
    )
    return typer.echo(address)


def schedule(
    study: Annotated[
        Path | None, Argument(metavar="STUDY", help="The study file, which each run reads again.")
    ] = None,
    cron: Annotated[str | None, Option(metavar="FIELDS", help='Such as "0 2 * * *".')] = None,
    every: Annotated[str | None, Option("--every", metavar="TIME", help="Such as 30m or 6h.")] = None,
    timezone: Annotated[str, Option(metavar="ZONE", help="Such as Europe/Lisbon.")] = "UTC",
    cases: Annotated[int | None, Option(min=1, help="The most that one run adds.")] = None,
    minutes: Annotated[float | None, Option(min=0.001, help="After this a run starts no more cases.")] = None,
    out: Annotated[Path | None, Option(metavar="DB", help="The database's folder.")] = None,
    workers: Annotated[int | None, Option(min=1, max=4096, help="Cores for a run.  [default: all]")] = None,
    pool: Pool = "aerodb",
    notify: Annotated[
        str | None, Option(metavar="URL|BLOCK", help="A webhook, or a Prefect block as TYPE/NAME, to tell.")
    ] = None,
    notify_on: Annotated[Literal["failed", "finished", "both"], Option(help="The runs to tell of.")] = "both",
    show: Annotated[bool, Option("--list", help="List the schedules and their latest runs.")] = False,
    remove: Annotated[
        bool, Option("--remove", help="Remove the schedule of STUDY, or of that name.")
    ] = False,
) -> None:
    """Grow a database on a timetable."""
    from aerodb.campaign.run_options import RunLimit, RunOptions
    from aerodb.flows.prefect_server.connect import prefect_api
    from aerodb.report.plain_text import aligned

    if study is None and not show:
        raise InputError("Name a study file, or give --list.")
    with prefect_api(lasting=True):
        from aerodb.flows import schedules

        if show or study is None:
            rows = [["name", "when", "study", "database", "latest run"], *schedules.listed()]
            typer.echo(aligned(rows, width=10_000))  # A path that is folded cannot be copied.
        elif remove:
            typer.echo(f"Removed {', '.join(schedules.remove(str(study)))}. Its database is kept.", err=True)
        else:
            options = RunOptions(workers, limits=RunLimit(cases, minutes))
            endings = ["failed", "finished"] if notify_on == "both" else [notify_on]
            name = schedules.add(
                study, out, schedules.timetable(cron, every, timezone), pool, options, notify, endings
            )
            typer.echo(f"Scheduled as {name}. It runs while `aerodb worker --pool {pool}` does.", err=True)


def worker(pool: Pool = "aerodb", limit: Annotated[int, Option(min=1, help="Runs at a time.")] = 1) -> None:
    """Serve a work pool: do its scheduled runs until stopped."""
    from aerodb.flows.prefect_server.connect import prefect_api

    with prefect_api(lasting=True):
        from aerodb.flows.schedules import become_worker

        become_worker(pool, limit)

"""The commands that freeze a database, publish it, and say what has changed."""

import json
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

import aerodb
from aerodb.cli import arguments
from aerodb.cli.arguments import Folder, Json

Name = Annotated[str, Argument(metavar="NAME", help="The release's name, such as v1.", show_default=False)]
_PLACE = "Where to publish it: a folder, or any fsspec URL such as s3://bucket/missile."


def release(
    database: Folder,
    name: Name,
    note: Annotated[str, Option(metavar="TEXT", help="What its users should know of it.")] = "",
    by: Annotated[str | None, Option(metavar="NAME", help="Who releases it.  [default: your login]")] = None,
    to: Annotated[str | None, Option(metavar="URL", help=_PLACE)] = None,
) -> None:
    """Freeze the database as it is, under a name."""
    status = aerodb.open(database).release(name, note=note, by=by, to=to).status()
    counts = f"{status['converged']} converged runs and {status['rejected']} rejected"
    typer.echo(f"Released {database}@{name}, with {counts}.", err=True)
    if to:
        typer.echo(f"It is published as {to.rstrip('/')}@{name}.", err=True)
    if status["ended_by"] == "allowance":
        typer.echo("Warning: its study is unfinished, and its exports will say so.", err=True)


def publish(
    database: Folder, name: Name, to: Annotated[str, Option(metavar="URL", help=_PLACE, show_default=False)]
) -> None:
    """Copy a release that has been made to another place."""
    aerodb.open(database, release=name).publish(to)
    typer.echo(f"It is published as {to.rstrip('/')}@{name}.", err=True)


def diff(
    old: Annotated[
        str, Argument(metavar="A", help="A database, or a release written DB@NAME.", show_default=False)
    ],
    new: Annotated[str, Argument(metavar="B", help="The later one.", show_default=False)],
    to: Annotated[
        Path | None, Option(metavar="FILE", help="Also write a page, such as changes.html.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Show the cases and settings that changed, and how far each coefficient moved."""
    changes = aerodb.diff(arguments.located(old), arguments.located(new), to=to)
    typer.echo(json.dumps(changes, indent=1) if as_json else changes)
    if to:
        typer.echo(f"Wrote {to}.", err=True)

"""The command that says where to measure next."""

from typing import Annotated

import typer
from typer import Option

import aerodb
from aerodb.cli.arguments import Folder, Json


def suggest(
    database: Folder,
    count: Annotated[int, Option(help="How many to list.")] = 5,
    sweeps: Annotated[
        bool, Option("--sweeps", help="List whole sweeps of alpha, and not single conditions.")
    ] = False,
    as_json: Json = False,
) -> None:
    """List the conditions whose measurement would take most off the uncertainty, best first, as CSV."""
    table = aerodb.open(database).suggest(count, sweeps=sweeps)
    typer.echo(
        table.to_json(orient="records", indent=1)
        if as_json
        else table.to_csv(index=False, float_format="%.6g"),
        nl=as_json,
    )
    if len(table) < count:
        typer.echo(f"The breakpoints offer only {len(table)}.", err=True)
    typer.echo(
        "A column that ends in _left is the share of today's uncertainty that the rows so far would leave.",
        err=True,
    )

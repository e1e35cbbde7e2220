"""The commands that ask a database something."""

import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

import aerodb
from aerodb.cli import arguments
from aerodb.cli.arguments import Decimal, Folder, Inputs, Json, Outputs, Release, Sheet, SkipBadRows, Units
from aerodb.support.errors import InputError
from aerodb.support.text import parse_number

if TYPE_CHECKING:
    from aerodb.estimation.view import View
    from aerodb.formats.tabular.sheet import ReadOptions
    from aerodb.support.arrays import Array


def status(database: Folder, release: Release = None, as_json: Json = False) -> None:
    """Show counts, failures by reason, and the current error."""
    from aerodb.cli.saved_status import current_status
    from aerodb.report.plain_text import status_text

    summary = current_status(arguments.located(database, release))
    typer.echo(json.dumps(summary, indent=1) if as_json else status_text(summary, models=True))


def query(
    database: Folder,
    values: Annotated[
        list[str] | None, Argument(metavar="[NAME=VALUE]...", help="Such as alpha=4, or alpha=0,2,4.")
    ] = None,
    points: Annotated[Path | None, Option(metavar="FILE", help="A table of points.")] = None,
    table: Annotated[
        bool, Option("--table", help="Look up the cube or build-up, and not the surrogate.")
    ] = False,
    clamp: Annotated[bool, Option("--clamp", help="Outside the envelope, use its nearest edge.")] = False,
    extrapolate: Annotated[bool, Option("--extrapolate", help="Outside the envelope, carry on.")] = False,
    gradient: Annotated[bool, Option("--gradient", help="Add the surrogate's derivatives.")] = False,
    inputs: Inputs = "",
    decimal: Decimal = None,
    skip_bad_rows: SkipBadRows = False,
    sheet: Sheet = None,
    units: Units = "",
    source: arguments.Source = None,
    release: Release = None,
) -> None:
    """Print coefficients and their standard deviations as CSV."""
    from aerodb.estimation.answers import answer_columns
    from aerodb.estimation.view import open_view
    from aerodb.report.plain_text import csv_lines

    if clamp and extrapolate:
        raise InputError("Give --clamp or --extrapolate, not both.")
    outside = "raise"
    if clamp or extrapolate:
        outside = "clamp" if clamp else "extrapolate"
    view = open_view(arguments.located(database, release)).of_source(source)
    asked = _every_combination(values, view)
    if points:
        from aerodb.importing.import_options import import_options, read_options

        options = read_options(
            import_options(
                inputs=inputs, decimal=decimal, skip_bad_rows=skip_bad_rows, sheet=sheet, units=units
            )
        )
        asked |= _points_in_file(points, options, view, set(asked))
    columns = answer_columns(view, asked, outside, table=table, std=True, slopes=gradient)
    sys.stdout.writelines(csv_lines(columns))


def compare(
    database: Folder,
    against: Annotated[Path | None, Option(metavar="FILE", help="Results to score on.")] = None,
    models: Annotated[
        str, Option(metavar="A,B", help="Models beside the database's own and the table.")
    ] = "all",
    as_json: Json = False,
    inputs: Inputs = "",
    outputs: Outputs = "",
    decimal: Decimal = None,
    skip_bad_rows: SkipBadRows = False,
    sheet: Sheet = None,
    units: Units = "",
    frame: arguments.ForceFrame = None,
    moment_frame: arguments.MomentFrame = None,
    reference: arguments.ReferenceValues = None,
    release: Release = None,
) -> None:
    """Score surrogates beside multilinear interpolation, on points that none was fitted to."""
    scores = aerodb.open(database, release=release).compare(
        against,
        models=models,
        inputs=inputs,
        outputs=outputs,
        decimal=decimal,
        skip_bad_rows=skip_bad_rows,
        sheet=sheet,
        units=units,
        frame=frame,
        moment_frame=moment_frame,
        reference=arguments.reference_values(reference),
    )
    typer.echo(json.dumps(scores, indent=1) if as_json else scores)


def report(database: Folder, release: Release = None) -> None:
    """Write report.html: one page, which works offline, on how far to trust the database."""
    db = aerodb.open(database, release=release)
    typer.echo(f"{'Its report is' if db._view.manifest.release else 'Wrote'} {db.report()}.", err=True)


def fit(
    database: Folder,
    model: Annotated[
        str | None, Option(metavar="NAME", help="The model.  [default: the last one used]")
    ] = None,
) -> None:
    """Fit the surrogate again, and rebuild the cube."""
    from aerodb.cli.saved_status import save_status
    from aerodb.report.plain_text import status_text

    fitted = aerodb.open(database).fit(model)
    typer.echo(status_text(save_status(fitted.path), models=True), err=True)


def _every_combination(words: list[str] | None, view: "View") -> dict[str, "Array"]:
    """Turn words such as alpha=0,2 and mach=0.3,0.5 into a column for each axis."""
    import numpy as np

    from aerodb.aero.quantities import canonical_names

    given = canonical_names(arguments.pairs(words, "query"), [*view.inputs, *view.manifest.conditions])
    levels = [
        [word if name in view.manifest.labels else parse_number(word, name) for word in text.split(",")]
        for name, text in given.items()
    ]
    return {name: grid.ravel() for name, grid in zip(given, np.meshgrid(*levels, indexing="ij"))}


def _points_in_file(path: Path, options: "ReadOptions", view: "View", given: set[str]) -> dict[str, "Array"]:
    """Read a column for each axis that the command itself has not given."""
    from aerodb.importing.reading import read_points

    required = [name for name in view.inputs if name not in given]
    for name in set(required) & set(view.manifest.labels):
        raise InputError(
            f"{name}: is text, so give it in the command, as in {name}={view.manifest.labels[name][0]}."
        )
    table = read_points(path, str(path), options, required, [*view.manifest.conditions, *given])
    if twice := given & set(table.frame):
        raise InputError(f"{path}: gives {twice.pop()}, and so does the command. Give it once.")
    typer.echo(f"{path}: " + "\n  ".join(table.account), err=True)
    for warning in table.warnings:
        typer.echo(f"Warning: {path}: {warning}.", err=True)
    return {name: column.to_numpy() for name, column in table.frame.items()}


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

"""Arguments that several commands share, and name=value pairs."""

import re
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option

from aerodb.support.errors import InputError
from aerodb.support.text import parse_number

# It is text, since a Path would spoil a URL.
Folder = Annotated[
    str, Argument(metavar="DB", help="The database's folder, or a release as DB@NAME.", show_default=False)
]
Release = Annotated[
    str | None, Option("--release", metavar="NAME", help="Read this release of the database.")
]
Workers = Annotated[int | None, Option(min=1, max=4096, help="Cores to use.  [default: all]")]
StudyFile = Annotated[Path, Argument(metavar="STUDY", help="The study file.", show_default=False)]
Json = Annotated[bool, Option("--json", help="Print JSON.")]
Inputs = Annotated[
    str, Option(metavar="A,B", help="The file's columns for the axes, each HEADER or NAME=HEADER.")
]
Outputs = Annotated[
    str, Option(metavar="C,D", help="The file's columns for the results, each HEADER or NAME=HEADER.")
]
Units = Annotated[
    str, Option(metavar="HEADER=UNIT", help="The units of columns whose headers lack them, as in AoA=rad.")
]
Decimal = Annotated[Literal[".", ","] | None, Option(help="The file's decimal mark, where it is unclear.")]
SkipBadRows = Annotated[bool, Option("--skip-bad-rows", help="Leave out rows that cannot be read.")]
Sheet = Annotated[
    str | None,
    Option(
        "--part",
        "--sheet",
        "--zone",
        metavar="NAME",
        help="The sheet, zone, configuration or airfoil to take.",
    ),
]
ForceFrame = Annotated[
    Literal["wind", "stability", "body"] | None,
    Option(help="The axes of the file's forces.  [default: wind beside CL or CD, else body]"),
]
MomentFrame = Annotated[
    Literal["wind", "stability", "body"] | None,
    Option(help="The axes of its moments.  [default: stability if the forces' are, else body]"),
]
ReferenceValues = Annotated[
    list[str] | None,
    Option(metavar="NAME=VALUE", help="The file's area, span, chord or moment_point=X,Y,Z, in SI."),
]
Source = Annotated[
    Literal["fused", "solver"] | None,
    Option(help="With measurements: the solver anchored to them, or the solver alone.  [default: fused]"),
]
Mass = Annotated[float | None, Option(metavar="KG", help="The mass.  [default: the mass file's]")]
Cg = Annotated[
    str | None,
    Option(metavar="X,Y,Z", help="The centre of gravity in m, x aft and z up.  [default: the mass file's]"),
]
Inertia = Annotated[
    str | None,
    Option(metavar="IXX,IYY,IZZ[,IXZ]", help="The inertia in kg m².  [default: the mass file's]"),
]


def located(database: str, release: str | None = None) -> Path:
    """Give the folder of a database or a release. A plain folder loads nothing, so `status` is quick."""
    if release is None and Path(database, "manifest.json").exists():
        return Path(database)
    from aerodb.storage.releases import locate

    return locate(database, release)


def number_list(text: str | None, where: str) -> list[float] | None:
    """Read numbers that commas separate. `where` is the flag that an error names."""
    return None if text is None else [parse_number(part, where) for part in text.split(",")]


def pairs(words: Sequence[str] | None, where: str) -> dict[str, str]:
    """Split words of the form name=value. `where` is the flag that an error names."""
    found: dict[str, str] = {}
    for word in words or ():
        name, _, value = (part.strip() for part in word.partition("="))
        if not name or not value:
            raise InputError(f"{where}: write '{word}' as name=value, with no blanks.")
        if name in found:
            raise InputError(f"{where}: {name} is given twice. Give it once.")
        found[name] = value
    return found


def numbers(words: Sequence[str] | None, where: str, text_axes: Collection[str] = ()) -> dict[str, Any]:
    """Read words of the form name=number. One word may hold several pairs, as in cl=0.01,cd=0.001."""
    split = [part for word in words or () for part in (word.split(",") if word.count("=") > 1 else [word])]
    return {
        name: value if name in text_axes else parse_number(value, f"{where} {name}")
        for name, value in pairs(split, where).items()
    }


def reference_values(words: Sequence[str] | None) -> dict[str, float | list[float]]:
    """Read words such as area=10 and moment_point=0.3,0,0. One word may hold several, joined by commas."""
    split = [part for word in words or () for part in re.split(r",(?=\s*\w+\s*=)", word)]
    values: dict[str, float | list[float]] = {}
    for name, text in pairs(split, "--reference").items():
        parsed = [parse_number(part, f"--reference {name}") for part in text.split(",")]
        values[name] = parsed if name == "moment_point" or len(parsed) > 1 else parsed[0]
    return values

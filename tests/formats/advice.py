"""Reads a table as the command line would, and follows the advice in what it is told."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest

from aerodb import InputError
from aerodb.importing.import_options import import_options, read_options
from aerodb.importing.reading import read_results
from aerodb.support.advice import Interface, advising

CASES = Path(__file__).parents[1] / "cases" / "import"

_OPTION = re.compile(r"--(skip-bad-rows)|--([a-z]+) ('[^']*'|[.,](?= |$)|\S+?(?=[.,;]?(?: |$)))")


def table_file(source):
    """Give the path of one of the stored cases, or of a new file that holds the text."""
    if isinstance(source, Path) or "\n" not in source:
        return CASES / source
    Path("table.csv").write_text(source, encoding="utf-8")
    return Path("table.csv")


def read(source, **options):
    with advising(Interface.COMMAND_LINE):
        return read_results(table_file(source), "table", read_options(import_options(**options)))


def advised(message, **blanks):
    """List the options that a message offers, in order, with placeholders such as NAME filled in."""
    offers = []
    for switch, name, value in _OPTION.findall(message):
        for blank, word in blanks.items():
            value = value.replace(blank, word)
        offers.append({"skip_bad_rows": True} if switch else {name: shlex.split(value)[0]})
    return offers


def follow(source, *picks, **blanks):
    """Read a table that is refused once for each pick, which is the index of the offer to take."""
    options = {}
    for pick in picks:
        with pytest.raises(InputError) as refusal:
            read(source, **options)
        options |= advised(str(refusal.value), **blanks)[pick]
    return read(source, **options)


def row_at(table, **point):
    """Give the one row of a table that lies at a point."""
    rows = table.frame[np.isclose(table.frame[list(point)], list(point.values()), atol=1e-3).all(axis=1)]
    assert len(rows) == 1, table.frame
    return rows.iloc[0].to_dict()

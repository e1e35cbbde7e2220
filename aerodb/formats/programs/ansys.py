"""Fluent's report files and Workbench's design points, which are plain tables but for their headers."""

import re

from aerodb.formats import delimited
from aerodb.formats.tabular.sheet import ReadOptions, Sheet
from aerodb.support.errors import InputError

_FLUENT_HEADER = re.compile(r'^\(("[^"\n]+"(?: +"[^"\n]+")+)\)[ \t]*$', re.MULTILINE)
_WORKBENCH_HEADER = re.compile(r"^Name(?:[,;\t]P\d+)+[,;\t]*$", re.MULTILINE)
_PARAMETER = re.compile(r"\b(P\d+) - ([^,;\t\n]+)")
HEAD = 20_000  # characters


def recognises(text: str) -> bool:
    head = text[:HEAD]
    return bool(_FLUENT_HEADER.search(head) or (_WORKBENCH_HEADER.search(head) and _PARAMETER.search(head)))


def read(text: str, options: ReadOptions) -> Sheet:
    """Read the table, with each row still on its own line of the file."""
    if found := _FLUENT_HEADER.search(text[:HEAD]):
        kind, header = "Fluent report file", found[1]
    elif found := _WORKBENCH_HEADER.search(text[:HEAD]):
        # Fluent adds "-op" to the name of each output parameter.
        names = {key: re.sub(r"-op\b", "", name) for key, name in _PARAMETER.findall(text[: found.start()])}
        kind, header = (
            "Workbench design points",
            re.sub(r"P\d+", lambda key: names.get(key[0], key[0]), found[0]),
        )
    else:
        raise InputError("has the header of neither a Fluent report file nor Workbench's design points.")
    sheet = delimited.read("\n" * text.count("\n", 0, found.start()) + header + text[found.end() :], options)
    sheet.kind = kind
    return sheet

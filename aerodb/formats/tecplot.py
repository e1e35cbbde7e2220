"""Tecplot text in point order, with zones."""

import re
from dataclasses import replace

from aerodb.formats.tabular.sheet import ReadOptions, Sheet
from aerodb.formats.tabular.table_finder import SPREADSHEET_ERROR, numbers_under
from aerodb.formats.tabular.titles import read_title, stated_conditions
from aerodb.support.advice import NAME, option
from aerodb.support.errors import InputError, choices

_VARIABLES = re.compile(r"^[^\S\n]*variables\s*=(.*(?:\n\s*,?\s*\".*)*)", re.IGNORECASE | re.MULTILINE)


def recognises(text: str) -> bool:
    return bool(_VARIABLES.search(text[:20_000]))


def read(text: str, options: ReadOptions) -> Sheet:
    """Read every zone, or the one that is asked for. Conditions in the zones' titles become columns."""
    declared = _VARIABLES.search(text)
    if not declared:
        raise InputError("has no VARIABLES line, which a Tecplot table needs.")
    headers = [quoted or bare for quoted, bare in re.findall(r'"([^"]*)"|([^\s,"]+)', declared[1])]
    if re.search(r"\b(F|DATAPACKING)\s*=\s*BLOCK", text, re.IGNORECASE):
        raise InputError("is in Tecplot's block order. Save it in point order.")
    rows, zones, zone, count = [], {}, "", 0
    for number, line in enumerate(
        text[declared.end() :].split("\n"), text.count("\n", 0, declared.end()) + 1
    ):
        line = _without_comment(line)
        if re.match(r"zone\b", line, re.IGNORECASE):
            count += 1
            title = re.search(r'\bt\s*=\s*(?:"([^"]*)"|([^\s,]+))', line, re.IGNORECASE)
            zone = (title[1] or title[2] or "") if title else str(count)
        elif line and "=" not in line:
            zones[number] = zone
            rows.append((number, re.split(r"[\s,]+", line.strip(", "))))
    names = list(dict.fromkeys(zones.values()))
    if options.part is not None:
        if options.part not in names:
            raise InputError(f"has no zone '{options.part}'. {choices(options.part, names)}")
        rows = [row for row in rows if zones[row[0]] == options.part]
    sheet = numbers_under("Tecplot table", headers or [""], rows, replace(options, decimal="."), padded=False)
    read_title(sheet, text[: declared.start()])
    sheet.parts = [zones[line] for line in sheet.lines] if len(names) > 1 else ()
    if len(names) > 1 and options.part is None:
        stated = [stated_conditions(name) for name in names]
        if all(stated) and all(zone.keys() == stated[0].keys() for zone in stated):
            for axis in stated[0].keys() - {header.lower() for header in headers}:
                sheet.add_column(axis, [stated[names.index(part)][axis] for part in sheet.parts])
        else:
            sheet.notes.append(
                f"its zones ({', '.join(names)}) are pooled; give {option('zone', NAME)} to take one"
            )
    elif names:
        sheet.constants |= stated_conditions(options.part or names[0])
    return sheet


def _without_comment(line: str) -> str:
    marks = (mark.start() for mark in re.finditer("#", line))
    end = next((at for at in marks if not SPREADSHEET_ERROR.match(line, at)), len(line))
    return line[:end].strip()

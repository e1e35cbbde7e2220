"""Changes a setting in one case's own copy of its input files, as in `cfl = 50` or `maxCo 0.5;`."""

import re
from collections.abc import Mapping
from pathlib import Path

from aerodb.solvers.case_directory.template import Template
from aerodb.support.errors import InputError


def check_edits(template: Template | None, settings: Mapping[str, str]) -> None:
    """Refuse a setting unless one line of the template, and no other, gives it a value of its own."""
    texts = [template.text(path) for path in template.files] if template else []
    for name in settings:
        values = [line["value"] for text in texts for line in _line_of(name).finditer(text)]
        if not values:
            raise InputError(f"{name}: is no option of the solver, and no line of its template sets it.")
        if len(values) > 1:
            raise InputError(
                f"{name}: {len(values)} lines of the template set it, so which is meant is not clear."
            )
        if "{{" in values[0]:
            raise InputError(f"{name}: is set from the case's conditions, which a rerun keeps.")


def edit_case(folder: Path, template: Template | None, settings: Mapping[str, str]) -> None:
    """Give each setting its new value, in the files that the case has from the template."""
    for name, value in settings.items():
        line = _line_of(name)
        for path in template.files if template else ():
            if template and line.search(template.text(path)):
                text = (folder / path).read_bytes().decode("latin-1")
                (folder / path).write_bytes(line.sub(rf"\g<name>{value}", text).encode("latin-1"))


def _line_of(name: str) -> re.Pattern[str]:
    opening = rf"""^(?P<name>[ \t]*"?{re.escape(name)}"?(?:[ \t]*[=:][ \t]*|[ \t]+))"""
    return re.compile(rf"{opening}(?P<value>[^\s,;=:#!%]+)", re.IGNORECASE | re.MULTILINE)

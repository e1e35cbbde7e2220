"""Fills the templates. A user's words reach C only through the functions here, so they never become code."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Iterable, Sequence
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from aerodb.formats.writer import COMMENT_WIDTH, identifiers, one_line

if TYPE_CHECKING:
    import jinja2

_IDENTIFIER = re.compile(r"[A-Za-z]\w*", re.ASCII)
_PLAIN_BYTE = re.compile(r"[\w .,:;()%#+/^-]", re.ASCII)


def rendered(template: str, **values: Any) -> str:
    """Fill one of the files in templates/."""
    return _templates().get_template(f"{template}.jinja").render(values)


def c_names(names: Sequence[str]) -> dict[str, str]:
    """Give each name a distinct identifier. One that is an identifier already keeps its spelling."""
    kept = {name: name for name in names if _IDENTIFIER.fullmatch(name)}
    return kept | identifiers((name for name in names if name not in kept), taken=kept)


def comment(text: str) -> str:
    """Make text into one line of ASCII that can neither end a comment nor draw a compiler's warning."""
    plain = one_line(text).replace("²", "2").replace("±", "+-").encode("ascii", "backslashreplace").decode()
    # A blank parts the marks of a comment, and the two question marks that begin a trigraph.
    plain = re.sub(r"\*(?=/)|/(?=\*)|\?(?=\?)", r"\g<0> ", plain)
    return re.sub(r"\\(?= |$)", r"\\x5c", plain)  # At the end of a line it would join the next.


def paragraph(text: str) -> str:
    """Make text into the lines of a block comment."""
    marks: dict[str, Any] = {"initial_indent": " * ", "subsequent_indent": " *   "}
    return textwrap.fill(comment(text), COMMENT_WIDTH, break_long_words=False, **marks)


def string(text: str) -> str:
    """Make text into a string literal in UTF-8."""
    letters = (chr(byte) if _PLAIN_BYTE.match(chr(byte)) else f"\\{byte:03o}" for byte in text.encode())
    return f'"{"".join(letters)}"'


def number(value: float) -> str:
    """Write the shortest literal that gives back exactly this double."""
    return repr(float(value))


def numbers(values: Iterable[float]) -> str:
    """Write literals with commas between them."""
    return ", ".join(map(number, values))


def rows(values: Sequence[float], width: int = 4) -> str:
    """Write the lines of an array's initialiser, with `width` numbers to a line."""
    return "\n".join(f"    {numbers(values[at : at + width])}," for at in range(0, len(values), width))


@cache
def _templates() -> jinja2.Environment:
    import jinja2

    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    templates.filters |= {each.__name__: each for each in (comment, paragraph, string, number, numbers, rows)}
    return templates

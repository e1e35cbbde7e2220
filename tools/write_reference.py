"""Writes docs/reference.md from the docstrings of the public interface. `make docs` runs it."""

import inspect
import re
import textwrap
from functools import cached_property
from pathlib import Path

import aerodb
import aerodb.formats
import aerodb.testing
from aerodb.campaign.on_demand import OnDemand
from aerodb.cases import Cases
from aerodb.draw import Draw

PAGE = Path(__file__).parents[1] / "docs" / "reference.md"
MODULES = (aerodb, aerodb.surrogates, aerodb.solvers, aerodb.testing, aerodb.formats)
OPENING = """\
# Python reference

This page is made from the docstrings by `make docs`, so `help()` gives the same text. For an introduction,
see [Python](python.md). The examples that open `wing.aerodb` use the database that the example of `Database`
makes.
"""


def reference():
    """Give the whole page."""
    parts = [OPENING, "\n".join(f"- [{m.__name__}](#{m.__name__.replace('.', '')})" for m in MODULES)]
    for module in MODULES:
        parts += [f"## {module.__name__}", markdown(inspect.getdoc(module))]
        members = {name: getattr(module, name) for name in module.__all__}
        for name, item in (
            members | ({"Cases": Cases, "Draw": Draw, "OnDemand": OnDemand} if module is aerodb else {})
        ).items():
            if inspect.isfunction(item) or (inspect.isclass(item) and item.__module__.startswith("aerodb")):
                parts += entries(name, item)
    return "\n\n".join(part.strip("\n") for part in parts) + "\n"


def entries(name, item):
    """Describe a function, or a class and each of its public members."""
    if not inspect.isclass(item):
        return entry("###", name, item)
    parts = [f"### {name}", markdown(inspect.getdoc(item))]
    for key, member in list(vars(item).items()):
        member = getattr(member, "__func__", member)  # A class method wraps its function.
        if key[0] != "_" and (inspect.isfunction(member) or isinstance(member, property | cached_property)):
            parts += entry("####", f"{name}.{key}", member)
    return parts


def entry(level, name, item):
    call = [f"```text\n{call_of(name, item)}\n```"] if inspect.isfunction(item) else []
    return [f"{level} {name}", *call, markdown(inspect.getdoc(item) or "")]


def call_of(name, function):
    """Write a function's arguments and defaults. Their types are in its docstring."""
    arguments = inspect.signature(function).parameters.values()
    plain = [each.replace(annotation=each.empty) for each in arguments if each.name not in ("self", "cls")]
    return textwrap.fill(f"{name}{inspect.Signature(plain)}", 100, subsequent_indent="    ")


def markdown(docstring):
    """Turn a docstring in NumPy's style into Markdown."""
    summary, *sections = re.split(r"^(\w[\w ]*)\n-{3,}\n", docstring, flags=re.M)
    parts = [prose(summary)]
    for title, body in zip(sections[::2], sections[1::2]):
        parts += [f"**{title}**", prose(body) if title in ("Examples", "Notes") else listing(body)]
    return "\n\n".join(part.strip("\n") for part in parts)


def prose(text):
    """Fence each example, and leave the sentences as they are."""
    fenced = re.sub(r"^>>>.*(?:\n.+)*", lambda example: f"```pycon\n{example[0]}\n```", text, flags=re.M)
    return re.sub(r"(?<!`)``(?!`)", "`", fenced)


def listing(body):
    """Make a bullet of each name, with its type and the indented text under it."""
    bullets = []
    for head, text in re.findall(r"^(\S.*)\n?((?:(?:[ ]+.*)?\n|[ ]+.*)*)", body, flags=re.M):
        name, _, kind = head.partition(" : ")
        words = (
            f"- `{name}`"
            + (f" ({kind})" if kind else "")
            + (f": {' '.join(text.split())}" if text.strip() else "")
        )
        bullets.append(textwrap.fill(prose(words), 120, subsequent_indent="  ", break_on_hyphens=False))
    return "\n".join(bullets)


if __name__ == "__main__":
    PAGE.write_text(reference())

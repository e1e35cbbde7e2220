"""Picks one of the configurations, sets or airfoils that a file holds."""

from collections.abc import Sequence

from aerodb.support.advice import option
from aerodb.support.errors import InputError

MAX_LISTED = 60


def chosen_part(names: Sequence[str], wanted: str | None, noun: str) -> int:
    """Give the index of the part that the user wants, which may be given by its name or by its number.

    A file of one part needs no choice. `noun` is the plural that a message uses, such as "airfoils".
    """
    if wanted is None and len(names) == 1:
        return 0
    if wanted is None:
        raise InputError(
            f"holds {len(names)} {noun}. Pick one, as in {option('part', '1')}: {_listed(names)}."
        )
    found = [index for index, name in enumerate(names) if name == wanted]
    found = found or [index for index, name in enumerate(names) if name.lower() == wanted.strip().lower()]
    found = found or [index for index in range(len(names)) if str(index + 1) == wanted.strip()]
    if len(found) != 1:
        problem = "names more than one" if found else "is not one"
        raise InputError(
            f"{option('part')}: {wanted!r:.60} {problem} of its {noun}. "
            f"Give a number or a name: {_listed(names)}."
        )
    return found[0]


def _listed(names: Sequence[str]) -> str:
    listed = [f"{number} {name!r:.100}" for number, name in enumerate(names[:MAX_LISTED], 1)]
    return ", ".join(listed) + (f" and {len(names) - MAX_LISTED} more" if len(names) > MAX_LISTED else "")

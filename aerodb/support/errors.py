"""The two errors that aerodb raises on purpose. Their text is written for the user."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class AerodbError(Exception):
    """The job could not be done, though what was asked for may be sound.

    A solver may be missing, a disk full, or a database busy. The message says what to do, and the command
    line exits with status 1. Catching this also catches `InputError`.

    Examples
    --------
    >>> import aerodb
    >>> issubclass(aerodb.InputError, aerodb.AerodbError)
    True
    """


class InputError(AerodbError, ValueError):
    """A file or an argument is wrong.

    The message names the file, the field and the cure, and the command line exits with status 2.

    Examples
    --------
    >>> import aerodb
    >>> try:
    ...     aerodb.open("nowhere")
    ... except aerodb.InputError as error:
    ...     print(error)
    nowhere: is not an aerodb database. Name the folder that holds manifest.json.
    """


@contextmanager
def error_context(source: object) -> Iterator[None]:
    """Put the name of a file or field before each line of an InputError that the block raises."""
    try:
        yield
    except InputError as error:
        raise type(error)("\n".join(f"{source}: {line}" for line in str(error).splitlines())) from None


def choices(word: str, known: Iterable[str]) -> str:
    """Write the cure for an unknown word: the nearest known one, and the full list."""
    known = list(known)
    near = difflib.get_close_matches(word.lower(), known, n=1)
    guess = f"Did you mean '{near[0]}'? " if near else ""
    return f"{guess}Choose from: {', '.join(known)}."

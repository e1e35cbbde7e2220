"""Classes by name: aerodb's own, and those that other packages add through entry points."""

import contextlib
import importlib.metadata
import logging
import pkgutil
import re
import traceback
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Generic, TypeVar

from aerodb.support.errors import AerodbError, InputError, choices
from aerodb.support.process import Cancelled

T = TypeVar("T")

# A name becomes part of a folder's name, and of every row of the run log.
_VALID_NAME = re.compile(r"\w[\w.-]*", re.ASCII)

MAX_REASON = 300  # characters


@dataclass(frozen=True)
class Registration:
    """One claim to a name. `target` is "module:Class", and `package` is None for aerodb's own."""

    name: str
    target: str
    package: str | None = None

    def __str__(self) -> str:
        if self.package is None:
            return f"aerodb's own '{self.name}'"
        return f"plug-in '{self.name}' of the package {self.package}"


class Registry(Generic[T]):
    """The subclasses of `base` that a user may ask for by name.

    A class is imported only when it is asked for, so a broken plug-in harms no other.

    Parameters
    ----------
    noun : str
        What error messages call one of them, such as "solver".
    group : str
        The entry-point group in which other packages register theirs.
    base : type
        The class from which each must derive.
    built_in : mapping of str to str
        aerodb's own, each as "module:Class". No plug-in can replace one.
    """

    def __init__(self, noun: str, group: str, base: type[T], built_in: Mapping[str, str]):
        self._noun, self._group, self._base = noun, group, base
        self._built_in = [Registration(name, target) for name, target in built_in.items()]

    def registrations(self) -> list[Registration]:
        """List every claim to a name, sound or not, with aerodb's own first."""
        plugins = [
            Registration(point.name, point.value, _package_of(point))
            for point in importlib.metadata.entry_points(group=self._group)
        ]
        return self._built_in + sorted(plugins, key=str)

    def names(self) -> list[str]:
        """List each registered name once."""
        return list(dict.fromkeys(registration.name for registration in self.registrations()))

    def find(self, name: str) -> Registration:
        """Give the registration that a name means. Raises InputError if there is none."""
        claims = self._claims(name)
        if not claims:
            raise InputError(f"'{name}' is not a {self._noun}. {choices(name, self.names())}")
        first, *others = claims
        if first.package is None:
            for ignored in others:
                logging.getLogger(__name__).warning("The %s is ignored, and %s is used.", ignored, first)
        return first

    def load(self, registration: Registration) -> type[T]:
        """Import a registered class. Raises AerodbError, naming its package, if it cannot be used."""

        def refusal(problem: str) -> AerodbError:
            return AerodbError(f"The {registration} {problem}. Correct or uninstall that package.")

        if registration.package is None:
            return pkgutil.resolve_name(registration.target)
        if not _VALID_NAME.fullmatch(registration.name):
            raise refusal("needs a name of letters, digits, dots, dashes and underscores")
        rivals = [claim for claim in self._claims(registration.name) if claim != registration]
        if rivals:
            raise refusal(f"has the same name as {rivals[0]}")
        try:
            found = importlib.metadata.EntryPoint(registration.name, registration.target, self._group).load()
        except (Exception, SystemExit) as error:
            raise refusal(f"cannot be imported ({type(error).__name__}: {error})") from error
        if not (isinstance(found, type) and issubclass(found, self._base)):
            raise refusal(f"names {registration.target}, which is not a subclass of {self._base.__name__}")
        missing = sorted(getattr(found, "__abstractmethods__", ()))
        if missing:
            raise refusal(f"does not define {', '.join(missing)}")
        return found

    def _claims(self, name: str) -> list[Registration]:
        return [registration for registration in self.registrations() if registration.name == name]


def _package_of(point: importlib.metadata.EntryPoint) -> str:
    return f"{point.dist.name} {point.dist.version}" if point.dist else point.module


@contextlib.contextmanager
def named_errors(label: str, when: str) -> Iterator[None]:
    """Turn an unexpected exception into an AerodbError that says whose code raised it, and where."""
    try:
        yield
    except (AerodbError, Cancelled):
        raise
    except (Exception, SystemExit) as error:
        raise AerodbError(f"{label} failed {when}: {_describe(error)}.") from error


def _describe(error: BaseException) -> str:
    place = traceback.extract_tb(error.__traceback__)[-1]
    text = " ".join(f"{type(error).__name__}: {error}".split()).removesuffix(":")[:MAX_REASON]
    return f"{text} ({place.filename.rpartition('/')[2]}, line {place.lineno})"

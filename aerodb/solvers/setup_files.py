"""The files and programs that a set-up rests on, and the watch that is kept on them while it runs."""

from __future__ import annotations

import re
import shutil
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from aerodb.solvers.fingerprint import file_digest, file_state
from aerodb.support.errors import AerodbError

_BUILD = re.compile(r"([^\s,]+) \(build (\w+)\)")
_verified: set[tuple[object, ...]] = set()  # the programs that this process has probed, with their files


@dataclass(frozen=True)
class Sources:
    """What a solver's results are made from, by the names that the user knows them by."""

    loaded: Mapping[str, Path] = field(default_factory=dict)  # files that are read or copied as a run begins
    live: Mapping[str, Path] = field(default_factory=dict)  # files that each case reads where they lie
    programs: Sequence[str] = ()  # paths, or names on the PATH

    def digests(self) -> dict[str, str]:
        return {name: file_digest(path).hex()[:16] for name, path in {**self.loaded, **self.live}.items()}


class ChangedMidRun(AerodbError):
    """A part of the set-up is no longer what it was when the run began."""

    @classmethod
    def of_file(cls, name: str) -> ChangedMidRun:
        return cls(
            f"{name} changed during the run, so the run is stopped, and no case that may have used "
            "the change is stored. Undo it or keep it, and run again. If the solver itself writes that file, "
            "list it in solver.not_inputs."
        )


@dataclass(frozen=True)
class SetupWatch:
    """Makes sure that each case, on any machine, ran the files and the program that the run began with."""

    program: str  # as the solver's `probe` gave it
    programs: Sequence[str]
    files: Mapping[str, tuple[Path, bytes]]

    @classmethod
    def of(cls, sources: Sources, program: str) -> SetupWatch:
        files = {name: (path, file_digest(path)) for name, path in sources.live.items()}
        watch = cls(program, sources.programs, files)
        _verified.add(watch._program_state())
        return watch

    def check(self, probe: Callable[[], str]) -> None:
        """Raise ChangedMidRun if anything differs. The program is probed again only if its file has."""
        for name, (path, digest) in self.files.items():
            if path.is_file() and file_digest(path) != digest:
                raise ChangedMidRun.of_file(name)
        if (state := self._program_state()) in _verified:
            return
        if not is_same_program(found := probe(), self.program):
            raise ChangedMidRun(
                f"The run began with {self.program}, and a case was about to use {found}, so the run is "
                "stopped. Put one version on every machine, and run again."
            )
        _verified.add(state)

    def _program_state(self) -> tuple[object, ...]:
        paths = filter(None, map(shutil.which, self.programs))
        return self.program, *(file_state(Path(path)) for path in paths)


def with_build(path: Path) -> str:
    """Name a program that does not state its version, with a digest of its file in place of one."""
    return f"{path.name} (build {file_digest(path).hex()[:8]})"


def has_version(program: str) -> bool:
    """Tell whether what a probe gave, such as "XFOIL 6.99", says more than the program's name."""
    return bool(re.search(r"\s.*\d", program) or _BUILD.search(program))


def is_same_program(one: str, other: str) -> bool:
    """Compare what two probes gave. A version that only one of them could find is no sign of a change."""
    first, second = dict(_BUILD.findall(one)), dict(_BUILD.findall(other))
    if first or second:
        return all(first[name] == second[name] for name in first.keys() & second.keys())
    return one == other or not (has_version(one) and has_version(other))

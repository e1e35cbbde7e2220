"""Mark Drela's XFOIL."""

import contextlib
import os
import re
import shutil
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from pydantic import Field

from aerodb.solvers.airfoil_solver import RANGES, AirfoilOptions, AirfoilSolver
from aerodb.solvers.setup_files import Sources
from aerodb.solvers.xfoil.exploration import explore
from aerodb.solvers.xfoil.hops import without_hops
from aerodb.solvers.xfoil.session import Session
from aerodb.solvers.xfoil.sweep import sweep
from aerodb.study.envelope import Case
from aerodb.study.result import Result
from aerodb.support.errors import AerodbError, InputError
from aerodb.support.process import Process, scratch_folder

INSTALL = "sudo apt-get install xfoil"
# XFOIL's buffer holds 365 points, and deflecting a flap adds some.
MAX_POINTS = 300


class XfoilOptions(AirfoilOptions):
    always_in_setup = frozenset({"executable", "panels", "iterations"})

    executable: str = "xfoil"
    panels: int = Field(160, ge=60, le=320)
    iterations: int = Field(100, ge=1, le=1000)


class Xfoil(AirfoilSolver[XfoilOptions]):
    """XFOIL, run as one sweep in alpha for each flow condition."""

    sweep_axis, sweep_origin = "alpha", 0.0
    # It has no shocks, and its Karman-Tsien correction fails as the flow turns transonic.
    ranges = {**RANGES, "mach": (0.0, 0.75), "alpha": (-45.0, 45.0)}

    def prepare(self) -> None:
        super().prepare()
        if len(self.airfoil.points) > MAX_POINTS:
            self.airfoil = self.airfoil.resampled(MAX_POINTS // 2)
        self._program = self._located(self.options.executable)
        if os.sep in self._program and not shutil.which(self._program):
            raise InputError(f"solver.executable: {self._program} is not a program. Check the path.")

    def essentials(self, identity: Mapping[str, Any]) -> dict[str, Any]:
        program = self._located(identity["executable"])
        found = shutil.which(program)
        return super().essentials(identity) | {"executable": os.path.realpath(found) if found else program}

    def _located(self, executable: str) -> str:
        """Give the full path of a program that is named by a path, and leave a name on PATH as it is."""
        if os.sep in executable or (self.folder / executable).is_file():
            return str(self.folder / Path(executable).expanduser())
        return executable

    def probe(self) -> str:
        with (
            scratch_folder() as folder,
            Process([self._executable()], folder) as process,
            contextlib.suppress(TimeoutError),
        ):
            deadline = time.monotonic() + 2
            while (line := process.read_line(deadline)) is not None:
                if banner := re.search(r"XFOIL\s+Version\s+(\S+)", line):
                    return f"XFOIL {banner[1]}"
        return "XFOIL, version unknown"

    def sources(self) -> Sources:
        return replace(super().sources(), programs=[self._program])

    def _executable(self) -> str:
        path = shutil.which(self._program)
        if path is None:
            raise AerodbError(f"{self._program} is not installed. Run `{INSTALL}`, or set solver.executable.")
        return path

    def solve_cases(self, cases: list[Case]) -> Iterator[Result]:
        return self._climbed(cases, sweep)

    def explore_cases(self, cases: list[Case]) -> Iterator[Result]:
        return self._climbed(cases, explore)

    def _climbed(self, cases: list[Case], climb: Callable[..., Iterator[Result]]) -> Iterator[Result]:
        sweeps = defaultdict(list)
        for case in cases:
            sweeps[frozenset({**case, "alpha": 0.0}.items())].append(case)
        with scratch_folder() as folder:
            (folder / "airfoil.dat").write_text(self.airfoil.selig_text())
            for group in sweeps.values():
                session = Session(self._executable(), folder, group[0], self.options.iterations)
                yield from without_hops(climb(session, group, self.options.panels, self.options.timeout))

"""Runs OpenFOAM on several MPI ranks, which needs the case cut into as many parts."""

import re
from dataclasses import dataclass
from pathlib import Path

from aerodb.solvers.cfd.openfoam.case_files import CaseFiles
from aerodb.solvers.cfd.openfoam.output import header
from aerodb.support.errors import InputError

DECOMPOSITION = "system/decomposeParDict"
_MPI_LAUNCHER = re.compile(r"(mpirun|mpiexec|orterun|prterun|srun|aprun|ibrun|jsrun)([._-].*)?")
_RANKS = re.compile(r"(?:^| )(?:--?np|--?n|--ntasks)[ =]?(\d+)(?= |$)")
_METHODS_FOR_ANY_COUNT = ("scotch", "ptscotch", "metis", "kahip")


@dataclass(frozen=True)
class MpiLaunch:
    """A launcher that starts more than one rank."""

    ranks: int
    wrapper: list[str]  # the words before mpirun, such as a container's, which the serial tools need too

    @classmethod
    def of(cls, launcher: list[str], cores: int | None) -> "MpiLaunch | None":
        """Read a launcher's words. Give None if it starts one process, as `nice` or `mpirun -np 1` does."""
        starts = [at for at, word in enumerate(launcher) if _MPI_LAUNCHER.fullmatch(Path(word).name)]
        if not starts:
            return None
        count = _RANKS.search(" ".join(launcher[starts[0] :]))
        ranks = int(count[1]) if count else cores
        if ranks is None:
            raise InputError(
                "solver.launcher: does not say how many ranks it starts, and OpenFOAM's mesh must be cut "
                "into as many parts. Add a count such as -n 8, or give it as solver.cores."
            )
        return cls(ranks, launcher[: starts[0]]) if ranks > 1 else None

    def set_decomposition(self, files: CaseFiles) -> None:
        """Give a case one part for each rank, by the template's own method if it has one."""
        if files.text(DECOMPOSITION) is None:
            files.create(DECOMPOSITION, header("dictionary", "decomposeParDict") + _slices(self.ranks))
            return
        decomposition = files.read(DECOMPOSITION)
        parts = decomposition.numbers("numberOfSubdomains")
        if decomposition.word("method") in _METHODS_FOR_ANY_COUNT:
            files.set(decomposition, numberOfSubdomains=self.ranks)
        elif parts is not None and parts[0] != self.ranks:
            place = decomposition.entries["numberOfSubdomains"].place
            raise InputError(
                f"{place}: numberOfSubdomains is {parts[0]:g}, but the launcher starts {self.ranks} ranks. "
                "Make them equal, or remove the file."
            )


def ran_as_copies(log: str) -> bool:
    """Say whether a log is that of several serial runs at once, which each print the last step and End."""
    times = re.findall(r"^Time = \S+", log, re.MULTILINE)
    ends = re.findall(r"^End\b", log, re.MULTILINE)
    return len(ends) > 1 and bool(times) and times.count(times[-1]) > 1


def _slices(count: int) -> str:
    """Write a decomposition into slices along x. It needs no library, and Debian's OpenFOAM has no scotch."""
    return (
        f"numberOfSubdomains {count};\nmethod hierarchical;\n"
        f"hierarchicalCoeffs {{ n ({count} 1 1); delta 0.001; order xyz; }}\n"
    )

"""Solvers turn cases into results. These names are all that a new one needs.

Subclass `Solver`, or `CaseDirectorySolver` for a program that runs in a folder of input files, and
register the class in the entry-point group ``aerodb.solvers``. `aerodb.testing` checks it.
"""

from aerodb.aero.reference import Reference
from aerodb.solvers.base import Solver, SolverOptions, Trial
from aerodb.solvers.case_directory.convergence import Assessment, assess_history
from aerodb.solvers.case_directory.solver import CaseDirectoryOptions, CaseDirectorySolver
from aerodb.solvers.kinds import make_solver as make_solver
from aerodb.study.envelope import Case
from aerodb.study.result import Result, Status
from aerodb.support.process import Process, run_program, scratch_folder

__all__ = [
    "Assessment",
    "Case",
    "CaseDirectoryOptions",
    "CaseDirectorySolver",
    "Process",
    "Reference",
    "Result",
    "Solver",
    "SolverOptions",
    "Status",
    "Trial",
    "assess_history",
    "run_program",
    "scratch_folder",
]

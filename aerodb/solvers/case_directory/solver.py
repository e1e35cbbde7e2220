"""The one way to run a case in a folder: copy, set, launch, assess, continue, tidy."""

import contextlib
import os
import re
import shlex
import shutil
import signal
import sys
from abc import abstractmethod
from collections.abc import Generator, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar

from pydantic import Field
from typing_extensions import TypeVar

from aerodb.solvers.base import Solver, SolverOptions
from aerodb.solvers.case_directory import job as jobs
from aerodb.solvers.case_directory import supervisor
from aerodb.solvers.case_directory.convergence import Assessment
from aerodb.solvers.case_directory.edits import edit_case
from aerodb.solvers.case_directory.job import Ending, Job, Step, folder_name, set_aside
from aerodb.solvers.case_directory.legs import Leg, Legs
from aerodb.solvers.case_directory.named_files import (
    NAMED_FILES,
    named_files,
    readable_fingerprint,
    scripts_beside,
)
from aerodb.solvers.case_directory.record import keep_history
from aerodb.solvers.case_directory.scripts import mentioned_files, mentioned_programs
from aerodb.solvers.case_directory.template import PLACEHOLDER, Template, fill_placeholders
from aerodb.solvers.files_read import is_within
from aerodb.solvers.fingerprint import files_fingerprint
from aerodb.solvers.guard import GuardedBatch
from aerodb.solvers.setup_files import ChangedMidRun, Sources, with_build
from aerodb.solvers.unasked import UnaskedFilter
from aerodb.study.envelope import Case
from aerodb.study.result import Result, Status
from aerodb.support.errors import AerodbError, InputError, choices
from aerodb.support.process import describe_exit, scratch_folder

Command = str | list[str]

LOG_BYTES_ASSESSED, LOG_BYTES_KEPT = 200_000, 6000
TEMPLATE_COPY = "template"  # in the workspace
# The exit codes of a floating-point exception: as Python reports it, and as a shell or a launcher does.
_FLOATING_POINT_EXITS = (-signal.SIGFPE, 128 + signal.SIGFPE)


class CaseDirectoryOptions(SolverOptions):
    """The keys that every `CaseDirectorySolver` has. A command is a string, or a list of words.

    Attributes
    ----------
    timeout : float, default 3600
        The seconds that a case may take, with its continuations.
    template : str, optional
        The user's case folder, in place of the solver's `shipped_template`.
    before, after : list of commands
        Commands to run before and after the solver, such as a mesher.
    launcher : command
        A prefix for the solver's command, such as ``"mpirun -np 8"``.
    cores : int, optional
        The cores that a case takes. By default it is the launcher's count, or 1.
    continuations : int, default 3
        How many times an unsettled case is carried on.
    keep_fields : bool, default True
        If false, `drop_fields` is called when a case ends.
    not_inputs : list of str
        The files and folders that a command names but does not read, such as a shared scratch folder.
        Any other that it names is part of the set-up.

    Examples
    --------
    >>> class PanelOptions(CaseDirectoryOptions):
    ...     panels: int = 100
    >>> PanelOptions(kind="panel").timeout
    3600.0
    """

    not_in_setup = SolverOptions.not_in_setup | {
        "template",
        "launcher",
        "cores",
        "continuations",
        "keep_fields",
        "not_inputs",
    }
    always_in_setup = frozenset({"before", "after"})

    timeout: float = Field(3600.0, gt=0)
    template: str | None = None
    before: list[Command] = []
    after: list[Command] = []
    launcher: Command = []
    cores: int | None = Field(None, ge=1)
    continuations: int = Field(3, ge=0, le=100)
    keep_fields: bool = True
    not_inputs: list[str] = []


OptionsT = TypeVar("OptionsT", bound=CaseDirectoryOptions, default=CaseDirectoryOptions)


class CaseDirectorySolver(Solver[OptionsT]):
    """A solver whose program runs in a folder of its own for each case.

    A subclass writes `command`, `is_output` and `assess`. This class copies the template and the mesh, fills
    each ``{{axis}}``, launches the program with a timeout, continues an unsettled case, and collects a case
    that ended while aerodb was down. A subclass that overrides `prepare` must call this one's.

    Attributes
    ----------
    shipped_template : Path, optional
        The case folder to copy when the study names none.
    written_axes : tuple of str
        The axes that `write_case` sets, besides those in `ranges`. Any other needs a placeholder.
    derived_placeholders : tuple of str
        The names that `placeholder_values` adds to those of the axes.
    install_hint : str
        What to tell a user who lacks the program.

    Examples
    --------
    >>> class Echo(CaseDirectorySolver):
    ...     def command(self):
    ...         return ["echo", "{{alpha}}"]
    ...     def is_output(self, path):
    ...         return False
    ...     def assess(self, folder, case, log):
    ...         return Assessment(Status.CONVERGED, outputs={"cl": 0.11 * float(log)})
    >>> from aerodb.testing import solve
    >>> solve(Echo, {"alpha": 4}, outputs=["cl"])[0].outputs
    {'cl': 0.44}
    """

    Options: ClassVar[type[SolverOptions]] = CaseDirectoryOptions
    shipped_template: ClassVar[Path | None] = None
    written_axes: tuple[str, ...] = ()
    derived_placeholders: ClassVar[tuple[str, ...]] = ()
    install_hint: ClassVar[str] = "Check the name, or put it on PATH."
    _sign_off: ClassVar[str] = ""  # words that end the log even of a failure, and so are not worth quoting
    edits: Mapping[str, str] = {}  # lines of the template that `aerodb cases rerun` changes for its cases

    # What a subclass writes.

    @abstractmethod
    def command(self) -> list[str]:
        """Give the solver's own command, without the launcher. Its words may hold placeholders.

        Returns
        -------
        list of str
            The program and its arguments. No shell reads them.
        """

    @abstractmethod
    def is_output(self, path: Path) -> bool:
        """Say whether a run writes this path within a case. No such file is copied from a template.

        Parameters
        ----------
        path : Path
            A file or folder, relative to the case's folder.

        Returns
        -------
        bool
        """

    @abstractmethod
    def assess(self, folder: Path, case: Case, log: str) -> Assessment:
        """Read a case whose commands all exited with status 0. `log` is the end of the solver's output.

        Raise ValueError or OSError for output that cannot be read, and the case fails with that reason.

        Parameters
        ----------
        folder : Path
            The case's own folder.
        case : dict of str to float
            The value of every axis, with `defaults` filled in. Angles are in degrees.
        log : str
            The last 200 kB that the solver printed.

        Returns
        -------
        Assessment
            The status and the outputs. `assess_history` makes one from a force history.
        """

    def placeholder_values(self, case: Case) -> dict[str, float]:
        """Give the value of each placeholder for a case.

        Parameters
        ----------
        case : dict of str to float
            The value of every axis, with `defaults` filled in. Angles are in degrees.

        Returns
        -------
        dict of str to float
            The axes, and each of `derived_placeholders`.
        """
        return case

    def write_case(self, folder: Path, case: Case) -> None:
        """Write a case's conditions into its folder, which already holds the template and the mesh.

        Parameters
        ----------
        folder : Path
            The case's own folder.
        case : dict of str to float
            The value of every axis, with `defaults` filled in. Angles are in degrees.
        """

    def can_continue(self, folder: Path) -> bool:
        """Say whether a case that was cut short, or is asked for again, has left what `continue_case` needs.

        If it has not, its folder is set aside, and it starts afresh.

        Parameters
        ----------
        folder : Path
            The case's own folder.

        Returns
        -------
        bool
            By default it is true, unless the study keeps no fields.
        """
        return self.options.keep_fields

    def continue_case(self, folder: Path) -> None:
        """Make the next launch carry on from where the last one ended.

        Parameters
        ----------
        folder : Path
            The case's own folder.
        """

    def drop_fields(self, folder: Path) -> None:
        """Remove a finished case's bulky files, and keep its logs and histories.

        Parameters
        ----------
        folder : Path
            The case's own folder.
        """

    def environment(self) -> dict[str, str]:
        """Give the environment variables to add for the commands.

        Returns
        -------
        dict of str to str
        """
        return {}

    # What this class does for it.

    def prepare(self) -> None:
        root = self.shipped_template
        if self.options.template:
            root = self.folder / Path(self.options.template).expanduser()
        self.template = Template(root, self.is_output) if root else None
        self._launcher = self.split_command(self.options.launcher)
        ranks = re.search(r"(?:^| )(?:-np|-n|--np|--ntasks)[ =]?(\d+)", " ".join(self._launcher))
        self.cores = self.options.cores or (int(ranks[1]) if ranks else self.cores)
        commands = self._commands()
        self._check_placeholders([word for command in commands for word in command])
        # A script or a mesh that a command names decides the result as much as the template does.
        self._script_files = scripts_beside(commands, self.folder)
        self._scripts = files_fingerprint(self._script_files)
        self._named = named_files(commands, self.folder, self._is_in_case, self.options.not_inputs)
        self._named_files = {name: readable_fingerprint(files) for name, files in self._named.items()}
        copied = [self.template.root / path for path in self.template.files] if self.template else []
        home = self.folder if self.options.template else self.shipped_template
        self._template_names = {os.path.relpath(path, home): path for path in copied}
        self._mentioned_files: list[str] = []
        self._programs = [
            name
            for name in mentioned_programs(commands, [*copied, *self._script_files.values()])
            if not (self._is_in_template(name) or Path(name) in self._script_files.values())
            and name not in self.options.not_inputs
        ]

    def split_command(self, command: Command) -> list[str]:
        """Split a command with no shell. A file beside the study gets its full path, and `python` is ours.

        Parameters
        ----------
        command : str or list of str
            A command as a study file gives it.

        Returns
        -------
        list of str
            The program and its arguments.
        """
        try:
            words = shlex.split(command) if isinstance(command, str) else list(command)
        except ValueError as error:
            raise InputError(
                f"solver: the command {command!r} cannot be split into words ({error})."
            ) from None
        located = [self._located(word) for word in words]
        if words[:1] == ["python"]:
            located[0] = sys.executable
        return located

    def identity(self) -> dict[str, Any]:
        return {
            "template": self.template.fingerprint if self.template else None,
            "scripts": self._scripts,
            "axes": sorted(self.axes),
            **self.options.settings(),
            # Format 1 had only the keys above, so the others are left out where they say nothing.
            **({NAMED_FILES: self._named_files} if self._named_files else {}),
            **({"plug-in": super().identity()} if self._plugin_identity() else {}),
        }

    def essentials(self, identity: Mapping[str, Any]) -> dict[str, Any]:
        essentials = super().essentials(identity)
        if "plug-in" in identity:
            essentials["plug-in"] = super().essentials(identity["plug-in"])
        essentials[NAMED_FILES] = {
            name: fingerprint
            for name, fingerprint in identity.get(NAMED_FILES, {}).items()
            if not is_within(name, self.options.not_inputs, self.folder)
        }
        return essentials

    def probe(self) -> str:
        commands = self._commands()
        if self._launcher:
            # A launcher may run the solver on another machine, or in a container.
            commands = [self._launcher, commands[0]]
        for program, *_ in filter(None, commands):
            if not self._is_in_template(program) and not shutil.which(program):
                raise AerodbError(f"{program} is not installed. {self.install_hint}")
        name = Path(self.command()[0]).name
        found = (Path(path) for path in map(shutil.which, self._programs) if path)
        builds = {path.name: with_build(path) for path in found if os.access(path, os.R_OK)}
        return ", ".join(({name: name} | builds).values())

    def sources(self) -> Sources:
        named = {
            str(Path(name, part)): path for name, files in self._named.items() for part, path in files.items()
        }
        scripts = {os.path.relpath(path, self.folder): path for path in self._script_files.values()}
        own, airfoil = super().sources(), getattr(self.options, "airfoil", None)
        outline = {name: path for name, path in own.loaded.items() if name == airfoil}
        return Sources(outline | self._template_names, {**own.live, **scripts, **named}, self._programs)

    def copy_sources(self) -> None:
        assert self.workspace
        if self.template:
            self.template.move_to(self.workspace / TEMPLATE_COPY)
        programs = (Path(path) for path in map(shutil.which, self._programs) if path)
        scripts = [*self._script_files.values(), *programs]
        found = mentioned_files(list(self._template_names.values()), scripts, self.workspace / "case")
        self._mentioned_files = [str(path) for path in found if not self.is_output(Path(path.name))]

    def uncollected_cases(self) -> list[Case]:
        workspaces = [self.workspace, *self.joined_workspaces] if self.workspace else []
        folders = (record.parent for each in workspaces for record in each.glob(f"*/{supervisor.JOB}"))
        found = (jobs.read_job(folder) for folder in folders if not jobs.is_rejected(folder))
        return [job.case for job in found if job]

    def judged_again(self, case: Case) -> Result | None:
        """Assess a stored case by the present options, and launch nothing.

        Parameters
        ----------
        case : dict of str to float
            The case, which may leave out the axes that have defaults.

        Returns
        -------
        Result or None
            It is None if the case's folder is gone, or can no longer be read.
        """
        legs = self._stored_legs(case)
        leg = legs.last()
        if leg is None or leg.assessment.status in (Status.CRASHED, Status.NO_RESULT):
            return None
        results = [self._result(legs.folder, leg)]
        [result] = GuardedBatch(self.label, lambda _: results, [leg.job.case], self.outputs).results()
        result = self._if_plausible(result)
        if result.status is Status.CONVERGED:
            (legs.folder / jobs.REJECTED).unlink(missing_ok=True)
        return result

    def can_go_on(self, case: Case) -> bool:
        """Say whether the present options leave an unsettled or timed-out case room to go on.

        Parameters
        ----------
        case : dict of str to float
            The case, which may leave out the axes that have defaults.

        Returns
        -------
        bool
        """
        legs = self._stored_legs(case)
        leg = legs.last()
        return bool(
            leg and legs.has_allowance(leg) and (leg.ending.timeout or self.can_continue(legs.folder))
        )

    def can_extend(self, case: Case) -> bool:
        """Say whether a stored case has left what it needs to go on, however it ended.

        Parameters
        ----------
        case : dict of str to float
            The case, which may leave out the axes that have defaults.

        Returns
        -------
        bool
        """
        legs = self._stored_legs(case)
        return legs.last() is not None and self.can_continue(legs.folder)

    def ask_again(self, case: Case, afresh: bool) -> None:
        """Have a stored case launched when it is next solved, where its folder would only have been read.

        Parameters
        ----------
        case : dict of str to float
            The case, which may leave out the axes that have defaults.
        afresh : bool
            Whether to set its folder aside. Otherwise it goes on from its restart files.
        """
        folder = self._stored_legs(case).folder
        jobs.wait_until_idle(folder)
        if afresh:
            set_aside(folder)
        else:
            edit_case(folder, self.template, self.edits)
            (folder / jobs.EXTEND).touch()

    def solve(self, cases: Sequence[Case], unasked: UnaskedFilter | None = None) -> Generator[Result]:
        with contextlib.closing(super().solve(cases, unasked)) as results:
            for result in results:
                # The last checks may fail a case that `assess` passed. A retry must launch it, not read it.
                if result.status is not Status.CONVERGED and self.workspace:
                    with contextlib.suppress(FileNotFoundError):
                        (self._folder_of(result.case, self.workspace) / jobs.REJECTED).touch()
                yield result

    def solve_cases(self, cases: list[Case]) -> Iterator[Result]:
        for case in cases:
            with contextlib.nullcontext(self.workspace) if self.workspace else scratch_folder() as workspace:
                yield self._run(workspace, case)

    def _check_placeholders(self, words: list[str]) -> None:
        used = set(PLACEHOLDER.findall(" ".join(words)))
        if self.template:
            used |= self.template.placeholders
        known = [*sorted(self.axes), *self.derived_placeholders]
        unknown = sorted(used - {*known, *self.defaults})
        if unknown:
            name = unknown[0]
            raise InputError(f"solver.template: {_braced(name)} is not an axis. {choices(name, known)}")
        unused = sorted(self.axes.keys() - used - {*self.written_axes, *(self.ranges or ())})
        if unused:
            name = unused[0]
            raise InputError(
                f"envelope.{name}: nothing uses it. Put {_braced(name)} in the template or a command."
            )

    def _is_in_template(self, word: str) -> bool:
        return self.template is not None and Path(word) in self.template.files

    def _is_in_case(self, name: str) -> bool:
        """Say whether a name stands for a file or folder that each case has of its own."""
        copied = self.template.files if self.template else []
        return self.is_output(Path(name)) or any(path.is_relative_to(name) for path in copied)

    def _located(self, word: str) -> str:
        """Put its full path in place of a file beside the study, also in a word such as --mesh=wing.msh."""
        if self._is_beside_study(word):
            return str(self.folder / word)
        option, _, value = word.partition("=")
        if self._is_beside_study(value) and not is_within(value, self.options.not_inputs, self.folder):
            return f"{option}={self.folder / value}"
        return word

    def _is_beside_study(self, word: str) -> bool:
        if self._is_in_template(word) or self.is_output(Path(word)):
            return False
        return os.path.isfile(self.folder / word)

    def _commands(self) -> list[list[str]]:
        before, after = (
            map(self.split_command, self.options.before),
            map(self.split_command, self.options.after),
        )
        return [*before, self.command(), *after]

    def _folder_of(self, case: Case, workspace: Path) -> Path:
        """Give the folder that a case has, in this set-up or in one joined to it, or else a new one."""
        name = folder_name(case, self.envelope.names)
        folders = [each / name for each in (workspace, *self.joined_workspaces)]
        return next(filter(Path.exists, folders), folders[0])

    def _legs(self, folder: Path) -> Legs:
        hooks = self._launch, self._assess_ending, self._has_begun, self.can_continue, self.continue_case
        return Legs(folder, self.options.timeout, self.options.continuations, *hooks)

    def _stored_legs(self, case: Case) -> Legs:
        assert self.workspace
        return self._legs(self._folder_of({**self.defaults, **case}, self.workspace))

    def _run(self, workspace: Path, case: Case) -> Result:
        folder = self._folder_of(case, workspace)
        jobs.wait_until_idle(folder)
        if changed := self.files_read(workspace).changed():
            raise ChangedMidRun.of_file(changed[0])
        try:
            leg = self._legs(folder).resume()
            if leg is None:
                set_aside(folder)
                folder = workspace / folder.name
                self._write_folder(folder, case)
                leg = self._legs(folder).run(Job(case))
            if leg.assessment.status == Status.CONVERGED:
                self.files_read(workspace).note(self._mentioned_files, (), jobs.launched_at(folder))
        except ChangedMidRun:
            set_aside(folder)  # Otherwise the next run would collect it.
            raise
        result = self._result(folder, leg)
        if not (self.options.keep_fields or result.retryable):
            self.drop_fields(folder)
        return result

    def _result(self, folder: Path, leg: Leg) -> Result:
        assessment, log = leg.assessment, leg.ending.log
        keep_history(folder, assessment.history)
        tail, reason = "", assessment.reason
        if assessment.status != Status.CONVERGED:
            (folder / jobs.REJECTED).touch()
            tail = jobs.log_tail(folder / log, LOG_BYTES_KEPT)
            reason += jobs.quote_trouble(tail, log, self._sign_off)
        return Result(
            leg.job.case,
            assessment.status,
            assessment.outputs,
            reason,
            assessment.method,
            seconds=leg.ending.seconds,
            log=f"In {folder.name}:\n{tail}" if reason else "",
            noise=assessment.noise,
            doubt=assessment.doubt,
            retryable=self._legs(folder).is_retryable(leg),
        )

    def _has_begun(self, folder: Path, job: Job) -> bool:
        """Tell whether the last launch got as far as to write any result."""
        launched = jobs.launched_at(folder)
        outputs = (path for path in folder.rglob("*") if self.is_output(path.relative_to(folder)))
        return any(path.lstat().st_mtime > launched for path in outputs)

    def _write_folder(self, folder: Path, case: Case) -> None:
        folder.mkdir(parents=True)
        if self.template:
            self.template.copy(folder, self.envelope.spelled(self.placeholder_values(case)))
        if self.mesh_name(case) is not None:
            # A copy, since a command such as renumberMesh may rewrite the mesh where it lies.
            shutil.copytree(self.mesh(case), folder, dirs_exist_ok=True)
        self.write_case(folder, case)
        edit_case(folder, self.template, self.edits)

    def _launch(self, folder: Path, job: Job) -> Ending:
        values = self.envelope.spelled(self.placeholder_values(job.case))
        solver_step = len(self.options.before)
        steps: list[Step] = []
        for step, (program, *arguments) in enumerate(self._commands()):
            words = [f"./{program}" if self._is_in_template(program) else program, *arguments]
            if step == solver_step:
                steps += self._solver_steps(words, job)
            elif step > solver_step or not job.leg:  # A continuation does not run `before` again.
                steps.append((words, f"log.{step + 1}.{Path(program).name}"))
        filled = [([fill_placeholders(word, values) for word in words], log) for words, log in steps]
        ending = jobs.launch(folder, job, filled, self.options.timeout, self.environment())
        self._check_sources()
        return ending

    def _solver_steps(self, words: list[str], job: Job) -> list[Step]:
        """Give the steps that run the solver's own command, between `before` and `after`."""
        return [([*self._launcher, *words], job.solver_log)]

    def _assess_ending(self, folder: Path, job: Job, ending: Ending) -> Assessment:
        if ending.timeout:
            return Assessment(Status.TIMEOUT, f"not done in {self.options.timeout:g} s")
        if ending.flooded:
            return Assessment(Status.CRASHED, "it flooded its log")
        if ending.code:
            # OpenFOAM ends a diverged run with a floating-point exception, and leaves a plausible force file.
            status = Status.DIVERGED if ending.code in _FLOATING_POINT_EXITS else Status.CRASHED
            return Assessment(status, f"it {describe_exit(ending.code)}")
        try:
            return self.assess(folder, job.case, jobs.log_tail(folder / job.solver_log, LOG_BYTES_ASSESSED))
        except FileNotFoundError as error:
            return Assessment(Status.NO_RESULT, f"it wrote no {Path(error.filename or 'result').name}")
        except (OSError, ValueError) as error:
            return Assessment(Status.NO_RESULT, str(error).replace(f"{folder}/", ""))


def _braced(name: str) -> str:
    return "{{" + name + "}}"

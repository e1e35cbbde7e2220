"""The solver contract."""

import contextlib
import functools
import hashlib
import json
import os
import re
import typing
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, ClassVar, Generic

from pydantic import Field
from typing_extensions import TypeVar

from aerodb.aero.aircraft import Aircraft
from aerodb.aero.quantities import QUANTITIES, Kind
from aerodb.aero.reference import Reference
from aerodb.solvers.files_read import FilesRead
from aerodb.solvers.fingerprint import files_fingerprint, module_fingerprint, text_fingerprint
from aerodb.solvers.guard import GuardedBatch
from aerodb.solvers.meshes import make_once, temporary_workspace
from aerodb.solvers.setup_files import SetupWatch, Sources
from aerodb.solvers.unasked import UnaskedFilter
from aerodb.study.envelope import Case, Envelope
from aerodb.study.result import Result, Status
from aerodb.study.schema import Section, validated
from aerodb.support.errors import AerodbError, InputError, choices
from aerodb.support.registry import named_errors

# An inviscid solver's drag may fall this far below zero, as a share of the quantity's scale.
NUMERICAL_ERROR = 0.002
# It is wide, since a long rocket's moment on its diameter, or a force on a unit area, may be in the hundreds.
MAX_COEFFICIENT = 1e4
FILLERS = (999.0, 999.9, 999.99, 9999.0)  # Programs print these, with either sign, when they have no value.
TRANSITION_RANGE = (-0.1, 1.1)  # chords
# aerodb calls these from many places, so a plug-in's own are wrapped once, to name it if they fail.
_GUARDED_HOOKS = ("identity", "essentials", "probe", "input_files", "uncollected_cases", "mesh_name", "close")


class SolverOptions(Section):
    """The keys of a study's [solver] section. Subclass it, with a typed pydantic field for each key.

    Attributes
    ----------
    kind : str
        The name under which the solver is registered.
    timeout : float, default 60
        The seconds that one case may take. A solver passes it to the programs that it launches.
    not_in_setup : frozenset of str
        Class data: the options that cannot change a result, and so are left out of the set-up id.
    only_judge : frozenset of str
        Class data: the options that a `CaseDirectorySolver` reads only in `assess`, such as a tolerance.
        When one changes, the stored cases are assessed again, and none is run again.

    Examples
    --------
    >>> class WingOptions(SolverOptions):
    ...     aspect_ratio: float = 8.0
    ...     sweep: float = 0.0
    >>> WingOptions(kind="wing", sweep=30, timeout=5).settings()
    {'sweep': 30.0}
    """

    not_in_setup: ClassVar[frozenset[str]] = frozenset({"kind", "timeout"})
    # Format 1 hashed these even at their defaults. The sets are closed: a new option never joins one.
    always_in_setup: ClassVar[frozenset[str]] = frozenset()
    only_judge: ClassVar[frozenset[str]] = frozenset()
    # These only put the same results on other reference values, to which stored runs can be converted.
    only_restate: ClassVar[frozenset[str]] = frozenset()

    kind: str
    timeout: float = Field(60.0, gt=0)

    def settings(self) -> dict[str, Any]:
        """Give the options that decide a result. Defaults are left out, so adding an option is safe.

        Returns
        -------
        dict
            Each option's JSON value, by name.
        """
        changed = self.model_dump(mode="json", exclude_defaults=True, exclude=set(self.not_in_setup))
        return changed | self.model_dump(mode="json", include=set(self.always_in_setup))


@dataclass(frozen=True)
class Trial:
    """A quick case with a known answer, which `aerodb doctor` runs to see that a solver works.

    Parameters
    ----------
    case : dict of str to float
        The value of each axis.
    expected : dict of str to float
        The outputs that it should give.
    options : dict, optional
        The keys of the [solver] section, besides `kind`.
    tolerance : float, default 0.05
        The error allowed, as a fraction of each expected value, or outright where that is zero.
    files : dict of str to str, optional
        The text of each file that should be beside the study, by name.
    note : str, optional
        A sentence to print after the finding.

    Examples
    --------
    >>> Trial({"alpha": 4.0}, expected={"cl": 0.44}).tolerance
    0.05
    """

    case: Case
    expected: Mapping[str, float]
    options: Mapping[str, Any] = field(default_factory=dict)
    tolerance: float = 0.05
    files: Mapping[str, str] = field(default_factory=dict)
    note: str = ""

    def write_files(self, folder: Path) -> None:
        """Write `files` into a folder.

        Parameters
        ----------
        folder : Path
            The folder that stands for the study's.
        """
        for name, text in self.files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_text(text)


OptionsT = TypeVar("OptionsT", bound=SolverOptions, default=SolverOptions)


class Solver(ABC, Generic[OptionsT]):
    """Turns cases into results. A subclass must write `solve_cases`, and all else is optional.

    For options of its own, derive from ``Solver[YourOptions]``. A solver must pickle, since it travels to
    the workers, and several threads may be in `solve_cases` at once. aerodb calls the constructor.

    Parameters
    ----------
    options : mapping
        The study's [solver] section. It is checked and kept as `options`.
    envelope : Envelope
        The study's axes.
    outputs : sequence of str
        The outputs that the study asks for. If it is empty, they are `default_outputs`.
    folder : Path
        The study's folder, to which paths in the options are relative.

    Attributes
    ----------
    ranges : mapping of str to (float, float), optional
        Every axis that the solver reads, with its lowest and highest value. None accepts any axis.
    defaults : mapping of str to float
        The values of the axes that a study may leave out. They are stored with every run.
    optional_axes : tuple of str
        The axes that may be absent from a case. Any other without a default is required.
    known_outputs : tuple of str, optional
        Every output that the solver gives. None accepts any name.
    default_outputs : tuple of str
        The outputs to give when none are asked for.
    reference : Reference
        The area, lengths and moment point of its coefficients, as far as it knows them. Results are
        converted if the study's ``[reference]`` differs. Moments are in body axes. The side force
        cy is in wind axes if the solver also gives cl or cd, and otherwise in body axes.
    units : mapping of str to str
        The unit of each axis or output that aerodb does not know, such as "degree" for a spoiler.
    lateral_axes : tuple of str, optional
        For a shape that is its own mirror image, the axes that change sign in that image, such as beta.
        The fit then keeps the symmetry exactly. Leave it None if the shape, or any axis, has no image.
    caveats : tuple of str
        Sentences on what every result leaves out, such as stall. The status and the report repeat them.
    aircraft : Aircraft, optional
        The outline, controls and mass of a whole aircraft, for trim, simulators and the report.
    mesh_levels : mapping of str to float, optional
        Three values of the solver's ``mesh`` option, each with its count of cells along a line, relative to
        the others. ``[compare] meshes`` repeats cases on them. It is empty for a mesh that has no levels.
    sweep_axis : str, optional
        An axis along which cases are cheaper together, so that they are sent in one batch.
    sweep_origin : float, optional
        For a solver that climbs along `sweep_axis` to each case and yields every step, where it starts.
        The default sampler then asks only for the ends of sweeps.
    costly_axis : str, optional
        An axis that is dear to change, so that the cases which share a value of it are sent in a row.
    is_instant : bool
        Whether a case takes a millisecond or less. By default a vehicle's tables are then solved whole.
    costly_axes : tuple of str
        For such a solver, the axes of which each new value takes far longer than that.
    first_batch : int
        How many cases are worth one task before any has been timed.
    cores : int
        How many of the workers' cores one case takes.
    trial : Trial, optional
        The case that `aerodb doctor` runs.
    workspace : Path or None
        A folder of the database in which the solver may keep files. aerodb sets it after `prepare`.

    Raises
    ------
    InputError
        If the study has an option, an axis, a range or an output that the solver lacks.

    Examples
    --------
    >>> class Plate(Solver):
    ...     def solve_cases(self, cases):
    ...         for case in cases:
    ...             yield Result(case, outputs={"cl": 0.11 * case["alpha"], "cd": 0.01, "cm": 0.0})
    >>> from aerodb.testing import solve
    >>> [result] = solve(Plate, {"alpha": 4})
    >>> result.outputs["cl"]
    0.44
    """

    Options: ClassVar[type[SolverOptions]] = SolverOptions
    ranges: Mapping[str, tuple[float, float]] | None = None
    defaults: Mapping[str, float] = {}
    optional_axes: tuple[str, ...] = ()
    known_outputs: tuple[str, ...] | None = None
    default_outputs: tuple[str, ...] = ("cl", "cd", "cm")
    reference: Reference = Reference()
    units: Mapping[str, str] = {}
    lateral_axes: tuple[str, ...] | None = None
    caveats: tuple[str, ...] = ()
    aircraft: Aircraft | None = None
    mesh_levels: Mapping[str, float] | None = None
    sweep_axis: str | None = None
    sweep_origin: float | None = None
    costly_axis: str | None = None
    is_instant: bool = False
    costly_axes: tuple[str, ...] = ()
    first_batch: int = 1
    cores: int = 1
    trial: ClassVar[Trial | None] = None
    workspace: Path | None = None
    label: str = "The solver"  # what error messages call it

    format_1_caveats: tuple[str, ...] = ()  # more `caveats`, if some runs were stored by format 1
    stored_setup: str | None = None  # the id under which a database already holds this set-up
    joined_workspaces: Sequence[Path] = ()  # those of the set-ups whose runs count as this one's
    watch: SetupWatch | None = None  # aerodb sets it, along with `workspace`.

    _imported_code: ClassVar[str] = ""

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        for base in vars(cls).get("__orig_bases__", ()):
            for argument in typing.get_args(base):
                if isinstance(argument, type) and issubclass(argument, SolverOptions):
                    cls.Options = argument
        if _is_plugin(cls):
            # Taken at import: a file that is edited later is not the code that this process runs.
            modules = sorted({base.__module__ for base in cls.__mro__ if _is_plugin(base)})
            cls._imported_code = text_fingerprint("".join(map(module_fingerprint, modules)))
            for name in vars(cls).keys() & _GUARDED_HOOKS:
                setattr(cls, name, _guarded(name, vars(cls)[name]))

    def __init__(self, options: Mapping[str, Any], envelope: Envelope, outputs: Sequence[str], folder: Path):
        self.options = typing.cast(OptionsT, validated(self.Options, dict(options), "solver"))
        self.envelope = envelope
        self.axes = {axis.name: axis for axis in envelope.axes}
        self.outputs = list(outputs or self.default_outputs)
        self.folder = folder
        self._code_at_setup = self._imported_code
        self.prepare()
        self._check_axes()
        self._check_outputs()

    # What a subclass writes.

    @abstractmethod
    def solve_cases(self, cases: list[Case]) -> Iterable[Result]:
        """Yield one result for each case, in any order, as soon as it is known.

        A case that fails is a result with a status. An exception fails only the case that raises it,
        except an AerodbError, which stops the run. You may also yield results for other cases that were
        solved on the way. Those that converged inside the envelope are stored and fitted, and use no budget.

        Parameters
        ----------
        cases : list of dict of str to float
            The value of every axis, with `defaults` filled in. Angles are in degrees.

        Yields
        ------
        Result
            The case as it was given, with its outputs or with the reason why it failed.
        """

    def explore_cases(self, cases: list[Case]) -> Iterable[Result]:
        """Do as `solve_cases` does, but spend nothing on retries. By default it is `solve_cases`.

        It is called when the cases are the ends of sweeps, and matter no more than the results on the way.

        Parameters
        ----------
        cases : list of dict of str to float
            The value of every axis, with `defaults` filled in. Angles are in degrees.

        Returns
        -------
        iterable of Result
            One for each case, and any others that were found.
        """
        return self.solve_cases(cases)

    def prepare(self) -> None:
        """Read the files that the options name, and raise InputError for what is wrong. Start nothing.

        It runs before the study's axes and outputs are checked, so it may set `ranges` and `defaults`.
        """

    def adopt_reference(self, stated: Reference) -> None:
        """Run on the study's reference values, if results could not be converted to them afterwards.

        That is so for cases with rates. A solver that does this changes `reference` and `identity` to
        match. By default nothing is done.

        Parameters
        ----------
        stated : Reference
            The values in the study's ``[reference]`` section.
        """

    def described(self) -> Aircraft | None:
        """Give the facts of the aircraft that a database keeps. By default they are `aircraft`.

        Returns
        -------
        Aircraft or None
            Unlike `prepare`, this may solve some cases to find them.
        """
        return self.aircraft

    def identity(self) -> dict[str, Any]:
        """Give, as JSON values, all that decides a result besides the case.

        Stored results are reused only while it stays the same. By default it covers the plug-in's code and
        version, the options, the files that they name, `input_files`, and the names of the study's axes.

        Returns
        -------
        dict
            Its hash becomes the set-up id.
        """
        return {
            **self._plugin_identity(),
            "options": self.options.settings(),
            "axes": sorted(self.axes),
            "files": files_fingerprint(self._files_in_options(self.options.not_in_setup)),
            "inputs": text_fingerprint(json.dumps(self.input_files(), sort_keys=True)),
        }

    def essentials(self, identity: Mapping[str, Any]) -> dict[str, Any]:
        """Reduce an identity to what decides a result, however the study happens to be written.

        A database's runs are reused if their identity and this solver's reduce to the same. By default the
        axes that have defaults are dropped, since every case holds them whether or not the study does.

        Parameters
        ----------
        identity : mapping
            What `identity` gave, for this solver or for one of its kind whose runs are stored.

        Returns
        -------
        dict
            It is only compared, and never stored.
        """
        essentials = dict(identity)
        if isinstance(identity.get("axes"), list):
            essentials["axes"] = [name for name in identity["axes"] if name not in self.defaults]
        return essentials

    def probe(self) -> str:
        """Give the program's name and version. Raise AerodbError, with the cure, if it cannot run here.

        Returns
        -------
        str
            Such as "XFOIL 6.99". It is stored with every run, and another version is another set-up.
        """
        return self.options.kind

    def implausibility(self, result: Result) -> str:
        """Say why a converged result is physically impossible, or give "" if it is not.

        By default it refuses what no flow could give, such as negative drag, or a filler such as -999.
        Call this method from your own to keep those checks.

        Parameters
        ----------
        result : Result
            A converged result, with every output that the study asks for.

        Returns
        -------
        str
            The reason, with which the case is stored as ``implausible``.
        """
        for name, value in result.outputs.items():
            quantity = QUANTITIES.get(name)
            if quantity is None or name not in self.outputs:
                continue
            if quantity.positive and value < -NUMERICAL_ERROR * quantity.scale:
                return f"{name} = {value:.3g} is negative"
            if quantity.is_load and abs(value) in FILLERS:
                return f"{name} = {value:g} stands for a missing value"
            low, high = quantity.limits
            if quantity.is_load:
                low, high = -MAX_COEFFICIENT, MAX_COEFFICIENT
            elif quantity.kind is Kind.FLOW_FEATURE:
                low, high = TRANSITION_RANGE
            if not low <= value <= high:
                return f"{name} = {value:.3g} is outside {low:g} to {high:g}"
        return ""

    def input_files(self) -> dict[str, str]:
        """Give the text of each file to keep with the database, by name.

        Returns
        -------
        dict of str to str
            The files are written under the database's ``cases/`` folder.
        """
        return {}

    def uncollected_cases(self) -> list[Case]:
        """List the cases in the workspace whose results could be had without starting them again.

        Returns
        -------
        list of dict of str to float
            aerodb passes those that it has not stored to `solve_cases`.
        """
        return []

    def mesh_name(self, case: Case) -> str | None:
        """Name the mesh that a case needs, or give None if it needs none. Cases may share one.

        Parameters
        ----------
        case : dict of str to float
            The value of every axis, with `defaults` filled in. Angles are in degrees.

        Returns
        -------
        str or None
            A name for the mesh's folder, of letters, digits and ``_.,=+-``.
        """
        return None

    def write_mesh(self, case: Case, folder: Path) -> None:
        """Write the mesh of a case into an empty folder, which is renamed afterwards.

        Parameters
        ----------
        case : dict of str to float
            The value of every axis, with `defaults` filled in. Angles are in degrees.
        folder : Path
            The empty folder.
        """
        raise AerodbError(f"{self.label} names a mesh, but does not define write_mesh.")

    def close(self) -> None:
        """End any process that is kept between batches."""

    # What aerodb calls.

    def solve(self, cases: Sequence[Case], unasked: UnaskedFilter | None = None) -> Generator[Result]:
        """Yield exactly one checked result for each case. Raises AerodbError if the run must stop.

        Parameters
        ----------
        cases : sequence of dict of str to float
            The cases, which may leave out the axes that have defaults.
        unasked : UnaskedFilter, optional
            aerodb's choice of the unasked results to yield as well. By default none is.

        Yields
        ------
        Result
            In the order in which the cases end.
        """
        if self._code_at_setup != self._imported_code:
            raise AerodbError(
                f"{self.label} has other code on this worker than where the run began. "
                "Install the same version on both, and restart the worker."
            )
        self._check_sources()
        complete = [{**self.defaults, **case} for case in cases]
        solve_cases = self.explore_cases if unasked and unasked.explores else self.solve_cases
        batch = GuardedBatch(self.label, solve_cases, complete, self.outputs, self.sweep_origin is not None)
        unbilled = 0.0  # The time of a result that is dropped goes to the next.
        with contextlib.closing(batch.results()) as results:
            for result in results:
                self._check_sources()
                result = self._if_plausible(result)
                if result.unasked and not (
                    unasked and result.status is Status.CONVERGED and unasked.wants(result.case, complete[0])
                ):
                    unbilled += result.seconds
                    continue
                yield replace(result, seconds=result.seconds + unbilled) if unbilled else result
                unbilled = 0.0

    @property
    def setup(self) -> str:
        """The set-up id, which is stored with every run: the kind, and a hash of `identity`."""
        if self.stored_setup:
            return self.stored_setup
        # A plug-in's identity may hold a computed number, whose last bits differ between processors.
        rounded = json.loads(
            json.dumps(self.identity()), parse_float=lambda text: float(f"{float(text):.12g}")
        )
        identity = json.dumps([self.options.kind, rounded], sort_keys=True)
        return f"{self.options.kind}-{hashlib.sha256(identity.encode()).hexdigest()[:12]}"

    def mesh(self, case: Case) -> Path:
        """Give the folder of a case's mesh, which is made the first time that it is asked for.

        Parameters
        ----------
        case : dict of str to float
            The value of every axis, with `defaults` filled in. Angles are in degrees.

        Returns
        -------
        Path
            The folder that `write_mesh` filled. Other cases share it, so leave it unchanged.
        """
        case = {**self.defaults, **case}
        name = self.mesh_name(case)
        if not (isinstance(name, str) and re.fullmatch(r"\w[\w.,=+-]*", name)):
            raise AerodbError(f"{self.label} gave {name!r} as mesh_name. Use letters, digits and _.,=+-")
        workspace = self.workspace or temporary_workspace() / self.setup
        with named_errors(self.label, f"to write the mesh {name}"):
            return make_once(workspace / "meshes" / name, functools.partial(self.write_mesh, case))

    def sources(self) -> Sources:
        """List the user's files and the programs that the results are made from.

        Returns
        -------
        Sources
            By default, the files that the options name. A plug-in may read those at any time.
        """
        live = self._files_in_options(self.options.not_in_setup) if self._imported_code else {}
        return Sources(self._files_in_options(self.options.not_in_setup - {"airfoil"}), live)

    def copy_sources(self) -> None:
        """Give the workspace its own copy of what the cases are made from, before any is run."""

    def files_read(self, workspace: Path) -> FilesRead:
        """Give the notes of the files that the cases of a set-up have turned out to read.

        Parameters
        ----------
        workspace : Path
            That set-up's folder.

        Returns
        -------
        FilesRead
        """
        return FilesRead(workspace, self.folder, getattr(self.options, "not_inputs", ()))

    def _if_plausible(self, result: Result) -> Result:
        """Give a result as it is, or as a failure if it is physically impossible."""
        with named_errors(self.label, "in implausibility"):
            reason = self.implausibility(result) if result.status is Status.CONVERGED else ""
        return replace(result, status=Status.IMPLAUSIBLE, reason=reason) if reason else result

    def _check_sources(self) -> None:
        if self.watch:
            self.watch.check(self.probe)

    def _files_in_options(self, left_out: frozenset[str]) -> dict[str, Path]:
        texts = _texts_within(self.options.model_dump(mode="json", exclude=set(left_out)))
        paths = {text: self.folder / os.path.expanduser(text) for text in texts}
        return {text: path for text, path in paths.items() if os.path.isfile(path)}

    def _plugin_identity(self) -> dict[str, str]:
        """Give the part of an identity that follows a plug-in's code. aerodb's own solvers have none."""
        return {"plug-in code": self._imported_code} if self._imported_code else {}

    def _check_axes(self) -> None:
        if self.ranges is None:
            return
        kind = self.options.kind
        for name, axis in self.axes.items():
            if name not in self.ranges:
                raise InputError(f"envelope.{name}: {kind} has no such axis. {choices(name, self.ranges)}")
            low, high = self.ranges[name]
            if axis.low < low or axis.high > high:
                raise InputError(
                    f"envelope.{name}: {kind} cannot do {axis}. "
                    f"Keep it within {low:g} to {high:g}{self._beyond_range(name)}."
                )
        for name, (low, high) in self.ranges.items():
            if name not in (*self.axes, *self.defaults, *self.optional_axes):
                raise InputError(
                    f"envelope.{name}: {kind} needs it. Add a value or a range, within {low:g} to {high:g}."
                )

    def _beyond_range(self, axis: str) -> str:
        """Give a clause of advice for a user who needs more of an axis than the solver can do."""
        return ""

    def _check_outputs(self) -> None:
        for name in self.outputs:
            if self.known_outputs is not None and name not in self.known_outputs:
                raise InputError(
                    f"outputs: {self.options.kind} gives no '{name}'. {choices(name, self.known_outputs)}"
                )


def _is_plugin(cls: type) -> bool:
    return cls.__module__.split(".")[0] not in ("aerodb", "abc", "builtins", "typing")


def _guarded(name: str, hook: Any) -> Callable[..., Any]:
    @functools.wraps(hook)
    def guarded(self: Solver[Any], *arguments: Any, **keywords: Any) -> Any:
        with named_errors(self.label, f"in {name}"):
            return hook.__get__(self, type(self))(*arguments, **keywords)

    return guarded


def _texts_within(value: object) -> list[str]:
    if isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, list):
        return [text for item in value for text in _texts_within(item)]
    return [value] if isinstance(value, str) else []

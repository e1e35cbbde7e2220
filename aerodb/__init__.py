"""Aerodynamic databases from few solver runs, with error bars that hold.

`run` builds a database from a study, `import_data` makes one from existing results, and `open` reads one.
Each gives a `Database`, which predicts, looks up, exports and reports. Angles are in degrees and all
else is in SI units. Warnings go to the logger named "aerodb".

`aerodb.surrogates` fits the same models to plain arrays, and `aerodb.solvers` has what another package
needs in order to add a solver.
"""

# Everything heavy is imported on first use, so that `aerodb --help` does not wait for NumPy.
from __future__ import annotations

import importlib
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from aerodb.support.errors import AerodbError, InputError

if TYPE_CHECKING:
    from collections.abc import Mapping, Sequence

    from aerodb import solvers, surrogates
    from aerodb.campaign.on_demand import OnDemand
    from aerodb.database import Database
    from aerodb.importing.import_options import ColumnChoice
    from aerodb.importing.table_sources import TableSource

__version__ = "0.3.0"
__all__ = [
    "AerodbError",
    "Database",
    "InputError",
    "diff",
    "dry_run",
    "import_data",
    "on_demand",
    "open",
    "run",
    "solvers",
    "surrogates",
]


def open(path: str | os.PathLike[str], *, source: str | None = None, release: str | None = None) -> Database:
    """Open a database.

    Opening changes nothing on disk, and is safe while a run is writing to the database.

    Parameters
    ----------
    path : str or path-like
        The database's folder, which holds manifest.json, or a folder or URL that has releases.
    source : {"fused", "solver"}, optional
        What the database answers from if it has measurements: the solver anchored to them, which is the
        default, or the solver alone.
    release : str, optional
        The release to read, in place of the database as it now is. ``"wing.aerodb@v1"`` is the same.

    Returns
    -------
    Database

    Raises
    ------
    InputError
        If the folder is not a database.

    Examples
    --------
    The example in `Database` makes this one.

    >>> import aerodb
    >>> db = aerodb.open("wing.aerodb")
    >>> db.inputs, db.outputs
    (['alpha', 'reynolds'], ['cl', 'cd'])
    """
    from aerodb.database import Database

    return Database(path, source=source, release=release)


def run(
    study: str | os.PathLike[str] | Mapping[str, Any],
    out: str | os.PathLike[str] | None = None,
    *,
    workers: int | None = None,
    retry_failed: bool = False,
    keep_runs: bool = False,
    cases: int | None = None,
    minutes: float | None = None,
) -> Database | dict[str, Database]:
    """Build the database of a study, or carry on with it, and open it.

    Only the cases that the database lacks are run, so calling this again is cheap.

    Parameters
    ----------
    study : str, path-like or mapping
        A study file, or a mapping with the same sections. Paths in a mapping are relative to the current
        folder, and its lists may be tuples or NumPy arrays.
    out : str or path-like, optional
        The database's folder. By default it is ``<name>.aerodb`` in the current folder.
    workers : int, optional
        How many cores to use. By default all are used.
    retry_failed : bool, default False
        Whether to try again the cases that have failed before.
    keep_runs : bool, default False
        Whether to keep the stored runs although the set-up has changed. It is your word that the change,
        such as a comment in a template or a new version of the program, alters no result.
    cases : int, optional
        The most cases to add. The next run carries on.
    minutes : float, optional
        The time after which no more cases are started.

    Returns
    -------
    Database, or dict of str to Database
        A study that lists several airfoils gives a database for each, by the airfoil's name.

    Raises
    ------
    InputError
        If the study is wrong. No case has then been run.
    AerodbError
        If the job could not be done, or every case that it tried crashed. What had finished is stored.

    Examples
    --------
    >>> import aerodb
    >>> study = {
    ...     "solver": {"kind": "neuralfoil", "airfoil": "naca2412"},
    ...     "envelope": {"alpha": {"min": -4, "max": 10, "points": 8}, "reynolds": 1e6},
    ...     "sampling": {"method": "grid"},
    ... }
    >>> db = aerodb.run(study, out="naca2412.aerodb")
    >>> print(f"{db.predict(alpha=4)['cl']:.1f}")
    0.7
    """
    from aerodb.campaign.run_options import RunLimit, RunOptions
    from aerodb.flows.launch import run_study

    options = RunOptions(workers, retry_failed, RunLimit.asked(cases, minutes), keep_runs=keep_runs)
    built = run_study(_study_source(study), None if out is None else Path(out), options)
    if isinstance(built, dict):
        return {airfoil: open(path) for airfoil, path in built.items()}
    return open(built)


def dry_run(
    study: str | os.PathLike[str] | Mapping[str, Any],
    out: str | os.PathLike[str] | None = None,
    *,
    workers: int | None = None,
    retry_failed: bool = False,
    keep_runs: bool = False,
    cases: int | None = None,
    minutes: float | None = None,
) -> list[Mapping[str, Any]]:
    """Say what `run` would do with the same arguments. No case is run, and nothing is written.

    Parameters
    ----------
    study, out, workers, retry_failed, keep_runs, cases, minutes
        As in `run`.

    Returns
    -------
    list of dict
        One for each of the study's databases: how many ``cases`` would run and the ``first`` of them, how
        many runs would be ``set_aside`` and ``why``, and the likely ``solver_seconds``, which is None until a
        case has been timed. Printed, each reads as ``aerodb run --dry-run`` does.

    Examples
    --------
    >>> import aerodb
    >>> study = {"solver": {"airfoil": "e387"}, "envelope": {"alpha": [0, 4, 8], "reynolds": 2e5}}
    >>> [plan] = aerodb.dry_run({**study, "sampling": {"method": "grid"}}, out="new.aerodb")
    >>> plan["cases"]
    3
    """
    from aerodb.campaign.dry_run import dry_run
    from aerodb.campaign.plan import check_study
    from aerodb.campaign.run_options import RunLimit, RunOptions
    from aerodb.report.notebook import PrintableDryRun

    options = RunOptions(workers, retry_failed, RunLimit.asked(cases, minutes))
    plans = check_study(_study_source(study), None if out is None else Path(out), keep_runs)
    return [PrintableDryRun(dry_run(plan, options)) for plan in plans.values()]


def diff(
    old: Database | str | os.PathLike[str],
    new: Database | str | os.PathLike[str],
    *,
    to: str | os.PathLike[str] | None = None,
) -> Mapping[str, Any]:
    """Say what has changed between two databases or releases.

    Parameters
    ----------
    old, new : Database, str or path-like
        Each is a database, or a release written ``"wing.aerodb@v1"``.
    to : str or path-like, optional
        A file to write the changes to as a page, with a map of where each coefficient moved.

    Returns
    -------
    dict
        What ``aerodb diff --json`` prints: the ``cases`` that were added, rejected and so on, the changes of
        ``setup``, and under ``outputs`` how far each moved, against the error bars of `old`. Printed, it
        reads as ``aerodb diff`` does.

    Examples
    --------
    >>> import aerodb
    >>> db = aerodb.open("wing.aerodb")
    >>> aerodb.diff(db, db)["outputs"]["cl"]["largest"]
    0.0
    """
    from aerodb.assessment.changes import changes_between
    from aerodb.database import Database
    from aerodb.report.changes import write_changes
    from aerodb.report.notebook import PrintableChanges

    changes, movement = changes_between(
        *((each if isinstance(each, Database) else open(each))._view for each in (old, new))
    )
    if to is not None:
        write_changes(changes, movement, Path(to))
    return PrintableChanges(changes)


def import_data(
    data: TableSource | Sequence[TableSource],
    out: str | os.PathLike[str],
    *,
    inputs: ColumnChoice = None,
    outputs: ColumnChoice = None,
    set: Mapping[str, float] | None = None,
    decimal: str | None = None,
    skip_bad_rows: bool = False,
    sheet: str | None = None,
    zone: str | None = None,
    units: ColumnChoice = None,
    pivot: str | Sequence[str] | None = None,
    frame: str | None = None,
    moment_frame: str | None = None,
    reference: Mapping[str, Any] | None = None,
    branch: str | None = None,
    as_is: bool | None = None,
    measured: bool | None = None,
    confirmed: bool = False,
    part: str | int | None = None,
    format: str | None = None,
) -> Database:
    """Bring existing results into a new or existing database, fit them, and open it.

    The kind of a file is told by its content, and columns by their usual names, such as "AoA [rad]" or
    "C_L". Importing the same rows again adds nothing. What was understood of each table is logged.

    Parameters
    ----------
    data : path, DataFrame, or a list of them
        Files of polars or tables, folders of such files, or DataFrames with a row for each point.
    out : str or path-like
        The database's folder.
    inputs, outputs : list of str, or mapping of str to str, optional
        The columns that are axes and those that are results: a list of headers, or a mapping from each
        name to its header. By default they are recognised.
    set : mapping of str to float, optional
        Values of the axes that a table does not state, in degrees and SI units.
    decimal : {".", ","}, optional
        The decimal mark, for a file that leaves it in doubt.
    skip_bad_rows : bool, default False
        Whether to leave out the rows that cannot be read, where otherwise the file is refused.
    sheet, zone : str, optional
        The sheet of a workbook, or the zone of a Tecplot file, to take.
    units : mapping of str to str, optional
        The unit of each column whose header lacks or misstates it, as in ``{"AoA": "rad"}``.
    pivot : str or list of str, optional
        For a table with a column for each value of one axis, the name of what its cells hold, and then
        those of the axes along its top and down its side, if it does not give them: ``["cl", "mach"]``.
    frame : {"wind", "stability", "body"}, optional
        The axes of the tables' forces. By default they are wind axes beside CL or CD, and else body axes.
    moment_frame : {"wind", "stability", "body"}, optional
        The axes of their moments. By default they are body axes, or stability axes if the forces' are.
    reference : mapping, optional
        The tables' "area", "span", "chord" and "moment_point" in SI units, with x aft and z up, where they
        do not state them. Rows are converted to the database's values.
    branch : {"leaving", "returning"}, optional
        The branch of a hysteresis loop to fit: that on which the angle leaves zero, which is the default,
        or that on which it returns. The log keeps both, and the database keeps the choice.
    as_is : bool, optional
        Whether to take every number as it stands, with no search for fillers, levels, drift, loops or hidden
        inputs. The database keeps the choice. A history that had not converged then gives its last row.
    measured : bool, optional
        For a database that has a solver, whether the rows are measurements, to which the solver is then
        anchored, or its own runs. It must be given, except for a UIUC tunnel file or one of aerodb's own.
    confirmed : bool, default False
        Whether to use measurements that contradict the study, as by another airfoil's name or sign.
    part : str or int, optional
        The configuration, set or airfoil to take from a file that holds several, by its name or number.
    format : str, optional
        The kind of the files, such as "datcom" or "csv", for when their content does not show it.

    Returns
    -------
    Database

    Raises
    ------
    InputError
        If any table is refused. Nothing is then written.

    Examples
    --------
    >>> import aerodb
    >>> import pandas as pd
    >>> polar = pd.DataFrame({"AoA": [0, 2, 4, 6], "CL": [0.20, 0.42, 0.63, 0.83]})
    >>> db = aerodb.import_data(polar, out="tunnel.aerodb", set={"reynolds": 5e5})
    >>> print(f"{db.lookup(alpha=1)['cl']:.2f}")
    0.31
    """
    from aerodb.importing.import_options import import_options
    from aerodb.importing.importer import import_sources

    if measured not in (None, True, False):
        raise InputError(f"measured: must be True or False, not {measured!r:.40}.")
    options = import_options(
        inputs=inputs,
        outputs=outputs,
        set=set,
        decimal=decimal,
        skip_bad_rows=skip_bad_rows,
        sheet=sheet,
        zone=zone,
        units=units,
        pivot=pivot,
        frame=frame,
        moment_frame=moment_frame,
        reference=reference,
        branch=branch,
        as_is=as_is,
        confirmed=confirmed,
        part=part,
        format=format,
    )
    import_sources(data, Path(out), options, measured)
    database = open(out)
    database.report()
    return database


def on_demand(
    path: str | os.PathLike[str],
    *,
    spacing: float | None = None,
    max_std: Mapping[str, float] | None = None,
    box: bool = False,
) -> OnDemand:
    """Open a database whose queries run its solver wherever the data is not good enough.

    Each new result is stored and fitted like any other run of the study. Use it in a ``with`` block,
    which ends any process that the solver keeps.

    Parameters
    ----------
    path : str or path-like
        The folder of a database that a solver built.
    spacing : float, optional
        A point is run if no run lies within this distance of it, as a share of the envelope. With
        neither this nor `max_std`, it is 0.05.
    max_std : mapping of str to float, optional
        A point is run if the standard deviation of one of these outputs is larger than this there.
    box : bool, default False
        Whether also to keep a trust region around an optimiser's latest points filled with runs.

    Returns
    -------
    OnDemand
        It has `predict`, `solve`, `gradient` and `solver_runs`.

    Raises
    ------
    AerodbError
        If the database has no solver, or its solver or shape has changed since its runs.

    Examples
    --------
    >>> import aerodb
    >>> study = {"solver": {"airfoil": "e387"}, "envelope": {"alpha": [0, 4, 8], "reynolds": 2e5}}
    >>> _ = aerodb.run({**study, "sampling": {"method": "grid"}}, out="e387.aerodb")
    >>> with aerodb.on_demand("e387.aerodb", spacing=0.1) as db:
    ...     print(db.predict(alpha=2)["status"], db.predict(alpha=2.1)["status"], db.solver_runs)
    converged surrogate 1
    """
    from aerodb.campaign.on_demand import OnDemand

    return OnDemand(Path(path), spacing, max_std or {}, box)


def _study_source(study: object) -> Path | Mapping[str, Any]:
    from collections.abc import Mapping

    if not isinstance(study, str | os.PathLike | Mapping):
        raise InputError(f"study: must be a file's path or a mapping, not {type(study).__name__}.")
    return study if isinstance(study, Mapping) else Path(study)


def __getattr__(name: str) -> Any:
    if name in ("solvers", "surrogates"):
        return importlib.import_module(f"aerodb.{name}")
    if name == "Database":
        return importlib.import_module("aerodb.database").Database
    raise AttributeError(f"module 'aerodb' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

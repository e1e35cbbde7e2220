"""A database's cases, as a user's program lists, judges and repeats them."""

# A method imports what it needs when it runs, so that opening a database does not wait for pandas.
from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from aerodb.estimation.view import View
from aerodb.support.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from aerodb.campaign.case_list import Pick

    Study = str | os.PathLike[str] | Mapping[str, Any] | None
    Ids = list[int]


class Cases:
    """The cases of a database, which is `Database.cases`.

    Each method takes a pick: any ids, any conditions, and a `status`. A case must match all that is given.
    A condition is a value, a list of values, or a range such as ``alpha="0:8"``. The status is one of
    `aerodb.solvers.Status`, or "failed", "doubtful", "suspect", "accepted", "running" or "queued". A pick
    that matches nothing raises an InputError, and changes nothing.

    Parameters
    ----------
    view : callable
        It gives the database as it is read. aerodb calls the constructor.
    reopen : callable
        It has the database read afresh.

    Examples
    --------
    >>> import aerodb
    >>> len(aerodb.open("wing.aerodb").cases.list(alpha="0:4"))
    9
    """

    def __init__(self, view: Callable[[], View], reopen: Callable[[], None]):
        self._view, self._reopen = view, reopen

    def list(self, /, *ids: int, status: str | None = None, **conditions: Any) -> pd.DataFrame:
        """List the cases, with those that are running or queued. Suspects come worst first.

        Parameters
        ----------
        *ids, status, **conditions
            The pick. With none, every case is listed. A status that no case has gives an empty list.

        Returns
        -------
        pandas.DataFrame
            A row for each, with its ``id``, axes, outputs, ``status``, ``verdict``, ``role``, ``seconds`` and
            ``reason``, which is why it failed, was rejected or is doubted.

        Examples
        --------
        >>> aerodb.open("wing.aerodb").cases.list(alpha=4, reynolds=5e5)["cl"].round(2).tolist()
        [0.6]
        """
        from aerodb.campaign.case_list import listed_cases

        return listed_cases(self._view(), _pick(ids, status, conditions))

    def show(self, /, *ids: int, status: str | None = None, **conditions: Any) -> Mapping[str, Any]:
        """Give one case in full.

        Parameters
        ----------
        *ids, status, **conditions
            The pick, which must match one case.

        Returns
        -------
        dict
            Its conditions, outputs, earlier ``attempts`` and ``verdicts``. A solver that runs in a folder
            also has a ``folder``, a ``log`` and a ``history``. It prints as ``aerodb cases show`` does.

        Examples
        --------
        >>> aerodb.open("wing.aerodb").cases.show(1)["status"]
        'converged'
        """
        from aerodb.campaign.case_list import case_details, picked
        from aerodb.report.notebook import PrintableCase
        from aerodb.support.text import listed

        cases = picked(self._view(), _pick(ids, status, conditions))
        if len(cases) > 1:
            ids_picked = listed(cases["row_id"].dropna().tolist())
            raise InputError(f"That picks {len(cases)} cases. Name one by its id: {ids_picked}.")
        return PrintableCase(case_details(self._view(), cases)[0])

    def reject(
        self, /, *ids: int, why: str, by: str | None = None, status: str | None = None, **conditions: Any
    ) -> Ids:
        """Take converged cases out of the fit and the table, which are made again with the study's exports.

        Parameters
        ----------
        *ids, status, **conditions
            The pick.
        why : str
            What is wrong with them. It is kept in the log, and reports and releases repeat it.
        by : str, optional
            Who says so. By default it is your login name.

        Returns
        -------
        list of int
            The ids of the cases that were rejected.

        Examples
        --------
        >>> db = aerodb.open("wing.aerodb")
        >>> ids = db.cases.reject(alpha=4, reynolds=5e5, why="the balance slipped")
        >>> db.cases.undo(*ids) == ids
        True
        """
        return self._overrule(_pick(ids, status, conditions), "rejected", why, by)

    def accept(
        self, /, *ids: int, why: str = "", by: str | None = None, status: str | None = None, **conditions: Any
    ) -> Ids:
        """Overrule a rejection, a doubt or a suspicion. The cases are then fitted however odd they look.

        Parameters
        ----------
        *ids, status, **conditions
            The pick.
        why, by : str, optional
            As in `reject`.

        Returns
        -------
        list of int
            The ids of the cases that were accepted.

        Examples
        --------
        >>> aerodb.open("wing.aerodb").cases.accept(1, why="repeated on another day")
        [1]
        """
        return self._overrule(_pick(ids, status, conditions), "accepted", why, by)

    def undo(
        self, /, *ids: int, why: str = "", by: str | None = None, status: str | None = None, **conditions: Any
    ) -> Ids:
        """Take back the last verdict on some cases. The log keeps both it and this.

        Parameters
        ----------
        *ids, status, **conditions
            The pick.
        why, by : str, optional
            As in `reject`.

        Returns
        -------
        list of int
            The ids of the cases whose verdict was undone.

        Examples
        --------
        >>> db = aerodb.open("wing.aerodb")
        >>> db.cases.undo(*db.cases.accept(2))
        [2]
        """
        return self._overrule(_pick(ids, status, conditions), "undone", why, by)

    def rerun(
        self,
        /,
        *ids: int,
        set: Mapping[str, Any] | None = None,
        study: Study = None,
        workers: int | None = None,
        status: str | None = None,
        **conditions: Any,
    ) -> pd.DataFrame:
        """Run cases afresh, and fit again. Their old folders are kept.

        Parameters
        ----------
        *ids, status, **conditions
            The pick.
        set : mapping, optional
            Settings for these cases alone, as in ``{"cfl": 10}``: numeric options of the solver, or lines of
            its template. They are recorded with the runs, and the set-up stays as it is.
        study : str, path-like or mapping, optional
            The database's study, if that was a mapping or its file has moved.
        workers : int, optional
            How many cores to use. By default all are used.

        Returns
        -------
        pandas.DataFrame
            The cases as they are now, as `list` gives them. Each new run has a new id.

        Examples
        --------
        >>> study = {"solver": {"airfoil": "e387"}, "envelope": {"alpha": [0, 4, 8], "reynolds": 2e5}}
        >>> db = aerodb.run({**study, "sampling": {"method": "grid"}}, out="again.aerodb")
        >>> db.cases.rerun(alpha=4, study=study)["id"].tolist()
        [4]
        """
        return self._repeat(_pick(ids, status, conditions), True, set, study, workers)

    def extend(
        self,
        /,
        *ids: int,
        set: Mapping[str, Any] | None = None,
        study: Study = None,
        workers: int | None = None,
        status: str | None = None,
        **conditions: Any,
    ) -> pd.DataFrame:
        """Run cases on from their restart files, with as many continuations as at first, and fit again.

        Parameters
        ----------
        *ids, status, **conditions
            The pick.
        set, study, workers : optional
            As in `rerun`.

        Returns
        -------
        pandas.DataFrame
            The cases as they are now, as `list` gives them.

        Raises
        ------
        InputError
            If a case has left no files to go on from.

        Examples
        --------
        >>> try:
        ...     aerodb.open("wing.aerodb").cases.extend(1)
        ... except aerodb.InputError as error:
        ...     print(error)
        Those cases are imported, or have yet to end. Only a solver's own runs can be repeated.
        """
        return self._repeat(_pick(ids, status, conditions), False, set, study, workers)

    def _overrule(self, pick: Pick, verdict: str, why: str, by: str | None) -> Ids:
        from aerodb.campaign.overruling import overrule
        from aerodb.storage.verdicts import Verdict

        try:
            return overrule(self._view().folder, pick, Verdict(verdict), why, by)
        finally:
            self._reopen()

    def _repeat(
        self, pick: Pick, afresh: bool, settings: Mapping[str, Any] | None, study: Study, workers: int | None
    ) -> pd.DataFrame:
        from aerodb.campaign.run_options import RunOptions
        from aerodb.flows.launch import repeat_cases

        source = study if study is None or isinstance(study, Mapping) else Path(study)
        try:
            return repeat_cases(
                self._view().folder, pick, afresh, settings or {}, source, RunOptions(workers)
            )
        finally:
            self._reopen()


def _pick(ids: tuple[int, ...], status: str | None, conditions: Mapping[str, Any]) -> Pick:
    from aerodb.campaign.case_list import Pick

    return Pick(ids, conditions, status)

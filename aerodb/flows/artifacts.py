"""What a run leaves on Prefect's web page: a progress bar, a summary, and tables of failures and errors."""

import contextlib
import contextvars
import logging
import re
import threading
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any
from uuid import UUID

import httpx
from prefect.artifacts import (
    create_markdown_artifact,
    create_progress_artifact,
    create_table_artifact,
    update_progress_artifact,
)

from aerodb.assessment.summary import summarise
from aerodb.campaign.run_options import Progress, Watcher
from aerodb.estimation.view import View, open_view
from aerodb.flows.server_link import ServerLink
from aerodb.report.plain_text import status_text
from aerodb.study.result import Status
from aerodb.support.errors import AerodbError

UPDATE_SECONDS = 2.0
MAX_FAILURE_ROWS = 500
MAX_KEY_LENGTH = 100


class _ProgressArtifact:
    """A progress bar on the server. Updates go from a thread of their own, so solving never waits."""

    def __init__(self, key: str):
        self._key = key
        self._id: UUID | None = None
        self._percent = 0.0
        self._text = self._sent = "Starting"
        self.closing = threading.Event()

    def note(self, progress: Progress) -> None:
        self._text = str(progress)
        if progress.total:
            self._percent = min(100.0, 100 * progress.done / progress.total)

    def keep_sending(self) -> None:
        while not self.closing.wait(UPDATE_SECONDS):
            if self._text != self._sent:
                self._send()

    def finish(self, succeeded: bool) -> None:
        if succeeded:
            self._percent, self._text = 100.0, "Finished"
        else:
            self._text = f"Stopped early. {self._text}"
        self._send()

    def _send(self) -> None:
        text = self._text
        with contextlib.suppress(httpx.HTTPError):  # The next update may get through.
            if self._id is None:
                self._id = create_progress_artifact(self._percent, self._key, text)  # type: ignore[assignment]
            else:
                update_progress_artifact(self._id, self._percent, text)
            self._sent = text


@contextlib.contextmanager
def progress_artifact(link: ServerLink, name: str, watch: Watcher) -> Iterator[Watcher]:
    """Give a watcher that tells both `watch` and a progress bar on the running flow's page."""
    if not link.is_watched:
        yield watch
        return
    artifact = _ProgressArtifact(_key(name, "progress"))

    def watch_both(progress: Progress) -> None:
        artifact.note(progress)
        watch(progress)

    thread = threading.Thread(
        target=contextvars.copy_context().run, args=[artifact.keep_sending], daemon=True
    )
    thread.start()
    succeeded = False
    try:
        yield watch_both
        succeeded = True
    finally:
        artifact.closing.set()
        if link.is_watched:
            thread.join()
            artifact.finish(succeeded)


@contextlib.contextmanager
def result_artifacts(link: ServerLink, name: str, folder: Path) -> Iterator[None]:
    """Publish the state of a database when the block ends or fails. An interruption does not wait for it."""
    try:
        yield
    except Exception:
        _publish(link, name, folder)
        raise
    _publish(link, name, folder)


def _publish(link: ServerLink, name: str, folder: Path) -> None:
    if not link.is_watched:
        return
    try:
        database = open_view(folder).as_stored().shared()
        _publish_failures(name, database)
        summary = summarise(database)
        _publish_errors(name, summary)
        # Indented lines are a block of code, in which a user's names stay text.
        lines = status_text(summary, models=True).splitlines()
        create_markdown_artifact("\n".join(f"    {line}" for line in lines), _key(name), "Summary")
    except httpx.HTTPError:
        link.is_lost = True
    except (AerodbError, OSError) as error:  # This must not hide the error that ended the run.
        logging.getLogger(__name__).warning("Prefect's page has no summary of this run: %s", error)


def _publish_failures(name: str, database: View) -> None:
    runs = database.runs
    failed = runs[runs["status"] != Status.CONVERGED]
    if failed.empty:
        return
    description = f"Failed cases: {len(failed)} of {len(runs)}"
    if len(failed) > MAX_FAILURE_ROWS:
        description += f", of which the first {MAX_FAILURE_ROWS} are listed"
    shown = failed.head(MAX_FAILURE_ROWS).sort_values(database.inputs)
    rows = [
        {axis: f"{run[axis]:g}" for axis in database.inputs}
        | {column: str(run[column]) for column in ("role", "status", "reason")}
        for run in shown.to_dict("records")
    ]
    create_table_artifact(rows, _key(name, "failures"), description)


def _publish_errors(name: str, summary: Mapping[str, Any]) -> None:
    error = summary["error"]
    if not error:
        return
    rows = [
        {
            "output": output,
            "RMS error": f"{rmse:.2g}",
            "largest error": f"{error['max_error'][output]:.2g}",
            "model": summary["model"]["chosen"][output],
        }
        for output, rmse in error["rmse"].items()
    ]
    create_table_artifact(rows, _key(name, "errors"), f"Error of the surrogate, by {error['scored_on']}")


def _key(name: str, kind: str = "") -> str:
    """Make an artifact's key, which Prefect limits to lower-case letters, digits and hyphens."""
    words = re.findall(r"[a-z0-9]+", f"aerodb {name[:MAX_KEY_LENGTH]} {kind}".lower())
    return "-".join(words)

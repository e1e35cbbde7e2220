"""The progress bar."""

import contextlib
import time
from collections.abc import Iterator

from rich import progress as bar
from rich.console import Console

from aerodb.campaign.run_options import Progress, Watcher

LINE_SECONDS = 60  # between lines, where there is no terminal to draw on


class _ProgressText:
    """Puts progress into words, with the time that is left at the stage's pace so far."""

    def __init__(self) -> None:
        self._stage = ""
        self._started = 0.0
        self._done_at_start = 0
        self._last_printed = time.monotonic()

    def describe(self, progress: Progress) -> str:
        now = time.monotonic()
        if progress.stage != self._stage:
            self._stage, self._started, self._done_at_start = progress.stage, now, progress.done
        text = str(progress)
        done_since, to_do = progress.done - self._done_at_start, progress.total - progress.done
        if done_since > 0 and to_do > 0:
            minutes, seconds = divmod(round((now - self._started) / done_since * to_do), 60)
            text += f", {minutes // 60}:{minutes % 60:02}:{seconds:02} left"
        if progress.errors:
            text += "; error " + ", ".join(f"{name} {error:.2g}" for name, error in progress.errors.items())
        return text

    def is_line_due(self) -> bool:
        """Say whether to print a line, which a short run never does."""
        is_due = time.monotonic() - self._last_printed >= LINE_SECONDS
        if is_due:
            self._last_printed = time.monotonic()
        return is_due


@contextlib.contextmanager
def progress_bar() -> Iterator[Watcher]:
    """Give a watcher that draws a bar on standard error, or prints lines there if it is no terminal."""
    console = Console(stderr=True, markup=False, highlight=False)
    columns = (bar.SpinnerColumn(), bar.TextColumn("{task.description}", markup=False), bar.BarColumn(20))
    words = _ProgressText()

    with bar.Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as display:
        task = display.add_task("Checking the study", total=None)

        def watch(progress: Progress) -> None:
            text = words.describe(progress)
            display.update(task, description=text, completed=progress.done, total=progress.total or 1)
            if not console.is_terminal and words.is_line_due():
                console.print(text, soft_wrap=True)

        yield watch

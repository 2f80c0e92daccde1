"""Progress on stderr: a bar on a terminal, and a plain line now and then in a log."""

import logging
import sys
from typing import Any

from covns_islands.engine.leader import Progress

_FIRST_LINE_SECONDS, _MOST_LINE_SECONDS = 2.0, 60.0
_BAR_SECONDS = 0.1

log = logging.getLogger(__name__)


class Display:
    """Draws nothing until the first epoch is shown."""

    def __init__(self) -> None:
        self._terminal = sys.stderr.isatty()
        self._bar: Any = None
        self._due = 0.0

    def show(self, progress: Progress) -> None:
        if progress.seconds < self._due:
            return
        count = len(progress.scores)
        text = (
            f"epoch {progress.epoch}, {progress.seconds:.1f} s, "
            f"mean Q {sum(progress.scores) / count:.6f}, {progress.converged}/{count} converged"
        )
        if self._terminal:
            self._due = progress.seconds + _BAR_SECONDS
            self._draw(progress.fraction, text)
        else:
            pause = min(max(progress.seconds / 2, _FIRST_LINE_SECONDS), _MOST_LINE_SECONDS)
            self._due = progress.seconds + pause
            log.info("%s", text)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.stop()

    def _draw(self, fraction: float, text: str) -> None:
        if self._bar is None:
            from rich import console, progress

            self._bar = progress.Progress(
                progress.BarColumn(bar_width=20),
                progress.TextColumn("{task.description}"),
                console=console.Console(stderr=True),
                auto_refresh=False,
                transient=True,
                redirect_stdout=False,
            )
            self._bar.add_task(text, total=1)
            self._bar.start()
        self._bar.update(self._bar.task_ids[0], completed=fraction, description=text, refresh=True)

"""Progress on stderr: a bar on a terminal, and a plain line now and then in a log."""

import logging
import os
import sys
from typing import Any

from covns_islands.engine.launcher import forwards_to_terminal
from covns_islands.engine.leader import Progress

_FIRST_LINE_SECONDS, _MOST_LINE_SECONDS = 2.0, 60.0
_BAR_SECONDS, _BAR_WIDTH = 0.1, 16

log = logging.getLogger(__name__)


class Display:
    """Draws nothing until the first epoch is shown."""

    def __init__(self) -> None:
        self._terminal = os.environ.get("TERM") != "dumb" and (
            sys.stderr.isatty() or forwards_to_terminal()
        )
        self._live: Any = None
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
        if self._live is not None:
            self._live.stop()

    def _draw(self, fraction: float, text: str) -> None:
        from rich import console, live, progress_bar, table

        if self._live is None:
            self._live = live.Live(
                console=console.Console(stderr=True, force_terminal=True, highlight=False),
                auto_refresh=False,
                transient=True,
                redirect_stdout=False,
            )
            self._live.start()
            # A launcher may kill the job before the cursor could be shown again.
            self._live.console.show_cursor()
        row = table.Table.grid(padding=(0, 1))
        row.add_row(progress_bar.ProgressBar(1, fraction, width=_BAR_WIDTH), text)
        # Each frame ends its line, because a launcher may hold back a line until it is whole.
        self._live.update(console.Group(row, ""), refresh=True)

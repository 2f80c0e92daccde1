"""Progress on a real terminal, and in a log."""

import logging
import os
import pty
from contextlib import suppress
from itertools import pairwise

import pytest

from covns_islands.cli.progress import Display
from covns_islands.engine.leader import Progress
from tests.launching import Process, covns, environment, needs_proc, run
from tests.runs import write_family

pytestmark = pytest.mark.usefixtures("scratch")


def on_a_terminal(command):
    """What the command draws on a terminal that is its stderr, and what it prints to stdout."""
    screen, terminal = pty.openpty()
    env = environment(TERM="xterm", PYTHONIOENCODING="utf-8", NO_COLOR=None)
    with Process(command, stderr=terminal, env=env) as process, open(screen, "rb", 0) as reader:
        os.close(terminal)
        drawn = b""
        # Linux reports the end of a terminal as an error.
        with suppress(OSError):
            while piece := reader.read(4096):
                drawn += piece
        return drawn.decode(), process.finish().stdout


@needs_proc
@pytest.mark.parametrize("ranks", [None, pytest.param(2, marks=pytest.mark.mpi)])
def test_a_terminal_gets_a_bar_and_stdout_stays_clean(ranks):
    drawn, printed = on_a_terminal(covns(write_family("in.csv"), "--epochs", 3, ranks=ranks))
    assert "━" in drawn
    assert "mean Q 0." in drawn
    assert "covns: epoch" not in drawn
    assert printed.startswith("task ")
    assert "\x1b" not in printed


@pytest.mark.mpi
def test_the_log_of_an_mpirun_gets_plain_lines_from_one_rank():
    logged = run(covns(write_family("in.csv"), "--epochs", 3, ranks=2)).stderr
    assert logged.count("covns: epoch 1, ") == 1
    assert "\x1b" not in logged


def test_lines_in_a_log_thin_out_to_one_a_minute(monkeypatch):
    display, times = Display(), []
    monkeypatch.setattr(display, "_terminal", False)
    for second in range(3600):
        monkeypatch.setattr(
            logging.getLogger(Display.__module__), "info", lambda *_, at=second: times.append(at)
        )
        display.show(Progress(second + 1, second, 0.5, [0.25], 0))
    pauses = [later - earlier for earlier, later in pairwise(times)]
    assert pauses == sorted(pauses)
    assert (times[0], pauses[0], pauses[-1]) == (0, 2, 60)

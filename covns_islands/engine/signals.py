"""Turning signals into a flag, which the search reads between its steps.

A handler that raised would do so at an arbitrary line, so it does only where nothing can be lost.
"""

import os
import signal
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from types import FrameType

_NAMES = ("SIGINT", "SIGTERM", "SIGUSR1", "SIGUSR2", "SIGHUP")
STOPPING = tuple(getattr(signal, name) for name in _NAMES if hasattr(signal, name))
_HANGUP = getattr(signal, "SIGHUP", None)
# A launcher may forward a signal that the terminal has already delivered.
_ECHO_SECONDS = 1.0

_caught: list[tuple[int, float]] = []
_raising = threading.local()


class Stopped(KeyboardInterrupt):
    """A signal came before every task had an answer. What there was to save is saved."""


def caught() -> str | None:
    """The name of the first stopping signal that this process has had, if any."""
    return signal.Signals(_caught[0][0]).name if _caught else None


@contextmanager
def catching(numbers: Sequence[int] = STOPPING) -> Iterator[None]:
    """Note these signals instead of dying of them. Only the main thread can; others do nothing.

    An inner block takes back any signal that a library has claimed since the outer one began.
    """
    previous = {}
    if threading.current_thread() is threading.main_thread():
        for number in numbers:
            handler = signal.getsignal(number)
            under_nohup = number == _HANGUP and handler == signal.SIG_IGN
            if handler is not None and not under_nohup:
                previous[number] = signal.signal(number, _note)
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
        if previous.get(signal.SIGINT, _note) is not _note:
            _caught.clear()


@contextmanager
def raising() -> Iterator[None]:
    """Let a signal that is being caught end this block at once, with `Stopped`."""
    try:
        _raising.now = True
        if _caught:
            raise Stopped
        yield
    except Exception as error:
        # A library may have turned the interruption into an error of its own.
        if _caught:
            raise Stopped from error
        raise
    finally:
        _raising.now = False


def _note(number: int, frame: FrameType | None) -> None:
    now = time.monotonic()
    if number == _HANGUP:
        _leave_terminal()
    if not _caught:
        _caught.append((number, now))
        if getattr(_raising, "now", False):
            raise Stopped
    elif number == _caught[0][0] == signal.SIGINT and now - _caught[0][1] > _ECHO_SECONDS:
        # A second Ctrl-C means now. Files are replaced atomically, so none is harmed.
        raise KeyboardInterrupt


def _leave_terminal() -> None:
    """A line to a terminal that has gone would raise, before the files are written."""
    for descriptor in (1, 2):
        try:
            os.write(descriptor, b"")
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), descriptor)

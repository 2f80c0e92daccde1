"""Turning signals into a flag, which the epoch loop reads between epochs.

A handler that raised would do so at an arbitrary line, on one rank only.
"""

import signal
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from types import FrameType

STOPPING = tuple(
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGUSR1") if hasattr(signal, name)
)
# A launcher may forward a signal that the terminal has already delivered.
_ECHO_SECONDS = 1.0

_caught: list[tuple[int, float]] = []


def caught() -> str | None:
    """The name of the first stopping signal that this process has had, if any."""
    return signal.Signals(_caught[0][0]).name if _caught else None


@contextmanager
def catching(numbers: Sequence[int] = STOPPING) -> Iterator[None]:
    """Note these signals instead of dying of them. Only the main thread can; others do nothing."""
    previous = {}
    if threading.current_thread() is threading.main_thread():
        for number in numbers:
            if signal.getsignal(number) not in (_note, None):
                previous[number] = signal.signal(number, _note)
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
        if signal.SIGINT in previous:
            _caught.clear()


def _note(number: int, frame: FrameType | None) -> None:
    now = time.monotonic()
    if not _caught:
        _caught.append((number, now))
    elif number == _caught[0][0] == signal.SIGINT and now - _caught[0][1] > _ECHO_SECONDS:
        # A second Ctrl-C means now. Files are replaced atomically, so none is harmed.
        raise KeyboardInterrupt

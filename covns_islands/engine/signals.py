"""Turning signals into a flag, which the search reads between its steps.

An exception from a signal handler arises at an arbitrary line. So the handler raises one only
inside `raising()`, which marks the code where nothing can be lost.
"""

import os
import signal
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from types import FrameType
from typing import Any

# Windows has the first two and the last, which is Ctrl-Break.
_NAMES = ("SIGINT", "SIGTERM", "SIGUSR1", "SIGUSR2", "SIGHUP", "SIGBREAK")
STOPPING = tuple(getattr(signal, name) for name in _NAMES if hasattr(signal, name))
_HANGUP = getattr(signal, "SIGHUP", None)
# A launcher may forward a signal that the terminal has already delivered.
_DUPLICATE_SECONDS = 1.0
# Modules in which an exception is unsafe. The first three are called from C code, which prints it,
# goes on with half a result, or crashes, as a kernel does while it builds its return value. In the
# next two it would skip the clean-up of a `with` block, and in the last leave messages unmatched.
_FRAGILE = (
    *("importlib._bootstrap", "llvmlite", "numba.core.serialize"),
    *("contextlib", __name__, "covns_islands.engine.driver"),
)

_caught: list[tuple[int, float]] = []
# The main thread's frame that is inside `raising()`, if there is one.
_raising: list[FrameType] = []


class Stopped(KeyboardInterrupt):
    """A signal came before every task had a solution. Any checkpoint has been written."""


def caught() -> str | None:
    """The name of the first stopping signal that this process has had, if any."""
    return signal.Signals(_caught[0][0]).name if _caught else None


@contextmanager
def catching(numbers: Sequence[int] = STOPPING) -> Iterator[None]:
    """Record these signals instead of dying of them. This has no effect outside the main thread.

    A nested block reinstalls the handlers, in case a library has replaced them meanwhile.
    """
    previous = {}
    if threading.current_thread() is threading.main_thread():
        for number in numbers:
            handler = signal.getsignal(number)
            under_nohup = number == _HANGUP and handler == signal.SIG_IGN
            if handler is not None and not under_nohup:
                previous[number] = signal.signal(number, _record_signal)
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
        if previous.get(signal.SIGINT, _record_signal) is not _record_signal:
            _caught.clear()


@contextmanager
def raising() -> Iterator[None]:
    """Let a signal that is being caught end this block at once, with `Stopped`."""
    hook, trace = sys.unraisablehook, sys.gettrace()

    def hide_stop(dropped: Any) -> None:
        """Python prints and drops an exception in a destructor or a callback from C."""
        if not _caught:
            hook(dropped)
        elif isinstance(dropped.exc_value, Stopped):
            sys.settrace(_stop_when_safe)

    is_main = threading.current_thread() is threading.main_thread()
    try:
        if is_main:
            sys.unraisablehook = hide_stop
            _raising.append(sys._getframe(2))
        if not _caught:
            yield
    except Exception as error:
        # A library may have turned the interruption into an error of its own.
        if _caught:
            raise Stopped from error
        raise
    finally:
        if is_main:
            sys.unraisablehook = hook
            _raising.pop()
            if _caught:
                sys.settrace(trace)
    if _caught:
        raise Stopped


def _record_signal(number: int, frame: FrameType | None) -> None:
    now = time.monotonic()
    if number == _HANGUP:
        _detach_from_terminal()
    if not _caught:
        _caught.append((number, now))
        if _raising:
            _stop_when_safe(frame)
            sys.settrace(_stop_when_safe)
    elif number == _caught[0][0] == signal.SIGINT and now - _caught[0][1] > _DUPLICATE_SECONDS:
        # A second Ctrl-C quits at once. Files are replaced atomically, so none is harmed.
        raise KeyboardInterrupt


def _stop_when_safe(frame: FrameType | None, *_: object) -> None:
    """Raise `Stopped`, unless a fragile call is under way inside the `raising()` block.

    As a trace function, it tries again at each call of a Python function until it has raised.
    """
    while frame is not None and frame not in _raising:
        module = frame.f_globals.get("__name__") or ""
        if module.startswith(_FRAGILE) or frame.f_code.co_name == "__exit__":
            return
        frame = frame.f_back
    raise Stopped


def _detach_from_terminal() -> None:
    """Redirect output from a closed terminal, where printing would raise before we have saved."""
    for descriptor in (1, 2):
        try:
            os.write(descriptor, b"")
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), descriptor)

"""Warnings that point at the user's own line, however deep in this package they arise."""

import inspect
import os
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from covns_islands.errors import InputWarning

_PACKAGE = f"{Path(__file__).parents[1]}{os.sep}"
_filters_lock = threading.Lock()


def warn_caller(message: str) -> None:
    """Issue an `InputWarning` from the innermost frame outside this package."""
    level, frame = 1, inspect.currentframe()
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, InputWarning, stacklevel=level)


@contextmanager
def ignoring_warnings() -> Iterator[None]:
    """One thread at a time, or the filter that another has set could stay for good."""
    with _filters_lock, warnings.catch_warnings(action="ignore"):
        yield

"""Compiling kernels once, and keeping them in a cache that cannot go stale.

numba does not notice an edit to a callee in another file. So the cache folder is named by a digest
of all the kernel sources, and identical installations share it.
"""

import getpass
import logging
import os
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from hashlib import sha256
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar, cast

import llvmlite.binding
import numba
import numpy

from covns_islands.compiling import sharing
from covns_islands.compiling.sharing import WarmUp
from covns_islands.version import __version__

Function = TypeVar("Function", bound=Callable[..., Any])

_CODE_OPTIONS = ("BOUNDSCHECK", "CPU_FEATURES", "CPU_NAME", "OPT")
INTERPRETED = bool(cast(Any, numba.config).DISABLE_JIT)
"""With NUMBA_DISABLE_JIT=1 the kernels run as plain Python, for a debugger or a coverage tool."""

log = logging.getLogger(__name__)
_prepared: set[WarmUp] = set()
_preparing = threading.Lock()


def kernel(function: Function) -> Function:
    """Compile a function that Python calls: cached on disk, and releasing the GIL."""
    return _kernel(function, counts_references=True)


def in_place_kernel(function: Function) -> Function:
    """A `kernel` that makes no array. It counts no references, and so compiles faster."""
    return _kernel(function, counts_references=False)


def _kernel(function: Function, counts_references: bool) -> Function:
    if INTERPRETED:
        # Hashes and counters wrap round on purpose, and numpy would warn of each.
        return numpy.errstate(over="ignore")(function)
    options = {"nogil": True, "_nrt": counts_references, **_options("ForCalling")}
    compiled = numba.njit(function, **options)
    if cache_folder() is not None:
        try:
            from covns_islands.compiling.cache import attach

            attach(compiled, cast(Path, cache_folder()), _warn_once)
        except Exception as error:
            _warn_once(f"numba {numba.__version__} does not fit our kernel cache ({error})")
    return cast(Function, compiled)


def inner(function: Function) -> Function:
    """Compile a function that only kernels call. Having no Python wrapper, it compiles faster."""
    return cast(Function, numba.extending.register_jitable(**inner_options())(function))


def inner_options() -> dict[str, Any]:
    """numba's options for a function that only kernels call."""
    return {"_nrt": True, **_options("ForLinking")}


@cache
def _options(pipeline: str) -> dict[str, Any]:
    options: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}
    with suppress(ImportError, AttributeError):
        options["pipeline_class"] = getattr(import_module(f"{__package__}.linking"), pipeline)
    return options


def prepare(*warm_ups: WarmUp) -> None:
    """Compile or load the kernels that these call, once in each process."""
    with _preparing:
        needed = [warm_up for warm_up in warm_ups if warm_up not in _prepared]
        if INTERPRETED or not needed:
            return
        if (folder := cache_folder()) is None:
            _warn_once("there is no writable cache folder (set COVNS_CACHE_DIR)")
        elif not sharing.are_cached(needed, folder):
            _announce_once(folder)
            sharing.compile_all(needed, folder)
        for warm_up in needed:
            warm_up.run()
        _prepared.update(needed)


@cache
def _warn_once(cause: str) -> None:
    log.warning("%s, so the next run compiles again", cause)


@cache
def _announce_once(folder: Path) -> None:
    log.info("compiling the search kernels; later runs load them from %s", folder.parent)


@cache
def cache_folder() -> Path | None:
    """The first writable place for this build of the kernels, or None."""
    key = _build_key()
    for parent in _cache_parents():
        with suppress(OSError):
            (parent / key).mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=parent / key).close()
            return parent / key
    return None


def _cache_parents() -> Iterator[Path]:
    """The places for the cache, in order of preference."""
    if chosen := os.environ.get("COVNS_CACHE_DIR"):
        yield Path(chosen)
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen, "covns-islands")
    with suppress(RuntimeError):
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "covns-islands")
    with suppress(OSError, KeyError):
        # Cached kernels are code that we will run, so a shared folder must be ours alone.
        private = Path(tempfile.gettempdir(), f"covns-islands-{getpass.getuser()}")
        private.mkdir(mode=0o700, exist_ok=True)
        status = private.lstat()
        if os.name != "posix" or (status.st_uid == os.getuid() and not status.st_mode & 0o022):
            yield private


def _build_key() -> str:
    """A digest of everything that the compiled code depends on."""
    versions = __version__, sys.version, numba.__version__, numpy.__version__
    processor = [llvmlite.binding.get_host_cpu_name()]
    with suppress(RuntimeError):  # Not every platform tells.
        processor.append(llvmlite.binding.get_host_cpu_features().flatten())
    options = [os.environ.get(f"NUMBA_{name}") for name in _CODE_OPTIONS]
    digest = sha256(repr((versions, processor, options)).encode())
    package = Path(__file__).parents[1]
    for source in sorted([*package.glob("compiling/*.py"), *package.glob("kernels/*.py")]):
        digest.update(source.name.encode() + source.read_bytes())
    return digest.hexdigest()[:16]

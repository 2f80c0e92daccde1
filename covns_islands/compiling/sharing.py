"""Sharing a first compilation among processes, since numba compiles on one thread.

They communicate only through the cache. Each goes down the same list of warm-ups, and runs those
that no other has claimed. If a helper process fails or never starts, the first does everything.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from covns_islands.base.threads import usable_cpus

_PROGRAM = f"import sys, {__name__} as sharing; sharing.main(sys.argv[1])"
# More would only wait for the descent, which most other kernels call.
_MOST_HELPERS = 3


class WarmUp(NamedTuple):
    """A function that calls kernels on a tiny input, so that numba compiles or loads them."""

    function: Callable[..., Any]
    arguments: tuple[bool, ...] = ()

    def run(self) -> None:
        self.function(*self.arguments)

    def marker(self, folder: Path) -> Path:
        """The file that exists once its kernels are in the cache."""
        name = [self.function.__module__, self.function.__name__, *map(str, self.arguments)]
        return folder / ".".join([*name, "ready"])


_expected: list[Callable[[], Sequence[WarmUp]]] = []
_helpers: list[subprocess.Popen[bytes]] = []


@contextmanager
def expecting(warm_ups: Callable[[], Sequence[WarmUp]]) -> Iterator[None]:
    """If anything has to be compiled within this, all these are begun at once, in their order.

    Helper processes go on with them while this one searches, and are ended on leaving.
    """
    _expected.append(warm_ups)
    try:
        yield
    finally:
        _expected.remove(warm_ups)
        while _helpers and not _expected:
            helper = _helpers.pop()
            helper.kill()
            helper.wait()


def are_cached(warm_ups: Sequence[WarmUp], folder: Path) -> bool:
    return all(warm_up.marker(folder).exists() for warm_up in warm_ups)


def compile_all(needed: Sequence[WarmUp], folder: Path) -> None:
    """Put the kernels of these warm-ups in the cache. Other ranks and runs sleep meanwhile."""
    with expecting(lambda: needed), locked(folder / "lock"):
        wanted = dict.fromkeys(warm_up for listed in _expected[:] for warm_up in listed())
        queue = [warm_up for warm_up in wanted if not are_cached([warm_up], folder)]
        if all(helper.poll() is not None for helper in _helpers):
            _start_helpers(queue, folder)
        for warm_up in queue:
            if not are_cached(needed, folder):
                _run_once(warm_up, folder, wait=False)
        for warm_up in needed:
            _run_once(warm_up, folder, wait=True)


def main(work: str) -> None:
    """A helper process. `work` has its warm-ups and the cache's folder, pickled, in hexadecimal."""
    queue, folder = pickle.loads(bytes.fromhex(work))
    for warm_up in queue:
        _run_once(warm_up, folder, wait=False)


@contextmanager
def locked(path: Path, wait: bool = True) -> Iterator[bool]:
    """Hold a file lock. Gives False if another process has it, and we do not `wait`.

    A killed process leaves no stale lock. Where there are no locks, as on Windows and some network
    mounts, processes merely compile side by side.
    """
    with ExitStack() as held:
        is_ours = True
        with suppress(ImportError, OSError):
            import fcntl

            file = held.enter_context(path.open("a"))
            try:
                fcntl.flock(file, fcntl.LOCK_EX if wait else fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                is_ours = False
        yield is_ours


def _run_once(warm_up: WarmUp, folder: Path, wait: bool) -> None:
    marker = warm_up.marker(folder)
    with locked(marker.with_suffix(".lock"), wait) as is_ours:
        if is_ours and not marker.exists():
            warm_up.run()
            with suppress(OSError):
                marker.touch()


def _start_helpers(queue: Sequence[WarmUp], folder: Path) -> None:
    """One for each spare CPU, unless `sys.executable` is a program that only embeds Python."""
    if os.name != "posix" or not Path(sys.executable or "").name.lower().startswith("python"):
        return
    command = [sys.executable, "-P", "-c", _PROGRAM, pickle.dumps((queue, folder)).hex()]
    path = os.pathsep.join(map(os.path.abspath, sys.path))
    environment = {**os.environ, "PYTHONPATH": path, "COVNS_CACHE_DIR": str(folder.parent)}
    silent: dict[str, Any] = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.DEVNULL)
    for _ in range(min(usable_cpus() - 1, len(queue) - 1, _MOST_HELPERS)):
        with suppress(OSError):
            _helpers.append(subprocess.Popen(command, env=environment, **silent))

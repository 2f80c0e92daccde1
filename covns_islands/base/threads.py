"""A thread pool that lets one deme use a rank's idle threads within a step."""

import math
import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

_SYSTEM_ROOT = Path("/")
_current = threading.local()


class ThreadPool:
    """The calling thread, helped by whichever of the executor's threads are idle, `size` in all.

    What a deme computes must not depend on how many there are, or on which does what.
    `least_work` is the number of links worth one more thread. With fewer, it would lose more by
    waking up and by cache misses than it gains.
    """

    def __init__(
        self, executor: Executor | None = None, size: int = 1, least_work: int = 200_000
    ) -> None:
        self.executor, self.size, self.least_work = executor, size, least_work
        self._working: set[int] = set()

    @property
    def free_threads(self) -> int:
        """How many threads `map` could use just now, and so how many parts are worth making."""
        return max(self.size - len(self._working - {threading.get_ident()}), 1)

    def map(self, function: Callable[..., Any], *arguments: Iterable[Any]) -> list[Any]:
        """The built-in `map`, as a list. `function` may itself call `map`.

        The calling thread works too, so the call never waits for another thread to become free.
        """
        items = zip(*arguments, strict=True)
        if self.executor is None:
            return [function(*item) for item in items]
        # A cancelled future stays in the executor's queue, so it must not keep the items alive.
        calls = deque((at, function, item) for at, item in enumerate(items))
        results: list[Any] = [None] * len(calls)
        futures = [
            self.executor.submit(self._run_calls, calls, results)
            for _ in range(min(self.size, len(calls)) - 1)
        ]
        try:
            self._run_calls(calls, results)
        finally:
            calls.clear()
            for future in futures:
                if not future.cancel():
                    future.result()
        return [results.pop() for _ in range(len(results))][::-1]

    @contextmanager
    def made_current(self) -> Iterator[None]:
        """Make `current_pool` return this pool in the calling thread."""
        before, _current.threads = current_pool(), self
        self._working.add(threading.get_ident())
        try:
            yield
        finally:
            _current.threads = before
            if before is not self:
                self._working.discard(threading.get_ident())

    def _run_calls(self, calls: deque[Any], results: list[Any]) -> None:
        with self.made_current():
            while True:
                try:
                    at, function, item = calls.popleft()
                except IndexError:
                    return
                results[at] = function(*item)


@contextmanager
def using_threads(count: int) -> Iterator[None]:
    """Within this, `current_pool` has so many threads. They start only when there is work."""
    with ThreadPoolExecutor(count, "covns") as executor:
        pool = ThreadPool(executor if count > 1 else None, count)
        with pool.made_current():
            yield


def usable_cpus() -> int:
    """How many CPUs the system lets this process use, by its binding and a container's quota."""
    allowed = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else ()
    return min([len(allowed) or os.cpu_count() or 1, *_cpu_quotas(_SYSTEM_ROOT)])


@cache
def _cpu_quotas(root: Path) -> list[int]:
    """The quota, in whole CPUs, of each Linux control group above this process that has one."""
    quotas, lines = [], []
    with suppress(OSError):
        lines = (root / "proc/self/cgroup").read_text(errors="replace").splitlines()
    for line in lines:
        _, controllers, group = line.split(":", 2)
        if controllers and "cpu" not in controllers.split(","):
            continue
        # Version 2 of cgroups names no controller. A container often sees its own group as the
        # top of the tree, so every level up to the top is tried.
        names = ["cpu.cfs_quota_us", "cpu.cfs_period_us"] if controllers else ["cpu.max"]
        levels = Path(group.lstrip("/"))
        for level in (levels, *levels.parents):
            folder = root / "sys/fs/cgroup" / ("cpu" if controllers else "") / level
            with suppress(OSError, ValueError):  # No quota reads "max", or -1.
                text = " ".join((folder / name).read_text() for name in names)
                quota, period = map(int, text.split())
                if quota > 0:
                    quotas.append(math.ceil(quota / period))
    return quotas


def current_pool() -> ThreadPool:
    """The threads that the step under way may use."""
    return getattr(_current, "threads", _SERIAL)


_SERIAL = ThreadPool()

"""The islands of one rank, and the threads that run them."""

import threading
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from contextlib import ExitStack, nullcontext
from typing import Any, NamedTuple

import numpy as np

from covns_islands.base.threads import ThreadPool
from covns_islands.engine import signals
from covns_islands.engine.deme import Blueprint, Deme, Migrant, State
from covns_islands.engine.launcher import Machine, machine
from covns_islands.engine.messages import IslandReport, RankPlan, RankReport
from covns_islands.engine.placement import WorkStealing
from covns_islands.engine.transport import Transport
from covns_islands.engine.work import WorkItem, WorkQueue

_POLL_SECONDS = 0.01
# An estimate of the cost of moving an island, beside rebuilding it.
_MOVE_SECONDS = 0.001
# The only key in the saved state of an island that has not taken its first step.
_NEW = "island/new"


class IslandSpec(NamedTuple):
    """What a rank needs to host an island: its blueprint and, unless it is new, its state."""

    island: int
    blueprint: Blueprint
    state: State | None


class Host:
    """One rank's islands. Rank 0 calls these methods through `Ranks`.

    Islands share nothing during an epoch, so the number of threads cannot change a result.
    """

    def __init__(self, transport: Transport) -> None:
        self._transport, self._threads, self._exit_stack = transport, ThreadPool(), ExitStack()
        self._seed, self._interruptible = 0, True
        # Each deme's blueprint, and the seconds that it took to build.
        self._built: dict[int, tuple[Blueprint, float]] = {}
        self._demes: dict[int, Deme] = {}
        self._items: dict[int, WorkItem] = {}
        self._new: set[int] = set()

    def close(self) -> None:
        self._resize_pool(1)
        self._exit_stack.close()

    def catch(self, numbers: Sequence[int]) -> None:
        """Record these signals instead of dying of them, until this host is closed."""
        self._exit_stack.enter_context(signals.catching(numbers))

    def begin(self, job: tuple[int, int, bool]) -> Machine:
        """Reset for a job, given its seed, its threads, and whether a signal ends its set-up."""
        self._seed, threads, self._interruptible = job
        self._forget(list(self._demes))
        self._resize_pool(threads)
        return machine()

    def map(self, call: tuple[Callable[[Any], Any], Sequence[Any], int]) -> list[Any]:
        """A function of each of some items, on so many threads. A signal may interrupt this."""
        function, items, threads = call
        self._resize_pool(threads)
        with signals.raising(), self._threads.made_current():
            return self._threads.map(function, items)

    def build(self, specs: Iterable[IslandSpec]) -> None:
        """Build a job's first islands. A signal may interrupt this, as there is nothing to save."""
        for spec in specs:
            if self._interruptible and self._transport.stopping():
                raise signals.Stopped
            with signals.raising() if self._interruptible else nullcontext():
                self._build(*spec)

    def save(self, islands: Iterable[int]) -> dict[int, State]:
        """The states of these islands, each with what it has done and has left of its epoch."""
        states = {}
        for island in islands:
            state = {_NEW: np.array(True)} if island in self._new else self._demes[island].save()
            states[island] = state | self._items[island].save() if island in self._items else state
        return states

    def finish(self, harvest: Callable[[Any], Any]) -> dict[int, Any]:
        """Each island's solution. One that was stopped before its first step takes that now."""

        def solution(island: int) -> Any:
            if island in self._new:
                self._step(island)
            return harvest(self._demes[island])

        islands = list(self._demes)
        solutions = dict(zip(islands, self._threads.map(solution, islands), strict=True))
        self._forget(islands)
        return solutions

    def run_epoch(self, plan: RankPlan) -> RankReport:
        """Exchange migrants, run the islands, and then steal the peer's remaining work."""
        deadline = time.perf_counter() + plan.seconds_left
        stealing, taken, seconds = WorkStealing(self._transport, plan.peer), [], 0.0
        stolen: list[IslandSpec] = []
        try:
            self._resize_pool(plan.threads)
            if not plan.resumed:
                self._exchange_migrants(plan)
            while True:
                start = time.perf_counter()
                for spec in stolen:
                    self._build(*spec)
                    taken.append(spec.island)
                queue = WorkQueue(self._items, self._new, deadline)
                self._run_queue(queue, stealing)
                seconds += time.perf_counter() - start
                if not (stolen := stealing.steal()):
                    break
        except (Exception, signals.Stopped):
            self._transport.stopping(True)
            while stealing.steal():
                pass
            raise
        reports = [
            IslandReport(
                island, self._demes[island].score, item.work, item.arrivals, item.cpu_seconds
            )
            for island, item in self._items.items()
            if island not in self._new
        ]
        return RankReport(reports, seconds, not queue, [i for i in taken if i in self._demes])

    def _build(self, island: int, blueprint: Blueprint, state: State | None) -> None:
        start = time.thread_time()
        with self._threads.made_current():
            deme = blueprint.build(np.random.SeedSequence(self._seed, spawn_key=(island,)))
        if state is not None and (item := WorkItem.pop_from(state)):
            self._items[island] = item
        if state is None or _NEW in state:
            self._new.add(island)
        else:
            deme.restore(state)
        self._demes[island] = deme
        self._built[island] = blueprint, time.thread_time() - start

    def _exchange_migrants(self, plan: RankPlan) -> None:
        """Send and receive the epoch's migrants, and make a work item for each island.

        All migrants are emitted before any is taken in, so the order of islands cannot matter.
        """
        emitted: dict[int, Migrant] = {}
        try:
            for source in dict(plan.sends):
                emitted[source] = _checked(self._demes[source].emit())
        finally:
            # Other ranks wait for these, even if a deme has failed.
            arrived = self._transport.exchange(
                [(rank, emitted.get(source)) for source, rank in plan.sends],
                [rank for _, rank in plan.receives],
            )
        if any(migrant is None for migrant in arrived):
            raise signals.Stopped
        migrants = dict(zip((source for source, _ in plan.receives), arrived, strict=True))
        self._items.clear()
        for quota in plan.quotas:
            waiting = [(source, migrants[source]) for source in quota.sources]
            self._items[quota.island] = WorkItem(quota.allowance, waiting)

    def _run_queue(self, queue: WorkQueue, stealing: WorkStealing) -> None:
        """Let each thread take one step at a time, until the queue is empty or a signal comes."""

        def stopping() -> bool:
            if not (stop := self._transport.stopping()) and stealing.peer_is_idle():
                self._give_half(queue, stealing)
            return stop

        def work(stopping: Callable[[], bool]) -> None:
            with self._threads.made_current():
                while not stopping() and (island := queue.take()) is not None:
                    self._step(island)
                    queue.put_back(island)

        pool, threads = self._threads.executor, self._threads.size
        if pool is None or len(queue) < 2:
            return work(stopping)
        # The main thread only polls, because it alone gets signals and may call MPI.
        halt = threading.Event()
        loops = [pool.submit(work, halt.is_set) for _ in range(min(threads, len(queue)))]
        try:
            while not stopping():
                ended, running = wait(loops, _POLL_SECONDS, FIRST_EXCEPTION)
                if not running or any(loop.exception() for loop in ended):
                    break
        finally:
            halt.set()
        for loop in loops:
            loop.result()

    def _give_half(self, queue: WorkQueue, stealing: WorkStealing) -> None:
        """Give the idle peer about half the work, in islands that take longer to run than move."""
        items = self._items
        seconds = sum(item.cpu_seconds for item in items.values())
        speed = sum(item.spent for item in items.values()) / max(seconds, 1e-9)
        costs = {island: speed * (_MOVE_SECONDS + self._built[island][1]) for island in items}
        if islands := queue.take_half(costs):
            states = self.save(islands)
            stealing.give(
                [IslandSpec(island, self._built[island][0], states[island]) for island in islands]
            )
            self._forget(islands)

    def _forget(self, islands: Iterable[int]) -> None:
        for island in islands:
            del self._demes[island], self._built[island]
            self._items.pop(island, None)
            self._new.discard(island)

    def _step(self, island: int) -> None:
        self._items[island].step(self._demes[island])
        self._new.discard(island)

    def _resize_pool(self, threads: int) -> None:
        if threads != self._threads.size:
            if self._threads.executor is not None:
                self._threads.executor.shutdown(wait=False, cancel_futures=True)
            pool = ThreadPoolExecutor(threads, "covns") if threads > 1 else None
            self._threads = ThreadPool(pool, threads)


def _checked(migrant: Migrant) -> Migrant:
    """Refuse a migrant that a checkpoint could not hold, even in a run without checkpoints."""
    if not isinstance(migrant, np.ndarray) or migrant.ndim != 1 or migrant.dtype.kind not in "biuf":
        raise TypeError("Deme.emit must return a one-dimensional numpy array of numbers")
    return migrant

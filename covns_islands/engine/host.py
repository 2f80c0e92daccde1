"""The islands of one rank, and the threads that run them."""

import threading
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from contextlib import ExitStack, nullcontext
from typing import Any

import numpy as np

from covns_islands.base.threads import ThreadPool
from covns_islands.engine import signals
from covns_islands.engine.deme import Migrant, State
from covns_islands.engine.island import Island, IslandSpec, WorkQueue
from covns_islands.engine.launcher import Machine, machine
from covns_islands.engine.messages import Quota, RankPlan, RankReport
from covns_islands.engine.placement import WorkStealing
from covns_islands.engine.transport import Transport

_POLL_SECONDS = 0.01


class Host:
    """One rank's islands. Rank 0 calls these methods through `Ranks`.

    Islands share nothing during an epoch, so the number of threads cannot change a result.
    """

    def __init__(self, transport: Transport) -> None:
        self._transport, self._threads, self._exit_stack = transport, ThreadPool(), ExitStack()
        self._seed, self._interruptible = 0, True
        self._islands: dict[int, Island] = {}

    def close(self) -> None:
        self._resize_pool(1)
        self._exit_stack.close()

    def catch(self, numbers: Sequence[int]) -> None:
        """Record these signals instead of dying of them, until this host is closed."""
        self._exit_stack.enter_context(signals.catching(numbers))

    def begin(self, job: tuple[int, int, bool]) -> Machine:
        """Reset for a job, given its seed, its threads, and whether a signal ends its set-up."""
        self._seed, threads, self._interruptible = job
        self._islands = {}
        self._resize_pool(threads)
        return machine()

    def map(self, call: tuple[Callable[[Any], Any], Sequence[Any], int]) -> list[Any]:
        """A function of each of some items, on so many threads. A signal may interrupt this."""
        function, items, threads = call
        self._resize_pool(threads)
        with signals.raising():
            return self._threads.map(function, items)

    def build(self, specs: Iterable[IslandSpec]) -> None:
        """Build a job's first islands. A signal may interrupt this, as there is nothing to save."""
        for spec in specs:
            if self._interruptible and self._transport.stopping():
                raise signals.Stopped
            with signals.raising() if self._interruptible else nullcontext():
                self._add(spec)

    def save(self, numbers: Iterable[int]) -> dict[int, State]:
        return {number: self._islands[number].save() for number in numbers}

    def finish(self, harvest: Callable[[Any], Any]) -> dict[int, Any]:
        """Each island's solution. One that was stopped before its first step takes that now."""

        def solution(island: Island) -> Any:
            if island.is_new:
                island.step()
            return harvest(island.deme)

        islands, self._islands = self._islands, {}
        return dict(zip(islands, self._threads.map(solution, islands.values()), strict=True))

    def run_epoch(self, plan: RankPlan) -> RankReport:
        """Exchange migrants, run the islands, and then steal the peer's remaining work."""
        deadline, seconds = time.perf_counter() + plan.seconds_left, 0.0
        stealing, hosted_before = WorkStealing(self._transport, plan.peer), set(self._islands)
        stolen: list[IslandSpec] = []
        try:
            self._resize_pool(plan.threads)
            if not plan.resumed:
                self._exchange_migrants(plan)
            while True:
                start = time.perf_counter()
                for spec in stolen:
                    self._add(spec)
                self._run_queue(queue := WorkQueue(self._islands.values(), deadline), stealing)
                seconds += time.perf_counter() - start
                if not (stolen := stealing.steal()):
                    break
        except (Exception, signals.Stopped):
            self._transport.stopping(True)
            while stealing.steal():
                pass
            raise
        reports = [
            island.report()
            for island in self._islands.values()
            if (island.spent or island.has_work) and not island.is_new
        ]
        return RankReport(reports, seconds, not queue, list(self._islands.keys() - hosted_before))

    def _add(self, spec: IslandSpec) -> None:
        with self._threads.made_current():
            self._islands[spec.number] = Island(spec, self._seed)

    def _exchange_migrants(self, plan: RankPlan) -> None:
        """Send and receive the epoch's migrants, and give each island its work.

        All migrants are emitted before any is taken in, so the order of islands cannot matter.
        """
        emitted: dict[int, Migrant] = {}
        try:
            for source in dict(plan.sends):
                emitted[source] = _checked(self._islands[source].deme.emit())
        finally:
            # Other ranks wait for these, even if a deme has failed.
            arrived = self._transport.exchange(
                [(rank, emitted.get(source)) for source, rank in plan.sends],
                [rank for _, rank in plan.receives],
            )
        if any(migrant is None for migrant in arrived):
            raise signals.Stopped
        migrants = dict(zip((source for source, _ in plan.receives), arrived, strict=True))
        for number, island in self._islands.items():
            _, allowance, sources = plan.quotas.get(number) or Quota(number, 0, [])
            island.begin_epoch(allowance, [(source, migrants[source]) for source in sources])

    def _run_queue(self, queue: WorkQueue, stealing: WorkStealing) -> None:
        """Let each thread take one step at a time, until the queue is empty or a signal comes."""

        def stopping() -> bool:
            if not (stop := self._transport.stopping()) and stealing.peer_is_idle():
                self._give_half(queue, stealing)
            return stop

        def work(stopping: Callable[[], bool]) -> None:
            with self._threads.made_current():
                while not stopping() and (island := queue.take()) is not None:
                    island.step()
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
        specs = []
        for island in queue.take_half():
            specs.append(IslandSpec(island.number, island.blueprint, island.save()))
            del self._islands[island.number]
        if specs:
            stealing.give(specs)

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

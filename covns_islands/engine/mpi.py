"""The MPI transport: the only module that imports mpi4py.

Everything is point to point and non-blocking. MPI's own waits spin, which starves the working ranks
of an oversubscribed machine. So a waiting rank sleeps between polls. It spins only while a large
message is in transfer, and for the first moments of a wait if every rank has a CPU.
"""

import os
import pickle
import sys
import time
import traceback
import warnings
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from covns_islands.base.limits import OUT_OF_MEMORY, is_out_of_memory
from covns_islands.engine.launcher import OPEN_MPI, SWITCH, Launch, machine
from covns_islands.engine.transport import Transport
from covns_islands.errors import InputError

_CONTROL, _MIGRANT, _BULK, _READY, _STOP = range(1, 6)
_CHUNK = 2**30  # MPI counts are 32-bit in libraries older than MPI 4.
_LARGE = 2**15  # Bytes. A larger message may move only while both its ends poll.
_LONGEST_SLEEP, _STOP_PROBE_SECONDS, _SPIN_SECONDS = 0.005, 0.03, 0.02
_MOST_IN_FLIGHT = 2**26  # Bytes. Else a graph sent to all ranks is held once per rank.
_yield_cpu = getattr(os, "sched_yield", lambda: time.sleep(0))


def world(started: Launch) -> Any:
    """MPI's world communicator, once it is known to hold the processes that were launched."""
    try:
        import mpi4py

        mpi4py.rc(initialize=False, finalize=True)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "suspicious MPI execution environment")
            from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        raise InputError(
            f"started by {started.launcher}, but no MPI library loads "
            f"({str(error).splitlines()[0]}); load your site's MPI module, or install the "
            "extra covns-islands[mpich] and use its mpirun"
        ) from None
    vendor, version = MPI.get_vendor()
    # MPICH would abort as it starts under Open MPI's launcher, so that pair is refused before.
    if not (started.launcher == OPEN_MPI and vendor == "MPICH"):
        if not MPI.Is_initialized():
            MPI.Init_thread(MPI.THREAD_FUNNELED)
        if MPI.COMM_WORLD.size > 1 or (started.size <= 1 and started.rank == 0):
            return MPI.COMM_WORLD
    raise InputError(
        f"{started.launcher} started {started.size or 'several'} processes, but each would be "
        f"rank 0 of 1: the launcher does not match the MPI library ({vendor} "
        f"{'.'.join(map(str, version))}). Use that library's own mpirun, or give srun a matching "
        "--mpi= (pmi2 for MPICH, pmix for Open MPI). For separate jobs, set "
        f"{SWITCH}=off"
    )


class _Bulk(NamedTuple):
    """Announces a large message: the sizes of its pickle, and of the arrays that follow that."""

    sizes: list[int]


class MpiTransport(Transport):
    """Messages between ranks, on a duplicate communicator so that they never meet the caller's."""

    def __init__(self, comm: Any) -> None:
        from mpi4py import MPI

        if not isinstance(comm, MPI.Intracomm) or comm == MPI.COMM_NULL:
            raise InputError(f"comm must be an mpi4py communicator, not {comm!r}")
        self._mpi, self.rank, self.size = MPI, comm.rank, comm.size
        # Requests of large messages: those in transfer, and those whose receiver has not yet
        # posted its buffers and answered with a _READY message.
        self._transferring: list[Any] = []
        self._awaiting_ready: list[tuple[Any, list[Any]]] = []
        # A _STOP message goes to rank 0, which passes it to all. Each pair sends one each way.
        self._neighbours = [0] if self.rank else range(1, self.size)
        self._stop_sends: list[Any] | None = None
        self._next_stop_probe = 0.0
        # Spin briefly, since most answers come sooner than a sleep ends. Not if ranks share CPUs:
        # there, spinning takes time from a rank that works.
        shared = self.size > machine().cpus
        self._spin_seconds, self._sleep_divisor = (0.0, 8) if shared else (_SPIN_SECONDS, 32)
        self._comm, request = comm.Idup()
        self._wait(request.Test)

    def send(self, messages: Iterable[tuple[int, Any]]) -> None:
        requests: list[Any] = []
        in_flight = 0
        for rank, value in messages:
            started, size = self._post(value, rank, _CONTROL)
            requests, in_flight = requests + started, in_flight + size
            if in_flight > _MOST_IN_FLIGHT:
                self._complete(requests)
                requests, in_flight = [], 0
        self._complete(requests)

    def receive(self, rank: int, tag: int = _CONTROL) -> Any:
        self._wait(self._has_arrived, rank, tag, status := self._mpi.Status())
        data = bytearray(status.Get_count(self._mpi.BYTE))
        self._complete([self._comm.Irecv(data, rank, tag)])
        if not isinstance(value := pickle.loads(data), _Bulk):
            return value
        parts = [np.empty(size, np.uint8).data for size in value.sizes]
        self._transferring += [self._comm.Irecv(chunk, rank, _BULK) for chunk in _chunks(parts)]
        self._transferring.append(self._comm.Isend(b"", rank, _READY))
        self._wait(lambda: not self._is_transferring())
        return pickle.loads(parts[0], buffers=parts[1:])

    def exchange(self, outgoing: Sequence[tuple[int, Any]], incoming: Sequence[int]) -> list[Any]:
        requests = []
        for rank, value in outgoing:
            if rank != self.rank:
                requests += self._post(value, rank, _MIGRANT)[0]
        local = (value for rank, value in outgoing if rank == self.rank)
        values = [next(local) if at == self.rank else self.receive(at, _MIGRANT) for at in incoming]
        self._complete(requests)
        return values

    def has_pending(self, rank: int, tag: int = _MIGRANT) -> bool:
        # A library may need a first call to take in what has arrived.
        return any(self._comm.Iprobe(rank, tag) for _ in range(2))

    def stopping(self, now: bool = False) -> bool:
        if self._stop_sends is None and (super().stopping(now) or self._stop_arrived()):
            self._stop_sends = [self._comm.Isend(b"", rank, _STOP) for rank in self._neighbours]
        return self._stop_sends is not None

    def close(self, stopping: bool) -> None:
        # No message may be left over: a later communicator could take it for its own.
        if stopping:
            self.stopping(True)
            receives = [self._comm.Irecv(bytearray(), rank, _STOP) for rank in self._neighbours]
            self._complete([*receives, *(self._stop_sends or ())])
        # A library has only a few thousand communicators, and `solve` may be called in a loop.
        self._comm.Free()

    def abort(self, error: BaseException) -> None:
        if self.size == 1:
            return
        if not isinstance(error, KeyboardInterrupt):
            heading = f"covns: rank {self.rank} failed, which ends the job:\n"
            cause = f"{OUT_OF_MEMORY}\n" if is_out_of_memory(error) else traceback.format_exc()
            print(heading + cause, end="", file=sys.stderr, flush=True)
        # A launcher drops the output that it has not yet forwarded when the job is aborted.
        time.sleep(0.2)
        self._mpi.COMM_WORLD.Abort(1)
        os._exit(1)

    def _post(self, value: Any, rank: int, tag: int) -> tuple[list[Any], int]:
        """Start a send, and return its requests and its bytes. Large arrays are not copied."""
        arrays: list[memoryview] = []

        def in_band(buffer: pickle.PickleBuffer) -> bool:
            if buffer.raw().nbytes < _LARGE:
                return True
            arrays.append(buffer.raw())
            return False

        data = pickle.dumps(value, 5, buffer_callback=in_band)
        if len(data) < _LARGE and not arrays:
            return [self._comm.Isend(data, rank, tag)], len(data)
        parts = [memoryview(data), *arrays]
        bulk = _Bulk([part.nbytes for part in parts])
        ready = self._comm.Irecv(bytearray(), rank, _READY)
        announced = self._comm.Isend(pickle.dumps(bulk), rank, tag)
        sends = [self._comm.Isend(chunk, rank, _BULK) for chunk in _chunks(parts)]
        self._awaiting_ready.append((ready, sends))
        return [ready, announced, *sends], sum(bulk.sizes)

    def _stop_arrived(self) -> bool:
        if time.perf_counter() < self._next_stop_probe:
            return False
        self._next_stop_probe = time.perf_counter() + _STOP_PROBE_SECONDS
        return self.has_pending(self._mpi.ANY_SOURCE, _STOP)

    def _has_arrived(self, rank: int, tag: int, status: Any) -> bool:
        if self.rank == 0:
            self.stopping()  # The others hear of a signal only through rank 0.
        return self._comm.Iprobe(rank, tag, status)

    def _is_transferring(self) -> bool:
        awaiting, self._awaiting_ready = self._awaiting_ready, []
        for ready, sends in awaiting:
            if ready.Test():
                self._transferring += sends
            else:
                self._awaiting_ready.append((ready, sends))
        if self._transferring and self._mpi.Request.Testall(self._transferring):
            self._transferring = []
        return bool(self._transferring)

    def _complete(self, requests: list[Any]) -> None:
        if requests:
            self._wait(self._mpi.Request.Testall, requests)

    def _wait(self, done: Callable[..., bool], *arguments: Any) -> None:
        """Poll until `done`. Each sleep is a small fraction of the wait so far."""
        start = time.perf_counter()
        # A library may move only one fragment of a message per call, so poll in bursts.
        while not any(done(*arguments) for _ in range(8)):
            if self._is_transferring():
                _yield_cpu()
                start = time.perf_counter()
            elif (waited := time.perf_counter() - start) < self._spin_seconds:
                _yield_cpu()
            else:
                time.sleep(min(waited / self._sleep_divisor, _LONGEST_SLEEP))


def _chunks(parts: list[memoryview]) -> list[memoryview]:
    return [part[at : at + _CHUNK] for part in parts for at in range(0, len(part), _CHUNK)]

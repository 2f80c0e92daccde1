"""The MPI transport: the only module that imports mpi4py.

Everything is point to point and non-blocking. MPI's own waits spin, which starves the working
ranks of an oversubscribed machine, so a waiting rank polls and sleeps instead.
"""

import os
import pickle
import sys
import time
import traceback
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from covns_islands.engine.deme import Migrant
from covns_islands.engine.launcher import OPEN_MPI, Launch
from covns_islands.engine.transport import Transport
from covns_islands.errors import InputError

_CONTROL, _MIGRANT = 1, 2
_CHUNK = 2**30  # MPI counts are 32-bit in libraries older than MPI 4.
_HEADER = 8  # A migrant's first bytes name its dtype.
_LONGEST_NAP = 0.005
_MOST_IN_FLIGHT = 2**26  # Bytes. A graph that goes to every rank is not held once for each.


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
        "--mpi= (pmi2 for MPICH, pmix for Open MPI)"
    )


class MpiTransport(Transport):
    """It works on its own copy of the communicator, apart from the caller's."""

    def __init__(self, comm: Any) -> None:
        from mpi4py import MPI

        if not isinstance(comm, MPI.Intracomm) or comm == MPI.COMM_NULL:
            raise InputError(f"comm must be an mpi4py communicator, not {comm!r}")
        self._mpi = MPI
        self.rank, self.size = comm.rank, comm.size
        self._comm, request = comm.Idup()
        self._wait(request.Test)

    def scatter(self, values: Sequence[Any]) -> Any:
        if self.rank != 0:
            return pickle.loads(self._receive([0], _CONTROL)[0])
        sends, in_flight = [], 0
        for rank in range(1, self.size):
            data = pickle.dumps(values[rank], protocol=5)
            sends += self._send(data, rank, _CONTROL)
            in_flight += len(data)
            if in_flight > _MOST_IN_FLIGHT:
                self._complete(sends)
                sends, in_flight = [], 0
        self._complete(sends)
        return values[0]

    def gather(self, value: Any) -> list[Any]:
        if self.rank == 0:
            return [value, *map(pickle.loads, self._receive(range(1, self.size), _CONTROL))]
        self._complete(self._send(pickle.dumps(value, protocol=5), 0, _CONTROL))
        return []

    def exchange(
        self, outgoing: Sequence[tuple[int, Migrant]], incoming: Sequence[int]
    ) -> list[Migrant]:
        sends = []
        for rank, migrant in outgoing:
            if rank != self.rank:
                header = migrant.dtype.str.encode().ljust(_HEADER)
                sends += self._send(header + migrant.tobytes(), rank, _MIGRANT)
        remote = (
            np.frombuffer(data, data[:_HEADER].decode().strip(), offset=_HEADER)
            for data in self._receive([rank for rank in incoming if rank != self.rank], _MIGRANT)
        )
        self._complete(sends)
        local = (migrant for rank, migrant in outgoing if rank == self.rank)
        return [next(local if rank == self.rank else remote) for rank in incoming]

    def abort(self, error: BaseException) -> None:
        if self.size == 1:
            return
        if not isinstance(error, KeyboardInterrupt):
            heading = f"covns: rank {self.rank} failed, which ends the job:\n"
            print(heading + traceback.format_exc(), end="", file=sys.stderr, flush=True)
        # A launcher drops the output that it has not yet forwarded when the job is aborted.
        time.sleep(0.2)
        self._mpi.COMM_WORLD.Abort(1)
        os._exit(1)

    def __del__(self) -> None:
        # A library has only a few thousand communicators, and `solve` may be called in a loop.
        if hasattr(self, "_comm") and not self._mpi.Is_finalized():
            self._comm.Free()

    def _send(self, data: bytes, rank: int, tag: int) -> list[Any]:
        """Start sending `data` in chunks. The last one is short, if need be empty."""
        view = memoryview(data)
        return [
            self._comm.Isend([view[start : start + _CHUNK], self._mpi.BYTE], rank, tag)
            for start in range(0, len(data) + 1, _CHUNK)
        ]

    def _receive(self, ranks: Sequence[int], tag: int) -> list[bytearray]:
        """One message from each of `ranks`. Probing gives the size, so nothing is truncated."""
        status = self._mpi.Status()
        messages: list[list[bytearray]] = []
        requests = []
        for rank in ranks:
            chunks: list[bytearray] = []
            while not chunks or len(chunks[-1]) == _CHUNK:
                self._wait(self._comm.Iprobe, rank, tag, status)
                chunks.append(bytearray(status.Get_count(self._mpi.BYTE)))
                requests.append(self._comm.Irecv([chunks[-1], self._mpi.BYTE], rank, tag))
            messages.append(chunks)
        self._complete(requests)
        return [chunks[0] if len(chunks) == 1 else bytearray().join(chunks) for chunks in messages]

    def _complete(self, requests: list[Any]) -> None:
        if requests:
            self._wait(self._mpi.Request.Testall, requests)

    def _wait(self, done: Callable[..., bool], *arguments: Any) -> None:
        """Poll until `done`. Naps grow with the wait, and so add a small part to it at most."""
        start = time.perf_counter()
        # A library may move only one fragment of a large message per call, so poll in bursts.
        while not any(done(*arguments) for _ in range(8)):
            time.sleep(min((time.perf_counter() - start) / 8, _LONGEST_NAP))

"""The driver: rank 0 runs a program as if it were alone, and the other ranks serve its calls."""

import sys
import traceback
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from contextvars import ContextVar
from typing import Any, NamedTuple, TypeVar

from covns_islands.base.files import claiming
from covns_islands.base.limits import OUT_OF_MEMORY, is_out_of_memory
from covns_islands.base.threads import using_threads
from covns_islands.engine import signals
from covns_islands.engine.host import Host
from covns_islands.engine.launcher import default_threads, launch
from covns_islands.engine.transport import Transport
from covns_islands.errors import CovnsError

_T = TypeVar("_T")
HostCall = Callable[[Host, Any], _T]


class _Reply(NamedTuple):
    """A rank's reply to a call: a value or an exception, and whether the rank wants to stop."""

    value: Any
    error: BaseException | None
    stopping: bool


class Ranks:
    """Rank 0's remote procedure calls to all ranks, itself included.

    A call runs `function(host, argument)` on a rank's `Host`. `calling` is true from sending the
    calls until all replies are in: an exception during that time leaves messages unmatched.
    """

    def __init__(self, transport: Transport, host: Host) -> None:
        self.size = transport.size
        self.calling = self.warned_of_binding = False
        self._transport, self._host = transport, host

    @property
    def signal(self) -> bool:
        """Whether any rank has had a stopping signal."""
        return self._transport.stopping()

    def all(self, function: HostCall[_T], argument: Any) -> list[_T]:
        """`function(host, argument)` on every rank. Both must pickle."""
        return self.each(function, lambda _: argument)

    def map(
        self,
        function: Callable[[Any], Any],
        items: Sequence[Any],
        threads: int,
        consume: Callable[[Any], object],
    ) -> None:
        """Share `function` of each item among all ranks and their `threads`. Both must pickle.

        Rank 0 gives the values to `consume` in order, and holds only one rank's at a time.
        A signal raises `Stopped`.
        """

        def consume_all(values: list[Any]) -> None:
            with signals.raising():
                while values:
                    consume(values.pop(0))

        starts = range(0, len(items), threads)
        calls = [(function, items[start : start + threads], threads) for start in starts]
        for first in range(0, len(calls), self.size):
            by_rank = calls[first : first + self.size]
            self.each(Host.map, by_rank.__getitem__, range(len(by_rank)), consume_all)

    def each(
        self,
        function: HostCall[Any],
        argument: Callable[[int], Any],
        among: Iterable[int] = (),
        on_reply: Callable[[Any], Any] | None = None,
    ) -> list[Any]:
        """Call `function` with `argument(rank)` on the ranks in `among`, or else on all.

        Each argument is made just before it is sent, and `on_reply` replaces each value as soon as
        it arrives. So few of either are in memory at once.
        """
        ranks, transport, self.calling = sorted(among) or range(self.size), self._transport, True
        transport.send((rank, (function, argument(rank))) for rank in ranks if rank)
        replies: list[_Reply] = []
        for rank in ranks:
            if rank:
                reply = transport.receive(rank)
            else:
                reply = _call(transport, function, self._host, argument(0))
            transport.stopping(reply.stopping)
            if on_reply and reply.error is None:
                reply = _call(transport, on_reply, reply.value)
            replies.append(reply)
        self.calling = False
        if errors := [reply.error for reply in replies if reply.error is not None]:
            # A failure makes the other ranks raise Stopped. Report the failure itself.
            raise min(errors, key=lambda error: isinstance(error, signals.Stopped))
        return [reply.value for reply in replies]


_current: ContextVar[Ranks | None] = ContextVar("ranks", default=None)


def on_current_ranks(program: Callable[[Ranks], object]) -> None:
    """Run `program` on the ranks of the job that this thread drives, or else alone."""
    if (ranks := _current.get()) is None:
        with using_threads(default_threads(1)):
            drive(program, Transport())
    else:
        program(ranks)


def connect(comm: Any = None) -> Transport:
    """The transport over an mpi4py communicator, or within this process if there is none."""
    if comm is None:
        return Transport()
    from covns_islands.engine.mpi import MpiTransport  # Only a job that uses MPI imports it.

    return MpiTransport(comm)


def connect_launched() -> Transport:
    """The transport between whatever processes the launcher started."""
    if (started := launch()).size == 1:
        return Transport()
    from covns_islands.engine.mpi import world

    return connect(world(started))


def drive(program: Callable[[Ranks], _T], transport: Transport, *, tell: bool = False) -> _T | None:
    """Run `program` on rank 0, and return its value there. Every rank calls this.

    The other ranks get None, or with `tell` the same value. An exception on any rank is raised on
    all. It aborts the MPI job only if it interrupts a message, because the ranks then no longer
    agree on what comes next.
    """
    try:
        with closing(Host(transport)) as host:
            if transport.rank == 0:
                last = _run(program, transport, host, tell)
            else:
                last = _serve(transport, host)
            transport.close(last.stopping)
    except BaseException as crash:
        transport.abort(crash)
        raise
    if last.error is not None:
        raise last.error
    return last.value


def _run(program: Callable[[Ranks], Any], transport: Transport, host: Host, tell: bool) -> _Reply:
    ranks, value, error = Ranks(transport, host), None, None
    outer = _current.set(ranks)
    try:
        with claiming():
            value = program(ranks)
    except (Exception, KeyboardInterrupt) as raised:
        if ranks.calling:
            raise
        error = _sendable(raised, transport)
    finally:
        _current.reset(outer)
    last = _Reply(value if tell else None, error, transport.stopping())
    transport.send((rank, (None, last)) for rank in range(1, transport.size))
    return last._replace(value=value)


def _serve(transport: Transport, host: Host) -> _Reply:
    while True:
        function, argument = transport.receive(0)
        if function is None:
            return argument
        transport.send([(0, _call(transport, function, host, argument))])
        del argument


def _call(transport: Transport, function: Callable[..., Any], *arguments: Any) -> _Reply:
    try:
        return _Reply(function(*arguments), None, transport.stopping())
    except (Exception, signals.Stopped) as error:
        return _Reply(None, _sendable(error, transport), transport.stopping(True))


def _sendable(error: BaseException, transport: Transport) -> BaseException:
    """An exception that can be pickled. An unexpected one has its traceback printed here first."""
    if transport.size == 1 or isinstance(error, CovnsError | KeyboardInterrupt):
        return error
    if is_out_of_memory(error):
        return CovnsError(f"rank {transport.rank}: {OUT_OF_MEMORY}")
    print("".join(traceback.format_exception(error)), end="", file=sys.stderr, flush=True)
    return CovnsError(f"rank {transport.rank} failed: {type(error).__name__}: {error}")

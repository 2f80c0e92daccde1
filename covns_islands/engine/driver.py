"""The one driver: rank 0 runs a program as if it were alone, and the other ranks serve it."""

from collections.abc import Callable, Sequence
from contextlib import closing
from typing import Any, TypeVar

from covns_islands.engine import signals
from covns_islands.engine.host import Host
from covns_islands.engine.transport import Transport
from covns_islands.errors import CovnsError

Value = TypeVar("Value")


class Ranks:
    """Rank 0's hold on all the ranks, itself included. A call goes to each rank's `Host`."""

    def __init__(self, transport: Transport, host: Host) -> None:
        self.size = transport.size
        self.calling = False
        self._transport, self._host = transport, host
        self._signal: str | None = None

    @property
    def signal(self) -> str | None:
        """A stopping signal that rank 0 has had, or any rank before its last answer."""
        return self._signal or signals.caught()

    def each(self, function: Callable[[Host, Any], Value], arguments: Sequence[Any]) -> list[Value]:
        """`function(host, argument)` on each rank, with its own argument. Both must pickle."""
        self.calling = True
        self._transport.scatter([(function, argument) for argument in arguments])
        answers = self._transport.gather((function(self._host, arguments[0]), signals.caught()))
        self.calling = False
        self._signal = next(filter(None, (signal for _, signal in answers)), self._signal)
        return [value for value, _ in answers]

    def all(self, function: Callable[[Host, Any], Value], argument: Any) -> list[Value]:
        return self.each(function, [argument] * self.size)


def drive(
    program: Callable[[Ranks], Value], transport: Transport, *, tell: bool = False
) -> Value | None:
    """Every rank calls this. The others get None, or with `tell` rank 0's value too.

    A `CovnsError` or an interruption of the program is raised on every rank. Any other exception
    ends the whole job, since the other ranks cannot know of it.
    """
    try:
        with closing(Host(transport)) as host:
            if transport.rank == 0:
                value, error = _lead(program, Ranks(transport, host))
                transport.scatter([(None, (value if tell else None, error))] * transport.size)
            else:
                value, error = _serve(transport, host)
    except BaseException as crash:
        transport.abort(crash)
        raise
    if error is not None:
        raise error
    return value


def _lead(program: Callable[[Ranks], Any], ranks: Ranks) -> tuple[Any, BaseException | None]:
    try:
        return program(ranks), None
    except (CovnsError, KeyboardInterrupt) as error:
        if ranks.calling:
            raise
        return None, error


def _serve(transport: Transport, host: Host) -> tuple[Any, BaseException | None]:
    while True:
        function, argument = transport.scatter(())
        if function is None:
            return argument
        transport.gather((function(host, argument), signals.caught()))

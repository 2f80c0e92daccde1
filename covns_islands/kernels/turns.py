"""Phases of work that any number of threads share, joining whenever they are free.

A phase has a fixed number of parts. Threads draw numbered tickets, each for one part of one phase,
and wait for that phase to open. No thread is ever waited for unless it holds a ticket, so one
thread alone does it all, and the work can be offered to others that may never come.
"""

import os
from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, overload
from numpy.typing import NDArray

from covns_islands.kernels.leaves import leaf

Board = NDArray[np.int64]
# Each counter has a cache line of its own.
_DRAWN, _DONE, _OPEN, JOINED, WORK = range(0, 40, 8)
_CLOSED = 2**62
_SPINS = 2000
_yield: Any = types.ExternalFunction(
    "SwitchToThread" if os.name == "nt" else "sched_yield", types.intc()
)


def new_board() -> Board:
    return np.zeros(40, np.int64)


def add(board: Board, counter: int, amount: int) -> int:
    """Add to a counter atomically, after all earlier writes; return what it held."""
    raise NotImplementedError("only compiled code can share a board")


def read(board: Board, counter: int) -> int:
    """A counter, with all that was written before it changed."""
    raise NotImplementedError("only compiled code can share a board")


@leaf
def next_part(board: Board, parts: int) -> tuple[int, int]:
    """Wait for a part to do: its phase and its number. The phase is -1 once the board is closed."""
    ticket, spins = add(board, _DRAWN, 1), 0
    while read(board, _OPEN) < ticket // parts:
        spins += 1
        if spins > _SPINS:
            _yield()  # The thread that we wait for may need this core.
    return ticket // parts if read(board, _OPEN) < _CLOSED else -1, ticket % parts


@leaf
def is_last(board: Board, parts: int) -> bool:
    """Report a part done. The thread that ends a phase is alone, and must call `go_on`."""
    return add(board, _DONE, 1) % parts == parts - 1


@leaf
def go_on(board: Board, more: bool) -> None:
    """Open the next phase, or close the board."""
    add(board, _OPEN, 1 if more else _CLOSED)


@overload(add, strict=False)
def _add(board: Any, counter: Any, amount: Any) -> Any:
    return lambda board, counter, amount: _atomic_add(board, counter, amount)  # type: ignore[call-arg]


@overload(read, strict=False)
def _read(board: Any, counter: Any) -> Any:
    return lambda board, counter: _atomic_load(board, counter)  # type: ignore[call-arg]


@intrinsic
def _atomic_add(typing_context: Any, board: Any, counter: Any, amount: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, board, arguments)
        return builder.atomic_rmw("add", address, arguments[2], "acq_rel")

    return types.int64(board, types.intp, types.int64), generate


@intrinsic
def _atomic_load(typing_context: Any, board: Any, counter: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load_atomic(_address(context, builder, board, arguments), "acquire", 8)

    return types.int64(board, types.intp), generate


def _address(context: Any, builder: Any, board: Any, arguments: Any) -> Any:
    data = context.make_array(board)(context, builder, arguments[0]).data
    return cgutils.gep(builder, data, arguments[1])

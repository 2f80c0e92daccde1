"""A barrier for compiled code, which threads may join at any time.

The work is a sequence of phases, each with the same number of parts. A thread claims the next part
from an atomic counter (claim n is part n % parts of phase n // parts), and spins until that phase
opens. A phase ends when all its parts are done, not when all threads arrive. So one thread alone
can do everything, and it never waits for a thread that has not started.
"""

import os
import threading
import time
from typing import Any

import numpy as np
from numba import types
from numpy.typing import NDArray

from covns_islands.compiling.inline import element_address, inline, instruction

Barrier = NDArray[np.int64]
_CLAIMED, _DONE, _OPEN, JOINED, WORK = range(0, 40, 8)
"""The counters, each on its own cache line: parts claimed, parts done, the open phase, threads that
have joined, and their work.
"""
_CLOSED = 2**62
"""Added to the open phase when no more will follow."""
_SPINS = 2000
"""A waiting thread yields its core after this many checks."""
_interpreted_lock = threading.Lock()
_yield: Any = types.ExternalFunction(
    "SwitchToThread" if os.name == "nt" else "sched_yield", types.intc()
)


def new_barrier() -> Barrier:
    return np.zeros(40, np.int64)


def _interpreted_add(barrier: Barrier, counter: int, amount: int) -> int:
    with _interpreted_lock:
        barrier[counter] += amount
        return int(barrier[counter]) - amount


def _interpreted_load(barrier: Barrier, counter: int) -> int:
    time.sleep(0)  # A spinning thread must give up the GIL.
    return int(barrier[counter])


@instruction(_interpreted_add)
def atomic_add(typing_context: Any, barrier: Any, counter: Any, amount: Any) -> Any:
    """Add to a counter and return its old value. Earlier writes become visible to its readers."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = element_address(context, builder, signature, arguments)
        return builder.atomic_rmw("add", address, arguments[2], "acq_rel")

    return types.int64(barrier, types.intp, types.int64), generate


@instruction(_interpreted_load)
def atomic_load(typing_context: Any, barrier: Any, counter: Any) -> Any:
    """Read a counter, and see every write that was made before it last changed."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = element_address(context, builder, signature, arguments)
        return builder.load_atomic(address, "acquire", 8)

    return types.int64(barrier, types.intp), generate


@inline
def next_part(barrier: Barrier, parts: int) -> tuple[int, int]:
    """Claim a part and wait for its phase. Returns `(phase, part)`, with phase -1 at the end."""
    claim, spins = atomic_add(barrier, _CLAIMED, 1), 0
    while atomic_load(barrier, _OPEN) < claim // parts:
        spins += 1
        if spins > _SPINS:
            _yield()  # The thread that we wait for may need this core.
    return claim // parts if atomic_load(barrier, _OPEN) < _CLOSED else -1, claim % parts


@inline
def finish_part(barrier: Barrier, parts: int) -> bool:
    """Report a part done. True for a phase's last, whose thread must then call `end_phase`.

    No other thread works between the two calls.
    """
    return atomic_add(barrier, _DONE, 1) % parts == parts - 1


@inline
def end_phase(barrier: Barrier, more: bool) -> None:
    """Open the next phase if there is `more`, and else close the barrier."""
    atomic_add(barrier, _OPEN, 1 if more else _CLOSED)

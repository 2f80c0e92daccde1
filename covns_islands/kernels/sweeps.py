"""The loops of `moves.py` for a large network, on any number of threads and with one outcome.

A *sweep* visits the nodes in *chunks* of consecutive numbers, with the chunks in random order. It
is cut into *waves* of a few chunks. Each wave has two phases, whose *parts* the threads share:

- Propose. Each picked node chooses a community on the state as it was when the wave began, seeing
  only the earlier proposals of its own chunk. For that, each thread keeps its own copy of the
  labels, its *view*, in which it makes a chunk's proposals and then takes them back.
- Commit. One thread applies the proposals in order, and drops any that the earlier ones have made
  unprofitable. Meanwhile the others pick the nodes of the next wave that may want to move.

Random noise is a hash of the node and the sweep, and every sum is of integers, so the result does
not depend on which thread does which part.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from covns_islands.compiling.barrier import (
    JOINED,
    WORK,
    Barrier,
    atomic_add,
    atomic_load,
    end_phase,
    finish_part,
    new_barrier,
    next_part,
)
from covns_islands.compiling.huge_pages import empty
from covns_islands.compiling.inline import inline, span, upto
from covns_islands.compiling.jit import kernel
from covns_islands.compiling.prefetch import prefetch
from covns_islands.kernels.labels import NO_LABEL, shuffle
from covns_islands.kernels.move_gains import (
    FROZEN_MARGIN,
    NO_NOISE,
    CommunityState,
    HashedNeighbourWeights,
    NeighbourWeights,
    best_move,
    bound_work,
    community_state,
    margin_bound,
    margin_loss,
    move,
    new_hashed_neighbour_weights,
    sum_links,
    sum_links_within,
    table_mask,
    visit_work,
)
from covns_islands.kernels.moves import MOST_SCANS
from covns_islands.kernels.network import (
    AHEAD,
    CACHED_NODES,
    NODE_WORK,
    SEEN,
    Labels,
    Network,
    degree,
    node_count,
    prefetch_rows,
    scan_work,
)
from covns_islands.kernels.random import Stream, mix_bits

MOVE, ANNEAL, REFINE = range(3)
"""The kinds of sweep, which match `move_nodes`, `anneal` and `refine` of `moves.py`."""
_CHUNKS, _CHUNK_LINKS, _MOST_CHUNK_BITS = (256, 1024), 2048, 8
"""Memory is read fastest in long chunks, but threads need many. So a sweep has at least one chunk
for each `_CHUNK_LINKS` links, within the range `_CHUNKS`. A chunk has up to 2**8 nodes.
"""
_WAVES, _WAVE_CHUNKS = (16, 32), 32
"""A sweep has a wave for each `_WAVE_CHUNKS` chunks, within the range `_WAVES`."""
_PARTS_PER_THREAD = 6
_MOST_SLOTS = 1_000_000
"""A table by label is quicker than hashing while the slots in use fit the cache. But each thread
needs its own, so a larger network is always hashed.
"""
_MARGIN_SHIFT = 13
"""Margins are stored divided by 2**13, to fit 32 bits. If they overflow, they wrap round to the
same value whichever threads the losses came from.
"""
_LEAST_MOVED, _PLAIN_SWEEPS = 0.002, 8
"""Local moving ends after a sweep that moves at most this fraction of the nodes, unless it began
with mostly single nodes. Sweep n > `_PLAIN_SWEEPS` multiplies the fraction by n / `_PLAIN_SWEEPS`,
since nodes can drift between large communities for long and gain little.
"""
_PROPOSAL = np.dtype([("node", "u4"), ("label", "u4"), ("slack", "f8")])
_MOVED, _LATELY_MOVED, _FORMED = range(3)
"""The `counters`: moves in this sweep, moves in the last wave, and whether under half of the labels
were in use at first.
"""


class Sweeps(NamedTuple):
    """The state that the threads share.

    - `labels`: the partition, which only a commit changes.
    - `moved`: the nodes that moved in the last wave.
    - `within`: for REFINE, the communities that groups must stay inside.
    - `temperatures`, `schedule`: for ANNEAL, as in `moves.anneal`.
    - `chunks`, `chunk_bits`: the order of the chunks, each of 2**chunk_bits nodes.
    - `waves`: their number in each sweep.
    - `most_links`: the most communities that one node's links can reach.
    - `slots`: the length of each thread's table by label, or 0 if it is to be a hash table.
    - `margins`: each node's margin, packed. A negative one means that it must be visited.
    - `losses[thread, node]`: what a thread's proposals took from a margin, not yet subtracted.
    - `picked`, `proposals`: a row for each part. Their lengths are `counts[part, 0]` and
      `counts[part, 1]`. The rest of a row of `counts` keeps the parts on separate cache lines.
    """

    kind: int
    barrier: Barrier
    stream: Stream
    labels: Labels
    moved: Labels
    within: Labels
    temperatures: NDArray[np.float64]
    schedule: NDArray[np.float64]
    chunks: Labels
    chunk_bits: int
    waves: int
    most_links: int
    slots: int
    least_moves: float
    margins: NDArray[np.int32]
    losses: NDArray[np.uint32]
    picked: Labels
    proposals: NDArray[np.void]
    counts: NDArray[np.int64]
    counters: NDArray[np.int64]


def new_sweeps(
    kind: int,
    network: Network,
    start: Labels,
    stream: Stream,
    threads: int,
    within: Labels | None = None,
    temperatures: NDArray[np.float64] | None = None,
    schedule: NDArray[np.float64] | None = None,
    least_moved: float = _LEAST_MOVED,
) -> tuple[CommunityState, Sweeps]:
    """The arguments for up to `threads` concurrent calls of `sweep`, from the partition `start`.

    REFINE needs `within`. ANNEAL needs `temperatures` and `schedule`. If most nodes of `start` are
    alone, MOVE ends after a sweep that moves at most the fraction `least_moved` of them.
    """
    count, state = len(start), community_state(network, start)
    least_chunks = min(max(len(network.neighbours) // _CHUNK_LINKS, _CHUNKS[0]), _CHUNKS[1])
    chunk_bits = min(max((count // least_chunks).bit_length() - 1, 0), _MOST_CHUNK_BITS)
    chunks = np.arange((count - 1 >> chunk_bits) + 1, dtype=np.uint32)
    waves = min(max(len(chunks) // _WAVE_CHUNKS, _WAVES[0]), _WAVES[1])
    parts = _PARTS_PER_THREAD * threads if threads > 1 else 1
    capacity = 2 * len(chunks) // waves // parts + 3 << chunk_bits
    formed = kind == MOVE and 2 * int(state.unused[0]) > count
    is_hashed = count - int(state.unused[0]) > CACHED_NODES or count > _MOST_SLOTS
    return state, Sweeps(
        kind,
        new_barrier(),
        stream,
        start.copy(),
        np.empty(parts * capacity, np.uint32),
        start if within is None else within,
        np.empty(0) if temperatures is None else temperatures,
        np.empty(0) if schedule is None else schedule,
        chunks,
        chunk_bits,
        waves,
        int(np.diff(network.offsets).max()) if is_hashed else count,
        0 if is_hashed else count,
        (_LEAST_MOVED if formed else least_moved) * count,
        np.full(count, -1, np.int32),
        np.zeros((threads, 0 if kind == REFINE else count), np.uint32),
        np.empty((parts, capacity), np.uint32),
        np.empty((parts, capacity), _PROPOSAL),
        np.zeros((parts, 16), np.int64),
        np.array([0, 0, formed], np.int64),
    )


@kernel
def sweep(network: Network, state: CommunityState, shared: Sweeps) -> None:
    """Do parts of the sweeps until they are over. Each thread calls this once.

    The result is then `shared.labels`, and the work is `shared.barrier[WORK]`.
    """
    barrier, parts = shared.barrier, len(shared.counts)
    thread = atomic_add(barrier, JOINED, 1)
    table = new_hashed_neighbour_weights(shared.most_links, shared.slots)
    view, viewed_phase = empty(node_count(network), np.uint32), -4
    while True:
        phase, part = next_part(barrier, parts)
        if phase < 0:
            return
        # Each sweep starts with an empty wave, in which no thread reads the chunks being shuffled.
        number, wave = phase // 2 // (shared.waves + 1), phase // 2 % (shared.waves + 1)
        if phase % 2:
            if part == 0:
                _commit(network, state, shared)
            _pick(shared, number, wave, part)
        else:
            _update_view(shared, view, (phase - viewed_phase) // 2)
            work = _propose(network, state, shared, table, view, number, part, thread)
            atomic_add(barrier, WORK, work)
            viewed_phase = phase
        if finish_part(barrier, parts):
            end_phase(barrier, phase % 2 == 1 or wave > 0 or _begin_sweep(network, shared, number))


@inline
def _begin_sweep(network: Network, shared: Sweeps, number: int) -> bool:
    """Shuffle the chunks, and return whether sweep `number` is to be made."""
    moved, shared.counters[_MOVED] = shared.counters[_MOVED], 0
    work = atomic_add(shared.barrier, WORK, node_count(network))
    if shared.kind == ANNEAL:
        more = number < len(shared.schedule)
    else:
        least_moves = shared.least_moves * max(number / _PLAIN_SWEEPS, 1)
        busy = moved > least_moves and work < MOST_SCANS * scan_work(network)
        more = number == 0 or (shared.kind == MOVE and busy)
    shuffle(shared.chunks, shared.stream)
    return more


@inline
def _pick(shared: Sweeps, number: int, wave: int, part: int) -> None:
    """Subtract the losses from the margins of a part's nodes, and list those that may move."""
    margins, length, parts = shared.margins, 1 << shared.chunk_bits, len(shared.counts)
    picked, threads = 0, 0 if shared.kind == REFINE else atomic_load(shared.barrier, JOINED)
    for at in range(
        _first_chunk(shared, wave, part, parts), _first_chunk(shared, wave, part + 1, parts)
    ):
        first = np.uint64(shared.chunks[at] << shared.chunk_bits)
        last = min(first + np.uint64(length), np.uint64(len(margins)))
        for thread in range(threads):
            losses = shared.losses[thread]
            for node in range(first, last):
                margins[node] -= losses[node]
                losses[node] = 0
        # Every other chunk swaps adjacent nodes, for the reason given in `random_order`.
        flip = np.uint64(at & 1 & ~np.int64(last - first))
        for place in range(first, last):
            visited = place ^ flip
            shared.picked[part, np.uint64(picked)] = visited
            picked += int(
                margins[visited] * 2.0**_MARGIN_SHIFT
                < FROZEN_MARGIN * _temperature(shared, number, visited)
            )
    shared.counts[part, 0] = picked


@inline
def _first_chunk(shared: Sweeps, wave: int, part: int, parts: int) -> int:
    """The index of a part's first chunk. Later parts are smaller, so threads finish together."""
    whole, chunks = parts * parts, len(shared.chunks)
    return min(
        ((wave + 1) * whole - (parts - part) ** 2) * chunks // (whole * shared.waves), chunks
    )


@inline
def _packed(margin: float) -> Any:
    """A margin as it is stored: scaled down and capped, or -1 if it is negative."""
    return (
        np.int64(min(margin, 2.0 ** (30 + _MARGIN_SHIFT))) >> _MARGIN_SHIFT if margin >= 0 else -1
    )


@inline
def _temperature(shared: Sweeps, number: int, node: Any) -> float:
    return shared.schedule[number] * shared.temperatures[node] if shared.kind == ANNEAL else 0.0


@inline
def _update_view(shared: Sweeps, view: Labels, waves_behind: int) -> None:
    """Copy the last wave's moves to a thread's view, or all labels if it has missed a wave."""
    if waves_behind > 1:
        for node in upto(len(view)):
            view[node] = shared.labels[node]
    elif waves_behind:
        for at in upto(shared.counters[_LATELY_MOVED]):
            view[shared.moved[at]] = shared.labels[shared.moved[at]]


@inline
def _take_back(shared: Sweeps, view: Labels, part: int, first: int, last: int) -> None:
    """Undo in a view a part's proposals from `first` up to `last`."""
    for at in range(np.uint64(first), np.uint64(last)):
        node = shared.proposals[part, at]["node"]
        view[node] = shared.labels[node]


@inline
def _propose(
    network: Network,
    state: CommunityState,
    shared: Sweeps,
    table: HashedNeighbourWeights,
    view: Labels,
    number: int,
    part: int,
    thread: int,
) -> int:
    """Record the best move of each of a part's picked nodes, and its neighbours' loss of margin.

    Changes neither the partition nor `state`, and leaves `view` as it was. Returns the work.
    """
    totals, count = state.totals, node_count(network)
    picked, proposed, taken_back, chunk, work = shared.picked[part], 0, 0, 0, 0
    formed, refining = shared.counters[_FORMED] > 0, shared.kind == REFINE
    # In a first sweep from single nodes nearly all move, so all are visited again regardless.
    first_sweep = shared.kind == MOVE and number == 0 and not formed
    for at in range(shared.counts[part, 0]):
        node = picked[at]
        if node >> shared.chunk_bits != chunk:
            _take_back(shared, view, part, taken_back, proposed)
            taken_back, chunk = proposed, node >> shared.chunk_bits
        current = view[node]
        if count > CACHED_NODES and at + AHEAD < shared.counts[part, 0]:
            prefetch_rows(network[:3], picked, at, view)
            if refining:
                for arc in span(network.offsets, picked[at + AHEAD // 3]):
                    prefetch(shared.within, network.neighbours[arc])
            network.null.prefetch_node(picked[at + AHEAD // 2])
            prefetch(view, picked[at + AHEAD // 2])
            soon = picked[at + AHEAD // 6]
            network.null.prefetch_totals(totals, soon, view[soon], False)
            if not formed:
                for arc in span(network.offsets, soon):
                    network.null.prefetch_totals(totals, soon, view[network.neighbours[arc]], False)
        if refining and state.sizes[node] != 1:
            continue
        if formed:
            shared.margins[node] = _packed(margin_bound(network, view, totals, node))
            work += bound_work(network, node)
            if shared.margins[node] >= 0:
                continue
        if len(table.labels):  # To ask once for the node is quicker than once for each link.
            table.mask[0] = table_mask(degree(network, node))
            listed = _sum_links(network, shared, view, table, node)
        else:
            direct = NeighbourWeights(table.links, table.listed)
            listed = _sum_links(network, shared, view, direct, node)
        joined = table.links[table.slot(current)] != SEEN
        if shared.kind == ANNEAL:
            bits = mix_bits(shared.stream[0] + np.uint64(node) * np.uint64(0x9E3779B97F4A7C15))
            temperature = _temperature(shared, number, node)
            choice = best_move(network, totals, table, listed, node, current, temperature, bits)
        else:  # The compiler makes a much shorter loop for a temperature that it knows is 0.
            choice = best_move(network, totals, table, listed, node, current, 0.0, NO_NOISE)
        best, _, margin, slack = choice
        shared.margins[node] = -1 if first_sweep else _packed(margin)
        work += visit_work(network, node, listed)
        if best == current or (refining and joined):
            continue
        proposal = shared.proposals[part, proposed]
        proposal["node"], proposal["label"], proposal["slack"] = node, best, slack
        view[node] = current if best == NO_LABEL else best
        proposed += 1
        if not (first_sweep or refining):
            work += NODE_WORK + degree(network, node)
            losses = shared.losses[thread]
            for arc in span(network.offsets, node):
                other = network.neighbours[arc]
                loss = margin_loss(network.weights[arc], view[other], current, best)
                losses[other] += (loss + (1 << _MARGIN_SHIFT) - 1) >> _MARGIN_SHIFT
    _take_back(shared, view, part, taken_back, proposed)
    shared.counts[part, 1] = proposed
    return work


@inline
def _sum_links(network: Network, shared: Sweeps, view: Labels, table: Any, node: Any) -> int:
    if shared.kind == REFINE:
        return sum_links_within(network, view, shared.within, table, node)
    return sum_links(network, view, table, node)


@inline
def _commit(network: Network, state: CommunityState, shared: Sweeps) -> None:
    """Apply the wave's proposals in order, each only if it still beats staying.

    The links are taken as they were when it was proposed, and the null-model costs as they are now.
    A node whose proposal is dropped is visited again. If it breaks a constraint where it is, it
    leaves to be alone.
    """
    null, totals, sizes, labels = network.null, state.totals, state.sizes, shared.labels
    moved = 0
    for part in range(len(shared.counts)):
        proposals = shared.proposals[part]
        for at in range(shared.counts[part, 1]):
            if at + AHEAD < shared.counts[part, 1]:
                later, soon = proposals[at + AHEAD]["node"], proposals[at + AHEAD // 2]
                prefetch(proposals, at + 3 * AHEAD)
                null.prefetch_node(later)
                prefetch(labels, later, True)
                for label in (soon["label"], labels[soon["node"]]):
                    null.prefetch_totals(totals, soon["node"], label, True)
                    prefetch(sizes, label, True)
            node, label = proposals[at]["node"], proposals[at]["label"]
            current = labels[node]
            staying, going = null.cost(totals, node, current, True), np.inf
            if label == NO_LABEL:
                going = 0.0 if sizes[current] > 1 else np.inf
            elif sizes[label] > 0 and (shared.kind != REFINE or sizes[current] == 1):
                going = null.cost(totals, node, label, False)
            if not going - staying < proposals[at]["slack"]:
                label, shared.margins[node] = NO_LABEL if staying == np.inf else current, -1
            if label != current:
                labels[node] = move(network, state, node, current, label)
                shared.moved[np.uint64(moved)] = node
                moved += 1
    shared.counters[_MOVED] += moved
    shared.counters[_LATELY_MOVED] = moved

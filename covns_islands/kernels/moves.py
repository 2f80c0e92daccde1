"""Moving single nodes between communities."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from covns_islands.kernels.jit import inner
from covns_islands.kernels.network import (
    AHEAD,
    CACHED_NODES,
    LEAST_GAIN,
    NODE_WORK,
    Labels,
    Network,
    arcs_of,
    degree,
    fetch_ahead,
    node_count,
    scan_work,
    upto,
)
from covns_islands.kernels.pages import spacious
from covns_islands.kernels.prefetch import prefetch

# One record per community, so that weighing a candidate touches one cache line. `link` is the
# weight between it and the node being weighed, and 0 between nodes.
TALLY = np.dtype([("link", "i8"), ("outs", "f8"), ("ins", "f8"), ("size", "i8")])
Tallies = NDArray[np.void]
# Borders can creep along a path a node at a time, for quadratic work. Contraction is quicker.
_MOST_SCANS = 24


@inner
def blank_tallies(count: int) -> Tallies:
    tallies = np.empty(count, TALLY)
    spacious(tallies)
    for label in upto(count):
        record = tallies[label]
        record["link"], record["outs"], record["ins"], record["size"] = 0, 0.0, 0.0, 0
    return tallies


@inner
def tally(network: Network, labels: Labels) -> tuple[Tallies, Labels, int]:
    """Each community's record, a stack of the unused labels, and its height."""
    count = node_count(network)
    tallies = blank_tallies(count)
    for node in upto(count):
        enter(network, tallies, node, labels[node], 1)
    unused = np.empty(count + 1, np.uint32)
    height = 0
    for label in upto(count):
        unused[np.uint64(height)] = label
        height += tallies[label]["size"] == 0
    return tallies, unused, height


@inner
def enter(network: Network, tallies: Tallies, node: Any, label: Any, sign: int) -> None:
    """Count a node into a community (sign 1) or out of it (sign -1)."""
    record = tallies[label]
    record["outs"] += sign * network.outs[node]
    record["ins"] += sign * network.ins[node]
    record["size"] += sign


@inner
def link_up(network: Network, labels: Labels, tallies: Tallies, node: Any, linked: Labels) -> int:
    """Sum a node's links by community. List those communities in `linked`; return how many."""
    count = 0
    for arc in arcs_of(network, node):
        label = labels[network.neighbours[arc]]
        record = tallies[label]
        # Always writing and sometimes advancing avoids a branch that no processor can predict.
        linked[np.uint64(count)] = label
        count += record["link"] == 0
        record["link"] += network.weights[arc]
    return count


@inner
def take_gain(record: Any, out_penalty: float, in_penalty: float) -> float:
    """What the node being weighed gains by joining this community. Clears the link."""
    gain = record["link"] - (out_penalty * record["ins"] + in_penalty * record["outs"])
    record["link"] = 0
    return gain


@inner
def lead_lost(weight: int, label: Any, left: Any, joined: Any) -> np.float32:
    """The most that a neighbour's move can cost the lead of a node's community, `label`."""
    return np.float32(weight * ((label != joined) + (label == left)))


@inner
def _sure_lead(network: Network, labels: Labels, tallies: Tallies, node: Any) -> float:
    """The lead of a node's community if all its other links led to one rival.

    This stores nothing, so it takes a third of the time of weighing the rivals.
    """
    home, balance = labels[node], 0
    for arc in arcs_of(network, node):
        inside = labels[network.neighbours[arc]] == home
        balance += network.weights[arc] * (2 * inside - 1)
    out, into, record = network.outs[node], network.ins[node], tallies[home]
    expected = out * (record["ins"] - into) + into * (record["outs"] - out)
    return balance - network.penalty * expected


@inner
def _requeue(order: Labels, leads: NDArray[np.float32], queue: Labels) -> int:
    """Put the waiting nodes back in `order`, whose rows stream from memory; return how many."""
    waiting = 0
    for node in order:
        queue[waiting] = node
        waiting += leads[node] == np.inf
    return waiting


@inner
def move_nodes(network: Network, labels: Labels, order: Labels) -> tuple[float, int]:
    """Move nodes to their best community until none is unsettled; return the gain and the work.

    The queue starts as all nodes, in `order`. A node rejoins it only once its neighbours' moves
    could have used up its community's lead over the next best, which spares most visits to hubs.
    """
    count = node_count(network)
    tallies, unused, spare = tally(network, labels)
    linked = np.empty(count + 1, np.uint32)
    queue = np.empty(count + 1, np.uint32)
    leads = np.empty(count, np.float32)  # Infinite while a node is in the queue.
    spacious(leads)
    for at in upto(count):
        queue[at] = order[at]
        leads[order[at]] = np.inf
    head, tail = 0, count
    gained, work = 0.0, 2 * count
    most_work = _MOST_SCANS * scan_work(network)
    # Once communities have formed, most nodes stay, and a cheap test tells which.
    formed = 2 * spare > count
    large = count > CACHED_NODES
    # Before that, nearly all move. So the first round queues each again, and alerts no neighbour.
    opening = 0 if formed else count
    round_end = tail
    while head != tail and work < most_work:
        if large and head == round_end:
            if (tail - head) % (count + 1) > count // 16:
                head, tail = 0, _requeue(order, leads, queue)
            round_end = tail
        node = queue[np.uint64(head)]
        head = head + 1 if head < count else 0
        if large and head + AHEAD < (tail if tail >= head else count):
            fetch_ahead(network, queue, head, labels)
            if not formed:
                for arc in arcs_of(network, queue[head]):
                    prefetch(tallies, labels[network.neighbours[arc]])
                    prefetch(leads, network.neighbours[arc])
        home = labels[node]
        if formed:
            leads[node] = _sure_lead(network, labels, tallies, node)
            work += (NODE_WORK + degree(network, node)) // 2
            if leads[node] >= 0:
                continue
        candidates = link_up(network, labels, tallies, node, linked)
        enter(network, tallies, node, home, -1)
        out_penalty = network.penalty * network.outs[node]
        in_penalty = network.penalty * network.ins[node]
        stay = take_gain(tallies[home], out_penalty, in_penalty)
        best, best_gain, next_gain = home, stay + LEAST_GAIN, 0.0
        for at in upto(candidates):
            label = linked[at]
            gain = take_gain(tallies[label], out_penalty, in_penalty)
            next_gain = max(next_gain, min(gain, best_gain))
            best = label if gain > best_gain else best
            best_gain = max(gain, best_gain)
        if best_gain < 0:
            spare -= 1
            best, best_gain = unused[spare], 0.0
        enter(network, tallies, node, best, 1)
        leads[node] = best_gain - next_gain
        work += NODE_WORK + degree(network, node) + candidates
        if best != home:
            labels[node], unused[spare] = best, home
            spare += tallies[home]["size"] == 0
            gained += best_gain - stay
        if opening:
            opening -= 1
            leads[node], queue[np.uint64(tail)] = np.inf, node
            tail = tail + 1 if tail < count else 0
        elif best != home:
            work += NODE_WORK + degree(network, node)
            for arc in arcs_of(network, node):
                other = network.neighbours[arc]
                lead = leads[other] - lead_lost(network.weights[arc], labels[other], home, best)
                unsettled = lead < 0
                leads[other] = np.float32(np.inf) if unsettled else lead
                queue[np.uint64(tail)] = other
                tail += unsettled
                tail = tail if tail <= count else 0
    return gained, work

"""Leaving out arcs and nodes as the options ask, and checking that none is needed."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from covns_islands.base.text import counted, word
from covns_islands.graphs.graph import Graph, arc_list
from covns_islands.reading.options import NONE, Options, advice
from covns_islands.reading.read_log import ReadLog, listed, quoted

_TOTAL = re.compile(r"(?:the)?(?:world|wld|w00|all|grandtotal|total|sum)(?:s|total|countries)?")


def excluded_nodes(nodes: Sequence[Any], log: ReadLog) -> NDArray[np.bool_]:
    """Which nodes the option `exclude` names: by equality, or else by their text."""
    options, excluded = log.options, np.zeros(len(nodes), bool)
    if options.exclude:
        by_text = {str(name): name for name in options.exclude}
        for at, node in enumerate(nodes):
            text = str(node)
            for key in node, text, text.partition(":")[2] if options.two_mode else text:
                if key in by_text or (key is node and node in options.exclude):
                    excluded[at] = True
                    log.excluded.add(by_text.get(key, key))
    return excluded


def drop_between_layers(are_ties: Any, log: ReadLog, remedy: str = "") -> None:
    """Count the arcs between layers. `are_ties` says of each whether it joins a node's copies."""
    log.drop("between_layers", len(are_ties))
    if ties := int(np.count_nonzero(are_ties)):
        log.note("a coupling takes the place of the ties between layers")
    if others := len(are_ties) - ties:
        log.warn(
            f"left out {counted(others, 'arc')} between different nodes in different layers, since "
            f"only a node's own copies can be tied{remedy}"
        )


def check_totals(graph: Graph, log: ReadLog) -> None:
    """Stop at a node such as World, whose arc with each other node is the sum of that one's rest.

    Such a node has at least a quarter of the weight.
    """
    if NONE in (log.options.exclude or ()) or graph.node_count < 3:
        return
    _, order, outs, ins = graph.layout
    for strengths, side in (ins, 1), (outs, 0):
        if not strengths.max() >= 0.24 * graph.total_weight > 0:
            continue
        *ends, weights = arc_list(graph)
        hub, size, near = order[strengths.argmax()], len(order), ends[1 - side]
        to_hub = ends[side] == hub
        total, rest = (np.bincount(near[arcs], weights[arcs], size) for arcs in (to_hub, ~to_hub))
        parts = np.bincount(near[~to_hub], minlength=size)
        tested = (parts > 0) & (np.arange(size) != hub)
        total, rest, parts, node = total[tested], rest[tested], parts[tested], graph.nodes[hub]
        if _TOTAL.fullmatch(word(str(node))):
            # A table may list only the main partners, so that the total is more than their sum.
            is_total = len(rest) > 1 and np.mean(total >= 0.98 * rest) >= 0.8
        else:
            are_sums = np.isclose(total, rest, 0.01, 0) & (parts > 1)
            is_total = len(rest) > 2 and np.mean(are_sums) >= 0.8
        if is_total:
            raise log.error(
                f"{quoted(node)} seems to hold the totals of the other nodes; pass "
                f"{advice(exclude=node)} to leave it out, or {advice(exclude=NONE)} if it is a node"
            )


def check_nodes(graphs: Mapping[Any, Graph], options: Options, logs: list[ReadLog]) -> None:
    """The checks of the nodes' names that need the whole family."""
    options = options.forgetting("exclude", "node_names")
    excluded = {NONE}.union(*(log.excluded for log in logs))
    if unknown := [name for name in options.exclude or () if name not in excluded]:
        raise logs[0].error(
            f"no node is called {listed(unknown, 5)}; give {advice('exclude')} each name exactly, "
            "and on its own"
        )
    for log in logs:
        if options.node_names is not None and log.graphs and not log.names_nodes:
            raise log.error(f"its nodes have no attributes; leave out {advice('node_names')}")
    if capitalised := next((log for log in logs if log.has_capitals), None):
        tables = dict.fromkeys(graph.name_table for graph in graphs.values())
        warn_of_case([name for table in tables for name in table.names], "node", capitalised)


def warn_of_case(names: Iterable[Any], what: str, log: ReadLog) -> None:
    """Names that differ only in case stay different, but are seldom meant to."""
    texts = dict.fromkeys(name for name in names if isinstance(name, str))
    if len({*map(str.lower, texts)}) < len(texts):
        first: dict[str, str] = {}
        pair = next((a, b) for b in texts if (a := first.setdefault(b.lower(), b)) != b)
        log.warn(
            f"{quoted(pair[0])} and {quoted(pair[1])} are different {what}s, because case counts; "
            "if they are one, write them alike"
        )

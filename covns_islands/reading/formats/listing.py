"""Collecting a network that a file declares node by node and edge by edge."""

import html
import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from covns_islands.base.text import counted
from covns_islands.reading.options import NONE, advice
from covns_islands.reading.read_log import ReadLog, quoted
from covns_islands.reading.shapes.contents import Contents, Several
from covns_islands.reading.shapes.network import ABSENT, Network, named_by
from covns_islands.reading.tables.cells import by_key

_OPAQUE = re.compile(r"n?\d+(\.0)?|[0-9a-f-]{20,}")


class Listing:
    """`labels` has each node's id. `mutual` is whether edges are undirected by default."""

    def __init__(self, log: ReadLog, mutual: bool = True) -> None:
        self.log, self.mutual = log, mutual
        self.labels: dict[str, str | None] = {}
        # A tuple or a dict for each edge would keep the garbage collector busy.
        self._ends: list[str] = []
        self._places: list[Any] = []
        self._directions: list[bool | None] = []
        self._of_edges: defaultdict[str, dict[int, str]] = defaultdict(dict)
        self._of_nodes: dict[str, Mapping[str, Any]] = {}

    def add_node(self, place: Any, node: Any, label: Any, attributes: Mapping[str, Any]) -> None:
        if node is None or node in self.labels:
            fault = "a node has no id" if node is None else f"node {quoted(node)} is declared twice"
            raise self.log.error(f"{fault}; give each node its own id", place)
        self.labels[node], self._of_nodes[node] = label, attributes

    def add_edge(
        self, place: Any, ends: Sequence[Any], attributes: Mapping[str, str], mutual: Any = None
    ) -> None:
        if len(ends) < 2 or None in ends:
            if not self.log.options.drop_missing:
                remedy = self.log.if_missing("give it both")
                raise self.log.error(f"an edge lacks its source or its target; {remedy}", place)
            self.log.drop("missing", 1)
            return
        for name, value in attributes.items():
            self._of_edges[name][len(self._places)] = value
        self._ends += ends
        self._places.append(place)
        self._directions.append(mutual)

    def network(self, trust_ids: bool = False, **titles: Any) -> Network:
        """Nodes are named by their labels. With `trust_ids` they keep their ids, unless those are
        mere numbers. `titles` are those of `Network`.
        """
        undeclared = [end for end in dict.fromkeys(self._ends) if end not in self.labels]
        if undeclared and self.labels:
            self.log.warn(
                f"added {counted(len(undeclared), 'node')} that only edges mention, such as "
                f"{quoted(undeclared[0])}; check the spelling"
            )
        self.labels.update(dict.fromkeys(undeclared))
        if not self.labels:
            self.log.warn("holds a graph with no nodes, so its task is empty; check the export")
        position = {node: at for at, node in enumerate(self.labels)}
        ends, edges = np.fromiter(map(position.get, self._ends), np.int32), range(len(self._places))
        flags = [self.mutual if flag is None else flag for flag in self._directions]
        mutual = np.array(flags, bool) if flags else self.mutual
        columns = {
            name: [values.get(edge, ABSENT) for edge in edges]
            for name, values in self._of_edges.items()
        }
        names, place = self._names(trust_ids), self._places.__getitem__
        return Network(names, ends[::2], ends[1::2], mutual, columns, place, **titles)

    def _names(self, trust_ids: bool) -> list[str]:
        """Labels replace ids such as n0 or 61, which mean nothing in another file."""
        ids, log = list(self.labels), self.log
        if log.options.node_names is not None:
            columns = by_key([self._of_nodes.get(node, {}) for node in ids])
            return named_by(ids, {"label": [*self.labels.values()]} | columns, log)
        labels = [label or node for node, label in self.labels.items()]
        if labels != ids and (not trust_ids or all(map(_OPAQUE.fullmatch, ids))):
            label, uses = Counter(labels).most_common(1)[0]
            if uses == 1:
                log.note("nodes named by label")
                return labels
            if log.in_batch:
                raise log.error(
                    f"{uses} nodes have the label {quoted(label)}, so labels cannot match nodes "
                    f"across files; make them distinct, or pass {advice(node_names='id')} if the "
                    "ids match"
                )
        log.note("nodes named by id")
        return ids


def named_networks(networks: Sequence[tuple[str | None, Network]], log: ReadLog) -> Contents:
    """The networks of a file: by their own names if those tell them apart, else by number."""
    if not networks:
        raise log.error(f"holds no graph; check the export, or its {advice('format')}")
    if len(networks) == 1:
        return networks[0][1]
    if len({name for name, _ in networks if name}) < len(networks):
        networks = [(str(number), network) for number, (_, network) in enumerate(networks, 1)]
    return Several("graph", networks)


def unescaped(text: str) -> str:
    """With entities such as &#252; as letters. html.unescape alone would also change "cut&copy"."""
    return re.sub(r"&#?\w{1,32};", lambda entity: html.unescape(entity[0]), text)


def check_summed_times(log: ReadLog) -> None:
    if log.options.task != NONE:
        raise log.error(
            f"has times, which would be summed; pass {advice(task=NONE)} to sum them, or "
            f"export a table of edges and cut that with {advice('window')}"
        )
    log.note("all times summed")

"""One partition, from any of its usual forms, and how it is matched to a graph's nodes."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence, Set
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import filterfalse, repeat
from typing import Any

import numpy as np
from numpy.typing import NDArray

from covns_islands.base.text import counted
from covns_islands.errors import InputError
from covns_islands.graphs.graph import Graph
from covns_islands.reading.read_log import Place, ReadLog, quoted
from covns_islands.reading.source.objects import is_instance

GROUP = Set | list | tuple | range | np.ndarray


@dataclass(frozen=True)
class Membership:
    """A partition: `labels[i]` is the community of `nodes[i]`, or -1 if it has none.

    nodes: None if the labels are in a graph's own node order.
    tidy: for names from a text file, removes stray spaces where a name has no exact match.
    names: the user's own label for each number in `labels`; None if they are the numbers.
    place: locates an entry in its file.
    """

    nodes: list[Any] | None
    labels: NDArray[np.int32]
    tidy: Callable[[str], str] | None = None
    names: Sequence[Any] | None = None
    place: Place | None = None

    def over(self, graph: Graph) -> NDArray[np.int32]:
        """A label for each node of the graph, dense from 0, or -1 where there is none."""
        labels = np.append(self.labels, np.int32(-1))[self.entries(graph)]
        known = labels >= 0
        labels[known] = np.unique(labels[known], return_inverse=True)[1]
        return labels

    def entries(self, graph: Graph) -> NDArray[np.intp]:
        """Each node's place in `labels`, or -1. Nodes match by equality, else by their text."""
        if self.nodes is None:
            if len(self.labels) != len(graph.nodes):
                raise InputError(
                    f"there are {len(self.labels):,} labels for {len(graph.nodes):,} nodes; give "
                    "one for each, or a dict from node to label"
                )
            return np.arange(len(self.labels))
        if self.nodes == graph.nodes:
            return np.arange(len(self.labels))
        entries = np.fromiter(map(self.entry_of.get, graph.nodes, repeat(-1)), np.intp)
        for tidy in [str] if self.tidy is None else [str, self.tidy]:
            missing = np.flatnonzero(entries < 0).tolist()
            if not missing or len(entries) - len(missing) == self.size:
                break
            claimed = {*entries.tolist()}
            spare = {tidy(str(node)): at for node, at in self.entry_of.items() if at not in claimed}
            entries[missing] = [spare.pop(tidy(str(graph.nodes[at])), -1) for at in missing]
        return entries

    @property
    def size(self) -> int:
        """How many distinct nodes there are."""
        return len(self.labels if self.nodes is None else self.entry_of)

    @cached_property
    def entry_of(self) -> dict[Hashable, int]:
        nodes = self.nodes or []
        return _hashed(dict, zip(reversed(nodes), range(len(nodes) - 1, -1, -1), strict=True))


def without_overlap(partition: Membership, is_allowed: bool, log: ReadLog) -> Membership:
    """Refuse a node that has two labels, or if that `is_allowed`, leave it with none."""
    if partition.nodes is None or partition.size == len(partition.nodes):
        return partition
    firsts = np.array([partition.entry_of[node] for node in partition.nodes])
    conflicts = np.flatnonzero(partition.labels != partition.labels[firsts])
    if not len(conflicts):
        return partition
    if not is_allowed:
        node, entry = quoted(partition.nodes[conflicts[0]]), int(conflicts[0])
        remedy = "keep it in one, or if they are of different tasks, add a task column"
        place = partition.place(entry) if partition.place else None
        raise log.error(f"node {node} is in two communities; {remedy}", place)
    shared = np.unique(firsts[conflicts])
    log.warn(
        f"{counted(len(shared), 'node is', 'nodes are')} in several communities, so only the "
        f"{partition.size - len(shared):,} that have one label are compared"
    )
    labels = np.where(np.isin(firsts, shared), np.int32(-1), partition.labels)
    return replace(partition, labels=labels)


def labelled(nodes: list[Any] | None, labels: Iterable[Any]) -> Membership:
    """From labels of any kind. None and NaN mean that a node has none."""
    if isinstance(labels, np.ndarray) and labels.dtype.kind in "iu":
        names, codes = np.unique(labels, return_inverse=True)
        return Membership(nodes, codes.astype(np.int32), names=names.tolist())
    given = labels.tolist() if isinstance(labels, np.ndarray) else list(labels)
    known = [*filterfalse(_is_unknown, _hashed(dict.fromkeys, given, "a community's label"))]
    number = {label: at for at, label in enumerate(known)}
    return Membership(nodes, np.fromiter(map(number.get, given, repeat(-1)), np.int32), names=known)


def is_task_result(given: Any) -> bool:
    return hasattr(given, "nodes") and hasattr(given, "labels")


def _is_unknown(label: Any) -> bool:
    return label is None or is_instance(label, "pandas.api.typing.NAType") or bool(label != label)


def membership_of(given: Any) -> Membership:
    """From a dict of labels, groups of nodes, a sequence of labels, or a task's result."""
    if is_task_result(given):
        nodes, labels = list(given.nodes), given.labels
        if len(nodes) != len(labels):
            raise InputError(f"there are {len(labels)} labels for {len(nodes)} nodes; pair them")
        return labelled(nodes, labels)
    if is_instance(given, "igraph.Clustering"):
        return labelled(None, given.membership)
    if is_instance(given, "pandas.Series"):
        return labelled(given.index.tolist(), given.tolist())
    if isinstance(given, Mapping):
        values = list(given.values())
        if values and all(isinstance(value, set | list) for value in values):
            members = [member for value in values for member in value]
            is_in_own = all(key in value for key, value in given.items())
            if 2 * len(values) > len(members) > len(_hashed(set, members)) and not is_in_own:
                # cdlib's {node: [community]}: short lists, which share their members.
                return labelled([key for key, value in given.items() for _ in value], members)
            # Keyed by community, or by node as networkx's generators do: the same groups.
            groups = dict.fromkeys(_hashed(frozenset, group) for group in values)
            return grouped(groups, list(given))
        return labelled(list(given), values)
    if isinstance(given, np.ndarray) and given.ndim == 1 and given.dtype != object:
        return labelled(None, given)
    if not isinstance(given, Iterable) or isinstance(given, str | bytes):
        raise InputError(
            f"an object of type {type(given).__name__} is not a partition; give a dict from node "
            "to label, a list of sets of nodes, a label for each node, or a result"
        )
    items = list(given)
    if items and all(isinstance(item, GROUP) for item in items):
        return grouped(items)
    return labelled(None, items)


def _hashed(collect: Callable[[Any], Any], items: Any, what: str = "a partition's nodes") -> Any:
    try:
        return collect(items)
    except TypeError as error:
        raise InputError(f"{what} must be hashable, not an {error}") from None


def grouped(groups: Iterable[Any], names: Sequence[Any] = ()) -> Membership:
    """From the nodes of each community. The `names` are used if each has its own."""
    members = [list(group) for group in groups]
    labels = np.repeat(np.arange(len(members), dtype=np.int32), [len(group) for group in members])
    nodes = [node for group in members for node in group]
    return Membership(nodes, labels, names=names if len({*names}) == len(members) else None)

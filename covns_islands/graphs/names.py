"""Node names. The graphs of a family share one table of them, and hold only numbers."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from contextlib import suppress
from decimal import Decimal
from functools import cached_property
from itertools import count
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from covns_islands.errors import InputError

MOST_NODES = 2**31 - 1


class NameTable:
    """Distinct node names. A node's number is its position in `names`."""

    def __init__(self, names: list[Any]) -> None:
        self.names = names

    def take(self, numbers: NDArray[np.integer]) -> NDArray[Any]:
        """The names of these numbers, as an array of objects."""
        return self._objects.take(numbers)

    def joined(self, numbers: NDArray[np.integer]) -> str:
        """The names of these numbers as one text, with a NUL between each two."""
        return "\0".join(self._texts.take(numbers).tolist())

    @cached_property
    def _texts(self) -> NDArray[Any]:
        return np.fromiter(map(str, self.names), object, len(self.names))

    @cached_property
    def _objects(self) -> NDArray[Any]:
        return np.fromiter(self.names, object, len(self.names))

    def __reduce__(self) -> tuple[Any, ...]:
        return NameTable, (self.names,)


def merged(tables: Iterable[NameTable]) -> tuple[NameTable, dict[NameTable, NDArray[np.int32]]]:
    """One table with the names of all these, and for each of them its names' new numbers."""
    number_of: dict[Hashable, int] = defaultdict(count().__next__)
    renumbered: dict[NameTable, NDArray[np.int32]] = {}
    previous = None
    for table in dict.fromkeys(tables):
        if previous is not None and table.names == previous.names:
            renumbered[table] = renumbered[previous]
        else:
            numbers = map(number_of.__getitem__, table.names)
            renumbered[table] = np.fromiter(numbers, np.int32, len(table.names))
        previous = table
    return NameTable(list(number_of)), renumbered


def checked_nodes(nodes: Iterable[Hashable]) -> list[Any]:
    try:
        names = nodes.tolist() if isinstance(nodes, np.ndarray) else list(nodes)
        distinct = len(names) if isinstance(nodes, range) else len(set(names))
    except TypeError as error:
        raise InputError(f"nodes must be a sequence of hashable objects: {error}") from None
    if distinct < len(names):
        seen: set[Hashable] = set()
        for name in names:
            if name in seen:
                raise InputError(f"node {name!r} is listed twice; give each node one name")
            seen.add(name)
    if len(names) > MOST_NODES:
        raise InputError(f"a graph can have at most {MOST_NODES:,} nodes")
    return names


def name_order(nodes: Sequence[Any]) -> NDArray[np.int32]:
    """Positions sorted by name. Shorter text comes first, which keeps numbered nodes in order."""
    if isinstance(nodes, range) and nodes.step > 0:
        return np.arange(len(nodes), dtype=np.int32)
    kinds = set(map(type, nodes))
    if kinds == {int}:
        with suppress(OverflowError):
            return np.array(nodes, np.int64).argsort(kind="stable").astype(np.int32)
    order = list(range(len(nodes)))
    if kinds == {str}:
        order.sort(key=nodes.__getitem__)
        by_text = np.array(order, np.int32)
        lengths = np.fromiter(map(len, nodes), np.int32, len(nodes))
        return by_text[np.argsort(lengths[by_text], kind="stable")]
    order.sort(key=lambda position: _sort_key(nodes[position]))
    return np.array(order, np.int32)


def _sort_key(node: Any) -> tuple[Any, ...]:
    if isinstance(node, Real | Decimal):
        return (0, node)
    if isinstance(node, str):
        return (1, len(node), node)
    if isinstance(node, tuple):
        return (2, *map(_sort_key, node))
    if isinstance(node, frozenset):
        return (3, *sorted(map(_sort_key, node)))
    # An object whose text holds its address, which differs between runs, keeps its place.
    text = str(node)
    return (5,) if " at 0x" in text else (4, type(node).__name__, text)

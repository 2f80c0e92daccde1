"""The graphs of a network that declares its nodes, and whose edges have attributes."""

from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from covns_islands.base.text import word
from covns_islands.graphs.names import NameTable
from covns_islands.reading.columns import titles
from covns_islands.reading.options import NONE, OF_WINDOWS, advice
from covns_islands.reading.read_log import Place, ReadLog, listed, quoted
from covns_islands.reading.shapes.arcs import Graphs, RawArcs, check_arcs, declared_graph
from covns_islands.reading.tables.cells import is_number

# Stands for an attribute that an edge lacks. Such an edge weighs 1, while None is a missing weight.
ABSENT = object()
_NUMBERS: Any = Real | Decimal | np.bool_ | None


@dataclass
class Network:
    """`sources` and `targets` are positions in `nodes`. `mutual` is as in `RawArcs`.

    attributes: a value of each attribute for each edge, or `ABSENT`.
    place: for a file, locates an edge. Its attributes are then text.
    weight_titles: the attributes that may be the weight, in order of preference.
    are_records: whether the edges are like a table's rows. An attribute such as "year" then makes
        tasks with no flag, and sources and targets may be two kinds of node.
    """

    nodes: list[Any]
    sources: NDArray[np.int32]
    targets: NDArray[np.int32]
    mutual: bool | NDArray[np.bool_]
    attributes: dict[Any, list[Any]]
    place: Place | None = None
    weight_titles: Sequence[Collection[str]] = ({"weight"},)
    are_records: bool = False


def network_graphs(network: Network, log: ReadLog) -> Graphs:
    log.refuse_options("is a graph, not a table of edges", "source", "target")
    if not network.are_records:
        log.refuse_options("is a graph, not a table of edges", "two_mode")
    known = {NONE, *(word(str(name)) for name in network.attributes)}
    for role, lapsing in ("weight", ["weight"]), ("task", ["task"]), ("time", OF_WINDOWS):
        given = getattr(log.options, role)
        if given is None or not known.issuperset(map(word, str(given).split(","))):
            log.options = log.options.forgetting(*lapsing)
    asked = log.options.weight
    if not isinstance(asked, Hashable) or ("," in str(asked) and asked not in network.attributes):
        return _as_table(network, {}, log)
    weight = _weight_attribute(network, log)
    others = known - {word(str(weight))}
    is_titled = network.are_records and bool(
        others & titles.TASKS or titles.layers_of_ends([*others])
    )
    has_tasks = log.options.names_columns or (is_titled and log.options.task is None)
    if log.options.weight is None:
        _check_unused(network, weight, has_tasks, log)
    weights = np.ones(len(network.sources)) if weight is None else _weights(network, weight, log)
    arcs = RawArcs(network.sources, network.targets, weights, network.mutual)
    check_arcs(arcs, network.nodes, network.place, log)
    if has_tasks or log.options.two_mode:
        with log.using(weight=NONE if weight is None else str(weight)):
            return _as_table(
                network, {} if weight is None else {str(weight): weights.tolist()}, log
            )
    log.note("no weights" if weight is None else f"weight from {quoted(weight)}")
    if unused := [name for name in network.attributes if name != weight]:
        log.note(f"not used: the edges' {listed(unused, 6)}")
    return {None: declared_graph(network.nodes, arcs, log)}


def _weight_attribute(network: Network, log: ReadLog) -> Any:
    given, names = log.options.weight, list(network.attributes)
    if given in names:
        return given
    for known in network.weight_titles if given is None else [{word(str(given))}]:
        if matches := [name for name in names if word(str(name)) in known]:
            if len(matches) == 1 or "weight" in matches:
                return "weight" if "weight" in matches else matches[0]
            raise log.error(f"{listed(matches)} could each be the weight; give {advice('weight')}")
    if given not in (None, NONE) and len(network.sources):
        choices = listed([*names, NONE])
        raise log.error(f"no edge has {quoted(given)}; give {advice('weight')} one of {choices}")
    return None


def _check_unused(network: Network, weight: Any, has_tasks: bool, log: ReadLog) -> None:
    """Stop if the only numbers would go unused, or parallel edges of different times be summed."""
    for name, values in network.attributes.items():
        texts = (str(value) for value in values if value is not ABSENT)
        if name in (weight, log.options.time, log.options.task):
            continue
        if titles.names_tasks(str(name)):
            is_summed = not (has_tasks or log.options.task) and len({*texts}) > 1
            if is_summed and _has_parallel_edges(network):
                raise log.error(
                    f"parallel edges would be summed over their {quoted(name)}; pass "
                    f"{advice(weight=weight or NONE)} to sum them, or {advice(task=name)} for a "
                    "task of each value"
                )
        elif weight is None and titles.may_be_weight(str(name)) and all(map(is_number, texts)):
            raise log.error(
                f"the edges have no 'weight', but numbers in {quoted(name)}; pass "
                f"{advice(weight=name)}, or {advice(weight=NONE)} to count each edge as 1"
            )


def _has_parallel_edges(network: Network) -> bool:
    ends = np.array([network.sources, network.targets], np.int64)
    ends = np.where(network.mutual, np.sort(ends, axis=0), ends)
    return len(np.unique(ends[0] << 32 | ends[1])) < len(network.sources)


def _weights(network: Network, name: Any, log: ReadLog) -> NDArray[np.float64]:
    values = network.attributes[name]
    kinds = {*map(type, values)}
    if type(ABSENT) in kinds:
        log.note("1 where an edge has no weight")
        one = "1" if network.place else 1
        values = [one if value is ABSENT else value for value in values]
    if network.place:
        import pyarrow as pa

        from covns_islands.reading.columns.numbers import parse_numbers

        return parse_numbers(pa.array(values, pa.string()), network.place, log)
    # numpy would turn the text "2" into a number. None becomes NaN, which is checked later.
    if not all(issubclass(kind, _NUMBERS) for kind in kinds):
        for value, *ends in zip(values, network.sources, network.targets, strict=True):
            if not isinstance(value, _NUMBERS):
                place = "the arc from {} to {}".format(*(quoted(network.nodes[at]) for at in ends))
                raise log.error(f"has weight {quoted(value)}; make it a real number", place)
    return np.array(values, np.float64)


def _as_table(network: Network, weights: dict[str, list[float]], log: ReadLog) -> Graphs:
    """Edges are cut into tasks, or their ends into two modes, as the rows of a table are."""
    from covns_islands.reading.shapes.edges import edge_graphs
    from covns_islands.reading.tables.typed import frame_table

    sources, targets = NameTable(network.nodes).take(np.array([network.sources, network.targets]))
    are_arcs = ~np.broadcast_to(network.mutual, len(sources))
    columns = {"source": [*sources], "target": [*targets], "directed": are_arcs.tolist()} | weights
    for name, values in network.attributes.items():
        columns.setdefault(str(name), [None if value is ABSENT else value for value in values])
    table = frame_table(columns, log)
    if network.place:
        table = replace(table, place=network.place)
    with log.using(split=NONE):
        return edge_graphs(table)


def named_by(ids: list[Any], attributes: Mapping[Any, list[Any]], log: ReadLog) -> list[Any]:
    """The nodes' names, from the attribute that the options choose; else their ids."""
    wanted, log.names_nodes = str(log.options.node_names or "id"), True
    known = {"id": ids} | {str(key).lower(): values for key, values in attributes.items()}
    names = attributes.get(wanted, known.get(wanted.lower()))
    if names is None:
        choices = listed(list(dict.fromkeys([*attributes, "id"])))
        raise log.error(f"no node has {quoted(wanted)}; {advice('node_names')}: one of {choices}")
    owners: dict[Any, Any] = {}
    for node, name in zip(ids, names, strict=True):
        if name in (None, "") or owners.setdefault(name, node) != node:
            fault = "no" if name in (None, "") else f"node {quoted(owners[name])}'s"
            raise log.error(
                f"node {quoted(node)} has {fault} {quoted(wanted)}; give each its own, or pass "
                f"{advice(node_names='id')}"
            )
    log.note(f"nodes named by {wanted}")
    return names

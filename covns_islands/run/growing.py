"""Which graphs of an input are new to a result. A log may have grown, or be given in parts."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from covns_islands.base.settings import named
from covns_islands.base.text import listing
from covns_islands.errors import InputError
from covns_islands.graphs.graph import Graph, digest_of, family_nodes, given_arcs, summed
from covns_islands.run.resuming import AlreadyDone


def new_graphs(
    old: Mapping[Any, Graph], given: Mapping[Any, Graph], revise: int
) -> dict[Any, Graph]:
    """The graphs to add, and those of the result's windows that the input completes.

    A graph that the result has already, with the same arcs, is left out.
    """
    _check_directions(old, given)
    given = _named_as_in(old, given)
    keys = list(old)
    _check_same_grid(keys, list(old.values())[-1], given)
    position_of = {str(key): at for at, key in enumerate(keys)}
    graphs = {}
    for key, graph in given.items():
        if (at := position_of.get(str(key))) is None:
            graphs[key] = graph
        elif (whole := _completed(str(key), old[keys[at]], graph)) is not None:
            graphs[keys[at]] = whole
            if (needed := len(keys) - at) > revise:
                raise InputError(
                    f"the input adds events to the result's window {key!r}; pass "
                    f"{named('revise', needed)} to search it again"
                )
    if not graphs:
        raise AlreadyDone(f"the result already has {listing([*map(repr, given)])}; nothing is new")
    _check_no_events_are_missing(old, given)
    return graphs


def _completed(name: str, old: Graph, new: Graph) -> Graph | None:
    """A window with its old events and its new ones, each once. None if none is new."""
    before, now = old.origin.events, new.origin.events
    if before is not None and now is not None and now[0] > before[1]:
        whole = summed(old, new)
        whole.origin = new.origin._replace(events=(before[0], now[1]))
        return whole
    if digest_of(new) == digest_of(old):
        return None
    if now is None:
        raise InputError(
            f"the result already has {name!r}; give {named('extend')} only new graphs, under new "
            "names"
        )
    if (before is None or now[0] <= before[0]) and _contains(new, old):
        return new
    raise InputError(
        f"the input has neither all of the result's events in the window {name!r} nor only later "
        "ones, so some could be lost or count twice; give the whole log"
    )


def _contains(new: Graph, old: Graph) -> bool:
    """Whether every old arc is there again, and no lighter unless events can be negative."""
    added, weights = summed(new, old, -1.0), new.layout.rows.weights
    if added.arcs > new.arcs:
        return False
    rounding = 1e-9 * np.abs(weights).max(initial=0)
    return weights.min(initial=0) < 0 or added.layout.rows.weights.min(initial=0) >= -rounding


def _check_same_grid(keys: Sequence[Any], last: Graph, given: Mapping[Any, Graph]) -> None:
    """A result that does not say how it was read tells the grid of its windows by their names."""
    windows = [key for key, graph in given.items() if graph.origin.events]
    if last.origin.options or not windows:
        return
    try:
        old, new = (np.array(list(map(str, names)), "datetime64") for names in (keys, windows))
    except ValueError:
        return
    days_or_finer = np.datetime_data(old.dtype)[0] not in "YM"
    old, new = (times.astype("datetime64[us]").astype(np.int64) for times in (old, new))
    step = np.gcd.reduce(np.diff(old)) or np.gcd.reduce(np.diff(new))
    if days_or_finer and step and (new[0] - old[0]) % step:
        raise InputError(
            f"the input's windows do not lie on the result's grid; pass "
            f"{named('window_start', str(keys[0]))}, with the time of day at which that began"
        )


def _check_no_events_are_missing(old: Mapping[Any, Graph], given: Mapping[Any, Graph]) -> None:
    """A new window that overlaps an old one needs events that the result has only as a sum."""
    origin = list(old.values())[-1].origin
    options = origin.options or {}
    may_overlap = options.get("cumulative") or options.get("step") not in (
        None,
        options.get("window"),
    )
    firsts = [events[0] for graph in given.values() if (events := graph.origin.events)]
    if may_overlap and origin.events and firsts and min(firsts) > origin.events[0]:
        raise InputError(
            "the result's windows overlap, so the new ones need its events too; give the whole log"
        )


def _check_directions(old: Mapping[Any, Graph], new: Mapping[Any, Graph]) -> None:
    """An edge is two arcs, so graphs and ties of two kinds would not weigh alike."""
    kinds = {graph.directed for graph in old.values()}
    others = [
        repr(name) for name, graph in new.items() if graph.arcs and graph.directed not in kinds
    ]
    if others:
        kind = "directed" if True in kinds else "undirected"
        raise InputError(
            f"the result's graphs are {kind}, unlike {listing(others)}; "
            f"read the new graphs with {named(kind, True)}"
        )


def _named_as_in(old: Mapping[Any, Graph], new: Mapping[Any, Graph]) -> Mapping[Any, Graph]:
    """A file has the node "7", or a date as text, where Python has the object: they are one."""
    known, added = (family_nodes(list(graphs.values())).names for graphs in (old, new))
    if not set(added).isdisjoint(known):
        return new
    by_text, renamed = {str(node): node for node in known}, {}
    for key, graph in new.items():
        nodes = [by_text.get(str(node), node) for node in graph.nodes]
        renamed[key] = Graph(nodes, *given_arcs(graph), directed=graph.directed, signed=True)
        renamed[key].planted = graph.planted
        renamed[key].origin = graph.origin
    return renamed

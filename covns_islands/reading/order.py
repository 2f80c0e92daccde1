"""The order of tasks, which tracking and ordered coupling take for the order of time."""

import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from datetime import datetime
from itertools import compress
from typing import Any

from covns_islands.errors import InputError
from covns_islands.graphs.graph import Graph
from covns_islands.reading.dates import NO_YEAR, time_in
from covns_islands.reading.options import DAY_FIRST, MONTH_FIRST, Options, advice
from covns_islands.reading.read_log import ReadLog

# Each name without its time, and that time as numbers: air/2019 is ("air/", (2019,)).
ParsedTimes = list[tuple[str, tuple[float, ...]]]


class FixedOrder(dict[Any, Any]):
    """Graphs whose order the user asked for, so that `out_of_order` never objects to it."""


def out_of_order(names: Iterable[Any], ranks: Mapping[Any, float] | None = None) -> str | None:
    """A message with the remedy, if the tasks' names are times that are not in order.

    `names` may be a dict of graphs. If those have a layer and a time, each layer is checked alone.
    `ranks` are sort keys for names that have an order of their own, such as ordered categories.
    """
    if isinstance(names, FixedOrder):
        return None
    places, names = _places(names), list(names)
    inversions = [_first_inversion(parsed) for parsed in _parsings(names, ranks, places)]
    if not inversions or inversions[0] is None or None in inversions:
        return None
    first, second = (str(names[at]) for at in inversions[0])
    return (
        f"the tasks are not in order of time: {first!r} comes before {second!r}; pass "
        f"{advice(sort_tasks=True)}, or {advice(sort_tasks=False)} to keep this order"
    )


def are_times(names: Iterable[Any]) -> bool:
    """Whether the names differ only in a time that each holds, as flows_2019 and flows_2020 do."""
    return any(
        len({rest for rest, _ in parsed}) == 1 for parsed in _parsings(list(names), None, {})
    )


def are_ordered(graphs: Mapping[Any, Graph]) -> bool:
    """Whether the graphs follow one another: they have times or are numbered, and are no layers."""
    if _places(graphs):
        return True
    if any(graph.origin.is_layer for graph in graphs.values()):
        return False
    return are_times(graphs) or len({re.sub(r"[\d.]*\d", "0", str(name)) for name in graphs}) == 1


def set_places(tasks: Sequence[tuple[Sequence[Any], Graph]], is_time: Sequence[bool]) -> None:
    """Give each graph a layer and a time, if the parts of its name hold both.

    With `is_time` [False, True], the parts ("air", 2019) make the place ("air", "2019").
    """
    if all(is_time) or not any(is_time):
        return
    for parts, graph in tasks:
        layer = (str(part) for part, timed in zip(parts, is_time, strict=True) if not timed)
        graph.origin = graph.origin._replace(
            place=("/".join(layer), "/".join(map(str, compress(parts, is_time))))
        )


def set_nested_places(tasks: Sequence[tuple[Any, Any, Graph]]) -> None:
    """Places for tasks called outer/inner, where the outer name is a file's, a sheet's or a key.

    So air.csv and sea.csv with the same years are layers, as are the tasks of 2019.csv and
    2020.csv. Files that share few of their tasks' names are parts of one series instead.
    """
    inner = {task[1] for task in tasks}
    if len(inner) == len(tasks) or None in inner:
        return
    dated = are_times({task[0] for task in tasks})
    if all(graph.origin.place for _, _, graph in tasks):
        parts = [((outer, *(graph.origin.place or ())), graph) for outer, _, graph in tasks]
        set_places(parts, [dated, False, True])
    elif 3 * len(inner) <= 2 * len(tasks):
        set_places([(task[:2], task[2]) for task in tasks], [dated, are_times(inner)])


def arranged(graphs: dict[Any, Any], options: Options, logs: list[ReadLog]) -> dict[Any, Any]:
    """The graphs in the order that `sort_tasks` asks for. By default, only times are sorted."""
    ranks = {name: rank for log in logs for name, rank in log.ranks.items()}
    form = None if options.window else options.time_format
    if options.sort_tasks is False:
        return FixedOrder(graphs)
    if options.sort_tasks is None and not (logs and form):
        if not (logs and (fault := out_of_order(graphs, ranks))):
            return graphs
        # Months with no year may run on from December to January.
        if not ranks and not any(re.search(r"\d{4}", str(name)) for name in graphs):
            raise logs[0].error(fault)
    names = in_order(graphs, ranks, form)
    if names != list(graphs):
        for log in logs:
            log.note("tasks sorted")
    return FixedOrder((name, graphs[name]) for name in names)


def in_order(names: Iterable[Any], ranks: Mapping[Any, float], form: str | None) -> list[Any]:
    """The names sorted by time if all of them hold one, and else in natural order."""
    places, by_name = _places(names), sorted(names, key=lambda name: natural(str(name)))
    with suppress(ValueError, re.error):
        if form:
            times = {name: places[name][1] if places else str(name) for name in by_name}
            return sorted(by_name, key=lambda name: datetime.strptime(times[name], form))
    orders = [
        [name for _, name in sorted(zip(parsed, by_name, strict=True), key=lambda pair: pair[0][1])]
        for parsed in _parsings(by_name, ranks, places)
    ] or [by_name]
    if orders[0] != orders[-1] and form not in (DAY_FIRST, MONTH_FIRST):
        raise InputError(
            f"tasks such as {str(by_name[0])!r} can be read as times in two ways; pass "
            f"{advice(time_format=DAY_FIRST)}, {advice(time_format=MONTH_FIRST)} or a pattern such "
            f"as '%b-%y', or {advice(sort_tasks=False)} to keep their order"
        )
    return orders[-1 if form == MONTH_FIRST else 0]


def natural(name: str) -> tuple[list[int | str], str]:
    """A key that puts 2 before 10."""
    parts = re.split(r"([0-9]{1,99})", name.casefold())
    return [int(part) if at % 2 else part for at, part in enumerate(parts)], name


def _places(graphs: Iterable[Any]) -> dict[Any, tuple[str, str]]:
    """Each task's layer and time, if all of them have those; else nothing."""
    items = graphs.items() if isinstance(graphs, Mapping) else ()
    places = {
        name: place for name, g in items if isinstance(g, Graph) and (place := g.origin.place)
    }
    return places if len(places) == len(items) else {}


def _parsings(
    names: list[Any], ranks: Mapping[Any, float] | None, places: Mapping[Any, tuple[str, str]]
) -> list[ParsedTimes]:
    """Each way to read all the names as times: 01/02/2024 has two, and so has Jan-24."""
    pairs = [places.get(name) or ("", str(name)) for name in names]
    if places and not ranks:
        with suppress(ValueError):
            ranks = {name: float(time) for name, (_, time) in places.items()}
    if ranks and all(name in ranks for name in names):
        return [[(layer, (ranks[name],)) for name, (layer, _) in zip(names, pairs, strict=True)]]
    parsings: list[ParsedTimes] = []
    for is_day_first in True, False:
        with suppress(ValueError):
            parsed = ((layer, time_in(time, is_day_first)) for layer, time in pairs)
            parsings.append([(layer + rest, time) for layer, (rest, time) in parsed])
    return parsings


def _first_inversion(parsed: ParsedTimes) -> tuple[int, int] | None:
    """The positions of the first two names of one series that are out of order.

    A series is the names that differ only in their time, such as air/2020 and air/2019.
    """
    latest: dict[str, int] = {}
    steps = []
    for at, (series, _) in enumerate(parsed):
        if series in latest:
            steps.append((latest[series], at))
        latest[series] = at
    times = [(parsed[before][1], parsed[after][1]) for before, after in steps]
    # Months with no year may run on from December to January.
    if all(b[0] == NO_YEAR and len(b) > 1 and (b[1] - a[1]) % 12 == 1 for a, b in times):
        return None
    return next((step for step, (a, b) in zip(steps, times, strict=True) if b < a), None)

"""Stopping where no title or flag settles a column's role, and its values speak against it.

Each message names the flags for the likely reading, and those that insist on the literal one.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from covns_islands.base.text import word
from covns_islands.reading.columns import titles
from covns_islands.reading.columns.roles import Roles, is_positional
from covns_islands.reading.options import NONE, advice
from covns_islands.reading.order import are_times
from covns_islands.reading.tables.sample import (
    DATES,
    OTHER_TIMES,
    STAMPS,
    YEARS,
    Sample,
    are_entries,
    is_sparse_grid,
    numbers_in,
)
from covns_islands.reading.tables.table import RawTable


def check_roles(table: RawTable, roles: Roles, unused: list[int]) -> None:
    """`unused` are the columns that hold values but have no role."""
    of_roles = _of_positions if is_positional(table) else _of_titles
    if doubt := of_roles(table, roles, unused) or _of_intervals(table, roles, unused):
        raise table.log.error(doubt)


def _of_titles(table: RawTable, roles: Roles, unused: list[int]) -> str | None:
    if not table.options.given("source", "target") and len(unused) > 1 and _is_period(table, roles):
        return (
            f"{table.title(*roles.sources, *roles.targets)} look like times; name the ends, as in "
            f"{advice(source=table.key(unused[0]), target=table.key(unused[1]))}, or keep these "
            f"with {advice(source=table.key(roles.sources[0]))}"
        )
    measures = [at for at in unused if titles.may_be_weight(table.name(at))]
    measures = [at for at in measures if table.sample(at).is_numeric]
    times = [
        column
        for column in unused
        if titles.names_times(table.name(column))
        or table.sample(column).times == DATES
        or (table.sample(column).times and not titles.is_key(table.name(column)))
    ]
    if doubt := _of_summed_times(table, roles, times):
        return doubt
    measures = [column for column in measures if column not in times]
    if roles.weights or table.options.weight is not None or not measures:
        return None
    dated = [column for column in measures if are_times([table.name(column)])]
    if len(dated) > 1:
        way = f"{advice(weight=','.join(str(table.key(at)) for at in dated))} for a task each"
    else:
        way = " or ".join(advice(weight=table.key(column)) for column in measures[:3])
    return (
        f"no column is named as the weight, but there are numbers in {table.title(*measures)}; "
        f"pass {way}, or {advice(weight=NONE)} to count each row as 1"
    )


def _is_period(table: RawTable, roles: Roles) -> bool:
    """Whether `from` and `to` bound a period: as dates, years, Unix times or serial dates."""
    ends = roles.sources[0], roles.targets[0]
    if table.sample(ends[0]).times == DATES:
        return True
    starts, stops = (table.sample(column).numbers for column in ends)
    if not (starts and stops) or (len(starts) == len(stops) and np.any(np.less(stops, starts))):
        return False
    are_serial = (
        min(starts) > 20_000 and max(stops) < 60_000 and word(table.name(ends[0])) == "from"
    )
    return are_serial or all(table.sample(column).times for column in ends)


def _of_summed_times(table: RawTable, roles: Roles, times: list[int]) -> str | None:
    """Times that differ within a task would be summed. A column such as `year` asks for that."""
    if any(word(table.name(column)) in titles.PERIODS for column in roles.tasks):
        return None
    tasks = [table.sample(column).cells for column in roles.tasks]
    count = max(len({*zip(*tasks, strict=True)}), 1)
    times = [at for at in times if len({*zip(table.sample(at).cells, *tasks, strict=True)}) > count]
    if not times or table.options.given("task", "window"):
        return None
    unused = [column for column in roles.unused(table) if column != times[0]]
    kept = ",".join(str(table.key(column)) for column in roles.tasks) or NONE
    return (
        f"the times in {table.title(*times)} would be summed; pass "
        f"{_split_by(table, times[0], unused)}, or {advice(task=kept)} to sum them"
    )


def _split_by(table: RawTable, column: int, others: Sequence[int] = ()) -> str:
    """The flags that make tasks of a column of times or layers."""
    values, kind = table.sample(column).values, table.sample(column).times
    numbers, key = table.sample(column).numbers, table.key(column)
    window: Any = "1y" if kind == YEARS else "1mo"
    if numbers and not kind and len({*values}) > max(len(values) / 4, 5):
        # A power of ten that cuts the span into 10 to 100 windows, or fewer if it is short.
        window = 10 ** len(f"{(max(numbers) - min(numbers)) // 100:.0f}")
    elif not kind or OTHER_TIMES.match(values[0]):
        return advice(task=key)
    cut: dict[str, Any] = {"time": key}
    if ends := [other for other in others if _ends_interval(table, column, other)]:
        cut["until"], window = table.key(ends[0]), "1y" if kind else window
    return f"{advice(**cut, window=window)}, or {advice(task=key)} for a task of each value"


def _of_intervals(table: RawTable, roles: Roles, unused: list[int]) -> str | None:
    if not roles.time or table.options.until is not None:
        return None
    for column in unused:
        if _ends_interval(table, roles.time[0], column):
            return (
                f"{table.title(column)} seems to hold the ends of intervals; pass "
                f"{advice(until=table.key(column))} to count a row in every window that it "
                f"overlaps, or {advice(until=NONE)} to count it only at its start"
            )
    return None


def _ends_interval(table: RawTable, start: int, end: int) -> bool:
    """Whether `end` holds the same kind of times, and is named an end or is next and later."""
    kind = table.sample(start).times
    if table.sample(end).times != kind or not (kind or table.sample(end).is_numeric):
        return False
    if titles.is_interval_end(table.name(end)):
        return True
    closed = {*table.sample(end).values}
    rows = zip(table.sample(start).cells, table.sample(end).cells, strict=True)
    # Text sorts as times do if it starts with the year. A delay within a day is no interval.
    days = [(first[:10], last[:10]) for first, last in rows if last in closed]
    is_later = all(first <= last for first, last in days if first[:4].isdigit())
    lasts = 2 * sum(first[: len(last)] != last[: len(first)] for first, last in days) > len(days)
    return bool(kind) and end == start + 1 and is_later and lasts


def _of_positions(table: RawTable, roles: Roles, unused: list[int]) -> str | None:
    (source, *_), (target, *_), weights = roles[:3]
    literal: dict[str, Any] = {"source": source + 1, "target": target + 1}
    after = [column for column in unused if column > target]
    if table.options.weight == NONE:
        after = after[1:]
    if after and not table.options.given("task", "window"):
        literal["task"] = NONE
    if not table.options.given("source", "target", "two_mode"):
        if roles.layers and not _are_layers(table, (source, target), roles.layers):
            return f"seems not to be `node layer node layer weight`; pass {_layouts(table)}"
        is_bare = target == source + 1 < len(table.columns) - 1 and not any(roles[3:])
        if is_bare and (doubt := _of_ends(table, source)):
            return f"{doubt}; if not, pass {advice(**literal)}"
    if weights and table.options.weight is None and (doubt := _of_weights(table, roles)):
        return f"{doubt}; if it holds the weights, pass {advice(weight=weights[0] + 1)}"
    if table.options.given("task", "window"):
        return None
    times = [column for column in after if table.sample(column).times]
    if doubt := _of_summed_times(table, roles, times):
        return doubt
    numbers = [
        column for column in after if table.sample(column).is_numeric and column not in times
    ]
    if numbers and not (table.options.given("source") and table.options.given("weight")):
        return (
            f"has {len(table.columns)} columns and no header to say what they hold; pass "
            f"{_layouts(table)}, or {advice(task=NONE)} to leave out {table.title(*numbers)}"
        )
    if after and not (weights or times or table.options.given("source", "target", "weight")):
        return (
            f"{table.title(after[0])} holds no numbers for weights; pass {advice(weight=NONE)} "
            f"to leave it out, {advice(task=after[0] + 1)} or {advice(task=source + 1)} for "
            f"layers, or {advice(format='adjacency')} if each line lists a node and its neighbours"
        )
    return None


def _of_ends(table: RawTable, source: int) -> str | None:
    """Times, layers, row numbers or the entries of a matrix may stand where the ends should."""
    first, second, third = (table.sample(source + offset) for offset in range(3))
    timed = [sample.times in (DATES, STAMPS) for sample in (first, second)]
    shifted = advice(source=source + 2, target=source + 3)
    if timed == [False, True]:
        return f"{table.title(source + 1)} looks like times; pass {_split_by(table, source + 1)}"
    if table.options.format is None and (is_sparse_grid(table.corner) or _is_stack(table)):
        return f"could be a matrix; pass {_as_matrix(table)}"
    if _counts_rows(first.cells[:50], second.cells[:50]):
        return f"{table.title(source)} only counts the rows; if it is an index, pass {shifted}"
    if timed == [True, False] or _stands_apart(first, second, third):
        return (
            f"{table.title(source)} looks like times or layers; pass {_split_by(table, source)}, "
            f"or {shifted} to sum them"
        )
    return None


def _counts_rows(sources: list[str], targets: list[str]) -> bool:
    first = 1 if sources[0] == "1" else 0
    numbers = [str(first + row) for row in range(len(sources))]
    # In a path or a ring, each target is the next row's source.
    return len(sources) > 10 and sources == numbers and targets[:-1] != numbers[1:]


def _stands_apart(first: Sample, second: Sample, third: Sample) -> bool:
    """Whether the second column has less in common with the first than with the third."""
    firsts, seconds, thirds = ({*sample.cells} for sample in (first, second, third))
    if len(thirds) < 3 or any(number % 1 for number in third.numbers):
        return False
    literal, shifted, nodes = first.similarity(second), second.similarity(third), seconds | thirds
    is_disjoint = len(nodes) > 9 and 3 * len(nodes & firsts) < len(firsts)
    is_in_order = len(nodes) > 19 and bool(first.numbers) and first.numbers == sorted(first.numbers)
    return shifted >= 0.5 and (
        (len(first.cells) > 4 and 3 * literal < shifted)
        or (is_disjoint and 2 * len(seconds & thirds) > len(nodes))
        or (is_in_order and shifted > max(literal + 0.15, 0.9))
    )


def _is_stack(table: RawTable) -> bool:
    """Whether the first rows form square blocks that are symmetric or have an empty diagonal."""
    cells, size = table.corner, table.corner.shape[1]
    if len(table) % len(table.columns) or not are_entries(cells):
        return False
    blocks = cells[: len(cells) // size * size].reshape(-1, size, size)
    is_hollow = not any(cell.strip("0.,e+") for cell in blocks.diagonal(0, 1, 2).flat)
    return is_hollow or np.array_equal(blocks, blocks.swapaxes(1, 2))


def _as_matrix(table: RawTable) -> str:
    if len(table) % len(table.columns) == 0:
        return f"{advice(format='matrix')} for a square matrix, or several"
    two_kinds = f"{advice(format='matrix', two_mode=True)} for a matrix of two kinds of node"
    if len(table) == len(table.columns) + 1:
        return f"{advice(format='matrix', header=True)} for one below its labels, or {two_kinds}"
    return two_kinds


def _layouts(table: RawTable) -> str:
    """The flags for the usual layouts of four or more columns."""
    ways = [f"{advice(task=1)} for `layer u v weight`", f"{advice(task=4)} for `u v weight layer`"]
    layered = [(0, 1, "u layer v layer"), (1, 0, "layer u layer v")]
    # Layers are usually fewer than nodes, and the likelier layout is to come first.
    for source, layer, layout in sorted(
        layered, key=lambda way: -len({*table.sample(way[1]).cells})
    ):
        if _are_layers(table, (source, source + 2), [layer, layer + 2]):
            unweighted = {"weight": NONE} if len(table.columns) == 4 else {}
            flags = advice(source=source + 1, target=source + 3, task=layer + 1, **unweighted)
            ways.insert(0, f"{flags} for `{layout}`")
    ways.insert(0 if len(table.columns) > 5 else len(ways), _as_matrix(table))
    return ", ".join(ways)


def _are_layers(table: RawTable, ends: tuple[int, int], layers: list[int]) -> bool:
    """Whether most rows are arcs within a layer, or tie a node to itself in another."""
    same_node, same_layer = _are_equal(table, *ends), _are_equal(table, *layers)
    return bool(np.mean(same_node ^ same_layer) >= 0.6 and np.any(same_layer & ~same_node))


def _are_equal(table: RawTable, first: int, second: int) -> Any:
    return np.array(table.sample(first).cells) == np.array(table.sample(second).cells)


def _of_weights(table: RawTable, roles: Roles) -> str | None:
    """The column after the ends may hold times, as in `u v t`, or the target's layer."""
    (column,) = roles.weights
    if roles.tasks and len(table) > 5 and _are_equal(table, column, roles.tasks[0]).mean() > 0.8:
        return f"{table.title(column)} looks like layers; if so, pass {advice(weight=NONE)}"
    kind = table.sample(column).times
    is_open = not table.options.given("task", "window") and len({*table.sample(column).cells}) > 1
    if kind == STAMPS or (is_open and (kind == YEARS or _numbers_snapshots(table, roles))):
        return (
            f"{table.title(column)} looks like times or layers; pass {_split_by(table, column)}, "
            f"or {advice(weight=NONE)} to sum them"
        )
    return None


def _numbers_snapshots(table: RawTable, roles: Roles) -> bool:
    """Whether whole numbers in the place of the weights more likely number snapshots.

    Under times a pair of nodes recurs. They come in order; or they are used about evenly, and no
    pair recurs under one number, where chance would give several that do.
    """
    values = np.array(numbers_in(table.sample(roles.weights[0]).cells))
    if len(values) < 8 or not np.isfinite(values).all() or values.min() < 0 or np.any(values % 1):
        return False
    steps, uses = np.unique(values, return_counts=True)
    is_consecutive, is_even = np.ptp(steps) < len(steps), uses.max() <= 4 * uses.min()
    arcs = [*zip(*(table.sample(end[0]).cells for end in roles[:2]), strict=True)]
    repeats = np.unique(arcs, axis=0, return_counts=True)[1]
    distinct = len({*zip(arcs, values.tolist(), strict=True)})
    if np.all(values[1:] >= values[:-1]):
        counts_up = is_consecutive and 4 * len(steps) <= len(values) and (is_even or steps[0] == 0)
        is_log = len(values) > 100 and np.ptp(steps) > 1e4
        return bool(counts_up or is_log or distinct > 1.05 * len(repeats))
    recurs = (repeats * (repeats - 1)).sum() / 2 >= 6 * len(steps)
    return bool(is_consecutive and is_even and distinct == len(arcs) and recurs)

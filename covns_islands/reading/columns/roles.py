"""Which columns of an edge table hold the source, target, weight, task and time.

Flags come first, then known titles, and with no header the columns' order. Values never choose
between two readings that would both work: `doubts.py` may only stop the run.
"""

from collections.abc import Collection, Iterable
from typing import Any, NamedTuple

from covns_islands.base.text import word
from covns_islands.reading.columns import titles
from covns_islands.reading.options import NONE, Options, advice
from covns_islands.reading.read_log import listed, quoted
from covns_islands.reading.tables.cells import UNITS, is_number
from covns_islands.reading.tables.heading import HeaderRules
from covns_islands.reading.tables.sample import DATES, are_entries
from covns_islands.reading.tables.table import RawTable


class Roles(NamedTuple):
    """Positions of columns.

    sources, targets: the columns that together name an end.
    weights: none, one, or several that make a task each.
    tasks: the columns that together name a task.
    time, until: when a row happens or starts, and when it ends; at most one column each.
    layers: the layers of the two ends, if each has its own. The first may be among the `tasks`.
    """

    sources: list[int]
    targets: list[int]
    weights: list[int]
    tasks: list[int]
    time: list[int]
    until: list[int]
    layers: list[int]

    def unused(self, table: RawTable) -> list[int]:
        used = {column for columns in self for column in columns}
        return [column for column in range(len(table.columns)) if column not in used]

    def describe(self, table: RawTable) -> str:
        names = "source", "target", "weight", "task", "time", "until", "layers"
        pairs = zip(names, self, strict=True)
        used = [f"{name} from {table.title(*columns)}" for name, columns in pairs if columns]
        return ", ".join(used if self.weights else [*used, "no weights"])


def edge_header_rules(options: Options) -> HeaderRules:
    """How to know the header of an edge table."""
    given = [getattr(options, role) for role in ("source", "target", "weight", "task", "time")]
    names = [name for value in given for name in (value, *_several(value, []))]
    asked = {word(name) for name in names if isinstance(name, str) and not word(name).isdigit()}
    asked -= {NONE, ""}

    def certain(cells: list[str]) -> bool:
        is_layered = titles.layers_of_ends(cells) is not None
        return is_layered or titles.names_both_ends(cells) or bool(asked & {*map(word, cells)})

    return HeaderRules(certain, titles.is_known, options.header)


def is_positional(table: RawTable) -> bool:
    """Whether the columns have no titles, or only numbers. A square table may be a matrix."""
    if table.header is None or not titles.are_numbers(table.header):
        return table.header is None
    return len(table) != len({*table.header} - {""}) or not are_entries(table.corner[:, 1:])


def choose_roles(table: RawTable) -> Roles:
    flagged = "source", "target", "weight", "task", "time", "until"
    roles = Roles._make([*(find_columns(table, role) for role in flagged), []])
    taken = [column for columns in roles for column in columns]
    if twice := [column for column in taken if taken.count(column) > 1]:
        raise table.log.error(f"{table.title(twice[0])} is given two roles; choose another")
    if max(len(roles.time), len(roles.until)) > 1:
        raise table.log.error(f"{advice('time')} and {advice('until')} take one column each")
    if table.options.window is not None and not roles.time:
        roles.time.append(_time_column(table, roles))
    (_by_position if is_positional(table) else _by_title)(table, roles)
    if len(roles.sources) != len(roles.targets):
        raise table.log.error(f"give {advice('source')} and {advice('target')} as many columns")
    if table.options.task is None:
        roles.tasks[:0] = roles.layers[:1]
    return roles


def find_columns(table: RawTable, role: str) -> list[int]:
    """The columns that an option gives: by name in any case, and failing that by number from 1."""
    header, columns = table.header or [], []
    for text in (str(part).strip() for part in _several(getattr(table.options, role), header)):
        matches = (
            [at for at, title in enumerate(header) if title and spelling(title) == spelling(text)]
            for spelling in (str, str.casefold, word)
        )
        if named := next(filter(None, matches), None):
            if len(named) > 1:
                raise table.log.error(
                    f"{len(named)} columns are called {quoted(text)}; give {advice(role)} a number"
                )
            columns += named
        elif text.isdecimal() and 1 <= int(text[:9]) <= len(table.columns):
            columns.append(int(text) - 1)
        elif text.casefold() != NONE or role in ("source", "target", "time"):
            numbers = f"a number from 1 to {len(table.columns)}"
            choices = f"one of {listed(header)}, or {numbers}" if header else numbers
            # A folder's code book has neither ends nor the columns that the flags name.
            has_ends = table.options.given("source", "target") or titles.names_ends(header)
            may_be_book = role in ("source", "target") or (header and not has_ends)
            fail = table.no_ends if may_be_book else table.log.error
            raise fail(f"no column {quoted(text)} for {advice(role)}; give {choices}")
    return columns


def _several(given: Any, header: list[str]) -> list[Any]:
    """The columns in a list, or in text such as "year,month" that is not itself a column's name."""
    if isinstance(given, str):
        return [given] if given in header else given.split(",")
    return [] if given is None else list(given) if isinstance(given, Iterable) else [given]


def _time_column(table: RawTable, roles: Roles) -> int:
    """The column that a window cuts: one with a title such as `date`, or the only one it could."""
    spoken_for = titles.SOURCES | titles.TARGETS | titles.WEIGHT_TITLES
    columns = [
        column
        for column in roles.unused(table)
        if (kind := table.sample(column).times) or titles.names_times(table.name(column))
        if titles.stem(table.name(column)) not in spoken_for or kind == DATES
    ]
    titled = [at for at in _titled(table, roles, titles.TIMES) if table.sample(at).times]
    if len(columns := titled or columns) == 1:
        return columns[0]
    cause = "none plainly holds them"
    if columns:
        first, second = map(table.key, columns[:2])
        cause = (
            f"{table.title(*columns)} could each hold them; pass {advice(time=first, until=NONE)}, "
            f"or for intervals {advice(time=first, until=second)}"
        )
    raise table.log.error(f"{advice('window')} needs {advice('time')}, a column of times: {cause}")


def _by_position(table: RawTable, roles: Roles) -> None:
    """Source, target and weight, in the columns that the flags leave."""
    is_muxviz = len(table.columns) == 5 and ".edges" in table.log.origin.lower()
    if is_muxviz and not (
        table.options.given("source", "target", "window") or {*roles.tasks} - {1}
    ):
        roles.sources[:], roles.targets[:], roles.layers[:] = [0], [2], [1, 3]
    # Beside numbered titles, a blank one heads the rows' own numbers.
    free = [column for column in roles.unused(table) if not table.header or table.name(column)]
    for end in roles.sources, roles.targets:
        if not (end or free):
            raise table.no_ends(
                "an arc needs a source and a target, but there is only one field for them; name "
                f"the separator with {advice('separator')}, or the format with {advice('format')}",
                table.place(0),
            )
        end[:] = end or [free.pop(0)]
    # In `node layer node layer weight`, the target's layer lies as the source's does.
    if len(roles.tasks) == 1 and abs(offset := roles.tasks[0] - roles.sources[0]) == 1:
        twin = roles.targets[0] + offset
        if twin in free and (len(table.columns) == 5 or table.options.weight is not None):
            roles.layers[:] = roles.tasks[0], free.pop(free.index(twin))
    later = [column for column in free if column > max(roles.sources + roles.targets)]
    if table.options.weight is None and later:
        has_number = any(is_number(cell.strip(UNITS)) for cell in table.sample(later[0]).cells)
        roles.weights[:] = later[:1] if has_number else []


def _by_title(table: RawTable, roles: Roles) -> None:
    header = table.header or []
    layers = titles.layers_of_ends(header) or ()
    if layers and {*layers} - {*roles.tasks[:1]} <= {*roles.unused(table)}:
        roles.layers[:] = layers
    for end, role, known in (
        (roles.sources, "source", titles.SOURCES),
        (roles.targets, "target", titles.TARGETS),
    ):
        by_stem = [at for at in roles.unused(table) if titles.stem(header[at]) in known]
        end[:] = end or _only(table, role, _titled(table, roles, known) or by_stem)
    if not (roles.sources or roles.targets):
        free = roles.unused(table)
        pair = titles.paired_ends([header[at] if at in free else "" for at in range(len(header))])
        # Two kinds of node are named for what they are, as user and film.
        kinds = _untitled(table, roles) if table.options.two_mode else []
        if ends := pair or (kinds[:2] if len(kinds) > 1 else None):
            roles.sources[:], roles.targets[:] = ends[:1], ends[1:]
    if not (roles.sources and roles.targets):
        raise _no_ends(table, roles)
    if table.options.weight is None:
        choices = (_titled(table, roles, known) for known in titles.WEIGHTS)
        roles.weights[:] = _only(table, "weight", next(filter(None, choices), []))
    if table.options.task is None:
        known = titles.TASKS - titles.PERIODS if roles.time else titles.TASKS
        roles.tasks[:] = _only(table, "task", _titled(table, roles, known))


def _titled(table: RawTable, roles: Roles, known: Collection[str]) -> list[int]:
    return [column for column in roles.unused(table) if word(table.name(column)) in known]


def _untitled(table: RawTable, roles: Roles) -> list[int]:
    """The free columns whose titles give them no role."""
    known = {"id", "index"} | titles.WEIGHT_TITLES | titles.TASKS | titles.TIMES
    free = [at for at in roles.unused(table) if not titles.numbers_rows(table.name(at))]
    return [column for column in free if word(table.name(column)) not in known]


def _only(table: RawTable, role: str, columns: list[int]) -> list[int]:
    """The one candidate, if there is any, or the one that has the role's own name."""
    # In a table of from and to, a column called source says where the data came from.
    if role != "source" or "target" in map(word, table.header or []):
        columns = [column for column in columns if word(table.name(column)) == role] or columns
    if len(columns) > 1:
        keys = [str(table.key(column)) for column in columns]
        raise table.log.error(
            f"{table.title(*columns)} could each be the {role}; choose with {advice(role)}, as in "
            f"{advice(**{role: keys[0]})}, or take all with {advice(**{role: ','.join(keys)})}"
        )
    return columns


def _no_ends(table: RawTable, roles: Roles) -> Exception:
    missing = [role for role, end in zip(("source", "target"), roles, strict=False) if not end]
    free = [at for at in _untitled(table, roles) if table.sample(at).times != DATES]
    words = [column for column in free if not table.sample(column).is_numeric]
    spare = next((columns for columns in (free, words) if len(columns) == len(missing)), None)
    names = [*map(table.key, spare)] if spare else ["COLUMN"] * len(missing)
    remedy = f"pass {advice(**dict(zip(missing, names, strict=True)))}"
    if not spare:
        remedy += ", or several columns for each, as in state,county"
    if len(missing) > 1:
        remedy += (
            f" (or pass {advice(header=False)} if those are data, {advice(two_mode=True)} for two "
            f"kinds of node, or {advice(format='matrix')} for a matrix)"
        )
    message = f"no {' or '.join(missing)} column among {listed(table.header or [])}; {remedy}"
    return (table.no_ends if len(missing) > 1 else table.log.error)(message)

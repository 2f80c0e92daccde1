"""Which columns of an edge table hold the source, target, weight, task and time."""

import re
from collections.abc import Collection
from typing import NamedTuple

import pyarrow.compute as pc

from covns_islands.reading.account import listed, quoted
from covns_islands.reading.options import NONE, Column, Options
from covns_islands.reading.tables.cells import is_number, word
from covns_islands.reading.tables.heading import Vocabulary
from covns_islands.reading.tables.table import Record, Table, is_text

_SOURCES = {"source", "from", "origin", "src", "sender", "exporter"}
_TARGETS = {"target", "to", "destination", "dst", "dest", "receiver", "recipient", "importer"}
_WEIGHTS = {"weight", "weights", "edgeweight", "value", "count", "w", "flow", "amount"}
_LAYERS = {"task", "layer"}
_TASKS = {*_LAYERS, "year", "period", "snapshot"}
_TIMES = {"time", "timestamp", "date", "datetime", "month", "week", "day", "quarter"}
_BOOKKEEPING = {"id", "edgeid", "label", "index", "key", "unnamed0"}
_LETTER_PAIRS = [("u", "v"), ("i", "j")]
_NODE_NOUN = re.compile(
    r"v|col(umn)?|.*(node|vertex|id|name)|gene|protein|user|person|author|actor|character|hero"
    r"|word|item|team|city|country"
)
_AFFIXES = re.compile(r"^(?:node|id)|(?:node|vertex)?(?:id|name|label|code)?$")


class Roles(NamedTuple):
    """Positions of columns. Several `tasks` columns together name one task."""

    source: int
    target: int
    weight: int | None
    tasks: list[int]
    time: int | None


def edge_vocabulary(options: Options) -> Vocabulary:
    """How to know the header of an edge table."""
    given = [options.source, options.target, options.weight, options.task, options.time]
    asked = {word(each) for each in given if isinstance(each, str) and not each.isdigit()}
    asked -= {NONE, ""}

    def certain(cells: list[str]) -> bool:
        return names_both_ends(cells) or not asked.isdisjoint(map(word, cells))

    return Vocabulary(certain, _is_likely_header, options.header)


def names_both_ends(cells: list[str]) -> bool:
    stems = {_stem(cell) for cell in cells}
    return not (stems.isdisjoint(_SOURCES) or stems.isdisjoint(_TARGETS))


def choose_roles(table: Table, options: Options) -> Roles:
    """The columns that the options name, and for the rest those that the table suggests."""
    given = {
        role: _find(table, role, getattr(options, role))
        for role in ("source", "target", "weight", "time")
    }
    tasks = _find_tasks(table, options.task)
    taken = [column for column in (*given.values(), *tasks) if column is not None]
    if twice := [column for column in taken if taken.count(column) > 1]:
        raise table.account.error(f"{table.title(twice[0])} is given two roles; choose another")
    free = [column for column in range(len(table.columns)) if column not in taken]
    source, target = _ends(table, given["source"], given["target"], free)
    free = [column for column in free if column not in (source, target)]
    weight = given["weight"]
    if options.weight is None and table.header is None:
        later = (each for each in free if each > max(source, target) and _sample(table, each))
        weight = next(later, None)
    elif options.weight is None and numbered_columns(table)[:2] == [source, target]:
        weight = next((each for each in numbered_columns(table)[2:] if each in free), None)
    elif options.weight is None:
        weight = _only(table, "weight", _named(table, free, _WEIGHTS))
    if options.task is None:
        usual = _TASKS if options.time is None else _LAYERS
        task = _only(table, "task", _named(table, free, usual))
        tasks = [] if task is None else [task]
    return Roles(source, target, weight, tasks, given["time"])


def account_for(table: Table, roles: Roles, options: Options, also_used: int | None) -> None:
    """Say which columns were used, and warn of any that look as if they should have been."""
    uses = [("source", roles.source), ("target", roles.target), ("weight", roles.weight)]
    uses += [*(("task", column) for column in roles.tasks), ("time", roles.time)]
    used = {column: role for role, column in uses if column is not None}
    parts = [f"{role} from {table.title(column)}" for column, role in used.items()]
    table.account.note(", ".join(parts + ["no weights"] * (roles.weight is None)))
    unused = [
        column
        for column in range(len(table.columns))
        if column not in used and column != also_used and _sample(table, column)
    ]
    if unused:
        table.account.note(f"not used: {_titles(table, unused)}")
    times = _named(table, unused, _TIMES) if options.task is None and options.time is None else []
    if times:
        table.account.warn(
            f"{_titles(table, times)} went unused, so all times are summed; to split by time, "
            + table.account.advice(
                "pass --task, or --time and --window (--task none keeps the sum)",
                "add a task column",
            )
        )
    numeric = [each for each in unused if each not in times and _is_measure(table, each)]
    settled = options.weight is not None and (roles.weight is None or options.given("task", "time"))
    if numeric and not settled:
        table.account.warn(
            f"the numbers in {_titles(table, numeric)} went unused; "
            + table.account.advice(
                "to use them or not, pass --weight and --task, each a column or none",
                "only the columns source, target, weight and task count",
            )
        )


def _titles(table: Table, columns: list[int]) -> str:
    names = [(table.header and table.header[column]) or column + 1 for column in columns]
    return f"column{'s' * (len(names) > 1)} {listed(names, 6)}"


def _stem(name: str) -> str:
    return _AFFIXES.sub("", word(name))


def _is_likely_header(cells: list[str], below: list[Record]) -> bool:
    """Column words and pairs such as gene1, gene2 are a header unless the rows use them too."""
    words = [word(cell) for cell in cells]
    lower = {word(cell) for record in below for cell in record.cells}
    if pair := _numbered_pair(words):
        # BRCA1 and BRCA2 are a pair too, but of names.
        stem = words[pair[0]][:-1]
        return bool(_NODE_NOUN.fullmatch(stem)) and not any(w.startswith(stem) for w in lower)
    known = (_SOURCES | _TARGETS | _WEIGHTS | _TASKS | _TIMES) - {"w"}
    return not known.isdisjoint(words) and lower.isdisjoint(filter(None, words))


def _numbered_pair(words: list[str]) -> tuple[int, int] | None:
    """The one pair of columns that differ only by a closing 1 and 2, or A and B."""
    position = {each: at for at, each in enumerate(words)}
    pairs = [
        (at, position[each[:-1] + second])
        for at, each in enumerate(words)
        for first, second in ("12", "ab")
        if len(each) > 1 and each.endswith(first) and each[:-1] + second in position
        if each[:-1] + "3" not in position and each[:-1] + "0" not in position
    ]
    return pairs[0] if len(pairs) == 1 else None


def numbered_columns(table: Table) -> list[int]:
    """The columns of a list of arcs that pandas or R saved with only numbers for names."""
    header = table.header or []
    columns = list(range(header[:1] == [""], len(header)))
    names, size = [header[column] for column in columns], len(columns)
    numbered = any(
        names == [f"{prefix}{first + at}" for at in range(size)]
        for prefix, first in (("", 0), ("V", 1), ("X", 1))
    )
    # A square table may be a matrix.
    return columns if numbered and 2 <= size <= 4 and size != len(table) else []


def _ends(table: Table, source: int | None, target: int | None, free: list[int]) -> tuple[int, int]:
    if table.header is None:
        spare = iter(free)
        source = next(spare, None) if source is None else source
        target = next(spare, None) if target is None else target
        if source is None or target is None:
            raise table.error(
                "an arc needs a source and a target, but there is only one field for them; "
                "name the separator with --separator, or the format with --format",
                0,
            )
        return source, target
    if source is None:
        source = _only(table, "source", _named_end(table, free, _SOURCES))
    if target is None:
        target = _only(table, "target", _named_end(table, free, _TARGETS))
    if source is not None and target is not None:
        return source, target
    if source is None and target is None:
        words = [word(name) if at in free else "" for at, name in enumerate(table.header)]
        letters = [(words.index(a), words.index(b)) for a, b in _LETTER_PAIRS if {a, b} <= {*words}]
        if pair := _numbered_pair(words) or next(iter(letters), None):
            return pair
        if (first := numbered_columns(table)[:2]) and {*first} <= {*free}:
            return first[0], first[1]
    missing = [role for role, column in [("source", source), ("target", target)] if column is None]
    way_out = f"pass {' and '.join(f'--{role} COLUMN' for role in missing)}"
    if not table.account.has_options:
        way_out = f"rename the right one{'s' * (len(missing) > 1)} to {' and '.join(missing)}"
    elif table.written and len(missing) > 1:
        way_out += " (or --no-header if that line is data, or --format matrix for a matrix)"
    raise table.account.error(
        f"no {' or '.join(missing)} column among {listed(table.header)}; {way_out}",
        table.header_line,
    )


def _named(table: Table, columns: list[int], words: Collection[str]) -> list[int]:
    return [column for column in columns if table.header and word(table.header[column]) in words]


def _named_end(table: Table, columns: list[int], words: Collection[str]) -> list[int]:
    header = table.header or []
    return _named(table, columns, words) or [at for at in columns if _stem(header[at]) in words]


def _only(table: Table, role: str, candidates: list[int]) -> int | None:
    """The one candidate, or the one that has the role's own name."""
    # In a table of from and to, a column called source says where the data came from.
    if role != "source" or _named(table, list(range(len(table.columns))), ["target"]):
        candidates = _named(table, candidates, [role]) or candidates
    if len(candidates) > 1:
        raise table.account.error(
            f"{_titles(table, candidates)} could each be the {role}; "
            + table.account.advice(f"choose with --{role}, by name or number", "keep only one")
        )
    return candidates[0] if candidates else None


def _find_tasks(table: Table, given: Column | None) -> list[int]:
    parts: list[Column | None] = [given]
    if isinstance(given, str) and given not in (table.header or []):
        parts = [*given.split(",")]
    return [column for part in parts if (column := _find(table, "task", part)) is not None]


def _find(table: Table, role: str, given: Column | None) -> int | None:
    """The column of that name, in any case; failing that, of that number, from 1."""
    if given is None:
        return None
    text, header = str(given).strip(), table.header or []
    for same in (str, str.casefold, word):
        found = [at for at, name in enumerate(header) if name and same(name) == same(text)]
        if len(found) > 1:
            raise table.account.error(
                f"{len(found)} columns are called {quoted(text)}; give --{role} a number"
            )
        if found:
            return found[0]
    if text.casefold() == NONE and role in ("weight", "task"):
        return None
    if text.isdecimal() and 1 <= int(text) <= len(table.columns):
        return int(text) - 1
    choices = f"one of {listed(header)}, or " if header else "as there is no header, "
    raise table.account.error(
        f"no column {quoted(text)} for --{role}; give {choices}a number from 1 to "
        f"{len(table.columns)}"
    )


def _sample(table: Table, column: int) -> list[str]:
    """Some of a column's values that are not blank."""
    array = table.columns[column].drop_null()
    if is_text(array) and not any(array.slice(0, 200).to_pylist()):
        array = array.filter(pc.not_equal(array, ""))
    return [text for value in array.slice(0, 200).to_pylist() if (text := str(value).strip())]


def _is_measure(table: Table, column: int) -> bool:
    """Whether a column is mostly numbers, and not just an index."""
    if table.header is not None:
        name = word(table.header[column])
        if name in _BOOKKEEPING or (column == 0 and not name):
            return False
    values = _sample(table, column)
    return 2 * sum(map(is_number, values)) > len(values)

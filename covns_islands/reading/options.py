"""How to read. The flags, the keywords of `read` and their checks all follow from `Options`."""

# ruff: noqa: RUF009
import codecs
import re
import shlex
from argparse import BooleanOptionalAction
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from datetime import timedelta, timezone, tzinfo
from typing import Any

from covns_islands.base.settings import Kind, named, one_of
from covns_islands.errors import InputError
from covns_islands.reading.catalogue import FORMATS, TABLES

Column = str | int

OBJECTIVES = ("modularity", "cpm", "signed")
NONE = "none"
SPACES = " "
SERIAL, DAY_FIRST, MONTH_FIRST = "serial", "day-first", "month-first"
_DIRECTIONS = ("directed", "undirected")
_FORMATS = (*TABLES, *FORMATS)
OF_WINDOWS = ("window", "time", "until", "step", "window_start", "time_zone", "cumulative")
OF_COLUMNS = ("source", "target", "task", *OF_WINDOWS)


def advice(bare: str = "", /, **options: Any) -> str:
    """Options as a message recommends them, each spelled by `named`.

    `advice(header=False, task=1)` is "--no-header --task 1" on the command line, ready for a
    shell, and "header=False, task=1" in Python. `advice("task")` is "--task", or "task=".
    """
    if named("task") == "task":
        return f"{bare}=" if bare else ", ".join(map(named, options, options.values()))
    words = (
        value if type(value) is bool else shlex.quote(str(value)) for value in options.values()
    )
    flags = map(named, options, words)
    return " ".join(flags) or named(bare)


def _separator(name: str, given: Any) -> str:
    separator = {"tab": "\t", "\\t": "\t", "space": SPACES}.get(str(given), str(given))
    if len(separator) != 1 or not separator.isascii() or separator in '"\r\n\0':
        raise InputError(f"{name} must be one ASCII character, tab or space, not {given!r}")
    return separator


def _split(name: str, given: Any) -> str:
    return NONE if given == NONE else _separator(name, given)


def _decimal(name: str, given: Any) -> str:
    if given not in (".", ","):
        raise InputError(f"{name} must be '.' or ',', not {given!r}")
    return given


def _encoding(name: str, given: Any) -> str:
    try:
        "a".encode(codecs.lookup(given).name)
    except (LookupError, TypeError, ValueError):
        raise InputError(f"{name} {given!r} is not known; try utf-8, cp1251 or gbk") from None
    return given


def _nodes(_: str, given: Any) -> tuple[Any, ...]:
    several = isinstance(given, Iterable) and not isinstance(given, str | bytes)
    return tuple(given) if several else (given,)


def time_zone(name: str, given: Any) -> tzinfo:
    """The zone of a name such as Europe/Berlin, or of an offset such as +01:00 or UTC-5."""
    from zoneinfo import ZoneInfo

    if isinstance(given, tzinfo):
        return given
    try:
        if match := re.fullmatch(r"(?:UTC)?(?:([-+])(\d\d?):?([0-5]\d)?)?", given.upper() or "?"):
            sign, hours, minutes = (part or "0" for part in match.groups())
            return timezone(timedelta(hours=int(sign + hours), minutes=int(sign + minutes)))
        return ZoneInfo(given)
    except (AttributeError, KeyError, OSError, ValueError):
        raise InputError(
            f"{name} {given!r} is not known; give a name such as Europe/Berlin, or UTC-05:00"
        ) from None


def _option(metavar: str, help: str, check: Any = lambda _, value: value, **more: Any) -> Any:
    kind = Kind(check, {"metavar": metavar, "help": help, **more})
    return field(default=None, metadata={"kind": kind})


def _switch(help: str, action: Any = "store_true", default: bool | None = False) -> Any:
    kind = Kind(lambda _, value: bool(value), {"action": action, "help": help, "default": None})
    return field(default=default, metadata={"kind": kind})


def _either(help: str) -> Any:
    """A switch that also has a --no- form. Either form settles the question."""
    return _switch(help, BooleanOptionalAction, None)


@dataclass(frozen=True)
class Options:
    """The reading options. Where one is None, the input's titles and syntax decide."""

    source: Column | None = _option("COLUMN", "a name or a number from 1, or several: state,county")
    target: Column | None = _option("COLUMN", "likewise (default: target, to, destination...)")
    weight: Any = _option("COLUMN", "or none, or several for a task each (default: weight...)")
    task: Column | None = _option("COLUMN", "or none, or several: year,month (default: task...)")
    undirected: bool = _switch("each record is an edge, not an arc")
    directed: bool = _switch("each record is an arc, where the format leaves that open")
    split: str | None = _option("CHARACTER", "between several nodes in one cell, or none", _split)
    drop_negative: bool = _switch("leave out arcs of negative weight, and count them")
    drop_missing: bool = _switch("leave out rows with no weight or no end, and count them")
    drop_loops: bool | None = _either("leave out loops, and count them")
    exclude: tuple[Any, ...] | None = _option(
        "NODE", "leave out this node and its arcs; may be repeated", _nodes, action="append"
    )
    two_mode: bool | None = _either("sources and targets are different nodes")
    node_names: str | None = _option("ATTRIBUTE", "name the nodes by this, or by id")
    pool_files: bool | None = _either("all the files are one table")
    sort_tasks: bool | None = _either("tasks in order of time, else of name; or keep their order")
    time: Column | None = _option("COLUMN", "cut events into windows by these times")
    until: Column | None = _option("COLUMN", "rows are intervals, which end before these times")
    window: str | float | None = _option("LENGTH", "such as 6h, 14d, 2w, 1mo or 1y")
    step: str | float | None = _option("LENGTH", "between windows' starts (default: the window)")
    window_start: Any = _option("midnight|TIME", "of the first window (default: midnight)")
    time_zone: tzinfo | None = _option("ZONE", "whose clock cuts days, as in Asia/Tokyo", time_zone)
    cumulative: bool = _switch("each window starts at the first event")
    time_format: str | None = _option("PATTERN", "day-first, month-first, serial, or as %%y%%m%%d")
    format: str | None = _option("NAME", ", ".join(_FORMATS), one_of(*_FORMATS).check)
    header: bool | None = _either("the first row names columns")
    separator: str | None = _option("CHARACTER", "or tab, or space", _separator)
    decimal: str | None = _option("MARK", "a point or a comma", _decimal)
    encoding: str | None = _option("NAME", "such as cp1251 or gbk", _encoding)
    sheet: str | None = _option("NAME", "a sheet or a variable, or several: A,B")
    # A setting of the search, so it has no flag here.
    objective: str = OBJECTIVES[0]
    # The options that come from an earlier reading. They lapse where they do not apply.
    remembered: frozenset[str] = frozenset()

    @classmethod
    def of(cls, given: Mapping[str, Any], remembered: Mapping[str, Any] | None = None) -> "Options":
        """From keywords, of which None means not given, and which override the `remembered`."""
        given = {name: value for name, value in given.items() if value is not None}
        replaced = {*given, *(_DIRECTIONS if given.keys() & _DIRECTIONS else ())}
        earlier = {
            name: value for name, value in (remembered or {}).items() if name not in replaced
        }
        return cls(**earlier, **given, remembered=frozenset(earlier))

    def __post_init__(self) -> None:
        one_of(*OBJECTIVES).check(named("objective"), self.objective)
        for name, kind in OPTIONS.items():
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, kind.check(named(name), value))
        if self.directed and self.undirected:
            raise InputError(f"give {advice('directed')} or {advice('undirected')}, not both")
        if self.window is None and (odd := self.given(*OF_WINDOWS)):
            raise InputError(f"{odd} needs the length of a window, such as {advice(window='14d')}")

    def keywords(self) -> dict[str, Any]:
        """The options that were given, as keywords of `read` that JSON can hold."""
        values = ((name, getattr(self, name)) for name in OPTIONS)
        return {name: _plain(value) for name, value in values if value is not _DEFAULTS[name]}

    def forgetting(self, *names: str) -> "Options":
        """Without those of these options that are only remembered."""
        lapsed = self.remembered.intersection(names)
        return replace(self, **{name: _DEFAULTS[name] for name in lapsed}) if lapsed else self

    @property
    def signed(self) -> bool:
        return self.objective != OBJECTIVES[0]

    @property
    def names_columns(self) -> bool:
        """Whether any option is given that applies only to a table of edges."""
        return bool(self.given("source", "target", "window")) or self.task not in (None, NONE)

    def given(self, *names: str) -> str | None:
        """The first of these options that was given, as a message names it; else None."""
        values = ((name, getattr(self, name)) for name in names)
        return next((advice(name) for name, v in values if v is not None and v is not False), None)


OPTIONS: dict[str, Kind] = {f.name: f.metadata["kind"] for f in fields(Options) if f.metadata}
_DEFAULTS: dict[str, Any] = {option.name: option.default for option in fields(Options)}


def _plain(value: Any) -> Any:
    if isinstance(value, Iterable) and not isinstance(value, str):
        return [part if type(part) is int else str(part) for part in value]
    return value if type(value) in (bool, int, float) else str(value)

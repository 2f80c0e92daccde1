"""The read log: how one input is to be read, and what was found and decided in it."""

import logging
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from covns_islands.base.limits import excess, is_out_of_memory
from covns_islands.base.text import counted, listing
from covns_islands.base.warning import warn_caller
from covns_islands.errors import CovnsError, InputError
from covns_islands.reading.options import NONE, Options, advice

logger = logging.getLogger(__name__)

# Gives a record's line number, or other words that locate it, for an error message.
Place = Callable[[int], str | int]
# Why a record is left out, and what one and several such records are called.
DROPPED = {
    "negative": ("negative weight", ""),
    "missing": ("record with a missing value", "records with missing values"),
    "loops": ("loop", ""),
    "excluded": ("arc of an excluded node", "arcs of excluded nodes"),
    "between_layers": ("arc between layers", "arcs between layers"),
}


class NoGraphError(InputError):
    """The input is sound, but holds something else than a graph. A folder may hold such files."""


class Grid(NamedTuple):
    """An input's windows. Inputs with the same `phase` have their windows at the same times.

    `origin` is where they start, and `window_start` the option that says so. `first_row` and `end`,
    of the last window, are in the unit of `origin`.
    """

    origin: float
    phase: float
    window_start: Any
    first_event: float
    last_event: float
    first_row: float
    end: float


@dataclass
class ReadLog:
    """What happened while one file or object was read.

    origin: the path, or words such as "the table". It starts every message.
    options: those of the run, less the remembered ones that do not apply to this input.
    has_options: False for an input that no reading option applies to, such as a partition.
    in_batch: the input is one of several, so it may be empty.
    notes: how it was read, such as "separated by tabs". They are logged in one line.
    warnings: what was left out or deserves a look, though the graphs are right.
    records, repeats, tasks: counts of arcs read, of those summed, and of graphs.
    dropped: how many records were left out, for each reason in `DROPPED`.
    excluded: the values of the option `exclude` that named a node.
    has_capitals: it is a table of edges, and some node's name has a capital letter.
    names_nodes: the input has node attributes, so `node_names` could apply.
    has_layers: the input's graphs are layers.
    settled: options that these rows settled, and that later rows might leave open.
    graphs: the input's graphs, by their own names.
    ranks: a sort key for each task, where the tasks are ordered categories or numbered periods.
    """

    origin: str
    options: Options = field(default_factory=Options)
    has_options: bool = True
    in_batch: bool = False
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    records: int = 0
    repeats: int = 0
    dropped: Counter[str] = field(default_factory=Counter)
    excluded: set[Any] = field(default_factory=set)
    has_capitals: bool = False
    tasks: int = 0
    names_nodes: bool = False
    has_layers: bool = False
    settled: dict[str, Any] = field(default_factory=dict)
    grid: Grid | None = None
    graphs: dict[Any, Any] = field(default_factory=dict)
    ranks: dict[Any, float] = field(default_factory=dict)

    def note(self, note: str) -> None:
        if note not in self.notes:
            self.notes.append(note)

    def drop(self, reason: str, count: int) -> None:
        """Count records that are left out before they become arcs."""
        self.records += count
        self.dropped[reason] += count

    def read_as(self) -> str:
        """What was used and what was not. A result keeps this line, so it holds no path."""
        return "; ".join([*self.notes, *_dropped([self])])

    def warn(self, warning: str) -> None:
        if warning not in self.warnings:
            self.warnings.append(warning)

    @contextmanager
    def within(self, part: str) -> Iterator[None]:
        """Errors raised meanwhile say which `part` of the input they are in, such as "graph 3"."""
        whole, self.origin = self.origin, f"{self.origin}, {part}"
        try:
            yield
        finally:
            self.origin = whole

    @contextmanager
    def using(self, **options: Any) -> Iterator[None]:
        """Read meanwhile as if these options had been given."""
        before, self.options = self.options, replace(self.options, **options)
        try:
            yield
        finally:
            self.options = before

    @contextmanager
    def translating(self, fault: str, remedy: str) -> Iterator[None]:
        """Whatever a library raises meanwhile becomes one message that names this input."""
        try:
            yield
        except Exception as error:
            if isinstance(error, InputError) and not str(error).startswith(self.origin):
                raise self.error(str(error)) from None
            if isinstance(error, CovnsError) or is_out_of_memory(error):
                raise
            cause = str(error).partition("\n")[0].partition(". ")[0].rstrip(".")
            raise self.error(f"{fault} ({cause or type(error).__name__}); {remedy}") from error

    def refuse_options(self, reason: str, *names: str) -> None:
        """These options do not apply. Remembered ones lapse, and given ones are refused."""
        options = self.options = self.options.forgetting(*names)
        if odd := options.given(*(name for name in names if getattr(options, name) != NONE)):
            raise self.error(f"{reason}, so {odd} does not apply; leave it out")

    def check_node_count(self, nodes: int, size: int, line: int | None = None) -> None:
        """Refuse, before any memory is spent, too many nodes for a file of this `size`."""
        if words := excess("nodes", nodes, size):
            raise self.error(f"claims {nodes:,} nodes, {words}; correct the header", line)

    def if_missing(self, remedy: str) -> str:
        """The ways out, for a record that lacks a value."""
        dropping = f"pass {advice(drop_missing=True)} to leave out such records"
        return f"{dropping}, or {remedy}" if self.has_options else remedy

    def no_graph(self, message: str, place: str | int | None = None) -> NoGraphError:
        return NoGraphError(*self.error(message, place).args)

    def error(self, message: str, place: str | int | None = None) -> InputError:
        return InputError(f"{self.at(place)}: {message}")

    def at(self, place: str | int | None) -> str:
        """The origin, and a `place` in it: a line number, or words such as "row 7"."""
        words = f"line {place}" if isinstance(place, int) else place
        return f"{self.origin}, {words}" if words else self.origin


def distinct_warnings(logs: Sequence[ReadLog]) -> list[str]:
    """Each warning once, however many inputs gave it."""
    counts = Counter(warning for log in logs for warning in log.warnings)
    first = {warning: log.origin for log in logs[::-1] for warning in log.warnings}
    return [f"{_and_more(first[warning], count)}: {warning}" for warning, count in counts.items()]


def emit(logs: Sequence[ReadLog], hint: Callable[[str], str] = str) -> None:
    """Log a line for each group of inputs that were read alike, and issue the warnings.

    `hint` may add to the text of each warning.
    """
    alike: dict[tuple[str, ...], list[ReadLog]] = {}
    for log in logs:
        if log.tasks:
            alike.setdefault(tuple(log.notes), []).append(log)
    for group in alike.values():
        logger.info("%s", _summary(group))
    for warning in distinct_warnings(logs):
        warn_caller(hint(warning))


def quoted(value: object) -> str:
    """A value as a message shows it: on one line, and not too long."""
    text = repr(value).replace("\n", " ")
    return text if len(text) <= 60 else f"{text[:56]}...{text[-1]}"


def listed(values: Sequence[object], most: int = 12) -> str:
    return listing([*map(quoted, values)], most)


def _and_more(origin: str, count: int) -> str:
    return f"{origin} and {count - 1} more" if count > 1 else origin


def _summary(group: list[ReadLog]) -> str:
    first = group[0]
    origin = _and_more(first.origin, len(group))
    totals = [
        counted(sum(log.tasks for log in group), "task"),
        counted(sum(log.records for log in group), "record"),
        counted(sum(log.repeats for log in group), "repeat") + " summed",
    ]
    return f"read {origin}: {'; '.join([', '.join(totals + _dropped(group)), *first.notes])}"


def _dropped(logs: list[ReadLog]) -> list[str]:
    counts = {reason: sum(log.dropped[reason] for log in logs) for reason in DROPPED}
    return [f"{counted(n, *DROPPED[reason])} dropped" for reason, n in counts.items() if n]

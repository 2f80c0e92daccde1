"""What was found and decided while reading one input, so that no guess is silent."""

import logging
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from covns_islands.errors import InputError
from covns_islands.graphs.doubts import warn_caller

log = logging.getLogger(__name__)


@dataclass
class Account:
    """`facts` say how the input was read, and `doubts` become warnings.

    An input that never `has_options`, such as a data frame, must not be told to pass one.
    """

    origin: str
    has_options: bool = True
    facts: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    records: int = 0
    repeats: int = 0
    dropped: int = 0
    tasks: int = 0

    def note(self, fact: str) -> None:
        if fact not in self.facts:
            self.facts.append(fact)

    def warn(self, doubt: str) -> None:
        if doubt not in self.doubts:
            self.doubts.append(doubt)

    def advice(self, with_options: str, without: str) -> str:
        return with_options if self.has_options else without

    def error(self, message: str, place: str | int | None = None) -> InputError:
        """The error to raise. `place` is a line number, or words such as "row 7"."""
        if place is None:
            return InputError(f"{self.origin}: {message}")
        words = place if isinstance(place, str) else f"line {place}"
        return InputError(f"{self.origin}, {words}: {message}")


def doubts(accounts: Sequence[Account]) -> list[str]:
    """Each warning once, however many inputs gave it."""
    counts = Counter(doubt for account in accounts for doubt in account.doubts)
    first = {doubt: account.origin for account in accounts[::-1] for doubt in account.doubts}
    return [
        f"{first[doubt]}{f' and {count - 1} more' * (count > 1)}: {doubt}"
        for doubt, count in counts.items()
    ]


def tell(accounts: Sequence[Account]) -> None:
    """Log a line for each group of inputs that were read alike, and issue the warnings."""
    alike: dict[tuple[str, ...], list[Account]] = {}
    for account in accounts:
        if account.tasks:
            alike.setdefault(tuple(account.facts), []).append(account)
    for group in alike.values():
        log.info("%s", _summary(group))
    for doubt in doubts(accounts):
        warn_caller(doubt)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def quoted(value: object) -> str:
    """A value as a message shows it: on one line, and not too long."""
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:56]}...{text[-1]}"


def listed(values: Sequence[object], most: int = 12) -> str:
    more = f" and {len(values) - most:,} more" if len(values) > most else ""
    return ", ".join(map(quoted, values[:most])) + more


def _summary(group: list[Account]) -> str:
    first = group[0]
    origin = first.origin + (f" and {len(group) - 1} more" if len(group) > 1 else "")
    totals = [
        counted(sum(account.tasks for account in group), "task"),
        counted(sum(account.records for account in group), "record"),
        counted(sum(account.repeats for account in group), "repeat") + " summed",
    ]
    if dropped := sum(account.dropped for account in group):
        totals.append(counted(dropped, "negative weight") + " dropped")
    return f"read {origin}: {'; '.join([', '.join(totals), *first.facts])}"

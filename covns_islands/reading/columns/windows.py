"""Cutting events and intervals into windows of time."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import timedelta, timezone, tzinfo
from math import floor, gcd
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from covns_islands.base.limits import excess
from covns_islands.base.settings import named
from covns_islands.base.text import counted
from covns_islands.errors import InputError
from covns_islands.reading.columns.roles import Roles
from covns_islands.reading.columns.times import DAY, SECOND, Times, as_numbers, as_times
from covns_islands.reading.options import Options, advice, time_zone
from covns_islands.reading.read_log import Grid, ReadLog, quoted
from covns_islands.reading.tables.cells import OPEN_ENDS
from covns_islands.reading.tables.table import RawTable, first_true, is_missing

_CLOCK, _CALENDAR, _PLAIN = "clock", "calendar", "plain"
_UNITS = {
    spelling: (kind, size)
    for spellings, kind, size in [
        ("s sec second seconds", _CLOCK, SECOND),
        ("min minute minutes", _CLOCK, 60 * SECOND),
        ("h hour hours", _CLOCK, 3600 * SECOND),
        ("d day days", _CLOCK, DAY),
        ("w week weeks", _CLOCK, 7 * DAY),
        ("mo month months", _CALENDAR, 1),
        ("q quarter quarters", _CALENDAR, 3),
        ("y year years", _CALENDAR, 12),
    ]
    for spelling in spellings.split()
}
_TIME_OF_DAY = re.compile(r"([01]?\d|2[0-3]):([0-5]\d)(?::([0-5]\d))?")
# Databases end an open interval in the year 9999.
_FAR_FUTURE = np.datetime64("9000", "us").astype(np.int64)


class Span(NamedTuple):
    """A length in microseconds (clock), in months (calendar) or in a column's own unit (plain)."""

    kind: str
    size: Any


class Windows:
    """The windows over one column of times. Each holds its start but not its end.

    Row i lasts from `firsts[i]` to `lasts[i]`, both included, and window w from `starts[w]` to
    `ends[w]`. Those and `origin`, the start of the grid, are in the unit of the window's `Span`.
    `instants` are the rows' starts on a clock that never goes back.
    """

    def __init__(self, table: RawTable, roles: Roles, options: Options) -> None:
        self.window = _span("window", options.window)
        self.step = self.window if options.step is None else _span("step", options.step)
        if self.step.kind != self.window.kind:
            raise InputError(
                f"{advice('window')} and {advice('step')} must both be in s, min, h, d or w, or "
                "both in mo or y, or both plain numbers"
            )
        # How far into its month a calendar window starts, and the offset at which a clock is held.
        self.shift, self.offset = 0, ""
        place = self._place_numbers if self.window.kind == _PLAIN else self._place_times
        self.instants, self.firsts, self.lasts, self.origin = place(table, roles, options)
        self.starts, self.ends = self._bounds(table)
        self.names = self._names(self.starts)
        if options.cumulative:
            self.starts = np.full_like(self.starts, self.origin)
        self._log(table, roles, options)

    def split(self, rows: NDArray[np.intp]) -> Iterator[tuple[str, NDArray[np.intp]]]:
        """The name of each window that holds any of these rows, and those rows in order."""
        by_time = rows[np.argsort(self.firsts[rows], kind="stable")]
        lasts = self.lasts[by_time]
        lows = np.searchsorted(np.maximum.accumulate(lasts), self.starts).tolist()
        highs = np.searchsorted(self.firsts[by_time], self.ends).tolist()
        for name, start, low, high in zip(self.names, self.starts, lows, highs, strict=True):
            if low < high:
                yield name, np.sort(by_time[low:high][lasts[low:high] >= start])

    def events(self, rows: Any) -> tuple[float, float]:
        """When the first and the last of these rows happen."""
        instants = self.instants[rows]
        return instants.min().item(), instants.max().item()

    def _place_numbers(self, table: RawTable, roles: Roles, options: Options) -> tuple[Any, ...]:
        def numbers(rows: RawTable, column: int) -> NDArray[Any]:
            if (values := as_numbers(rows, column)) is None:
                raise table.log.error(
                    f"{advice(window=options.window)} has no unit, but {table.title(column)} is "
                    f"not numbers; for dates, add one, as in {advice(window=f'{options.window}d')}"
                )
            return values

        firsts = lasts = numbers(table, roles.time[0])
        origin = str(firsts.min() if options.window_start is None else options.window_start)
        if options.time_zone or not re.fullmatch(r"-?\d*\.?\d+(e[-+]?\d\d?)?", origin):
            raise InputError(
                f"{advice(window=options.window)} has no unit, so {named('window_start')} and "
                f"{named('time_zone')} cannot refer to a clock; add one, as in 1d"
            )
        for column in roles.until:
            closed = ~is_missing(table.columns[column], OPEN_ENDS)
            ends = numbers(table.filtered(closed), column) if closed.any() else firsts[:0]
            lasts = _lasts(table, firsts, ends, closed, np.nextafter(ends, -np.inf))
        return firsts, firsts, lasts, (int if origin.lstrip("-").isdigit() else float)(origin)

    def _place_times(self, table: RawTable, roles: Roles, options: Options) -> tuple[Any, ...]:
        """Windows of whole days follow the zone's clock when it changes. Shorter ones keep their
        true length, so they stay with the offset from UTC of their start, or of the first event.
        """
        is_calendar, form = self.window.kind == _CALENDAR, options.time_format
        span = self.window.size * (31 * DAY if is_calendar else 1)
        by_days = is_calendar or self.step.size % DAY == 0
        typed = getattr(table.columns[roles.time[0]].type, "tz", None)
        zone = options.time_zone or (time_zone("the column's time zone", typed) if typed else None)
        events = as_times(table, roles.time[0], form, span, zone)
        text = str(options.window_start or "midnight").strip()
        time_of_day = _TIME_OF_DAY.fullmatch("0:00" if text.lower() == "midnight" else text)
        start = None if time_of_day else _given_time(text, form, zone)
        held = 0
        if events.offsets is None:
            table.log.note("on the times' own clock")
        else:
            table.log.note(
                f"on the clock of {zone or ('their offsets' if events.offsets.any() else 'UTC')}"
            )
            held = int(events.offsets[events.instants.argmin()])
            if not by_days:
                held = held if start is None or start.offsets is None else int(start.offsets[0])
                self.offset = str(timezone(timedelta(microseconds=held)))[3:] or "Z"

        def on_clock(times: Times, follows: bool = by_days) -> NDArray[np.int64]:
            if times.offsets is None:
                return times.instants
            return times.instants + (times.offsets if follows else held)

        firsts = lasts = on_clock(events)
        for column in roles.until:
            closed, ends = ~is_missing(table.columns[column], OPEN_ENDS), firsts[:0]
            if closed.any():
                order = table.log.settled.get("time_format")
                stops = as_times(table.filtered(closed), column, form or order, span, zone)
                # When clocks go back, an interval can end at an earlier time of day than it starts.
                ends, in_order = on_clock(stops), stops.instants >= events.instants[closed]
                ends = np.where(in_order, np.maximum(ends, firsts[closed]), ends)
                closed[closed], ends = ends < _FAR_FUTURE, ends[ends < _FAR_FUTURE]
            lasts = _lasts(table, firsts, ends, closed, ends - 1)
        if start is not None:
            origin = int(on_clock(start, by_days and zone is not None)[0])
        else:
            assert time_of_day is not None
            hours, minutes, seconds = (int(part or 0) for part in time_of_day.groups())
            into_day, earliest = (3600 * hours + 60 * minutes + seconds) * SECOND, int(firsts.min())
            origin = earliest - (earliest - into_day) % DAY % (DAY if by_days else self.step.size)
        if not is_calendar:
            return events.instants, firsts, lasts, origin
        month = int(_months(origin))
        if start is None:
            # Quarters start in January, April and so on; years start in January.
            self.shift, month = origin % DAY, month - month % gcd(self.step.size, 12)
        elif (
            shift := origin - int(np.datetime64(month, "M").astype("M8[us]").view(np.int64))
        ) < 28 * DAY:
            self.shift = shift
        else:
            raise InputError(
                f"months can start by the 28th at the latest; change {advice('window_start')}"
            )
        return events.instants, _months(firsts - self.shift), _months(lasts - self.shift), month

    def _bounds(self, table: RawTable) -> tuple[NDArray[Any], NDArray[Any]]:
        """From the first window that holds a row to the first that holds the last event."""
        origin, length, step = self.origin, self.window.size, self.step.size
        first, last = self.firsts.min().item(), self.lasts.max().item()
        if origin > last:
            raise table.log.error(f"all its times are before {advice('window_start')}; lower that")
        is_float = isinstance(first + origin + length + step, float)
        end = last + 1e-9 * step if is_float else floor(last)
        skipped = max((first - origin - length) // step, 0)
        count = max((end - origin - length) // step + 2 - skipped, 1)
        if words := excess("windows", count):
            raise table.log.error(
                f"the times would make {count:,.0f} windows, {words}; lengthen {advice('window')} "
                f"or {advice('step')}, or look for a stray time"
            )
        steps = np.arange(int(count)) + int(skipped)
        starts = origin + steps * step
        # Back-to-back windows share their bounds exactly, so rounding loses no event.
        ends = origin + (steps + length // step) * step + length % step
        if starts.dtype.kind == "f":
            # Three steps of 0.1 should end at 0.3, not a hair after it.
            digits = 12 - int(np.log10(max(abs(origin), abs(last), length)))
            starts, ends = np.where(steps, starts.round(digits), origin), ends.round(digits)
        if step <= length:
            ends[-1] = max(ends[-1], last + 1)
        return starts, ends

    def _names(self, starts: NDArray[Any], unit: str | None = None) -> list[str]:
        """Each window's start, as briefly as keeps those of this grid apart."""
        step = self.step.size
        if self.window.kind == _PLAIN:
            return [f"{start:.15g}" if start % 1 else str(int(start)) for start in starts.tolist()]
        if self.window.kind == _CALENDAR:
            briefest = "D" if self.shift >= DAY else "M" if self.origin % 12 or step % 12 else "Y"
            moments = starts.astype("M8[M]").astype("M8[us]") + self.shift
        else:
            briefest = "D" if step % DAY == 0 else "s" if step >= SECOND else "us"
            moments = starts.astype("M8[us]")
        return moments.astype(f"M8[{unit or briefest}]").astype(str).tolist()

    def _log(self, table: RawTable, roles: Roles, options: Options) -> None:
        log, start = table.log, self.origin
        if self.window.kind != _PLAIN:
            start = self._names(np.array([start]), "us")[0].removesuffix(".000000") + self.offset
        # A sliding window that starts earlier would hold some of these rows too.
        phase = self.origin % self.step.size if self.step == self.window else self.origin
        events = self.instants.min(), self.instants.max()
        log.grid = Grid(self.origin, phase, start, *events, self.firsts.min(), self.ends[-1])
        if isinstance(title := table.key(roles.time[0]), str):
            log.settled["time"] = title
        every = "" if options.step is None else f" every {options.step}"
        kind = "cumulative windows" if options.cumulative else "windows"
        log.note(f"{kind} of {options.window}{every} from {start}")
        firsts = np.sort(self.firsts)
        lasts = np.sort(self.lasts) if roles.until else firsts
        begun, over = np.searchsorted(firsts, self.ends), np.searchsorted(lasts, self.starts)
        if empty := int(np.count_nonzero((begun == over) & (begun > 0))):
            log.note(f"{counted(empty, 'empty window')} left out")
        if over[0]:
            log.warn(f"left out {counted(int(over[0]), 'row')} before {advice('window_start')}")
        if self.step.size > self.window.size:
            following = np.r_[self.starts, np.inf][np.searchsorted(self.ends, self.firsts, "right")]
            if missed := int(np.count_nonzero(self.lasts < following) - over[0]):
                log.warn(
                    f"left out {counted(missed, 'event')} between windows, because "
                    f"{advice('step')} is longer than {advice('window')}"
                )


def _months(times: Any) -> Any:
    return np.asarray(times).view("M8[us]").astype("M8[M]").view(np.int64)


def _lasts(
    table: RawTable, firsts: NDArray[Any], ends: Any, closed: NDArray[np.bool_], just_before: Any
) -> NDArray[Any]:
    """Each row's last moment. The `closed` rows have `ends`; the others last as long as any."""
    if (at := first_true(ends < firsts[closed])) is not None:
        row = int(np.flatnonzero(closed)[at])
        raise table.error("ends before it starts; correct it or remove the row", row)
    if not closed.all():
        table.log.note(f"{counted(int(np.count_nonzero(~closed)), 'interval')} with no end")
    # An interval of no length is an event.
    known = np.maximum(just_before, firsts[closed])
    lasts = np.full(len(firsts), known.max(initial=firsts.max()), known.dtype)
    lasts[closed] = known
    return lasts


def _given_time(text: str, form: str | None, zone: tzinfo | None) -> Times:
    table = RawTable(ReadLog(""), None, [pa.chunked_array([[text]])], int)
    for attempt in None, form:
        with suppress(InputError):
            return as_times(table, 0, attempt, 366 * DAY, zone)
    raise InputError(
        f"{named('window_start')} must be midnight, a time of day such as 06:00, or a time such as "
        f"2024-01-31T06:00, not {quoted(text)}"
    )


def _span(name: str, given: Any) -> Span:
    match = re.fullmatch(r"([0-9]*\.?[0-9]+)? *([a-z]*)", str(given).strip().lower())
    if match and match[0] and (not match[2] or match[2] in _UNITS):
        kind, unit = _UNITS.get(match[2], (_PLAIN, 1))
        size = float(match[1] or 1) * unit
        size = round(size) if kind == _CLOCK or size.is_integer() else size
        if 0 < size < (2**62 if kind != _CALENDAR else 10**5) and (kind == _PLAIN or size % 1 == 0):
            return Span(kind, size)
    raise InputError(
        f"{named(name)} must be a length such as 30s, 15min, 6h, 14d, 2w, 3mo or 1y, or a plain "
        f"number in the unit of the times, not {quoted(given)}"
    )

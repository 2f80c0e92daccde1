"""A column of times as microseconds since 1970, with the offsets of their clocks from UTC."""

import re
from contextlib import suppress
from datetime import datetime, timedelta, tzinfo
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from covns_islands.reading.columns.names import as_text
from covns_islands.reading.dates import NO_YEAR, YEAR_LAST, parse_date
from covns_islands.reading.options import DAY_FIRST, MONTH_FIRST, SERIAL, advice
from covns_islands.reading.read_log import quoted
from covns_islands.reading.tables.cells import NO_VALUE
from covns_islands.reading.tables.table import RawTable, first_true, is_text

SECOND = 1_000_000
DAY = 86_400 * SECOND

_NO_ZONE = np.iinfo(np.int64).min
# The years 2 to 9998, well within what `datetime` holds.
_ZONED_RANGE = -62_100_000_000 * SECOND, 253_370_000_000 * SECOND
_SERIAL_OF_1970 = 25_569
# As Unix times, ten digits from the year 1900 on would lie after 2030.
_COMPACT = re.compile(
    r"(1\d|2[01])\d\d|(1[89]|2[01])\d\d(0[1-9]|1[0-2])([0-3]\d)?"
    r"|(19|2[01])\d\d(0[1-9]|1[0-2])[0-3]\d[0-2]\d([0-5]\d){0,2}"
)
# Between 1973 and 2286, the size of a Unix time gives its unit away.
_UNITS = {"milliseconds": 10**3, "microseconds": 10**6, "nanoseconds": 10**9}
_EARLIEST, _LATEST = 10**8, 10**10
_CLOCK = r"(?P<hour>\d\d?):(?P<minute>[0-5]\d)(?::(?P<second>[0-6]\d(?:\.\d+)?))?"


class Times(NamedTuple):
    """Microseconds since 1970 in UTC, and what to add to each to get the time on its own clock.

    If no time has a zone there are no `offsets`, and the `instants` are as written.
    """

    instants: NDArray[np.int64]
    offsets: NDArray[np.int64] | None


def as_numbers(table: RawTable, column: int) -> NDArray[Any] | None:
    """The column, if all its values are finite numbers."""
    array = table.columns[column]
    if array.null_count:
        row = first_true(array.is_null()) or 0
        raise table.error(f"{table.title(column)} is empty; {table.log.if_missing('fill it')}", row)
    if pa.types.is_temporal(array.type):
        return None
    if is_text(array):
        array = pc.utf8_trim_whitespace(array)
    for kind in pa.int64(), pa.float64():
        with suppress(pa.ArrowInvalid, pa.ArrowNotImplementedError):
            array[:1].cast(kind)  # Arrow is slow to refuse a whole column.
            values = array.cast(kind).to_numpy()
            return values if np.isfinite(values).all() else None
    return None


def as_times(
    table: RawTable, column: int, form: str | None, span: int, zone: tzinfo | None
) -> Times:
    """The times, for windows of about `span` microseconds, on the clock of the `zone` if given.

    A time that has no zone of its own is never shifted.
    """
    written, offsets = _parsed(table, column, form, span)
    if offsets is None or (zoned := offsets != _NO_ZONE).sum() == 0:
        return Times(written, None)
    instants = written - np.where(zoned, offsets, 0)
    if zone is not None:
        # Clocks are changed on a quarter of an hour, so the zone is asked once for each.
        quarter = 900 * SECOND
        quarters, which = np.unique(instants.clip(*_ZONED_RANGE) // quarter, return_inverse=True)
        moments = (datetime.fromtimestamp(count * 900, zone) for count in quarters.tolist())
        offsets = np.array([*map(_offset, moments)], np.int64)[which]
    elif _are_of_several_zones(instants[zoned], offsets[zoned]):
        offsets, table.log.settled["time_zone"] = np.zeros_like(offsets), "UTC"
    else:
        offsets = np.where(zoned, offsets, offsets[zoned.argmax()])
    return Times(np.where(zoned, instants, written - offsets), offsets)


def _offset(moment: datetime) -> int:
    offset = moment.utcoffset()
    return _NO_ZONE if offset is None else offset // timedelta(microseconds=1)


def _are_of_several_zones(instants: NDArray[np.int64], offsets: NDArray[np.int64]) -> bool:
    """One zone's offset changes by an hour, and only with the seasons."""
    if not 0 < np.ptp(offsets) <= 3600 * SECOND:
        return bool(np.ptp(offsets))
    order = np.argsort(instants, kind="stable")
    changes = instants[order[1:]][np.diff(offsets[order]) != 0]
    return bool(np.any(np.diff(changes) < 28 * DAY))


def _parsed(table: RawTable, column: int, form: str | None, span: int) -> tuple[Any, Any]:
    """Each time as it is written, and its offset, which may be `_NO_ZONE`; or None for all."""
    numbers, array = as_numbers(table, column), table.columns[column]
    in_utc = np.zeros(len(array), np.int64)
    if pa.types.is_timestamp(array.type) or pa.types.is_date(array.type):
        zone = getattr(array.type, "tz", None)
        return _microseconds(array, zone), in_utc if zone else None
    if form == SERIAL and numbers is not None and np.abs(numbers).max() < 10**6:
        table.log.note("times as a spreadsheet's serial dates")
        return np.rint((numbers - _SERIAL_OF_1970) * 86_400.0).astype(np.int64) * SECOND, None
    pattern = None if form in (DAY_FIRST, MONTH_FIRST) else form
    if pattern is None and numbers is not None and not (pattern := _compact(numbers, span)):
        return _from_unix(numbers, table, column, span), in_utc
    table.log.note(f"times as {pattern or 'dates'}")
    texts = pc.utf8_trim_whitespace(as_text(table, column))
    if pattern is not None:
        return _one_by_one(table, texts, texts, lambda text: datetime.strptime(text, pattern))
    # Arrow reads ISO times. It is slow to refuse a whole column, so it is shown one first.
    with suppress(pa.ArrowInvalid):
        _microseconds(texts[:1], None)
        return _microseconds(texts, None), None
    with suppress(pa.ArrowInvalid):
        _microseconds(texts[:1], "UTC")
        instants = _microseconds(texts, "UTC")
        if pc.any(pc.ends_with(texts, "Z")).as_py():
            return instants, in_utc
        written = _microseconds(pc.replace_substring_regex(texts, r"[-+]\d\d(:?\d\d)?$", ""), None)
        return written, written - instants
    return _spelled_out(table, texts, form)


def _microseconds(times: pa.ChunkedArray, zone: str | None) -> NDArray[np.int64]:
    return times.cast(pa.timestamp("us", zone), safe=False).cast(pa.int64()).to_numpy()


def _compact(numbers: NDArray[Any], span: int) -> str | None:
    """The pattern of numbers such as 20240131, if a sample of them are dates."""
    cells = [*map(str, numbers[:: len(numbers) // 2000 + 1].tolist())]
    # Years and months could be seconds too, but not if windows are a month or longer.
    if not all(map(_COMPACT.fullmatch, cells)) or (len(cells[0]) < 8 and span < 28 * DAY):
        return None
    return "%Y%m%d%H%M%S"[: len(cells[0]) - 2]


def _from_unix(numbers: NDArray[Any], table: RawTable, column: int, span: int) -> NDArray[np.int64]:
    least, most = numbers.min().item(), numbers.max().item()
    units = [
        unit for unit in _UNITS.items() if _EARLIEST <= least / unit[1] <= most / unit[1] < _LATEST
    ]
    if max(-least, most) < _LATEST:
        units = [("seconds", 1)]
    # Years, day numbers and a spreadsheet's serial dates would all land in a single window.
    if not units or (abs(most) < _EARLIEST and (most - least) * SECOND < span):
        remedy = (
            f"give the window in the column's own unit, as in {advice(window=604800)} for weeks of "
            f"seconds or {advice(window=7)} for weeks of days"
        )
        if 10_000 < least <= most < 80_000:
            remedy = f"pass {advice(time_format=SERIAL)} for a spreadsheet's dates, or {remedy}"
        raise table.log.error(
            f"{table.title(column)} runs from {least} to {most}, which are not Unix times in one "
            f"unit; {remedy}"
        )
    name, size = units[0]
    table.log.note(f"times as Unix {name}")
    if size > SECOND:
        return (numbers // (size // SECOND)).astype(np.int64)
    scaled = numbers * (SECOND // size)
    return (np.rint(scaled) if scaled.dtype.kind == "f" else scaled).astype(np.int64)


def _spelled_out(table: RawTable, texts: pa.ChunkedArray, order: str | None) -> tuple[Any, Any]:
    """Dates in any spelling. dateutil is slow, so it sees each day once, with its clock at noon."""
    is_day_first = (order or _order_of_fields(table, texts)) == DAY_FIRST

    def parse(text: str) -> datetime:
        if (moment := parse_date(text, is_day_first)).year == NO_YEAR:
            raise ValueError(text)
        return moment

    clocks = pc.extract_regex(texts, _CLOCK)
    hours, minutes, seconds = (
        pc.utf8_lpad(pc.struct_field(clocks, at), 1, "0").cast(pa.float64()).fill_null(0).to_numpy()
        for at in range(3)
    )
    # With AM or PM the stand-in 12:00 becomes the right half of the day.
    has_half = pc.match_substring_regex(texts, r"\d ?[AaPp]\.?[Mm]\b").to_numpy()
    has_clock = clocks.is_valid().to_numpy()
    hours = np.where(has_half, hours % 12, np.where(has_clock, hours - 12, 0))
    if (row := first_true(hours > 12)) is not None:
        raise _not_a_time(table, texts, row)
    days = pc.replace_substring_regex(texts, _CLOCK, "12:00", max_replacements=1)
    noons, offsets = _one_by_one(table, texts, days, parse)
    written = noons + np.rint((3600 * hours + 60 * minutes + seconds) * SECOND).astype(np.int64)
    if pc.any(pc.match_substring_regex(days, r"(\dZ|UTC|GMT)$")).as_py():
        # A time in UTC does not say whose clock it is, so the others' offsets do not either.
        shifts = np.where(offsets == _NO_ZONE, 0, offsets)
        return written - shifts, offsets - shifts
    return written, offsets


def _order_of_fields(table: RawTable, texts: pa.ChunkedArray) -> str | None:
    """Whether dates such as 31/01/2024 have the day or the month first, if only one can be."""
    fields = pc.unique(pc.replace_substring_regex(texts, "[ T].*", ""))
    dates = [match for text in fields.to_pylist() if (match := YEAR_LAST.match(text))]
    if not dates:
        return None
    first, second = (max(int(date[field]) for date in dates) for field in (1, 2))
    # 24/01/15 could also have its year first.
    if first > 12 >= second and len(dates[0]["year"]) == 4:
        order = DAY_FIRST
    elif second > 12 >= first:
        order = MONTH_FIRST
    else:
        raise table.error(
            f"the date {quoted(dates[0][0])} can be read in more than one way; pass "
            f"{advice(time_format=DAY_FIRST)} or {advice(time_format=MONTH_FIRST)}, or a pattern "
            "such as '%y/%m/%d'",
            first_true(pc.starts_with(texts, dates[0][0])) or 0,
        )
    table.log.note(f"dates {order}")
    table.log.settled["time_format"] = order
    return order


def _one_by_one(table: RawTable, texts: Any, keys: Any, parse: Any) -> tuple[Any, Any]:
    """The time as written and the offset of each of the `keys`, which stand for the `texts`."""
    distinct = pc.unique(keys)
    parsed = np.empty((2, len(distinct)), np.int64)
    for at, text in enumerate(distinct.to_pylist()):
        try:
            moment = parse(text)
            written = moment.replace(tzinfo=None) - datetime(1970, 1, 1)
            parsed[:, at] = written // timedelta(microseconds=1), _offset(moment)
        except (ValueError, ArithmeticError, re.error):
            raise _not_a_time(table, texts, pc.index(keys, text).as_py()) from None
    codes = pc.index_in(keys, distinct).to_numpy()
    return parsed[0, codes], parsed[1, codes]


def _not_a_time(table: RawTable, texts: pa.ChunkedArray, row: int) -> Exception:
    is_numeric = pc.match_substring_regex(texts, r"^-?[0-9]+(\.[0-9]+)?$")
    if row == 0 and is_numeric[0].as_py():
        # In a column of Unix times, the one to report is the one that is not a number.
        row = first_true(pc.invert(is_numeric)) or 0
    text = texts[row].as_py()
    if text.lower() in NO_VALUE:
        remedy = table.log.if_missing("give one")
        return table.error(f"the time {quoted(text)} is missing; {remedy}", row)
    return table.error(
        f"the time {quoted(text)} cannot be read; correct it, or give {advice('time_format')} a "
        "pattern of strptime that fits all the times, such as '%d-%b-%y %H.%M'",
        row,
    )

"""Dates as people write them: in a column of times, and in the names of tasks."""

import re
from contextlib import suppress
from datetime import datetime

YEAR = r"(?:1[5-9]|20)\d\d"
# Such a date does not say whether its day or its month comes first.
YEAR_LAST = re.compile(r"(?P<first>\d\d?)[-/.](?P<second>\d\d?)[-/.](?P<year>\d{4}|\d\d)\b")
# What a date has in place of a year that it lacks. It is a leap year, so 29 February exists.
NO_YEAR = 4

_MONTH = (
    r"(?<![a-z])(?:jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?"
    r"|sep(?:t|tember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?)(?![a-z])"
)
_WEEKDAY = "(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*"
_DAY = r"\d\d?(?:st|nd|rd|th)?"
_MORE_NUMBERS = r"(?:[\W_t]{0,2}+\d++(?:st|nd|rd|th)?)*+(?: ?[ap]m\b)?"
# These only find a date in a name: 3 Jan 2024, or 03/01/2024. `parse_date` reads it.
_DATE = (
    rf"(?<!\d)(?:(?:(?:{YEAR}|{_DAY})[\W_]*)?{_MONTH}"
    rf"|\d\d?(?:[-/._]\d\d?[-/._]{YEAR}|/\d\d?/\d\d)(?!\d)){_MORE_NUMBERS}"
)
# A time whose numbers sort it, once its year is first: 2024-01-03, 2020m10, Q4 2023, Unix time.
_NUMBERED_TIME = (
    rf"(?<!\d)(?:(?P<part>(?<![a-z])[qwh]\d\d?[\W_]?|^\d\d[-/.]|^\d[-.])(?P<year>{YEAR})"
    rf"|{YEAR}(?:(?:0[1-9]|1[0-2])(?:[0-3]\d)?)?(?!\d)(?:[-/._ :]?[qwhmt]?\d++)*+"
    r"|^1\d{9}(?:\d{3})?$)(?!\d)"
)


def parse_date(text: str, is_day_first: bool) -> datetime:
    """A date in any spelling, perhaps with a time and a zone. Raises ValueError if it is none."""
    from dateutil import parser

    with suppress(ValueError):
        return datetime.fromisoformat(text)
    # dateutil takes the offset in GMT+0100 the wrong way round, and knows few names of zones.
    text = re.sub(r"(GMT|UTC)(?=[-+])| \(.*\)$", "", text)
    fields = YEAR_LAST.match(text)
    try:
        moment = parser.parse(
            text,
            default=datetime(NO_YEAR, 1, 1),
            dayfirst=is_day_first and fields is not None,
            tzinfos=lambda _, offset: offset,
        )
    except ArithmeticError:
        raise ValueError(text) from None
    # dateutil reads a lone number as a date, and swaps a day and a month that do not fit.
    is_swapped = fields and moment.day != int(fields["first" if is_day_first else "second"])
    if is_swapped or re.fullmatch(r"\d*\.?\d*", text):
        raise ValueError(text)
    return moment


def looks_like_date(text: str) -> bool:
    """Whether a cell is a date, a month or a quarter. A weekday may lead, and a zone follow."""
    # Neither May nor 2019 alone is one, and 2019-00123 numbers a case.
    if not re.search(r"\d", text) or re.match(r"\d+$|\d{4}\D\d{3}", text):
        return False
    zone = ".*" if re.search(r"[ T]\d\d?:\d\d", text) else ""
    whole = f"(?:{_WEEKDAY},? )?(?:{_DATE}|{_NUMBERED_TIME}){zone}"
    return bool(re.fullmatch(whole, text[:99].casefold()))


def time_in(name: str, is_day_first: bool) -> tuple[str, tuple[int, ...]]:
    """A name without its time, and that time as (year, month, ...). ValueError if it has none.

    Unless `is_day_first`, 01/02/2024 lies in January, and the 24 of Jan-24 is a year.
    """
    name = name.casefold()
    if match := re.search(_DATE, name):
        text = match[0].replace("_", "-")
        if not is_day_first:
            text = re.sub(r"^([a-z]+)\W?(\d\d)$", r"\1 20\2", text)
        time = tuple(parse_date(text, is_day_first).timetuple()[:6])
    elif match := re.search(_NUMBERED_TIME, name):
        year_first = match.expand(r"\g<year> \g<part>") if match["part"] else match[0]
        time = tuple(map(int, re.findall(r"\d{1,99}", year_first)))
    else:
        raise ValueError(name)
    return name[: match.start()] + name[match.end() :], time

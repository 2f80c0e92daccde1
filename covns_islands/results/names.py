"""Writing node and task names to files, which cannot hold every Python object.

Two nodes are never written alike: if 1 and "1" both occur, one becomes "1 #2".
"""

import re
import unicodedata
import warnings
from bisect import bisect_right
from collections.abc import Callable, Hashable, Sequence
from itertools import accumulate
from os.path import commonprefix
from typing import Any

import numpy as np

from covns_islands.errors import InputWarning

_PLAIN = (str, int, float, bool, type(None))
_NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
# Joiners, skin tones and tags belong to the emoji before them. A flag is two regional indicators.
_EMOJI_PART = re.compile("[\u200c\u200d\U0001f3fb-\U0001f3ff\U000e0020-\U000e007f]")
_FLAG = re.compile("[\U0001f1e6-\U0001f1ff]{2}")


def as_text(name: Any) -> str:
    """The name's text, with a backslash escape for anything that UTF-8 cannot hold."""
    text = name if type(name) is str else str(as_plain(name))
    return text if text.isascii() else text.encode("utf-8", "backslashreplace").decode()


def as_markup(name: Any) -> str:
    """The name's text, with a backslash escape for each character that XML forbids."""
    return _NOT_XML.sub(lambda match: ascii(match[0])[1:-1], as_text(name))


def shortened(name: Any, most: int) -> str:
    """The name on one line, no wider than `most` letters. An emoji or a Chinese character is two.

    The middle is cut, since names often differ only at the end.
    """
    text = re.sub(r"[\t\r\n]", " ", as_markup(name))
    if text.isascii() and len(text) <= most:
        return text
    symbols = _symbols(text)
    widths = [_symbol_width(symbol) for symbol in symbols]
    if sum(widths) <= most:
        return text
    tail = bisect_right([*accumulate(reversed(widths))], most // 3)
    head = bisect_right([*accumulate(widths)], most - most // 3 - 1)
    return "".join([*symbols[:head], "…", *symbols[len(symbols) - tail :]])


def short_names(names: Sequence[Any], room: int) -> list[str]:
    """The names in `room` letters each. What is cut first is the start and end that all share."""
    texts = [as_markup(name) for name in names]
    for direction in 1, -1:
        turned = [text[::direction] for text in texts]
        excess = max(map(width_of, texts), default=0) - room
        if excess > 0 and len(texts) > 1:
            # Keep a few shared letters, so that 2004 and 2005 do not become 4 and 5.
            cut = min(excess + 1, len(commonprefix(turned)) - 3)  # noqa: RUF071
            if cut > 1:
                texts = [f"…{text[cut:]}"[::direction] for text in turned]
    return [shortened(text, room) for text in texts]


def width_of(text: str) -> int:
    """How wide the text is, in letters, as `shortened` counts them."""
    return len(text) if text.isascii() else sum(map(_symbol_width, _symbols(text)))


def _symbols(text: str) -> list[str]:
    """What a reader sees as single characters: a letter with its accents, a flag, a whole emoji."""
    symbols: list[str] = []
    for character in text:
        last = symbols[-1] if symbols else ""
        is_mark = unicodedata.category(character).startswith("M") or _EMOJI_PART.match(character)
        if last and (is_mark or last[-1] == "\u200d" or _FLAG.fullmatch(last + character)):
            symbols[-1] += character
        else:
            symbols.append(character)
    return symbols


def _symbol_width(symbol: str) -> int:
    is_wide = unicodedata.east_asian_width(symbol[0]) in "WF" or symbol[0] >= "\U0001f000"
    return 2 if is_wide else 1


def as_plain(name: Any) -> Hashable:
    """The name as a value that JSON holds: text, a number, None, or a tuple of those."""
    if type(name) in _PLAIN:
        return name
    if isinstance(name, tuple):
        return tuple(map(as_plain, name))
    if isinstance(name, np.number | np.bool_) and type(name.item()) in _PLAIN:
        return name.item()
    if isinstance(name, str):
        return str.__str__(name)
    if isinstance(name, int):
        return int(name)
    return float(name) if isinstance(name, float) else str(name)


def spell_apart(names: Sequence[Any], spell: Callable[[Any], Hashable]) -> list[Any]:
    """Convert names with `spell`. Where two would read alike, one gets a suffix such as " #2"."""
    texts = list(map(spell, names))
    taken = set(texts)
    if len(taken) == len(texts):
        return texts
    given_out: set[Hashable] = set()
    suffixes: dict[Hashable, int] = {}
    renamed = []
    # A name that `spell` leaves unchanged keeps its spelling; the other one is numbered.
    for at in sorted(range(len(names)), key=lambda at: bool(names[at] != texts[at])):
        if (text := texts[at]) in given_out:
            while (numbered := f"{text} #{suffixes.setdefault(text, 2)}") in taken:
                suffixes[text] += 1
            taken.add(numbered)
            texts[at] = numbered
            renamed.append(at)
        given_out.add(text)
    warnings.warn(
        f"{len(renamed):,} of the names would read the same as another, so they are numbered: "
        f"{names[renamed[0]]!r} is written as {texts[renamed[0]]!r}; give each a distinct text to "
        "avoid this",
        InputWarning,
        stacklevel=2,
    )
    return texts

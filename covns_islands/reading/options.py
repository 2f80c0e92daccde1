"""The one validated object behind both the reading flags and the keywords of `read`."""

import codecs
from dataclasses import dataclass

from covns_islands.errors import InputError

Column = str | int

FORMATS = (
    "edges",
    "matrix",
    "adjacency",
    "graphml",
    "gexf",
    "gml",
    "pajek",
    "mtx",
    "metis",
    "npz",
)
NONE = "none"
SPACES = " "
_SEPARATOR_WORDS = {"tab": "\t", "\\t": "\t", "space": SPACES}


@dataclass(frozen=True)
class Options:
    """How to read. None leaves a choice to the file; `read` documents each field."""

    format: str | None = None
    source: Column | None = None
    target: Column | None = None
    weight: Column | None = None
    task: Column | None = None
    time: Column | None = None
    window: str | float | None = None
    step: str | float | None = None
    cumulative: bool = False
    time_format: str | None = None
    undirected: bool = False
    drop_negative: bool = False
    header: bool | None = None
    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None

    def __post_init__(self) -> None:
        if self.format not in (None, *FORMATS):
            raise InputError(f"--format must be one of {', '.join(FORMATS)}, not {self.format!r}")
        if self.decimal not in (None, ".", ","):
            raise InputError(f"--decimal must be '.' or ',', not {self.decimal!r}")
        if self.time is not None and self.window is None:
            raise InputError("--time needs the length of a window, such as --window 14d")
        if self.time is None and (
            flag := self.given("window", "step", "cumulative", "time_format")
        ):
            raise InputError(f"{flag} needs --time, to name the column of times")
        if self.separator is not None:
            object.__setattr__(self, "separator", _checked_separator(self.separator))
        if self.encoding is not None:
            _check_encoding(self.encoding)

    def given(self, *names: str) -> str | None:
        """The flag of the first of these options that was given."""
        for name in names:
            value = getattr(self, name)
            if value is not None and value is not False:
                return "--" + name.replace("_", "-")
        return None


def _checked_separator(given: str) -> str:
    separator = _SEPARATOR_WORDS.get(str(given), str(given))
    if len(separator) != 1 or not separator.isascii() or separator in '"\r\n\0':
        raise InputError(f"--separator must be one ASCII character, tab or space, not {given!r}")
    return separator


def _check_encoding(name: str) -> None:
    try:
        "a".encode(codecs.lookup(name).name)
    except (LookupError, TypeError, ValueError):
        raise InputError(
            f"--encoding {name!r} is not known; try utf-8, cp1252, cp1251 or gbk"
        ) from None

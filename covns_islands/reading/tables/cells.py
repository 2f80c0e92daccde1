"""One cell of text: the name that it shows, and whether it is a number."""

import re
import unicodedata

from covns_islands.graphs.formulas import unguard

GAPS = " '\u2019\u00a0\u202f\u2009"
_INVISIBLE = "\0\ufeff\u200b"


def _pattern(decimal: str, thousands: str) -> str:
    whole = f"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{thousands}{GAPS}][0-9]{{3}})+)"
    return f"^[-+]?(?:{whole}(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)(?:[eE][-+]?[0-9]+)?$"


NUMBER_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_NUMBER = re.compile("|".join(NUMBER_PATTERNS.values()))


def is_number(cell: str) -> bool:
    """Whether a cell is a number, with either decimal mark."""
    return bool(_NUMBER.match(cell.strip()))


def cleaned(cell: str) -> str:
    """A written name without what its author could not see, and without a formula guard."""
    name = unicodedata.normalize("NFC", cell).replace("\u00a0", " ")
    return unguard(name.strip().strip(_INVISIBLE).strip())


def word(name: str) -> str:
    """A column's name without case, spaces, punctuation or a unit in brackets."""
    return re.sub(r"(?<=\w)\s*[(\[].*[)\]]$|[\W_]", "", name.casefold())

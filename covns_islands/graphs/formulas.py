"""Keeping a spreadsheet from running a name in a CSV file as a formula."""

import re

# Apostrophes may come first, so that a name which looks guarded is itself guarded, and every name
# comes back exactly. A plain negative number is data to a spreadsheet, and needs no guard.
_RISKY = re.compile(r"'*(?!-[0-9]+(?:\.[0-9]+)?\Z)[=+\-@\t\r]")


def guard(name: str) -> str:
    """`name`, with an apostrophe before it if a spreadsheet could take it for a formula."""
    return "'" + name if _RISKY.match(name) else name


def unguard(text: str) -> str:
    """The name that `guard` turned into `text`."""
    return text[1:] if text.startswith("'") and _RISKY.match(text, 1) else text

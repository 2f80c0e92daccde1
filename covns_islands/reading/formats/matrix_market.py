"""Matrix Market, by scipy's reader."""

import io
import re
from dataclasses import replace

from covns_islands.reading.options import advice
from covns_islands.reading.read_log import ReadLog
from covns_islands.reading.shapes.matrix import Matrix, numbered

_BANNER = re.compile(rb"(?i)\s*%+ ?MatrixMarket")
_COMMENTS = re.compile(rb"(?:\s*+%.*+)*+")
_FIRST_ENTRY_HAS_NO_VALUE = re.compile(rb"(?:\s*+%.*+)*+\s*+.++\s*+\d+[ \t]+\d+[ \t\r]*(\n|$)")


def parse(text: bytes, log: ReadLog) -> Matrix:
    from scipy.io import mminfo, mmread

    # The Network Repository's banner has one percent sign, and some programs write none.
    if banner := _BANNER.match(text):
        text = b"%%MatrixMarket" + text[banner.end() :] + b"\n"
    else:
        field = b"pattern" if _FIRST_ENTRY_HAS_NO_VALUE.match(text) else b"real"
        text = b"%%%%MatrixMarket matrix coordinate %s general\n%s\n" % (field, text)
    as_list = f"if every line is an arc, pass {advice(format='edges')}"
    # scipy stops at the first character that it does not expect. It would read 0,5 as 0 and
    # Fortran's 2D+01 as 2, and 3e2 as 3 if the banner says integer.
    text = re.sub(rb"(?i)\A(.*)\binteger\b", rb"\1real", text)
    if stray := _COMMENTS.sub(b"", text, 1).translate(None, b"0123456789+-.eE \t\r\n")[:1]:
        raise log.error(
            f"has {stray.decode('latin-1')!r} among its numbers; write them as in 2.5e+01, with "
            f"no comments between them, or {as_list}"
        )
    counting = "" if banner else ", counting a banner as its first line"
    with log.translating(f"is not sound Matrix Market{counting}, or is cut short", as_list):
        height, width, entries, _, field, symmetry = mminfo(io.BytesIO(text))
        log.check_node_count(max(height, width), len(text))
        if entries > len(text) or not height * width or field == "complex":
            raise ValueError(f"{height:,} by {width:,}, with {entries:,} {field} entries")
        if field == "pattern" and entries and not _FIRST_ENTRY_HAS_NO_VALUE.match(text):
            raise ValueError("it declares a pattern, but its entries have values")
        matrix = Matrix.of(mmread(io.BytesIO(text)), numbered)
    log.note("Matrix Market, no weights" if field == "pattern" else "Matrix Market")
    arcs = matrix.entries[matrix.entries.weights != 0]
    if symmetry == "symmetric" and not log.options.given("two_mode", "directed"):
        arcs = replace(arcs[arcs.sources >= arcs.targets], mutual=True)
    return matrix._replace(entries=arcs)

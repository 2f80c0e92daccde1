"""XML as a stream of elements that know their lines, in memory that does not grow with the file."""

from collections.abc import Collection, Iterator
from typing import NoReturn
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from covns_islands.reading.read_log import ReadLog

_BLOCK_BYTES = 1 << 16
# An element, its line, and the nearest <graph> around it.
Placed = tuple[Element, int, Element | None]


def elements(text: bytes, wanted: Collection[str], log: ReadLog) -> Iterator[Placed]:
    """Each wanted element as it closes, with its descendants that are not wanted, and no prefix."""
    parser, builder, body = expat.ParserCreate("utf-8"), TreeBuilder(), text.lstrip()
    skipped = text.count(b"\n", 0, len(text) - len(body))
    opened: list[Placed] = [(builder.start("", {}), 0, None)]
    closed: list[Placed] = []

    def start(name: str, attributes: dict[str, str]) -> None:
        parent, _, graph = opened[-1]
        element, line = builder.start(name.rpartition(":")[2], attributes), parser.CurrentLineNumber
        opened.append((element, line + skipped, parent if parent.tag == "graph" else graph))

    def end(_: str) -> None:
        placed = opened.pop()
        if builder.end(placed[0].tag).tag in wanted:
            closed.append(placed)
            del opened[-1][0][-1]

    def refuse_entity(*_: object) -> NoReturn:
        fault = "declares an XML entity, which could expand without limit; remove the DOCTYPE"
        raise log.error(fault, parser.CurrentLineNumber + skipped)

    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.EntityDeclHandler = builder.data, refuse_entity
    for at in range(0, len(body) + 1, _BLOCK_BYTES):
        try:
            parser.Parse(body[at : at + _BLOCK_BYTES], at + _BLOCK_BYTES > len(body))
        except expat.ExpatError as error:
            fault = f"is not well-formed XML ({expat.ErrorString(error.code)})"
            raise log.error(f"{fault}; export it again", error.lineno + skipped) from None
        yield from closed
        closed.clear()

"""GML: nested lists of keys and values. Repeated edges are allowed, as Newman's files have them."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from covns_islands.reading.formats.listing import Listing, named_networks, unescaped
from covns_islands.reading.read_log import ReadLog, quoted
from covns_islands.reading.shapes.contents import Contents

_TOKEN = re.compile(r'"[^"]*"|#[^\r\n]*|[\[\]"]|[^\s\[\]"]+|\n')
_KEY = re.compile(r"[^\W\d][\w.-]*")


class _List(NamedTuple):
    """A list's key and line, and the values in it that are not lists."""

    key: str
    line: int
    values: dict[str, str]


def parse(text: bytes, log: ReadLog) -> Contents:
    log.note("GML")
    networks, listing = [], Listing(log)
    for path, (_, line, values) in _lists(text.decode(), log):
        if path == ["graph", "node"]:
            label = values.get("label") or values.get("name")
            # A node that no edge mentions needs no id.
            listing.add_node(line, values.get("id", label), label, values)
        elif path == ["graph", "edge"]:
            ends = values.pop("source", None), values.pop("target", None)
            said = values.pop("directed", None)
            mutual = None if said is None else not _is_true(said, line, log)
            listing.add_edge(line, ends, values, mutual)
        elif path == ["graph"]:
            listing.mutual = not _is_true(values.get("directed", "0"), line, log)
            name = values.get("name") or values.get("label")
            networks.append((name, listing.network(weight_titles=[{"weight"}, {"value"}])))
            listing = Listing(log)
    return named_networks(networks, log)


def _is_true(value: str, line: int, log: ReadLog) -> bool:
    if value.lower() not in ("0", "1", "false", "true"):
        raise log.error(f"directed is {quoted(value)}; write 0 or 1", line)
    return value.lower() in ("1", "true")


def _lists(text: str, log: ReadLog) -> Iterator[tuple[list[str], _List]]:
    """Each of the outer two levels of lists as it closes, with the keys that lead to it."""
    opened = [_List("", 1, {})]
    key = None
    line = 1
    for token in (match[0] for match in _TOKEN.finditer(text)):
        line += token.count("\n")
        if token[0] in "#\n":
            continue
        if key is None and token == "]" and len(opened) > 1:
            if len(opened) <= 3:
                yield [outer.key for outer in opened[1:]], opened[-1]
            opened.pop()
        elif key is None and _KEY.fullmatch(token):
            key = token.lower()
        elif key is None or token in ("]", '"'):
            wanted = "a key" if key is None else f"the value of {key}"
            raise log.error(f"has {quoted(token)} in place of {wanted}; correct the GML", line)
        elif token == "[":
            opened.append(_List(key, line, {}))
            key = None
        else:
            opened[-1].values[key] = unescaped(token[1:-1]) if token[0] == '"' else token
            key = None
    if len(opened) > 1:
        raise log.error("this [ is never closed; the file may be cut short", opened[-1].line)

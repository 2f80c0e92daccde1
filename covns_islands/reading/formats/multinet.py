"""The sections of the multinet library's .mpx files. Each layer is a task."""

import re
from collections import defaultdict

from covns_islands.base.text import counted
from covns_islands.reading.formats.listing import Listing
from covns_islands.reading.read_log import ReadLog, listed, quoted
from covns_islands.reading.shapes.contents import Several
from covns_islands.reading.shapes.dropping import drop_between_layers
from covns_islands.reading.source.decoding import lines
from covns_islands.reading.tables.cells import cleaned
from covns_islands.reading.tables.lines import cells_of
from covns_islands.reading.tables.table import TextRow

_SECTION = re.compile(
    r"#\s*(type|version|layers|actors|nodes|vertices|edges|\w+ attributes)\b[ ,]*(\w*),*",
    re.IGNORECASE,
)
_KEYWORDS = ("directed", "undirected", "loops", "no loops", "weighted", "probabilistic", "temporal")


def parse(text: bytes, log: ReadLog) -> Several:
    log.note("multinet")
    log.has_layers = True
    sections = _sections(text, log)
    general = any(row.cells[0].lower() == "multilayer" for row in sections["type"])
    layers: defaultdict[str, Listing] = defaultdict(lambda: Listing(log))
    for _, cells, _ in sections["layers"]:
        # Keywords such as LOOPS and DIRECTED follow in any order. A row that names two different
        # layers declares the arcs between them.
        keywords = [cell.lower() for cell in cells[1:]]
        if not keywords or keywords[0] in _KEYWORDS or cells[0] == cells[1]:
            layers[cells[0]].mutual = "directed" not in keywords
    for row in sections["nodes"] + sections["vertices"]:
        actor, layer = _first(row, 2, log)
        layers[layer].labels[actor] = None
    declared = [row.cells for row in sections["edge attributes"]]
    seen: set[tuple[str, ...]] = set()
    are_ties = []
    for row in sections["edges"]:
        if general:
            source, layer, target, other = _first(row, 4, log)
        else:
            source, target, layer = _first(row, 3, log)
        if general and layer != other:
            are_ties.append(source == target)
            continue
        listing = layers[layer]
        key = (layer, *(sorted([source, target]) if listing.mutual else [source, target]))
        if key in seen:
            log.note("an edge that is listed again counts once, as in multinet")
            continue
        seen.add(key)
        # A layer's own attributes come first, and then those of all layers.
        names = [fields[-2] for fields in declared if {*fields[:-2]} == {layer}]
        names += [fields[0] for fields in declared if len(fields) == 2]
        values = zip(names, row.cells[4 if general else 3 :], strict=False)
        listing.labels.update(dict.fromkeys([source, target]))
        listing.add_edge(row.line, (source, target), dict(values))
    drop_between_layers(are_ties, log)
    filled = {name: listing for name, listing in layers.items() if listing.labels}
    if not filled:
        raise log.error("has no edges within a layer; check the export")
    if empty := [name for name in layers if name not in filled]:
        log.note(f"empty and left out: {listed(empty, 5)}")
    actors = {row.cells[0] for row in sections["actors"]}
    if spare := actors.difference(*(listing.labels for listing in filled.values())):
        log.note(f"{counted(len(spare), 'actor')} in no layer left out")
    return Several("layer", [(name, filled[name].network()) for name in filled])


def _sections(text: bytes, log: ReadLog) -> defaultdict[str, list[TextRow]]:
    """The rows under each heading. Those above the first heading are edges."""
    sections: defaultdict[str, list[TextRow]] = defaultdict(list)
    name = "edges"
    for number, line in enumerate(map(str.strip, lines(text)), 1):
        if match := _SECTION.fullmatch(line):
            name, line = match[1].lower(), match[2]
        elif re.fullmatch(r"#[A-Z -]+", line):
            raise log.error(
                f"the section {quoted(line)} is not known; correct or remove it", number
            )
        if line.strip(",") and not line.startswith("--"):
            cells = cells_of(line, ",", log, number)
            sections[name].append(TextRow(number, [*map(cleaned, cells)]))
    return sections


def _first(row: TextRow, count: int, log: ReadLog) -> list[str]:
    if len(row.cells) < count or not all(row.cells[:count]):
        raise log.error(f"needs {count} names, parted by commas; complete it", row.line)
    return row.cells[:count]

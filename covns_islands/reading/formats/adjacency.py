"""An adjacency list: each line is a node, then the targets of its arcs."""

from covns_islands.reading.formats.listing import Listing
from covns_islands.reading.options import SPACES, advice
from covns_islands.reading.read_log import ReadLog
from covns_islands.reading.shapes.network import Network
from covns_islands.reading.tables.cells import cleaned
from covns_islands.reading.tables.lines import head_of, text_rows


def parse(text: bytes, log: ReadLog) -> Network:
    head = head_of(text_rows(text, SPACES, log))
    shown = "".join(cell for record in head if not record.marked for cell in record.cells)
    separator = log.options.separator or next((mark for mark in ";,|" if mark in shown), SPACES)
    log.note("adjacency list")
    listing = Listing(log, mutual=False)
    for line, cells, marked in text_rows(text, separator, log):
        if marked:
            continue
        if any(cell == "{}" or cell.startswith("{'") for cell in cells[1:]):
            raise log.error(
                "has a dict of attributes, which an adjacency list cannot hold; write the graph "
                "with networkx's write_edgelist or write_graphml, and leave out "
                f"{advice('format')}",
                line,
            )
        source, *targets = map(cleaned, cells)
        source = source.removesuffix(":")
        if not source:
            raise log.error("the first field is empty; start the line with a node", line)
        listing.labels[source] = None
        for target in filter(None, targets):
            listing.labels[target] = None
            listing.add_edge(line, (source, target), {})
    return listing.network()

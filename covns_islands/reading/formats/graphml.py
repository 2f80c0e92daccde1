"""GraphML. Each outermost graph is a task; nested graphs are flattened into it."""

from xml.etree.ElementTree import Element

from covns_islands.reading.formats.listing import Listing, named_networks
from covns_islands.reading.formats.markup import elements
from covns_islands.reading.read_log import ReadLog
from covns_islands.reading.shapes.contents import Contents

_MUTUAL = dict.fromkeys(["true", "1", "directed"], False)
_MUTUAL |= dict.fromkeys(["false", "0", "undirected"], True)


def parse(text: bytes, log: ReadLog) -> Contents:
    log.note("GraphML")
    titles: dict[str, str] = {}
    edge_defaults: dict[str, str] = {}
    networks, listing = [], Listing(log)
    for element, line, graph in elements(text, {"key", "graph", "node", "edge", "hyperedge"}, log):
        values = {
            titles.get(key := data.get("key", ""), key): data.text
            for data in element.findall("data")
            if data.text and not data.text.isspace()
        }
        if element.tag == "key":
            key, default = element.get("id", ""), element.findtext("default", "").strip()
            titles[key] = element.get("attr.name", key)
            if default and element.get("for", "all") in ("edge", "all"):
                edge_defaults[titles[key]] = default
        elif element.tag == "node":
            listing.add_node(line, element.get("id"), _label(element, values), values)
        elif element.tag == "edge":
            ends = element.get("source"), element.get("target")
            mutual = _is_mutual(element, element if graph is None else graph, line, log)
            listing.add_edge(line, ends, edge_defaults | values, mutual)
        elif element.tag == "hyperedge":
            raise log.error("has a hyperedge, which modularity lacks; write it as edges", line)
        elif graph is None:
            listing.mutual = _is_mutual(element, element, line, log)
            networks.append((element.get("id"), listing.network(trust_ids=True)))
            listing = Listing(log)
        else:
            log.note("nested graphs flattened")
    return named_networks(networks, log)


def _is_mutual(edge: Element, graph: Element, line: int, log: ReadLog) -> bool:
    """As the edge says, else as its graph does. With no word it is undirected, as in networkx."""
    said = edge.get("directed") or graph.get("edgedefault", "undirected")
    if (mutual := _MUTUAL.get(said.strip().lower())) is None:
        raise log.error(f"{said!r} is no direction; write true or false", line)
    return mutual


def _label(node: Element, values: dict[str, str]) -> str:
    """A node's `name` (igraph), `label` (Gephi) or drawn label (yEd)."""
    by_title = {title.lower(): value for title, value in values.items()}
    drawn = ((label.text or "").strip() for label in node.iter("NodeLabel"))
    return by_title.get("name") or by_title.get("label") or next(drawn, "")

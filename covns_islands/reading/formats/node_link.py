"""JSON: node-link graphs of networkx, D3, Cytoscape, VOSviewer and the JSON Graph Format, or else
a table.
"""

from dataclasses import replace
from typing import Any

from covns_islands.reading.columns import titles
from covns_islands.reading.formats.listing import Listing
from covns_islands.reading.options import advice
from covns_islands.reading.read_log import ReadLog, listed
from covns_islands.reading.shapes.contents import Contents, Several
from covns_islands.reading.shapes.network import Network
from covns_islands.reading.tables.cells import by_key
from covns_islands.reading.tables.json_records import as_name, flat, parse_json, records_table

_LINKS = ("links", "edges")


def parse(text: bytes, log: ReadLog) -> Contents:
    """The graph of a document, or those in a list or dict of them, or its records."""
    document, place = parse_json(text, log)
    several = document.get("graphs", document) if isinstance(document, dict) else document
    if isinstance(several, list):
        # The JSON Graph Format's list holds what its "graph" would.
        graphs = several if several is document else [{"graph": graph} for graph in several]
        several = dict(enumerate(graphs, 1))
    if _graph_in(document):
        several = {None: document}
    if not (isinstance(several, dict) and several and all(map(_graph_in, several.values()))):
        return records_table(document, place, log)
    networks = [(key and str(key), _network(_graph_in(doc), log)) for key, doc in several.items()]
    log.options = replace(log.options, source=None, target=None)  # They have named the links' keys.
    return networks[0][1] if None in several else Several("graph", networks)


def _graph_in(document: Any) -> Any:
    """The dict that holds the links, with what its format implies: the direction where none is
    stated, and under "labels" the attribute that names the nodes.
    """
    if not isinstance(document, dict):
        return None
    elements, network = document.get("elements"), document.get("network")
    if isinstance(elements, list):
        # Cytoscape may list nodes and edges together.
        items = [flat(element) for element in elements if isinstance(element, dict)]
        nodes = [item for item in items if "source" not in item]
        elements = {"nodes": nodes, "edges": [item for item in items if "source" in item]}
    if isinstance(network, dict) and "items" in network:
        network = network | {"nodes": network["items"]}  # VOSviewer's.
    for holder, implied in (
        (document, {}),
        (elements, {"labels": "name"}),
        (network, {"labels": "label"}),
        (document.get("graph"), {"directed": True}),
    ):
        if isinstance(holder, dict) and any(isinstance(holder.get(key), list) for key in _LINKS):
            return implied | document | holder
    return None


def _network(graph: dict[str, Any], log: ReadLog) -> Network:
    log.note("node-link JSON")
    links = next(graph[key] for key in _LINKS if isinstance(graph.get(key), list))
    if not all(isinstance(link, dict | list) for link in links):
        raise log.no_graph("its links are not records; give each a source and a target")
    links = [flat(link) if isinstance(link, dict) else _keyed(link) for link in links]
    # With no word at all a graph is undirected, as in networkx.
    about = graph.get("options")
    is_typed = isinstance(about, dict) and about.get("type") in ("directed", "mixed")
    directed = log.options.directed or bool(graph.get("directed", is_typed))
    are_arcs = [_is_arc(link, directed) for link in links]
    offered = [*by_key(links[:100])] or ["source", "target"]
    keys = _key_of_end(offered, "source", log), _key_of_end(offered, "target", log)
    ends = [[link.pop(key, None) for key in keys] for link in links]
    listing = Listing(log, mutual=not directed)
    id_of = _add_nodes(graph, [end for pair in ends for end in pair], listing)
    for number, (pair, link, is_arc) in enumerate(zip(ends, links, are_arcs, strict=True), 1):
        ids = [id_of.get(name, name) or None for name in map(as_name, pair)]
        values = {key: as_name(value) or "" for key, value in link.items()}
        listing.add_edge(f"link {number}", ids, values, not (is_arc or log.options.directed))
    return listing.network(True, weight_titles=titles.WEIGHTS, are_records=True)


def _is_arc(link: dict[str, Any], by_default: bool) -> bool:
    """A link may say so itself. The keys that only say that are removed from it."""
    is_edge = not by_default or str(link.get("type")).lower() == "undirected"
    return link.pop("directed", not link.pop("undirected", is_edge)) not in (False, "false")


def _keyed(link: list[Any]) -> dict[str, Any]:
    return dict(zip(("source", "target", "weight"), link, strict=False))


def _key_of_end(keys: list[str], role: str, log: ReadLog) -> str:
    """The key that a flag names, or that is named for the `role`, as source_id, from or u are."""
    stems = titles.SOURCES if role == "source" else titles.TARGETS
    if (wanted := getattr(log.options, role) or role) in keys:
        return str(wanted)
    matches = [key for key in keys if titles.stem(key) in stems]
    if not matches and (pair := titles.paired_ends(keys)):
        matches = [keys[pair[0] if role == "source" else pair[1]]]
    if wanted == role and len(matches) == 1:
        return matches[0]
    raise log.error(f"its links have no {wanted!r}; give {advice(role)} one of {listed(keys)}")


def _add_nodes(graph: dict[str, Any], ends: list[Any], listing: Listing) -> dict[Any, Any]:
    """A node with no id has its name, or else its position. If the links' `ends` are positions,
    as in older files, give the id at each.
    """
    given = graph.get("nodes") or []
    if isinstance(given, dict):
        given = [(node if isinstance(node, dict) else {}) | {"id": k} for k, node in given.items()]
    if not isinstance(given, list):
        raise listing.log.error("its nodes are not a list; write each as a record with an id")
    nodes = [flat(node) if isinstance(node, dict) else {"id": node} for node in given]
    key = next((key for key in ("id", "key", "name") if all(key in node for node in nodes)), None)
    positions = [*map(str, range(len(nodes)))]
    ids: list[Any] = [as_name(node[key]) or None for node in nodes] if key else positions
    if key == "name" and len({*ids} - {None}) < len(ids):
        ids = positions
    for number, (node_id, node) in enumerate(zip(ids, nodes, strict=True), 1):
        values = {title: as_name(value) for title, value in node.items() if title != "id"}
        listing.add_node(f"node {number}", node_id, values.get(str(graph.get("labels"))), values)
    names, are_integers = {*map(as_name, ends)}, all(type(end) is int for end in ends)
    # Integers may be positions beside ids, as networkx 1 wrote them. Text may only beside names.
    signs = are_integers, not names <= {*ids}
    are_positions = names <= {*positions} and (all(signs) if key in ("id", "key") else any(signs))
    return dict(zip(positions, ids, strict=True)) if are_positions else {}

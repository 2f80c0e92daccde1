"""GEXF, Gephi's format. A dynamic graph can be read as the sum of all its times."""

from xml.etree.ElementTree import Element

from covns_islands.reading.formats.listing import Listing, check_summed_times, named_networks
from covns_islands.reading.formats.markup import elements
from covns_islands.reading.read_log import ReadLog
from covns_islands.reading.shapes.contents import Contents

_MUTUAL = {"directed": False, "undirected": True, "mutual": True, "mixed": False}
_TIMES = {"start", "end", "startopen", "endopen", "timestamp", "timestamps", "intervals"}


def parse(text: bytes, log: ReadLog) -> Contents:
    log.note("GEXF")
    titles: dict[tuple[str, str], str] = {}
    edge_defaults: dict[str, str] = {}
    weight, networks, listing = str(log.options.weight or "weight"), [], Listing(log)
    for element, line, _ in elements(text, {"graph", "attributes", "node", "edge"}, log):
        if element.tag in ("node", "edge") and _has_times(element):
            check_summed_times(log)
        # Version 1.0 has `id` where later ones have `for`.
        keyed = ((part.get("for") or part.get("id", ""), part) for part in element.iter("attvalue"))
        pairs = [
            (titles.get((element.tag, key), key), part.get("value", "")) for key, part in keyed
        ]
        if element.tag == "attributes":
            for attribute in element.iter("attribute"):
                owner, key = element.get("class", "node"), attribute.get("id", "")
                titles[owner, key] = attribute.get("title", key)
                if owner == "edge" and (default := attribute.findtext("default")):
                    edge_defaults[titles[owner, key]] = default
        elif element.tag == "node":
            listing.add_node(line, element.get("id"), element.get("label"), dict(pairs))
        elif element.tag == "edge":
            # networkx writes an edge's attribute `type` here, whatever that holds.
            mutual = _MUTUAL.get(element.get("type", "").strip().lower())
            values = edge_defaults | dict(pairs)
            if "weight" in element.attrib:
                values["weight"] = element.attrib["weight"]
            # An edge counts once for each weight that it has over time.
            states = [{weight: value} for title, value in pairs if title.lower() == weight.lower()]
            for state in states or [{}]:
                ends = element.get("source"), element.get("target")
                listing.add_edge(line, ends, values | state, mutual)
        else:
            said = element.get("defaultedgetype", "undirected").strip().lower()
            if said not in _MUTUAL:
                raise log.error(f"{said!r} is no edge type; write directed or undirected", line)
            listing.mutual = _MUTUAL[said]
            networks.append((None, listing.network(trust_ids=True)))
            listing = Listing(log)
    return named_networks(networks, log)


def _has_times(element: Element) -> bool:
    """Whether a node or an edge says when it exists, or an edge when it has a value."""
    parts = (part for part in element.iter() if part.tag != "attvalue" or element.tag == "edge")
    return any(not _TIMES.isdisjoint(part.attrib) for part in parts)

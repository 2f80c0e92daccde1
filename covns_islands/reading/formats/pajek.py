"""Pajek's .net and .paj files, and Infomap's. Each network, relation or layer is a task."""

import re
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

from covns_islands.reading.formats import listing
from covns_islands.reading.options import advice
from covns_islands.reading.read_log import ReadLog, quoted
from covns_islands.reading.shapes.contents import Contents
from covns_islands.reading.shapes.dropping import drop_between_layers
from covns_islands.reading.shapes.matrix import numbered
from covns_islands.reading.source.decoding import lines
from covns_islands.reading.tables.cells import is_number
from covns_islands.reading.tables.lines import words

# Where Infomap's rows have the source's layer, the source, the target's layer and the target.
_LAYERED = {"intra": (0, 1, 0, 2), "inter": (0, 1, 2, 1)}
_LAYERED |= dict.fromkeys(["multilayer", "multiplex"], (0, 1, 2, 3))
_INFOMAP_LINKS = ("links", "bipartite", *_LAYERED)
_LINKS = ("arcs", "edges", "arcslist", "edgeslist", "matrix", *_INFOMAP_LINKS)
_OTHER_OBJECTS = ("partition", "vector", "permutation", "cluster", "hierarchy")
# A heading such as `*Arcs :2 "knows"`, and a row such as `2: u v`, name a relation.
_HEADING = re.compile(r"\*\s*([^\s:]*)\s*(?::\s*(\w+))?(.*)")
_ROW = re.compile(r"(?:(\d+)\s*:)?(.*)")
# What may follow an arc's ends in place of a weight: how to draw it, or when it exists.
_NO_WEIGHT = re.compile(r"[wcps]|ap?|l(p|r|phi|c|a)?|fos|font|size|[hak][12]|\[.*", re.IGNORECASE)
_INTERVALS = re.compile(r"\[[-\d*,]+\]?")
_COUNT = re.compile(r"[0-9]{1,99}")


class _Section(NamedTuple):
    """Each of the `rows` is a line's number, its relation if it has one, and its cells."""

    line: int
    kind: str
    relation: str | None
    arguments: list[str]
    rows: list[tuple[int, str | None, list[str]]]


def parse(text: bytes, log: ReadLog) -> Contents:
    sections = _sections(text, log)
    is_infomap = any(section.kind in _INFOMAP_LINKS for section in sections)
    log.note("Infomap" if is_infomap else "Pajek")
    networks: list[_Network] = []
    name, is_network = None, True
    for section in sections:
        line, kind, _, arguments, rows = section
        if kind == "network" or kind in _OTHER_OBJECTS:
            name, is_network = " ".join(arguments), kind == "network"
        elif kind == "vertices":
            if is_network:
                networks.append(_Network(name, log))
                # Infomap takes no notice of the count.
                counts = [] if is_infomap else [*map(int, filter(_COUNT.fullmatch, arguments[:2]))]
                log.check_node_count(max(counts, default=0), len(text), line)
                networks[-1].add_vertices(section, *counts)
        elif kind in _LINKS:
            networks = networks or [_Network(name, log)]
            networks[-1].add_links(section)
        elif kind == "events" or (kind != "description" and any(is_number(r[2][0]) for r in rows)):
            raise log.error(f"*{kind} is not read; write nodes and links only", line)
    parts = [part for network in networks for part in network.listings()]
    return listing.named_networks([(name, links.network()) for name, links in parts], log)


def _sections(text: bytes, log: ReadLog) -> list[_Section]:
    sections: list[_Section] = []
    as_list = f"if all lines are arcs, pass {advice(format='edges')}"
    for number, line in enumerate(map(str.strip, lines(text)), 1):
        if heading := _HEADING.match(line):
            sections.append(_Section(number, heading[1].lower(), heading[2], words(heading[3]), []))
        elif (row := _ROW.match(line)) and row[2] and not line.startswith(("%", "#", "/*")):
            cells = words(row[2])
            if not sections and len(cells) > 1 and all(map(is_number, cells)):
                raise log.error(f"comes before *Vertices; {as_list}", number)
            is_prose = len(cells) > 2 and not any(map(is_number, cells))
            if not sections or (is_prose and sections[-1].kind not in _LAYERED):
                log.note("lines of description skipped")
            else:
                sections[-1].rows.append((number, row[1] or sections[-1].relation, cells))
    if not sections:
        raise log.error(f"has no *Vertices; {as_list}", 1)
    return sections


class _Network:
    """`numbers` are the nodes that a count declares. With none, the ids may be any."""

    def __init__(self, name: str | None, log: ReadLog) -> None:
        self.log, self.first_mode = log, 0
        self.numbers: list[str] = []
        self.labels: dict[str, str | None] = {}
        self.relations: dict[str | None, listing.Listing] = {}
        self.titles: dict[str | None, str | None] = {None: name}

    def add_vertices(self, section: _Section, count: int = 0, first_mode: int = 0) -> None:
        # Pajek counts from 1, but some programs that write its format count from 0.
        first = 0 if section.rows and section.rows[0][2][0] == "0" else 1
        self.numbers, self.first_mode = numbered(count, first), first_mode
        self.labels |= dict.fromkeys(self.numbers)
        for line, _, cells in section.rows:
            if self.labels[node := self._node(cells[0], line)] is not None:
                raise self.log.error(f"node {node} is declared twice; number each once", line)
            self.labels[node] = listing.unescaped(cells[1]) if cells[1:] else ""
            self._check_times(cells[2:])

    def add_links(self, section: _Section) -> None:
        # Infomap reads links as undirected, unless it is told otherwise.
        is_open = section.kind in _INFOMAP_LINKS and not self.log.options.directed
        is_two_mode = section.kind == "matrix" and self.first_mode > 0
        mutual = is_open or is_two_mode or section.kind.startswith("edges")
        if section.relation is not None:
            self._listing(section.relation)
            if section.arguments:
                self.titles[section.relation] = " ".join(section.arguments)
        for line, relation, cells in self._links(section):
            self._check_times(rest := cells[2:])
            weight = {"weight": rest[0]} if rest and not _NO_WEIGHT.fullmatch(rest[0]) else {}
            ends = [self._node(cell, line) for cell in cells[:2]]
            self._listing(relation).add_edge(line, ends, weight, mutual)

    def listings(self) -> list[tuple[str | None, listing.Listing]]:
        relations = self.relations or {None: self._listing(None)}
        return [(self.titles.get(number, number), links) for number, links in relations.items()]

    def _links(self, section: _Section) -> Iterator[tuple[int, str | None, list[str]]]:
        """The rows of any kind of section, as if each were `relation: source target weight`."""
        if section.kind == "matrix":
            yield from self._entries(section)
        elif section.kind in _LAYERED:
            places, are_ties = _LAYERED[section.kind], []
            for line, _, cells in section.rows:
                if len(cells) <= max(places):
                    raise self.log.error("lacks a layer or a node; complete it", line)
                layer, source, other_layer, target = (cells[at] for at in places)
                if layer != other_layer or section.kind == "inter":
                    are_ties.append(source == target)
                else:
                    yield line, layer, [source, target, *cells[max(places) + 1 :]]
            drop_between_layers(are_ties, self.log)
        elif section.kind.endswith("list"):
            for line, relation, cells in section.rows:
                # A list may write a node's number with a minus sign, which is no part of it.
                source, *targets = (self._node(cell.removeprefix("-"), line) for cell in cells)
                yield from ((line, relation, [source, target]) for target in targets)
        else:
            yield from section.rows

    def _entries(self, section: _Section) -> Iterator[tuple[int, str | None, list[str]]]:
        """A two-mode matrix joins the nodes of the first mode to those of the second."""
        rows, columns = self.numbers[: self.first_mode or None], self.numbers[self.first_mode :]
        cells = [(line, cell) for line, _, row in section.rows for cell in row]
        if len(cells) != len(rows) * len(columns):
            raise self.log.error(
                f"the matrix has {len(cells):,} entries, not {len(rows)} by {len(columns)}; "
                "complete it, or correct the count after *Vertices",
                section.line,
            )
        for ends, (line, cell) in zip(product(rows, columns), cells, strict=True):
            if not is_number(cell) or cell.strip("0.,"):
                yield line, section.relation, [*ends, cell]

    def _listing(self, relation: str | None) -> listing.Listing:
        if relation not in self.relations:
            self.log.has_layers |= relation is not None
            self.relations[relation] = listing.Listing(self.log)
            self.relations[relation].labels = self.labels
        return self.relations[relation]

    def _check_times(self, cells: list[str]) -> None:
        if any(map(_INTERVALS.fullmatch, cells)):
            listing.check_summed_times(self.log)

    def _node(self, cell: str, line: int) -> str:
        if not self.numbers:
            self.labels.setdefault(cell)
        if (node := cell if cell in self.labels else cell.lstrip("0")) not in self.labels:
            raise self.log.error(
                f"{quoted(cell)} is not a node from {self.numbers[0]} to {self.numbers[-1]}; "
                "correct it, or correct or remove the count after *Vertices",
                line,
            )
        return node

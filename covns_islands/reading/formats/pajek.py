"""Pajek's .net and .paj files, and Infomap's. Each network, relation or layer is a task."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from covns_islands.reading.formats.listing import (
    Listing,
    check_summed_times,
    named_networks,
    unescaped,
)
from covns_islands.reading.options import advice
from covns_islands.reading.read_log import ReadLog, quoted
from covns_islands.reading.shapes.contents import Contents
from covns_islands.reading.shapes.dropping import drop_between_layers
from covns_islands.reading.shapes.network import Network
from covns_islands.reading.source.decoding import lines
from covns_islands.reading.tables.cells import is_number
from covns_islands.reading.tables.lines import words

_PAJEK_LINKS = ("arcs", "edges", "arcslist", "edgeslist", "matrix")
# Infomap's rows are `layer u v`, `layer u layer v` and `layer u layer`, each with a weight.
_LAYERED = ("intra", "multilayer", "multiplex", "inter")
_INFOMAP_LINKS = ("links", "bipartite", *_LAYERED)
_OTHER_OBJECTS = ("partition", "vector", "permutation", "cluster", "hierarchy")
_RELATION = re.compile(r"(\d+):(.*)")
# What may follow an arc's ends in place of a weight: how to draw it.
_DRAWING = re.compile(r"[wcps]|ap?|l(p|r|phi|c|a)?|fos|font|size|[hak][12]", re.IGNORECASE)
_INTERVALS = re.compile(r"\[[-\d*,]+\]?")


class _Section(NamedTuple):
    line: int
    kind: str
    arguments: list[str]
    rows: list[tuple[int, list[str]]]


def parse(text: bytes, log: ReadLog) -> Contents:
    sections = list(_sections(text, log))
    is_infomap = any(section.kind in _INFOMAP_LINKS for section in sections)
    log.note("Infomap" if is_infomap else "Pajek")
    networks: list[_Network] = []
    name, is_network = None, True
    for section in sections:
        if section.kind == "network":
            name, is_network = " ".join(section.arguments), True
        elif section.kind in _OTHER_OBJECTS:
            is_network = False
        elif section.kind == "vertices":
            if is_network:
                networks.append(_Network(name, log))
                networks[-1].add_vertices(section, is_infomap, len(text))
        elif section.kind in _PAJEK_LINKS + _INFOMAP_LINKS:
            networks = networks or [_Network(name, log)]
            networks[-1].add_links(section)
        elif section.kind == "events" or (
            section.kind != "description" and any(_is_count(row[0]) for _, row in section.rows)
        ):
            raise log.error(
                f"*{section.kind} is not read; write nodes and links only", section.line
            )
    return named_networks([graph for network in networks for graph in network.graphs()], log)


def _sections(text: bytes, log: ReadLog) -> Iterator[_Section]:
    section = None
    as_list = f"if all lines are arcs, pass {advice(format='edges')}"
    for number, line in enumerate(map(str.strip, lines(text)), 1):
        if line.startswith("*"):
            if section is not None:
                yield section
            kind, *arguments = words(line[1:].replace(":", " :", 1)) or [""]
            section = _Section(number, kind.lower(), arguments, [])
        elif line and not line.startswith(("%", "#", "/*")):
            cells = words(line)
            if section is None and len(cells) > 1 and all(map(is_number, cells)):
                raise log.error(f"comes before *Vertices; {as_list}", number)
            is_prose = len(cells) > 2 and not any(map(is_number, cells))
            if section is None or (is_prose and section.kind not in _LAYERED):
                log.note("lines of description skipped")
            else:
                section.rows.append((number, cells))
    if section is None:
        raise log.error(f"has no *Vertices; {as_list}", 1)
    yield section


class _Network:
    """`count` is None where the nodes are just those that the file mentions, with any ids."""

    def __init__(self, name: str | None, log: ReadLog) -> None:
        self.name, self.log = name, log
        self.count: int | None = None
        self.first_id, self.first_mode = 1, 0
        self.labels: dict[str, str | None] = {}
        self.relations: dict[str | None, Listing] = {}
        self.titles: dict[str | None, str] = {}

    def add_vertices(self, section: _Section, is_infomap: bool, size: int) -> None:
        """Infomap takes no notice of the count."""
        counts = [int(argument) for argument in section.arguments[:2] if _is_count(argument)]
        if counts and not is_infomap:
            self.log.check_node_count(counts[0], size, section.line)
            self.count, self.first_mode = counts[0], (counts[1:] or [0])[0]
            # Pajek counts from 1, but some programs that write its format count from 0.
            self.first_id = 0 if section.rows and section.rows[0][1][0] == "0" else 1
            self.labels |= dict.fromkeys(str(self.first_id + at) for at in range(counts[0]))
        for line, cells in section.rows:
            node = self._node(cells[0], line)
            if self.labels[node] is not None:
                raise self.log.error(f"node {node} is declared twice; number each once", line)
            self.labels[node] = unescaped(cells[1]) if cells[1:] else ""
            self._check_times(cells[2:])

    def add_links(self, section: _Section) -> None:
        # Infomap reads links as undirected, unless it is told otherwise.
        is_open = section.kind in _INFOMAP_LINKS and not self.log.options.directed
        mutual = is_open or section.kind.startswith("edges")
        if section.kind in _LAYERED:
            self._add_layers(section, mutual)
        elif section.kind == "matrix":
            self._add_matrix(section, self._relation(section.arguments))
        else:
            self._add_rows(section, self._relation(section.arguments), mutual)

    def _add_rows(self, section: _Section, usual: Listing, mutual: bool) -> None:
        for line, row in section.rows:
            relation, cells = _without_relation(row)
            listing = usual if relation is None else self._relation([f":{relation}"])
            if section.kind.endswith("list"):
                # A list may write a node's number with a minus sign, which is no part of it.
                nodes = [self._node(cell.removeprefix("-"), line) for cell in cells]
                for target in nodes[1:]:
                    listing.add_edge(line, (nodes[0], target), {}, mutual)
            else:
                ends = [self._node(cell, line) for cell in cells[:2]]
                listing.add_edge(line, ends, self._weight(cells[2:]), mutual)

    def graphs(self) -> Iterator[tuple[str | None, Network]]:
        if not self.relations:
            self._relation([])
        for relation, listing in self.relations.items():
            if relation is not None or listing.edges or len(self.relations) == 1:
                yield self.titles.get(relation, self.name), listing.network()

    def _add_layers(self, section: _Section, mutual: bool) -> None:
        are_ties = []
        for line, cells in section.rows:
            if len(cells) < (4 if section.kind.startswith("multi") else 3):
                raise self.log.error("lacks a layer or a node; complete it", line)
            if section.kind == "intra":
                cells = [*cells[:2], cells[0], *cells[2:]]
            elif section.kind == "inter":
                cells = [*cells[:3], cells[1]]
            layer, source, other, target = cells[:4]
            if layer != other or section.kind == "inter":
                are_ties.append(source == target)
                continue
            ends = self._node(source, line), self._node(target, line)
            self._relation([f":{layer}"]).add_edge(line, ends, self._weight(cells[4:]), mutual)
        drop_between_layers(are_ties, self.log)

    def _add_matrix(self, section: _Section, listing: Listing) -> None:
        """A two-mode matrix joins the nodes of the first mode to those of the second."""
        count = self.count or 0
        height, width = self.first_mode or count, count - self.first_mode
        cells = [(line, cell) for line, row in section.rows for cell in row]
        if len(cells) != height * width:
            raise self.log.error(
                f"the matrix has {len(cells):,} entries, not {height} by {width}; complete it, or "
                "correct the count after *Vertices",
                section.line,
            )
        for at, (line, cell) in enumerate(cells):
            if not is_number(cell) or cell.strip("0.,"):
                row, column = divmod(at, width)
                ends = str(self.first_id + row), str(self.first_id + self.first_mode + column)
                listing.add_edge(line, ends, {"weight": cell}, bool(self.first_mode))

    def _relation(self, arguments: list[str]) -> Listing:
        relation = None
        if arguments and arguments[0].startswith(":"):
            relation, *title = [*filter(None, (arguments[0][1:], *arguments[1:]))] or [""]
            self.log.has_layers = True
            if title or relation not in self.titles:
                self.titles[relation] = " ".join(title) or relation
        if relation not in self.relations:
            self.relations[relation] = Listing(self.log)
            self.relations[relation].labels = self.labels
        return self.relations[relation]

    def _check_times(self, cells: list[str]) -> None:
        if any(map(_INTERVALS.fullmatch, cells)):
            check_summed_times(self.log)

    def _weight(self, rest: list[str]) -> dict[str, str]:
        self._check_times(rest)
        if not rest or _DRAWING.fullmatch(rest[0]) or rest[0].startswith("["):
            return {}
        return {"weight": rest[0]}

    def _node(self, cell: str, line: int) -> str:
        if self.count is None:
            self.labels.setdefault(cell)
        node = cell if cell in self.labels else cell.lstrip("0")
        if node not in self.labels:
            last = self.first_id + len(self.labels) - 1
            raise self.log.error(
                f"{quoted(cell)} is not a node from {self.first_id} to {last}; correct it, or "
                "correct or remove the count after *Vertices",
                line,
            )
        return node


def _without_relation(cells: list[str]) -> tuple[str | None, list[str]]:
    """The number of the relation in a row such as `2: u v`, if it has one, and the rest."""
    if cells[1:2] == [":"]:
        return cells[0], cells[2:]
    match = _RELATION.fullmatch(cells[0])
    return (match[1], [*filter(None, [match[2]]), *cells[1:]]) if match else (None, cells)


def _is_count(text: str) -> bool:
    return text.isascii() and text.isdigit() and len(text) < 100

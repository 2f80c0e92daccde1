"""METIS: a header, then one line of neighbours for each node. Each edge is listed at both ends."""

import re
from dataclasses import replace
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from covns_islands.base.text import counted
from covns_islands.reading.columns.numbers import parse_numbers
from covns_islands.reading.options import advice
from covns_islands.reading.read_log import ReadLog, quoted
from covns_islands.reading.shapes.arcs import RawArcs
from covns_islands.reading.shapes.matrix import Matrix, numbered
from covns_islands.reading.source.decoding import lines
from covns_islands.reading.tables.table import first_true

_HEADER = re.compile(r"([0-9]{1,99})\s+([0-9]{1,99})(?:\s+0*([01]{1,3})(?:\s+([0-9]{1,4}))?)?")


def parse(text: bytes, log: ReadLog) -> Matrix:
    stripped = ((number, line.strip()) for number, line in enumerate(lines(text), 1))
    rows = ((number, line) for number, line in stripped if not line.startswith("%"))
    header_line, first = next((row for row in rows if row[1]), (1, ""))
    if not (header := _HEADER.fullmatch(first)) or not (nodes := int(header[1])):
        raise log.error(
            "is not a METIS header (nodes, edges, and perhaps a format code); correct it, or "
            f"name the file's format with {advice('format')}",
            header_line,
        )
    log.check_node_count(nodes, len(text), header_line)
    texts = dict(islice(rows, nodes))
    if extra := next((number for number, line in rows if line), None):
        raise log.error(
            f"is one line more than the header's {nodes:,} nodes; correct the header, or remove a "
            "stray blank line, which counts as a node",
            extra,
        )
    line_of = list(texts)
    arcs = _edges(_entries([*texts.values()], line_of, header, log), line_of, log)
    if len(arcs) != (edges := int(header[2])):
        claim = f"lists {counted(len(arcs), 'edge')}, but its header says {edges:,}"
        if len(texts) < nodes:
            raise log.error(f"{claim}; the file may be cut short", header_line)
        log.warn(f"{claim}; the listed edges were used")
    return Matrix(arcs, names := numbered(nodes), names, place=line_of.__getitem__)


def _entries(texts: list[str], line_of: list[int], header: re.Match[str], log: ReadLog) -> RawArcs:
    """Each mention of a neighbour, as an arc."""
    has_sizes, has_node_weights, weighted = (digit == "1" for digit in (header[3] or "").zfill(3))
    # So many numbers describe the node itself, at the start of each line.
    leading = (1 if has_sizes else 0) + (max(int(header[4] or 0), 1) if has_node_weights else 0)
    nodes, stride = int(header[1]), 2 if weighted else 1
    split = pc.ascii_split_whitespace(pa.array([text or None for text in texts], pa.large_string()))
    sizes = pc.list_value_length(split).fill_null(0).to_numpy() - leading
    if (row := first_true((sizes < 0) | (sizes % stride != 0))) is not None:
        raise log.error("lacks a weight that the header's code promises; add it", line_of[row])
    cells = (pc.list_slice(split, leading) if leading else split).flatten()
    sources = np.repeat(np.arange(len(texts), dtype=np.int32), sizes // stride)

    def place(entry: int) -> int:
        return line_of[sources[entry]]

    try:
        targets = cells[::stride].cast(pa.int32()).to_numpy() - np.int32(1)
        at = first_true((targets < 0) | (targets >= nodes))
    except pa.ArrowInvalid:
        at = first_true(pc.invert(pc.match_substring_regex(cells[::stride], "^[0-9]{1,9}$")))
    if at is not None:
        cause = f"{quoted(cells[at * stride].as_py())} is not a node from 1 to {nodes:,}"
        raise log.error(f"{cause}; correct it, or the header", place(at))
    log.note("METIS" if weighted else "METIS, no weights")
    weights = parse_numbers(cells[1::2], place, log) if weighted else np.ones(len(sources))
    return RawArcs(sources, targets, weights, True)


def _edges(entries: RawArcs, line_of: list[int], log: ReadLog) -> RawArcs:
    """Pair the two mentions of each edge. A loop is mentioned once, and is its own partner."""
    keys = entries.sources.astype(np.int64) << 32 | entries.targets
    opposites = entries.targets.astype(np.int64) << 32 | entries.sources
    forward, backward = np.argsort(keys, kind="stable"), np.argsort(opposites, kind="stable")
    if (at := first_true(keys[forward] != opposites[backward])) is not None:
        entry = forward[at] if keys[forward[at]] < opposites[backward[at]] else backward[at]
        source, target = entries.sources[entry], entries.targets[entry]
        raise log.error(
            f"node {source + 1} lists {target + 1}, which does not list it back; METIS needs "
            "both, so the file may be cut short or have a stray blank line",
            line_of[source],
        )
    arcs, mirrored = entries[forward], entries.weights[backward]
    if (at := first_true(arcs.weights != mirrored)) is not None:
        log.warn(
            f"the edge from {arcs.sources[at] + 1} to {arcs.targets[at] + 1} has another weight "
            "at each end; such edges have the mean of the two"
        )
        arcs = replace(arcs, weights=arcs.weights / 2 + mirrored / 2)
    return arcs[arcs.sources <= arcs.targets]

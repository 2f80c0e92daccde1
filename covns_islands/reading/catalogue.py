"""The formats of files, and how each is recognised."""

from typing import NamedTuple


class Format(NamedTuple):
    """`module`, in formats/, has a function `parse(data, log)`. It is imported on first use.

    A file whose first bytes match the `signature` has this format, whatever its suffix. Unless it
    `is_binary`, they are matched, and the parser is given them, as UTF-8.
    """

    module: str
    suffixes: str
    signature: bytes | None = None
    is_binary: bool = False


FORMATS = {
    "adjacency": Format("adjacency", ".adjlist"),
    "graphml": Format("graphml", ".graphml .graphmlz", rb"(?s)\s*<.*?(?<=[<:])graphml[\s>]"),
    "gexf": Format("gexf", ".gexf", rb"(?s)\s*<.*?(?<=[<:])gexf[\s>]"),
    "pajek": Format(
        "pajek",
        ".net .paj .pajek",
        rb"(?i)(?:\s*+%.*+)*+(?:\s*\*network\s|"
        rb"(?:.*+\n){0,20}?\s*\*(?:vertices|links|bipartite|intra|multi(?:layer|plex))\s)",
    ),
    "multinet": Format(
        "multinet",
        ".mpx",
        rb"(?is)(?=.*#\s*(?:edges|actors)\b|\s*#type\s+multi)(?:\s*+--[^\n]*+)*+"
        rb"\s*#(?:type\s+multi|version\s+\d\S*\s+#type|(?:layers|actors|\w+ attributes),*[\r\n])",
    ),
    "json": Format("node_link", ".json .jsonl .ndjson .cyjs", rb'\s*[\[{]\s*["\[{]'),
    "gml": Format("gml", ".gml", rb"(?:\s*+(?:#|Creator|Version).*+)*+\s*graph\s*\["),
    # Some lists of arcs keep the banner, but not the line of sizes that must follow it.
    "mtx": Format(
        "matrix_market",
        ".mtx",
        rb"(?i)%+MatrixMarket(?:\s*+%.*+|.++)(?:\s*+%.*+)*+\s*(\d+)[ \t]+\1[ \t]+\d+",
    ),
    "metis": Format("metis", ".graph .metis"),
    "npz": Format("arrays", ".npz", is_binary=True),
    "npy": Format("arrays", ".npy", rb"\x93NUMPY", is_binary=True),
    "mat": Format("arrays", ".mat", rb"(?s)MATLAB .{119}(IM|MI)", is_binary=True),
}
# A table of either shape may be text, Parquet or a workbook. Its contents tell which.
TABLES = ("edges", "matrix")
_OF_TABLES = (
    ".csv .tsv .tab .txt .dat .psv .ssv .edges .edgelist .el .ncol .konect .parquet .pq .xlsx .xlsm"
)
SUFFIXES = dict.fromkeys(_OF_TABLES.split(), "table") | {
    suffix: name for name, form in FORMATS.items() for suffix in form.suffixes.split()
}

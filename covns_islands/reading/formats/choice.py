"""Telling a file's format, and handing it to its parser."""

import re
from importlib import import_module
from typing import Any

from covns_islands.reading.catalogue import FORMATS, SUFFIXES, TABLES
from covns_islands.reading.options import advice
from covns_islands.reading.read_log import ReadLog
from covns_islands.reading.shapes.contents import Contents, Several
from covns_islands.reading.source.decoding import as_utf8, check_lines
from covns_islands.reading.source.files import Source, load
from covns_islands.reading.source.objects import is_frame
from covns_islands.reading.tables.delimited import text_table
from covns_islands.reading.tables.dicts import dict_table, has_dicts
from covns_islands.reading.tables.heading import HeaderRules
from covns_islands.reading.tables.table import RawTable
from covns_islands.reading.tables.typed import frame_table, parquet_table
from covns_islands.reading.tables.workbook import sheet_tables

# XML in Unicode is told by its bytes, whatever it declares.
_XML_ENCODING = re.compile(rb"(?i)\s*<\?xml[^>]*encoding\s*=\s*[\"'](?!utf)([\w.-]+)")
_FOREIGN_SUFFIX = re.compile(
    r"\.(xls|ods|dot|gv|dl|gdf|lgl|sif|gephi|h5|pkl|g?pickle|rds|rdata|html|pdf|dta|sav|zsav|por)"
)
_FOREIGN_TEXT = re.compile(
    rb"(?i)\s*(?:<(?:\?xml|!doctype|html)|(?:strict\s+)?(?:di)?graph\b[^\n,;]*\{"
    rb"|dl\s+n\s*=|nodedef>|version https://git-lfs)"
)


def identify(source: Source, log: ReadLog) -> tuple[str, bytes]:
    """The file's format, and its bytes, as UTF-8 if it is text. Contents outrank the suffix."""
    data, asked, by_suffix = source.data, log.options.format, SUFFIXES.get(source.suffix, "table")
    if not data:
        raise log.error("is empty; check the export, or the path")
    if data.startswith(b"\x89HDF"):
        raise log.error(
            "is an HDF5 file, not a graph or a table; if it is a result of covns, give it to "
            f"{advice('initial')}, covns export or covns report"
        )
    if asked is None and _FOREIGN_SUFFIX.fullmatch(source.suffix):
        raise _unknown_format(log)
    # MATLAB's oldest format has no signature, and a .mat file may also be plain text.
    if by_suffix == "mat" and b"\0" not in data[:20]:
        by_suffix = "table"
    for name in _by_signature(data, is_binary=True), asked, by_suffix:
        if name in FORMATS and FORMATS[name].is_binary:
            return name, data
    if data.startswith((b"PAR1\x15", b"PK\x03\x04")):
        return "xlsx" if data.startswith(b"PK") else "parquet", data
    declared = _XML_ENCODING.match(data)
    text = as_utf8(data, log.options.encoding or (declared and declared[1].decode()), log)
    if b"\n" not in text:
        text = text.replace(b"\r", b"\n")
    check_lines(text, log)
    if asked in TABLES:
        return "json" if by_suffix == "json" else "table", text
    name = asked or _by_signature(text, is_binary=False) or by_suffix
    if name == "table" and _FOREIGN_TEXT.match(text, 0, 1 << 14):
        raise _unknown_format(log)
    return name, text


def parse(name: str, data: bytes, rules: HeaderRules, log: ReadLog) -> Contents:
    """What a file of this format holds. The `rules` tell the header of a table."""
    if name in FORMATS:
        return import_module(f"{__package__}.{FORMATS[name].module}").parse(data, log)
    if name == "xlsx":
        return Several("sheet", [*sheet_tables(data, rules, log).items()], keeps_name=False)
    if name == "parquet":
        return parquet_table(data, log)
    return dict_table(data, log) if has_dicts(data) else text_table(data, rules, log)


def tables_in(contents: Contents) -> list[RawTable]:
    """The tables of an input, if it holds nothing else."""
    parts = [part for _, part in contents.parts] if isinstance(contents, Several) else [contents]
    tables = [part for part in parts if isinstance(part, RawTable)]
    return tables if len(tables) == len(parts) else []


def read_table(given: Any, rules: HeaderRules, log: ReadLog) -> RawTable:
    """The one table of a frame, of the file at a path, or of what `identify` gave."""
    if is_frame(given):
        return frame_table(given, log)
    name, data = given if isinstance(given, tuple) else identify(load(log.origin), log)
    if len(tables := tables_in(parse(name, data, rules, log))) != 1:
        raise log.error("is not a single table; give one in CSV, Parquet or xlsx")
    return tables[0]


def _by_signature(data: bytes, is_binary: bool) -> str | None:
    for name, (_, _, signature, kind) in FORMATS.items():
        if signature and kind == is_binary and re.match(signature, data[: 1 << 14]):
            return name
    return None


def _unknown_format(log: ReadLog) -> Exception:
    return log.error(
        "is in a format that covns does not read; save it as CSV, xlsx, Parquet, JSON, GraphML, "
        f"GEXF, GML, Pajek, Matrix Market or METIS, or name its format with {advice('format')}"
    )

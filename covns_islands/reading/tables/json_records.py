"""A table from JSON: a list of records, one record on each line, or a list for each column."""

import json
from typing import Any
from unicodedata import normalize

import pyarrow as pa

from covns_islands.reading.read_log import Place, ReadLog
from covns_islands.reading.tables.cells import by_key
from covns_islands.reading.tables.table import RawTable

# Cytoscape, graphology, the JSON Graph Format and Neo4j keep attributes under these keys.
_HOLDERS = ("data", "attributes", "metadata", "properties")


def parse_json(text: bytes, log: ReadLog) -> tuple[Any, Place]:
    """The document, or the list of those on each line; and how to place the items of a list."""
    line = 0
    try:
        try:
            return json.loads(text), lambda row: f"record {row + 1}"
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
        numbers, documents = [], []
        for line, record in enumerate(text.splitlines()):
            if record.strip():
                numbers.append(line + 1)
                documents.append(json.loads(record))
        return documents, numbers.__getitem__
    except json.JSONDecodeError as error:
        cause = error.msg.removesuffix(" at").lower()
        raise log.error(f"is not valid JSON ({cause}); correct it", line + error.lineno) from None
    except RecursionError:
        raise log.error("nests lists or objects too deeply for a graph; check the file") from None
    except ValueError as error:
        raise log.error(f"is not usable JSON ({str(error)[:40]}); correct it") from None


def records_table(records: Any, place: Place, log: ReadLog) -> RawTable:
    """Every value becomes text, as in any other file."""
    records = _as_records(records) if isinstance(records, dict) else records
    if not isinstance(records, list) or not all(isinstance(row, dict | list) for row in records):
        raise log.no_graph("is JSON with neither nodes and links nor records; write it as either")
    values = by_key(
        [flat(row) if isinstance(row, dict) else dict(enumerate(row)) for row in records]
    )
    columns = [pa.chunked_array([[*map(as_name, cells)]], pa.string()) for cells in values.values()]
    header = None if [*values] == [*range(len(values))] else [*map(str, values)]
    return RawTable(log, header, columns, place, written=False)


def _as_records(document: dict[str, Any]) -> Any:
    """The records of a table that is a dict, in any of the forms that pandas writes."""
    if document and not any(isinstance(value, list | dict) for value in document.values()):
        return [document]  # JSON Lines of one line.
    names, rows = document.get("columns"), document.get("data")
    if isinstance(rows, list) and isinstance(names, list):
        keys = [*map(str, names)]
        return [
            dict(zip(keys, row, strict=False)) if isinstance(row, list) else row for row in rows
        ]
    if isinstance(rows, list) and "schema" in document:
        return rows
    columns = list(document.values())
    if all(isinstance(column, dict) for column in columns) and len({*map(tuple, columns)}) == 1:
        # Rows are numbered. So numbered keys hold rows, and any others a column by row.
        if all(map(str.isdecimal, document)) and not all(map(str.isdecimal, columns[0])):
            return columns
        columns = [[*column.values()] for column in columns]
    if all(isinstance(column, list) for column in columns) and len({*map(len, columns)}) == 1:
        return [dict(zip(document, row, strict=True)) for row in zip(*columns, strict=True)]
    return document


def flat(record: dict[Any, Any]) -> dict[Any, Any]:
    """A record with its nested attributes beside the rest."""
    holders = [key for key in _HOLDERS if isinstance(record.get(key), dict)]
    if not holders:
        return record
    inner = {name: value for key in holders for name, value in record[key].items()}
    return inner | {key: value for key, value in record.items() if key not in holders}


def as_name(value: Any) -> str | None:
    """A value as text. D3 puts a whole node where its id was, and networkx a list for a tuple."""
    if isinstance(value, dict):
        value = value.get("id", value.get("name", value))
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        value = int(value)
    if value is None or value != value:
        return None
    text = str(value) if type(value) in (str, int, float) else json.dumps(value, ensure_ascii=False)
    return text if text.isascii() else normalize("NFC", text.encode(errors="replace").decode())

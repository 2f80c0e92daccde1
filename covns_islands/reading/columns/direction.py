"""What a table declares of direction: in a column such as Gephi's `Type`, or in a comment."""

import re

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from covns_islands.base.text import word
from covns_islands.reading.columns.names import as_text
from covns_islands.reading.options import advice
from covns_islands.reading.read_log import quoted
from covns_islands.reading.tables.table import RawTable

_COMMENT = re.compile(r"%\s*(sym|bip)\b|#\s*undirected graph", re.IGNORECASE)
# Gephi writes the word in its user's language.
_WORD = re.compile(
    r"(?P<no>un|non?|n[aã]o|n[ei]e?|не|[无無])?"
    r"(?:directed|orient(?:ée?|ee?|at[oa]?|ad[oa]|ovan\w)|gerichtet|dirigid[oa]|dirett[oa]"
    r"|dire[ct]+ionad[oa]|skierowan\w|(?:ориентирован|направлен)\w+|有?向)"
)
_TYPES = ("type", "tipo", "typ", "тип", "类型", "edgetype", "direction", "directionality")
_QUESTIONS = {"directed": False, "isdirected": False, "undirected": True, "isundirected": True}
_ANSWERS = dict.fromkeys(["true", "t", "yes", "y", "1"], True)
_ANSWERS |= dict.fromkeys(["false", "f", "no", "n", "0"], False)
_TWO_WAY = ("both", "mutual", "bidirectional", "<->", "--")


def directions(table: RawTable, unused: list[int]) -> tuple[int | None, bool | NDArray[np.bool_]]:
    """The column that declares direction, if there is one, and which rows are edges."""
    if table.options.given("undirected", "directed"):
        return None, False
    for column in unused:
        title, sample = word(table.name(column)), {*table.sample(column).cells}
        said = {_is_edge(value, title) for value in sample - {""}}
        if said - {None} and (title in _TYPES or title in _QUESTIONS):
            texts = as_text(table, column).fill_null("")
            values = pc.unique(texts)
            are_edges = [_is_edge(value, title) for value in values.to_pylist()]
            if None not in are_edges:
                table.log.note(f"direction from {table.title(column)}")
                return column, np.array(are_edges)[pc.index_in(texts, values).to_numpy()]
        is_two_way = "direct" in title and any(value.lower() in _TWO_WAY for value in sample)
        if True in said or is_two_way:
            raise table.log.error(
                f"{table.title(column)} may state direction, with {quoted(sorted(sample))}; pass "
                f"{advice(undirected=True)} or {advice(directed=True)}, or for each row's own, "
                "write Directed or Undirected in a column called type"
            )
    return None, any(map(_COMMENT.match, table.comments))


def _is_edge(value: str, title: str) -> bool | None:
    """Whether a cell says that its row is undirected; None if it says neither."""
    if not (value := value.strip().casefold()):
        return False
    if title in _QUESTIONS and value in _ANSWERS:
        return _QUESTIONS[title] == _ANSWERS[value]
    match = _WORD.fullmatch(word(value))
    return bool(match["no"]) if match else None

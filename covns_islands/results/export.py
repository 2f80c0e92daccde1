"""Writing a result as tables, or as graphs for other programs."""

import re

from covns_islands.files import StrPath, replacing
from covns_islands.graphs.formulas import guard
from covns_islands.results.names import as_text, spell_nodes
from covns_islands.results.result import Result

_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]|^[\s#%]|\s$|^$')


def write_memberships_csv(result: Result, path: StrPath) -> None:
    """Write `task,node,community`, with tracked ids, replacing any file at `path` atomically."""
    spelled = spell_nodes(task.graph for task in result.tasks)
    with replacing(path) as temporary, temporary.open("w", encoding="utf-8", newline="") as file:
        file.write("task,node,community\n")
        for task in result.tasks:
            name = _field(as_text(task.name))
            rows = zip(spelled[task.graph], result.tracked[task.name].tolist(), strict=True)
            file.writelines(f"{name},{_field(node)},{community}\n" for node, community in rows)


def _field(name: str) -> str:
    text = guard(name)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text

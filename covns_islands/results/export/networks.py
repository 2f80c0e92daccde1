"""GraphML and GEXF files, with communities as node attributes.

Several tasks become one graph, the union of theirs, with attributes for each task: one layout can
then be coloured task by task. Both formats have other ways to hold several graphs, but readers
disagree on those, and some keep the first graph and drop the rest without a word.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import chain
from typing import Any, NamedTuple
from xml.sax.saxutils import escape

import numpy as np
import pyarrow as pa

from covns_islands.base.files import StrPath, write_bytes
from covns_islands.graphs.graph import arc_list, given_arcs
from covns_islands.model.matching import Integers
from covns_islands.results.across_tasks.tracked import Tracked
from covns_islands.results.export.arrow import TEXT, as_arrow, filled, grouped, lines
from covns_islands.results.frames import Coded, Column, is_missing
from covns_islands.results.names import as_markup, spell_apart
from covns_islands.results.result import Result
from covns_islands.results.tables import attribute_column, shown_ids

_OWN_TITLES = ("label", "community", "stability", "confidence")


class _Attribute(NamedTuple):
    """A value for each of the nodes, or of the edges, with these `numbers`."""

    title: str
    numbers: Integers
    values: Column

    @property
    def kind(self) -> str:
        if isinstance(self.values, Coded):
            return "string"
        return "double" if self.values.dtype.kind == "f" else "long"


class _Elements(NamedTuple):
    """The nodes, with their ids and labels, or the edges, with their ids, ends and weights."""

    columns: list[pa.Array]
    attributes: list[_Attribute]

    def values(self, template: str) -> pa.Array:
        """For each element, the template filled with each of its attributes' key and value."""
        owners: list[Integers] = [np.empty(0, np.int64)]
        texts = [pa.array([], TEXT)]
        for key, (_, numbers, values) in enumerate(self.attributes):
            owners.append(numbers[~is_missing(values)])
            texts.append(filled(template.format(key, "{}"), _as_xml(values).drop_null()))
        owner = np.concatenate(owners)
        in_order = pa.concat_arrays(texts).take(owner.argsort(kind="stable"))
        return grouped(in_order, np.bincount(owner, minlength=len(self.columns[0])))


def write_network(result: Result, tasks: Sequence[Tracked], path: StrPath, ending: str) -> None:
    """Write these tasks as ".graphml" or ".gexf"."""
    directed = any(task.graph.directed for task in tasks)
    parts = (_graphml if ending == ".graphml" else _gexf)(
        "directed" if directed else "undirected", *_union(result, tasks, directed)
    )
    declaration = '<?xml version="1.0" encoding="UTF-8"?>'
    encoded = (f"{x}\n".encode() if isinstance(x, str) else x for x in chain([declaration], parts))
    write_bytes(encoded, path)


def _union(result: Result, tasks: Sequence[Tracked], directed: bool) -> tuple[_Elements, _Elements]:
    present = np.unique(np.concatenate([task.nodes for task in tasks]))
    names, described = result.node_names[present].tolist(), result.captions.attributes
    ids = _as_xml(Coded.of(spell_apart(names, as_markup)))
    labels = _as_xml(Coded(present, described.display_names)) if described.name_title else ids
    nodes = _Elements([ids, labels], [])
    for title in described.columns:
        values = attribute_column(result, title, present)
        title = f"attribute_{title}" if title.partition(" ")[0] in _OWN_TITLES else title
        nodes.attributes.append(_Attribute(title, np.arange(len(present)), values))

    suffixes = [f" {title}" for title in spell_apart([task.name for task in tasks], as_markup)]
    pairs, weights = [], []
    for task, suffix in zip(tasks, suffixes if len(tasks) > 1 else [""], strict=True):
        numbers = present.searchsorted(task.nodes)
        measures = {name: row for name, row in task.measures().items() if not np.isnan(row).all()}
        for name, values in {"community": shown_ids(result, task.ids), **measures}.items():
            nodes.attributes.append(_Attribute(name + suffix, numbers, values))
        # Among directed graphs an undirected edge is two arcs, which leaves its task's Q as it is.
        *ends, weight = arc_list(task.graph) if directed else given_arcs(task.graph)
        pair = numbers[np.array(ends)]
        source, target = pair if directed else np.sort(pair, axis=0)
        pairs.append(source * len(present) + target)
        weights.append(weight)

    distinct, edge_of = np.unique(np.concatenate(pairs), return_inverse=True)
    by_task = np.split(edge_of, np.cumsum(list(map(len, pairs)))[:-1])
    totals = np.zeros(len(distinct))
    for at in {task.graph: at for at, task in enumerate(tasks)}.values():  # A sweep counts once.
        totals[by_task[at]] += weights[at]
    ends = [ids.take(end) for end in np.divmod(distinct, len(present))]
    edges = _Elements([as_arrow(np.arange(len(distinct))), *ends, as_arrow(totals)], [])
    if len(tasks) > 1:
        edges.attributes.extend(map(_Attribute, (f"weight{s}" for s in suffixes), by_task, weights))
    return nodes, edges


def _escaped(label: Any) -> str:
    """The label as XML, safe both as an element's text and as an attribute's value."""
    return escape(as_markup(label), {'"': "&quot;", "\r": "&#13;", "\n": "&#10;", "\t": "&#9;"})


def _as_xml(column: Column) -> pa.Array:
    return as_arrow(column, _escaped)


def _graphml(direction: str, nodes: _Elements, edges: _Elements) -> Iterator[Any]:
    yield '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">'
    # Gephi finds labels and weights by these ids, and gives a meaning of its own to the id "d3".
    yield '<key id="label" for="node" attr.name="label" attr.type="string"/>'
    yield '<key id="weight" for="edge" attr.name="weight" attr.type="double"/>'
    for owner, elements in ("node", nodes), ("edge", edges):
        for key, attribute in enumerate(elements.attributes):
            declared = f'attr.name="{_escaped(attribute.title)}" attr.type="{attribute.kind}"'
            yield f'<key id="{owner[0]}{key}" for="{owner}" {declared}/>'
    yield f'<graph edgedefault="{direction}">'
    node = '<node id="{}"><data key="label">{}</data>{}</node>'
    values = nodes.values('<data key="n{}">{}</data>')
    yield from lines(partial(filled, node), *nodes.columns, values)
    edge = '<edge source="{}" target="{}"><data key="weight">{}</data>{}</edge>'
    values = edges.values('<data key="e{}">{}</data>')
    yield from lines(partial(filled, edge), *edges.columns[1:], values)
    yield "</graph>\n</graphml>"


def _gexf(direction: str, nodes: _Elements, edges: _Elements) -> Iterator[Any]:
    # Version 1.2 is the newest that both Gephi and every supported networkx read.
    yield '<gexf xmlns="http://www.gexf.net/1.2draft" version="1.2">'
    yield f'<graph mode="static" defaultedgetype="{direction}">'
    for owner, elements in ("node", nodes), ("edge", edges):
        yield f'<attributes class="{owner}" mode="static">'
        for key, attribute in enumerate(elements.attributes):
            declared = f'title="{_escaped(attribute.title)}" type="{attribute.kind}"'
            yield f'<attribute id="{owner[0]}{key}" {declared}/>'
        yield "</attributes>"
    yield "<nodes>"
    node = '<node id="{}" label="{}"><attvalues>{}</attvalues></node>'
    values = nodes.values('<attvalue for="n{}" value="{}"/>')
    yield from lines(partial(filled, node), *nodes.columns, values)
    yield "</nodes>\n<edges>"
    inside = "<attvalues>{}</attvalues>" if edges.attributes else "{}"
    edge = '<edge id="{}" source="{}" target="{}" weight="{}">' + inside + "</edge>"
    values = edges.values('<attvalue for="e{}" value="{}"/>')
    yield from lines(partial(filled, edge), *edges.columns, values)
    yield "</edges>\n</graph>\n</gexf>"

"""One layout for a whole family, and what each task shows on it. The report and `network` draw it.

A mark is a node or, in a large family, a community. It has one place in all tasks.
"""

from collections import Counter
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from covns_islands.graphs.graph import Graph, arc_list
from covns_islands.results.analysis.overlap import Integers, overlap
from covns_islands.results.analysis.roster import Roster
from covns_islands.results.figures.colours import prominent
from covns_islands.results.figures.forces import Floats, embed, separate
from covns_islands.results.result import Result

# A picture is this wide, and at most as high.
WIDTH = 1000.0
MOST_NODES, MOST_COMMUNITIES = 6000, 1500
_MOST_LINKS, _LINKS_IN_ALL = 5000, 150_000
# Lines are thinned until they cover at most this part of a picture.
_MOST_INK = 0.13
_NEIGHBOURS = 12
# In the layout, an arc between two communities pulls this much less than one inside.
_BETWEEN = 0.12


class Links(NamedTuple):
    """Pairs of marks, the heaviest first. A weight is of both directions, over the greatest."""

    ones: Integers
    others: Integers
    weights: Floats


class Picture(NamedTuple):
    """The marks of one task, with their tracked ids and radii. A link's weight is its width."""

    marks: Integers
    ids: Integers
    radii: Floats
    links: Links


class Atlas(NamedTuple):
    """`places` has a row for each mark. The mark of a node is its position in the roster."""

    of_nodes: bool
    places: Floats
    height: float
    pictures: list[Picture]


def atlas_of(result: Result, roster: Roster) -> Atlas:
    of_nodes = len(roster.nodes) <= MOST_NODES
    places, pictures = (_of_nodes if of_nodes else _of_communities)(result, roster)
    reach = np.zeros((len(places), 1))
    for picture in pictures:
        reach[picture.marks, 0] = np.maximum(reach[picture.marks, 0], picture.radii)
    low, high = (places - reach).min(0, initial=-1), (places + reach).max(0, initial=1)
    scale = 0.96 * WIDTH / (high - low).max()
    height = max(scale * (high - low)[1] + 0.04 * WIDTH, WIDTH / 2)
    places = (places - (low + high) / 2) * scale + (WIDTH / 2, height / 2)
    thickest = np.clip(45 / np.sqrt(len(places) + 1), 2, 4) if of_nodes else 9
    for at, (marks, ids, radii, links) in enumerate(pictures):
        widths = widths_of(links, thickest)
        lengths = np.hypot(*(places[links.ones] - places[links.others]).T)
        widths *= min(1, _MOST_INK * WIDTH * height / (np.abs(widths) @ lengths + 1))
        pictures[at] = Picture(marks, ids, scale * radii, links._replace(weights=widths))
    return Atlas(of_nodes, places, height, pictures)


def widths_of(links: Links, thickest: float) -> Floats:
    """Of their lines, and negative where the weight is."""
    return np.sign(links.weights) * (0.6 + thickest * np.abs(links.weights) ** 0.7)


def between(graph: Graph, marks: Integers, count: int) -> Any:
    """The symmetric matrix of the weight between marks. A node of mark -1 is left out."""
    sources, targets, weights = arc_list(graph)
    ones, others = marks[sources], marks[targets]
    kept = (ones != others) & (ones >= 0) & (others >= 0)
    weights = weights[kept] / (np.abs(weights[kept]).max(initial=0) or 1.0)
    matrix = sparse.csr_array((weights, (ones[kept], others[kept])), shape=(count, count))
    return matrix + matrix.T


def backbone(matrix: Any, most: int) -> Links:
    """At most `most` links: every mark's heaviest before any mark's second."""
    arcs = matrix.tocoo()
    order, ranks = _by_weight(arcs)
    order = order[np.lexsort((-np.abs(arcs.data[order]), ranks))]
    ends = np.sort([arcs.row[order], arcs.col[order]], axis=0).astype(np.int64)
    firsts = np.unique(ends[0] * matrix.shape[0] + ends[1], return_index=True)[1]
    chosen = order[np.sort(firsts)[:most]]
    chosen = chosen[np.argsort(-np.abs(arcs.data[chosen]), kind="stable")]
    weights = arcs.data[chosen]
    return Links(arcs.row[chosen], arcs.col[chosen], weights / np.abs(weights[:1]))


def _of_nodes(result: Result, roster: Roster) -> tuple[Floats, list[Picture]]:
    count = len(roster.nodes)
    sizes = 0.35 + np.sqrt(roster.shares / (roster.shares.max(initial=0) or 1.0))
    radii = sizes * min(0.62 / np.sqrt(np.square(sizes).sum() or 1.0), 0.07)
    affinity, pictures = sparse.csr_array((count, count)), []
    for task in result.tasks:
        marks, ids = roster.ranks[task.graph], result.tracked[task.name]
        matrix = between(task.graph, marks, count)
        most = min(_MOST_LINKS, _LINKS_IN_ALL // len(result), 200 + 2 * len(marks))
        pictures.append(Picture(marks, ids, radii[marks], backbone(matrix, most)))
        held, arcs = np.zeros(count, int), matrix.tocoo()
        held[marks] = ids
        arcs.data = arcs.data * np.where(held[arcs.row] == held[arcs.col], 1, _BETWEEN)
        affinity += _shares(arcs)
    places = embed(_nearest(affinity))
    reach = 2.3 * radii.max(initial=0)
    return separate(places, reach, lambda one, other: 1.15 * (radii[one] + radii[other])), pictures


def _of_communities(result: Result, roster: Roster) -> tuple[Floats, list[Picture]]:
    sizes = [prominent(ids) for ids in result.tracked.values()]
    totals: Counter[int] = Counter()
    for each in sizes:
        totals.update(each)
    drawn = [community for community, _ in totals.most_common(MOST_COMMUNITIES)]
    count = len(drawn)
    mark_of = np.full(max(ids.max(initial=0) for ids in result.tracked.values()) + 1, -1)
    mark_of[drawn] = range(count)
    fullest = max(1, *(sum(each.values()) for each in sizes))
    affinity, clearance, pictures = sparse.csr_array((count, count)), np.zeros((count, count)), []
    for task, each in zip(result.tasks, sizes, strict=True):
        ids = np.array([community for community in each if mark_of[community] >= 0], int)
        radii = np.sqrt([each[community] / fullest for community in ids])
        matrix = between(task.graph, mark_of[result.tracked[task.name]], count)
        links = backbone(matrix, min(3 * len(ids), _LINKS_IN_ALL // len(result)))
        pictures.append(Picture(mark_of[ids], ids, radii, links))
        affinity += _shares(matrix.tocoo())
        # Communities that never meet may share a place.
        pairs = np.ix_(mark_of[ids], mark_of[ids])
        clearance[pairs] = np.maximum(clearance[pairs], 1.2 * (radii[:, None] + radii) + 0.06)
    # A community lies near those that it takes its nodes from.
    for before, after in pairwise(result.tasks):
        held = np.full(len(roster.nodes), -1)
        held[roster.ranks[before.graph]] = mark_of[result.tracked[before.name]]
        old, new, shared = overlap(
            held[roster.ranks[after.graph]], mark_of[result.tracked[after.name]]
        )
        trade = sparse.coo_array((shared * (old != new), (old, new)), shape=(count, count))
        affinity += _shares((trade + trade.T).tocoo())
    places = embed(_nearest(affinity))
    reach = clearance.max(initial=0)
    return separate(places, reach, lambda one, other: clearance[one, other]), pictures


def _by_weight(arcs: Any) -> tuple[Integers, Integers]:
    """The entries in order of row and falling magnitude, and the rank of each within its row."""
    order = np.lexsort((-np.abs(arcs.data), arcs.row))
    rows = arcs.row[order]
    return order, np.arange(len(rows)) - rows.searchsorted(rows)


def _shares(arcs: Any) -> Any:
    """Each positive entry as a part of its row, so that light marks are held as well as heavy."""
    weights = np.maximum(arcs.data, 0)
    totals = np.bincount(arcs.row, weights)[arcs.row]
    return sparse.csr_array((weights / np.where(totals, totals, 1), arcs.coords), shape=arcs.shape)


def _nearest(affinity: Any) -> Any:
    arcs = affinity.tocoo()
    order, ranks = _by_weight(arcs)
    kept = order[ranks < _NEIGHBOURS]
    few = sparse.coo_array((arcs.data[kept], (arcs.row[kept], arcs.col[kept])), shape=arcs.shape)
    shares = _shares(few)
    return (shares + shares.T) / 2

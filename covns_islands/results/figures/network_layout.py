"""One layout of the network for a whole family, shared by the report and `figures.network`.

A circle stands for a node or, if the family is large and has no coordinates, for a community. It
has the same position in every task, so that a change of community shows as a change of colour.
"""

from collections import Counter
from collections.abc import Sequence
from functools import reduce
from itertools import pairwise
from operator import iadd
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from covns_islands.graphs.graph import Graph, arc_list, inverse
from covns_islands.model.matching import Integers, overlap
from covns_islands.results.across_tasks.nodes import strength_shares
from covns_islands.results.across_tasks.tracked import Tracked
from covns_islands.results.figures.colours import drawn_sizes
from covns_islands.results.figures.coordinates import below_the_rest, given_positions
from covns_islands.results.figures.force_layout import FloatArray, remove_overlaps, tsne_layout
from covns_islands.results.result import Result

# A drawing has this width, and at most this height.
WIDTH = 1000.0
MOST_NODES, MOST_COMMUNITIES = 6000, 1500
_MOST_LINKS, _LINKS_IN_ALL = 5000, 150_000
# Lines are thinned until they cover at most this share of a drawing.
_MOST_COVERED = 0.13
_NEIGHBOURS = 12
# An arc between two communities attracts with this fraction of the force of an arc inside one.
_PULL_BETWEEN = 0.12


class Lines(NamedTuple):
    """Lines between circles, heaviest first. Line i joins the circles `ones[i]` and `others[i]`.

    Its weight is the sum of both directions, divided by the largest such sum.
    """

    ones: Integers
    others: Integers
    weights: FloatArray


class Drawing(NamedTuple):
    """What one task shows: its circles, with their tracked ids and radii, and its lines.

    Here the `weights` of the lines are their widths.
    """

    circles: Integers
    ids: Integers
    radii: FloatArray
    links: Lines


class NetworkLayout(NamedTuple):
    """The position (x, y) of every circle, and a drawing for each task.

    `ranks` orders the result's nodes by falling strength. If `of_nodes`, a node's circle is its
    rank, and the first `MOST_NODES` are drawn. Otherwise circles are communities. `radii` has the
    largest that each circle ever has.
    `unplaced` counts the circles without coordinates, and is None in a layout by forces.
    """

    of_nodes: bool
    positions: FloatArray
    radii: FloatArray
    height: float
    drawings: list[Drawing]
    unplaced: int | None
    ranks: Integers


def layout_of(result: Result) -> NetworkLayout:
    tasks, given = result.tracked_tasks, given_positions(result.captions.attributes)
    shares = strength_shares(tasks, len(result.node_names))
    order = np.argsort(-shares, kind="stable")
    ranks, of_nodes = inverse(order), given is not None or len(order) <= MOST_NODES
    if of_nodes:
        placed = None if given is None else given[order]
        positions, radii, drawings = _of_nodes(tasks, ranks, shares[order], placed)
    else:
        positions, radii, drawings = _of_communities(tasks)
    unplaced = None if given is None else int(np.isnan(given[:, 0]).sum())
    if unplaced:
        positions = below_the_rest(positions, 2.3 * radii[np.isnan(positions[:, 0])].max())
    low = (positions - radii[:, None]).min(0, initial=-1)
    high = (positions + radii[:, None]).max(0, initial=1)
    scale = 0.96 * WIDTH / (high - low).max()
    height = max(scale * (high - low)[1] + 0.04 * WIDTH, WIDTH / 2)
    positions = (positions - (low + high) / 2) * scale + (WIDTH / 2, height / 2)
    thickest = np.clip(45 / np.sqrt(len(positions) + 1), 2, 4) if of_nodes else 9
    for at, (circles, ids, sizes, links) in enumerate(drawings):
        widths = line_widths(links, thickest)
        lengths = np.hypot(*(positions[links.ones] - positions[links.others]).T)
        widths *= min(1, _MOST_COVERED * WIDTH * height / (np.abs(widths) @ lengths + 1))
        drawings[at] = Drawing(circles, ids, scale * sizes, links._replace(weights=widths))
    return NetworkLayout(of_nodes, positions, scale * radii, height, drawings, unplaced, ranks)


def central_circles(layout: NetworkLayout, task: Tracked) -> dict[int, int]:
    """Where to name each large community, largest first: at its circle nearest to its median."""
    drawing, central = layout.drawings[task.position], {}
    for community in drawn_sizes(task):
        if len(circles := drawing.circles[drawing.ids == community]):
            offsets = layout.positions[circles] - np.median(layout.positions[circles], axis=0)
            central[community] = int(circles[np.hypot(*offsets.T).argmin()])
    return central


def line_widths(links: Lines, thickest: float) -> FloatArray:
    """The width of each line, with the sign of its weight."""
    return np.sign(links.weights) * (0.6 + thickest * np.abs(links.weights) ** 0.7)


def weights_between(graph: Graph, circles: Integers, count: int) -> Any:
    """The symmetric matrix of the total weight between each two of `count` circles.

    `circles` gives the circle of each node of the graph, or -1 to leave the node out.
    """
    sources, targets, weights = arc_list(graph)
    ones, others = circles[sources], circles[targets]
    kept = (ones != others) & (ones >= 0) & (others >= 0)
    weights = weights[kept] / (np.abs(weights[kept]).max(initial=0) or 1.0)
    matrix = sparse.csr_array((weights, (ones[kept], others[kept])), shape=(count, count))
    return matrix + matrix.T


def backbone(matrix: Any, most: int) -> Lines:
    """At most `most` lines: every circle's heaviest, then every circle's second, and so on."""
    arcs = matrix.tocoo()
    order, ranks = _by_weight(arcs)
    order = order[np.lexsort((-np.abs(arcs.data[order]), ranks))]
    ends = np.sort([arcs.row[order], arcs.col[order]], axis=0).astype(np.int64)
    firsts = np.unique(ends[0] * matrix.shape[0] + ends[1], return_index=True)[1]
    chosen = order[np.sort(firsts)[:most]]
    chosen = chosen[np.argsort(-np.abs(arcs.data[chosen]), kind="stable")]
    weights = arcs.data[chosen]
    return Lines(arcs.row[chosen], arcs.col[chosen], weights / np.abs(weights[:1]))


def _of_nodes(
    tasks: Sequence[Tracked], ranks: Integers, shares: FloatArray, given: FloatArray | None
) -> tuple[FloatArray, FloatArray, list[Drawing]]:
    """`shares` of strength and `given` positions are by rank."""
    count = min(len(ranks), MOST_NODES)
    sizes = 0.35 + np.sqrt(shares / (shares.max(initial=0) or 1))
    radii = sizes * min(0.62 / np.sqrt(np.square(sizes[:count]).sum() or 1.0), 0.07)
    if given is not None:
        # On a map circles cannot give way to each other, so they are smaller.
        radii *= 0.8
    affinity, drawings = sparse.csr_array((count, count)), []
    for task in tasks:
        circle_of = np.where(ranks[task.nodes] < count, ranks[task.nodes], -1)
        circles, ids = circle_of[circle_of >= 0], task.ids[circle_of >= 0]
        matrix = weights_between(task.graph, circle_of, count)
        most = min(_MOST_LINKS, _LINKS_IN_ALL // len(tasks), 200 + 2 * len(circles))
        drawings.append(Drawing(circles, ids, radii[circles], backbone(matrix, most)))
        id_of, arcs = np.zeros(count, int), matrix.tocoo()
        id_of[circles] = ids
        arcs.data = arcs.data * np.where(id_of[arcs.row] == id_of[arcs.col], 1, _PULL_BETWEEN)
        affinity += _row_normalized(arcs)
    if given is not None:
        return given, radii, drawings
    positions = remove_overlaps(
        tsne_layout(_strongest_neighbours(affinity)),
        2.3 * radii.max(initial=0),
        lambda one, other: 1.15 * (radii[one] + radii[other]),
    )
    return positions, radii, drawings


def _of_communities(tasks: Sequence[Tracked]) -> tuple[FloatArray, FloatArray, list[Drawing]]:
    sizes = [Counter(drawn_sizes(task)) for task in tasks]
    totals = reduce(iadd, sizes, Counter[int]())
    drawn = [community for community, _ in totals.most_common(MOST_COMMUNITIES)]
    count, fullest = len(drawn), max(1, *(size_of.total() for size_of in sizes))
    circle_of = np.full(max(task.ids.max(initial=0) for task in tasks) + 1, -1)
    circle_of[drawn] = range(count)
    affinity, clearance = sparse.csr_array((count, count)), np.zeros((count, count))
    largest, drawings = np.zeros(count), []
    for task, size_of in zip(tasks, sizes, strict=True):
        ids = np.array([community for community in size_of if circle_of[community] >= 0], int)
        circles = circle_of[ids]
        radii = np.sqrt([size_of[community] / fullest for community in ids])
        is_drawn = np.isin(task.ids, ids)
        matrix = weights_between(task.graph, np.where(is_drawn, circle_of[task.ids], -1), count)
        links = backbone(matrix, min(3 * len(ids), _LINKS_IN_ALL // len(tasks)))
        drawings.append(Drawing(circles, ids, radii, links))
        affinity += _row_normalized(matrix.tocoo())
        largest[circles] = np.maximum(largest[circles], radii)
        # Two communities need room between them only if some task has both.
        pairs = np.ix_(circles, circles)
        clearance[pairs] = np.maximum(clearance[pairs], 1.2 * (radii[:, None] + radii) + 0.06)
    # Communities also attract each other if nodes move between them.
    for earlier, later in pairwise(tasks):
        before = later.values_in(earlier, circle_of[earlier.ids])
        old, new, shared = overlap(before, circle_of[later.ids])
        moved = sparse.coo_array((np.where(old != new, shared, 0), (old, new)), (count, count))
        affinity += _row_normalized((moved + moved.T).tocoo())
    positions = remove_overlaps(
        tsne_layout(_strongest_neighbours(affinity)),
        clearance.max(initial=0),
        lambda one, other: clearance[one, other],
    )
    return positions, largest, drawings


def _by_weight(arcs: Any) -> tuple[Integers, Integers]:
    """The entries in order of row and falling magnitude, and the rank of each within its row."""
    order = np.lexsort((-np.abs(arcs.data), arcs.row))
    rows = arcs.row[order]
    return order, np.arange(len(rows)) - rows.searchsorted(rows)


def _row_normalized(arcs: Any) -> Any:
    """Positive entries over their row's sum, so that weak nodes are pulled like strong ones."""
    weights = np.maximum(arcs.data, 0)
    totals = np.bincount(arcs.row, weights)[arcs.row]
    return sparse.csr_array((weights / np.where(totals, totals, 1), arcs.coords), shape=arcs.shape)


def _strongest_neighbours(affinity: Any) -> Any:
    """Keep the largest few entries of each row, then normalize the rows and symmetrize."""
    arcs = affinity.tocoo()
    order, ranks = _by_weight(arcs)
    kept = order[ranks < _NEIGHBOURS]
    few = sparse.coo_array((arcs.data[kept], (arcs.row[kept], arcs.col[kept])), shape=arcs.shape)
    shares = _row_normalized(few)
    return (shares + shares.T) / 2

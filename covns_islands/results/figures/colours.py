"""Which communities are large enough to draw, and the colour that each keeps in every task."""

from collections import Counter, defaultdict

import numpy as np

from covns_islands.results.analysis.overlap import Integers
from covns_islands.results.names import shortened
from covns_islands.results.result import Result

PALETTE = (
    *("#3b75af", "#ef8636", "#3f9b58", "#cf4446", "#8d69b8", "#2aa9b8", "#e2b52b", "#dc78b5"),
    *("#8c6048", "#9bb83a", "#27457a", "#a32c62", "#7db4e6", "#1d6b5e", "#f2a48c", "#5b3f94"),
    *("#7fcfa5", "#b5560f", "#c0a3e0", "#77772a"),
)
GREY, NEGATIVE = "#b8c0c9", "#7a0010"

_MOST_DRAWN = 60
_LEAST_SHARE = 0.005


def prominent(ids: Integers) -> dict[int, int]:
    """The sizes of one task's communities that are drawn on their own, largest first."""
    communities, sizes = np.unique(ids, return_counts=True)
    largest = np.argsort(-sizes, kind="stable")[:_MOST_DRAWN]
    # Where every community is a small part of its graph, size is judged against the largest.
    least = max(2, min(_LEAST_SHARE * len(ids), sizes.max(initial=0) / 2))
    return {int(communities[at]): int(sizes[at]) for at in largest if sizes[at] >= least}


def community_name(result: Result, community: int) -> str:
    """The label that its fixed nodes gave it, or else its id."""
    return shortened(result.community_names.get(community, f"#{community}"), 40)


def community_colours(result: Result) -> dict[int, str]:
    """A colour for each id that is prominent somewhere. Ids that meet differ while colours last."""
    totals: Counter[int] = Counter()
    appearances = defaultdict(list)
    for at, ids in enumerate(result.tracked.values()):
        for community, size in prominent(ids).items():
            totals[community] += size
            appearances[community].append(at)
    uses = np.zeros((len(PALETTE), len(result) + 2), int)
    colours = {}
    for community, _ in totals.most_common():
        # The tasks on either side count too, or a successor would look like a continuation.
        tasks = np.array(appearances[community]) + 1
        clashes = 2 * uses[:, tasks].sum(axis=1) + (uses[:, tasks - 1] + uses[:, tasks + 1]).sum(1)
        colour = np.lexsort((uses.sum(axis=1), clashes))[0]
        uses[colour, tasks] += 1
        colours[community] = PALETTE[colour]
    return colours

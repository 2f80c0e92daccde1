"""Which communities are large enough to draw, and the colour that each keeps in every task."""

from collections import Counter, defaultdict

import numpy as np

from covns_islands.results.across_tasks.tracked import Tracked
from covns_islands.results.result import Result

# The first five are Okabe and Ito's. The rest were picked to lie far from each other and from grey
# in Oklab, under normal vision and under Machado's simulations of the three kinds of dichromacy.
PALETTE = (
    *("#0072b2", "#e69f00", "#009e73", "#d55e00", "#56b4e9", "#a03870", "#9878f0", "#e8d000"),
    *("#685010", "#301890", "#c090b0", "#90c078", "#680028", "#90f888", "#986050", "#005848"),
    *("#5840a8", "#70d8f8", "#503060", "#7080b0"),
)
GREY, NEGATIVE = "#c4c4c4", "#b00020"

_MOST_DRAWN = 60
_LEAST_SHARE = 0.005


def drawn_sizes(task: Tracked) -> dict[int, int]:
    """By id, the size of each community that is large enough to draw, largest first."""
    # Where every community is a small part of its graph, size is judged against the largest.
    least = max(2, min(_LEAST_SHARE * len(task.ids), task.sizes.max(initial=0) / 2))
    drawn = [label for label in task.largest(_MOST_DRAWN) if task.sizes[label] >= least]
    return dict(zip(task.distinct[drawn].tolist(), task.sizes[drawn].tolist(), strict=True))


def community_colours(result: Result) -> dict[int, str]:
    """A colour for each tracked id that is large enough to draw in some task.

    Ids that occur in the same task get different colours, until the palette runs out.
    """
    totals: Counter[int] = Counter()
    appearances = defaultdict(list)
    for task in result.tracked_tasks:
        for community, size in drawn_sizes(task).items():
            totals[community] += size
            appearances[community].append(task.position)
    uses = np.zeros((len(PALETTE), len(result) + 2), int)
    colours = {}
    for community, _ in totals.most_common():
        # Avoid the colours of adjacent tasks too, or a new community would look like an old one.
        tasks = np.array(appearances[community]) + 1
        clashes = 2 * uses[:, tasks].sum(axis=1) + (uses[:, tasks - 1] + uses[:, tasks + 1]).sum(1)
        colour = np.lexsort((uses.sum(axis=1), clashes))[0]
        uses[colour, tasks] += 1
        colours[community] = PALETTE[colour]
    return colours

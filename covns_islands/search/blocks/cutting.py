"""Whether a family is cut into blocks, into how many, and where."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from covns_islands.base.settings import ALL, Settings, named
from covns_islands.base.text import counted
from covns_islands.errors import InputError
from covns_islands.model.family import Family
from covns_islands.search.parameters import DEFAULTS

# The effort "fast" is an epoch alone, and then a turn for the even blocks and one for the odd.
LEAST_EPOCHS = 3
_SAMPLED_GRAPHS = 16


def blocks_by_size(family: Family, settings: Settings) -> int:
    """The most blocks that are each long and large enough, as a power of 2 to suit the ranks.

    It is 1 if a setting rules blocks out, if the search could end before each block has had its
    turn, and for a warm start, which is only one descent.
    """
    graphs = family.graphs
    is_short = settings.time_limit or (settings.epochs or LEAST_EPOCHS) < LEAST_EPOCHS
    is_unfit = is_short or settings.initial is not None or _obstacle(family, settings)
    if is_unfit or len(graphs) < DEFAULTS.least_cut_graphs:
        return 1
    # The graphs that are searched again at a block's two boundaries are at most half of it.
    by_length = len(graphs) // max(4 * boundary_depth(family), DEFAULTS.least_block_graphs)
    by_arcs = sum(graph.arcs for graph in graphs) // DEFAULTS.least_block_arcs
    return 1 << (max(min(by_length, by_arcs), 1).bit_length() - 1)


def block_ranges(family: Family, settings: Settings) -> list[range]:
    """The graphs of each block: runs of about equal arcs and nodes, and none empty.

    Without `settings.blocks` the whole family is one block.
    """
    sizes = [graph.arcs + graph.node_count for graph in family.graphs]
    count = min(settings.blocks or 1, len(sizes))
    middles, cuts = np.cumsum(sizes) - np.divide(sizes, 2), [0]
    for at in range(1, count):
        wanted = int(middles.searchsorted(sum(sizes) * at / count))
        cuts.append(min(max(wanted, cuts[-1] + 1), len(sizes) - (count - at)))
    return [range(*ends) for ends in pairwise([*cuts, len(sizes)])]


def boundary_depth(family: Family) -> int:
    """How many graphs deep a boundary can change labels. It is deepest for the weakest nodes."""
    sampled = family.graphs[:: len(family.graphs) // _SAMPLED_GRAPHS + 1]
    strengths = np.concatenate([np.abs(g.layout.outs) + np.abs(g.layout.ins) for g in sampled])
    weak = float(np.quantile(strengths[strengths > 0], 0.1)) if strengths.any() else np.inf
    graphs_per_tie = family.arcs_per_tie * float(np.median(family.coupling or 0.0)) / weak
    return max(round(min(DEFAULTS.boundary_depth * graphs_per_tie, len(family.graphs))), 2)


def check_blocks(families: Sequence[Family], settings: Settings, blocks: int) -> None:
    """Refuse so many `blocks` if they cannot go with this family or the other settings."""
    graphs = len(families[0].graphs)
    if obstacle := _obstacle(families[0], settings):
        raise InputError(obstacle)
    if blocks > graphs:
        raise InputError(
            f"{named('blocks', blocks)} is more than the {counted(graphs, 'graph')}; "
            "each block needs at least one"
        )
    if settings.migration is not None:
        raise InputError(f"blocks trade with their neighbours; leave out {named('migration')}")
    if settings.islands not in (None, blocks * len(families)):
        raise InputError(f"each block is an island; leave out {named('islands')}")


def _obstacle(family: Family, settings: Settings) -> str | None:
    """Why this family cannot be searched in blocks, if it cannot."""
    if not settings.coupling:
        return f"{named('blocks')} cuts a coupled family, so it needs {named('coupling')}"
    binding = {
        named("fixed"): any(task.fixed is not None for task in family.tasks),
        named("communities"): bool(settings.communities),
        named("nested"): settings.nested,
        named("layers", "unordered"): not family.ordered,
        named("coupling", ALL): settings.coupling == ALL,
    }
    for setting, is_given in binding.items():
        if is_given:
            return f"{setting} binds all graphs at once, so it cannot go with {named('blocks')}"
    if not family.has_steps:
        return f"{named('blocks')} needs one sequence of graphs, but these are layers in time"
    return None

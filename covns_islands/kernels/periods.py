"""A coupled family cut into periods, sums of which is searched as one plain graph."""

from typing import Any

import numpy as np

from covns_islands.compiling.huge_pages import empty, zeros
from covns_islands.compiling.inline import span, upto
from covns_islands.compiling.jit import kernel
from covns_islands.kernels.contraction import members_by_label
from covns_islands.kernels.network import TOTAL, Labels, LinkRows, Network
from covns_islands.kernels.null import STRENGTHS, OneTerm


@kernel
def links_within(network: Network, periods: Labels) -> LinkRows:
    """The links whose two nodes are in the same period."""
    offsets = zeros(len(periods) + 1, np.uint64)
    neighbours = empty(len(network.neighbours) + 1, np.uint32)
    weights, filled = empty(len(neighbours), np.int64), np.uint64(0)
    for node in upto(len(periods)):
        period = periods[node]
        for arc in span(network.offsets, node):
            other = network.neighbours[arc]
            neighbours[filled], weights[filled] = other, network.weights[arc]
            filled += np.uint64(periods[other] == period)
        offsets[np.uint32(node + 1)] = filled
    return offsets, neighbours[: np.int64(filled)], weights[: np.int64(filled)]


@kernel
def pooled_null(null: Any, periods: Labels, count: int) -> OneTerm:
    """One term that stands in for the positive terms of `null`, within sums of `count` periods.

    A node's strengths are summed over its terms. They are then scaled, so that sums period as a
    whole costs what it did. For a period of one graph that is exact, and for several it is the null
    model of their sum. It means nothing for a community that spans periods.
    """
    strengths, of_term = zeros(len(periods), STRENGTHS), zeros(len(null.terms), STRENGTHS)
    members, starts = members_by_label(periods, count)
    used, whole = empty(len(null.terms) + 1, np.uint64), 0.0
    for period in upto(count):
        listed, outs, ins, cost = 0, 0.0, 0.0, 0.0
        for member in span(starts, period):
            for at in span(null.starts, members[member]):
                entry = null.entries[at]
                if null.terms[entry["term"]]["penalty"] > 0:
                    total, used[listed] = of_term[entry["term"]], entry["term"]
                    listed += total["outs"] + total["ins"] == 0
                    for sums in (total, strengths[members[member]]):
                        sums["outs"] += entry["outs"]
                        sums["ins"] += entry["ins"]
        for term in used[:listed]:
            total = of_term[term]
            cost += null.terms[term]["penalty"] * total["outs"] * total["ins"]
            outs, ins = outs + total["outs"], ins + total["ins"]
            total["outs"] = total["ins"] = 0.0
        factor = np.sqrt(cost / (outs * ins)) if cost else 0.0
        whole += factor * (outs + ins)
        for member in span(starts, period):
            strengths[members[member]]["outs"] *= factor
            strengths[members[member]]["ins"] *= factor
    unit = whole / TOTAL if whole else 1.0
    for node in upto(len(periods)):
        strengths[node]["outs"] = np.rint(strengths[node]["outs"] / unit)
        strengths[node]["ins"] = np.rint(strengths[node]["ins"] / unit)
    return OneTerm(strengths, unit * unit)

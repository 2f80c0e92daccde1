"""A coupled family cut into periods, each of which is searched as one plain graph."""

from typing import Any

import numpy as np

from covns_islands.compiling.huge_pages import empty, zeros
from covns_islands.compiling.inline import span, upto
from covns_islands.compiling.jit import in_place_kernel, kernel
from covns_islands.kernels.contraction import members_by_label
from covns_islands.kernels.network import TOTAL, Labels, LinkRows
from covns_islands.kernels.null import STRENGTHS, OneTerm


@in_place_kernel
def rows_within(rows: LinkRows, periods: Labels, first: int, last: int, into: LinkRows) -> None:
    """Write the links of the nodes from `first` up to `last` that stay within a period."""
    offsets, neighbours, weights = rows
    kept_offsets, kept_neighbours, kept_weights = into
    filled = np.uint64(0)
    for node in range(first, last):
        period = periods[node]
        for arc in span(offsets, node):
            kept_neighbours[filled], kept_weights[filled] = neighbours[arc], weights[arc]
            filled += np.uint64(periods[neighbours[arc]] == period)
        kept_offsets[node - first + 1] = filled


@kernel
def pooled_null(null: Any, periods: Labels, count: int) -> OneTerm:
    """One term that stands in for the positive terms of `null`, within sums of `count` periods.

    A node's strengths are summed over its terms. They are then scaled, so that each period as a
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

"""A Gibbs sweep over the planted partition model, which draws each node's whole path at once.

Given all other nodes, a path is a hidden Markov chain. So it is drawn by forward filtering and
backward sampling, and the same passes give the exact conditional probability of each label.
Averaging those takes far fewer sweeps than counting samples would.

Only the labels of the node's copies and of their neighbours get a *column* of their own. One last
column stands for all other labels, which are about equally likely to give the node's links. A long
path is cut into windows, so that the work grows with the links and not with the communities.

A sweep of a large family goes in *rounds*, each over every few nodes. Those all draw from the
sample as it was when the round began, so threads can share them.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from covns_islands.compiling.inline import inline, span, upto
from covns_islands.compiling.jit import in_place_kernel
from covns_islands.kernels.network import Labels
from covns_islands.kernels.planted import Blocks, Floats, Paths, Rates, add_copy, block_of, label_at
from covns_islands.kernels.random import Stream, below, uniform

UNLISTED = np.uint32(2**32 - 1)
_IMPOSSIBLE = -1e300
# No label is taken to be less likely than e to this power times the best, so nothing underflows.
_LEAST_LOG = -60.0
# A label that is less probable than this is not tallied, unless it is the reported one.
_LEAST_TALLIED = 0.02
_MOST_REJECTIONS = 64


class Chain(NamedTuple):
    """The current sample.

    `labels` and `states` have the label of each copy and of each state. `inside` is each graph's
    weight within communities. `keep_scores` has, for each state, the derivative of the
    log-likelihood by the log of its `keep`; `fidelity_scores` is the same for each copy. `waits`
    counts down to 1 while a node sits out sweeps, and is 0 for a node that does not. `drawn` has
    the labels that the copies will have at the end of the round.
    """

    labels: Labels
    drawn: Labels
    states: Labels
    inside: Floats
    keep_scores: Floats
    fidelity_scores: Floats
    waits: NDArray[np.uint8]


class Tally(NamedTuple):
    """Weighted sums of conditional probabilities, with a row for each copy, or no rows.

    `sums[i, j]` is that of the label `labels[i, j]`. Column 0 is the reported label, and the others
    come to hold its strongest rivals. `changed` is that of a label other than the last state's.
    """

    labels: NDArray[np.uint32]
    sums: NDArray[np.float32]
    changed: NDArray[np.float32]
    weights: NDArray[np.float32]


class Schedule(NamedTuple):
    """Labels below `always_listed` always get a column. A window ends once it has `window` copies.

    A node whose labels all have a probability above `certain` sits out the next `wait` sweeps. If
    there is only one of the `rounds`, each draw takes effect at once.
    """

    always_listed: int
    window: int
    certain: float
    wait: int
    rounds: int


class Scratch(NamedTuple):
    """Room for one window. `column_of` maps a label to its column, and `listed` back.

    `links`, `shares` and `odds` (the likelihood of the links) have a row for each copy. `priors`
    and `evidence` are the last two for each state. `forward` has one more row, for the state before
    the window. `backward`, `state_chances` and `chances` are single rows.
    """

    column_of: Labels
    listed: Labels
    links: Floats
    shares: Floats
    odds: Floats
    priors: Floats
    evidence: Floats
    forward: Floats
    backward: Floats
    state_chances: Floats
    chances: Floats


class _Window(NamedTuple):
    """The states from `first` up to `last`. Column `rest` stands for all unlisted labels."""

    first: int
    last: int
    rest: int


def new_scratch(labels: int, rows: int, columns: int) -> Scratch:
    tables = [np.empty((rows + 1, columns + 1)) for _ in range(6)]
    lines = [np.empty(columns + 1) for _ in range(3)]
    return Scratch(np.full(labels, UNLISTED), np.empty(columns + 1, np.uint32), *tables, *lines)


@in_place_kernel
def sweep(
    paths: Paths,
    blocks: Blocks,
    rates: Rates,
    chain: Chain,
    tally: Tally,
    schedule: Schedule,
    scratch: Scratch,
    stream: Stream,
    first_node: int,
    last_node: int,
) -> None:
    """Draw afresh the labels of one round's nodes in this range, and add to `tally`."""
    for label in upto(schedule.always_listed):
        scratch.column_of[label], scratch.listed[label] = label, label
    for node in range(first_node, last_node, schedule.rounds):
        if chain.waits[node] > 1:
            chain.waits[node] -= 1
            continue
        # After a wait, this visit also stands for the sweeps that were skipped.
        weight = 1.0 + schedule.wait * chain.waits[node]
        first: Any = np.int64(paths.first_state[node])
        end = np.int64(paths.first_state[node + 1])
        size, certainty = schedule.window, 1.0
        if paths.first_copy[end] - paths.first_copy[first] > size:
            size = 1 + below(stream, size)  # So the borders differ from sweep to sweep.
        while first < end:
            last = first + 1
            while last < end and paths.first_copy[last] - paths.first_copy[first] < size:
                last += 1
            rest = _list_labels(paths, chain, tally, scratch, first, last, schedule.always_listed)
            window = _Window(first, last, rest)
            _weigh_labels(paths, blocks, rates, chain, scratch, window)
            _filter(paths, rates, chain, scratch, window)
            _look_ahead(paths, blocks, rates, chain, scratch, window)
            least = _smooth(paths, rates, chain, tally, scratch, window, weight)
            _draw(paths, blocks, rates, chain, scratch, window, stream)
            if schedule.rounds == 1:
                _settle(paths, blocks, chain, paths.first_copy[first], paths.first_copy[last])
            for column in range(schedule.always_listed, rest):
                scratch.column_of[scratch.listed[column]] = UNLISTED
            first, size, certainty = last, schedule.window, min(certainty, least)
        chain.waits[node] = (1 + schedule.wait) * (certainty > schedule.certain)


@in_place_kernel
def end_round(paths: Paths, blocks: Blocks, chain: Chain) -> None:
    _settle(paths, blocks, chain, np.uint32(0), np.uint32(len(chain.labels)))


@inline
def _list(scratch: Scratch, label: Any, count: int) -> int:
    if scratch.column_of[label] != UNLISTED:
        return count
    scratch.column_of[label], scratch.listed[count] = count, label
    return count + 1


@inline
def _list_labels(
    paths: Paths, chain: Chain, tally: Tally, scratch: Scratch, first: int, last: int, count: int
) -> int:
    """Give a column to each label that the window has, reports, borders or links to. Count."""
    if count == len(scratch.column_of):
        return count
    before = first - (paths.transition[first] > 0)
    for state in range(before, last + (paths.transition[last] > 0)):
        count = _list(scratch, chain.states[state], count)
    begin, end = paths.first_copy[first], paths.first_copy[last]
    for at in range(begin, end):
        count = _list(scratch, chain.labels[at], count)
        if len(tally.weights) and tally.labels[at, 0] != UNLISTED:
            count = _list(scratch, tally.labels[at, 0], count)
    for arc in range(paths.offsets[begin], paths.offsets[end]):
        count = _list(scratch, chain.labels[paths.neighbours[arc]], count)
    return count


@inline
def _weigh_labels(
    paths: Paths, blocks: Blocks, rates: Rates, chain: Chain, scratch: Scratch, window: _Window
) -> None:
    """Fill in `links`, `shares` and `odds` for each copy. The best odds of a row are 1."""
    links, shares, odds, rest = scratch.links, scratch.shares, scratch.odds, np.uint64(window.rest)
    begin = paths.first_copy[window.first]
    for row in upto(paths.first_copy[window.last] - begin):
        at = begin + row
        copy, current = paths.copies[at], scratch.column_of[chain.labels[at]]
        graph, outs, ins = copy["graph"], copy["outs"], copy["ins"]
        for column in upto(window.rest + 1):
            links[row, column] = 0.0
        for arc in span(paths.offsets, at):
            links[row, scratch.column_of[chain.labels[paths.neighbours[arc]]]] += paths.weights[arc]
        best, unlisted = _IMPOSSIBLE, 1.0
        for column in upto(rest):
            place = block_of(blocks, scratch.listed[column], graph, len(chain.inside))
            field, share = _IMPOSSIBLE, 0.0
            if place >= 0:
                block = blocks.values[np.uint64(place)]
                pairs = (
                    outs * block["ins"] + ins * block["outs"] - (column == current) * 2 * outs * ins
                )
                field = block["gain"] * links[row, column] - block["penalty"] * pairs
                share = block["share"]
            odds[row, column], shares[row, column] = field, share
            best, unlisted = max(best, field), unlisted - share
        shares[row, rest] = unlisted if unlisted > 1e-9 else 0.0
        odds[row, rest] = -rates.cohesion[graph] * (outs + ins) if unlisted > 1e-9 else _IMPOSSIBLE
        best, scale = max(best, odds[row, rest]), rates.scale[graph]
        for column in upto(window.rest + 1):
            field = odds[row, column]
            odds[row, column] = _exp(scale * (field - best)) * (field > _IMPOSSIBLE)
        if copy["fixed"]:
            for column in upto(window.rest + 1):
                odds[row, column] = column == current


@inline
def _exp(power: float) -> float:
    """e to a power of at most 0, to 5 digits down to -7. Unlike the exact one, it vectorises."""
    part = max(power, _LEAST_LOG) / 256
    value = 1 + part * (1 + part * (1 / 2 + part * (1 / 6)))
    for _ in range(8):
        value *= value
    return value


@inline
def _unfaithful_odds(scratch: Scratch, row: Any, fidelity: float, rest: int) -> float:
    """The chance that a copy draws a label of its own, times the odds of its links if it does."""
    total = 0.0
    for column in upto(rest + 1):
        total += scratch.shares[row, column] * scratch.odds[row, column]
    return (1 - fidelity) * total


@inline
def _filter(paths: Paths, rates: Rates, chain: Chain, scratch: Scratch, window: _Window) -> None:
    """Fill in `forward`: the chance of each label of a state, given the links up to its time."""
    first, last, rest = window
    forward, begin = scratch.forward, paths.first_copy[first]
    for column in upto(rest + 1):
        forward[0, column] = 0.0
    if paths.transition[first] > 0:
        forward[0, scratch.column_of[chain.states[first - 1]]] = 1.0
    for row in upto(last - first):
        state, total, following = np.uint32(first + np.int64(row)), 0.0, row + np.uint64(1)
        _gather_copies(paths, rates, scratch, state, row, begin, rest)
        keep = rates.keep[paths.transition[state]]
        for column in upto(rest + 1):
            prior = keep * forward[row, column] + (1 - keep) * scratch.priors[row, column]
            forward[following, column] = prior * scratch.evidence[row, column]
            total += forward[following, column]
        total = 1 / total
        for column in upto(rest + 1):
            forward[following, column] *= total


@inline
def _gather_copies(
    paths: Paths, rates: Rates, scratch: Scratch, state: Any, row: Any, begin: Any, rest: int
) -> None:
    """A state's prior is the mean of its copies' shares, and its evidence the product of theirs."""
    priors, evidence = scratch.priors, scratch.evidence
    start, end = paths.first_copy[state], paths.first_copy[np.uint32(state + 1)]
    if rates.fidelity[paths.copies[start]["graph"]] == 1:  # Then it is the only copy.
        for column in upto(rest + 1):
            priors[row, column] = scratch.shares[row, column]
            evidence[row, column] = scratch.odds[row, column]
        return
    for column in upto(rest + 1):
        priors[row, column], evidence[row, column] = 0.0, 1.0
    part, factor = 1 / (end - start), 1.0
    for at in range(start, end):
        copy_row, fidelity = np.uint64(at - begin), rates.fidelity[paths.copies[at]["graph"]]
        apart, best = _unfaithful_odds(scratch, copy_row, fidelity, rest), 0.0
        for column in upto(rest + 1):
            priors[row, column] += part * scratch.shares[copy_row, column]
            evidence[row, column] *= factor * (fidelity * scratch.odds[copy_row, column] + apart)
            best = max(best, evidence[row, column])
        factor = 1 / best


@inline
def _look_ahead(
    paths: Paths, blocks: Blocks, rates: Rates, chain: Chain, scratch: Scratch, window: _Window
) -> None:
    """Set `backward` to the chance of the state after the window, given each label of its last.

    The last row of `forward` takes that into account too.
    """
    first, last, rest = window
    redrawn = 1.0
    if paths.transition[last] > 0:
        share, label = 0.0, chain.states[last]
        for at in span(paths.first_copy, last):
            place = block_of(blocks, label, paths.copies[at]["graph"], len(chain.inside))
            share += blocks.values[place]["share"] if place >= 0 else 0.0
        share /= paths.first_copy[last + 1] - paths.first_copy[last]
        redrawn = (1 - rates.keep[paths.transition[last]]) * share
    for column in upto(rest + 1):
        scratch.backward[column] = redrawn
    if paths.transition[last] > 0:
        keep = rates.keep[paths.transition[last]]
        scratch.backward[scratch.column_of[chain.states[last]]] += keep
    row, total = np.uint64(last - first), 0.0
    for column in upto(rest + 1):
        scratch.forward[row, column] *= scratch.backward[column]
        total += scratch.forward[row, column]
    for column in upto(rest + 1):
        scratch.forward[row, column] /= total


@inline
def _smooth(
    paths: Paths,
    rates: Rates,
    chain: Chain,
    tally: Tally,
    scratch: Scratch,
    window: _Window,
    weight: float,
) -> float:
    """Tally each copy's chances given all the window's links, and update the scores.

    Returns the least chance that a copy has of its current label.
    """
    first, last, rest = window
    forward, backward, priors, least = scratch.forward, scratch.backward, scratch.priors, 1.0
    for state in range(last - 1, first - 1, -1):
        row, keep = np.uint64(state - first), rates.keep[paths.transition[state]]
        kept, redrawn, same = 0.0, 0.0, 0.0
        for column in upto(rest + 1):
            backward[column] *= scratch.evidence[row, column]
            kept += forward[row, column] * backward[column]
            redrawn += priors[row, column] * backward[column]
            same += forward[row, column] * priors[row, column] * backward[column]
        # A new draw among the unlisted labels is hardly ever the old one.
        same -= forward[row, rest] * priors[row, rest] * backward[rest]
        scale = 1 / (keep * kept + (1 - keep) * redrawn)
        chain.keep_scores[state] = keep * (kept - redrawn) * scale
        for column in upto(rest + 1):
            prior = keep * forward[row, column] + (1 - keep) * priors[row, column]
            scratch.state_chances[column] = prior * backward[column] * scale
            backward[column] = (keep * backward[column] + (1 - keep) * redrawn) * scale
        for at in span(paths.first_copy, state):
            fidelity, chances = rates.fidelity[paths.copies[at]["graph"]], scratch.state_chances
            if fidelity < 1:
                copy_row, chances = np.uint64(at - paths.first_copy[first]), scratch.chances
                chain.fidelity_scores[at] = _copy_chances(scratch, copy_row, fidelity, rest)
            least = min(least, chances[scratch.column_of[chain.labels[at]]])
            if len(tally.weights):
                tally.changed[at] += weight * (1 - (keep * kept + (1 - keep) * same) * scale)
                tally.weights[at] += weight
                _add_to_tally(tally, at, scratch.listed, chances, rest, weight)
    return least


@inline
def _copy_chances(scratch: Scratch, row: Any, fidelity: float, rest: int) -> float:
    """Fill in a copy's `chances` from its state's, and return the score of its fidelity."""
    odds, apart = scratch.odds, _unfaithful_odds(scratch, row, fidelity, rest)
    faithful, unfaithful = 0.0, 0.0
    for column in upto(rest + 1):
        ratio = scratch.state_chances[column] / (fidelity * odds[row, column] + apart)
        scratch.chances[column] = fidelity * odds[row, column] * ratio
        faithful, unfaithful = faithful + scratch.chances[column], unfaithful + ratio
    unfaithful *= 1 - fidelity
    for column in upto(rest + 1):
        scratch.chances[column] += unfaithful * scratch.shares[row, column] * odds[row, column]
    return (faithful - fidelity) / (1 - fidelity)


@inline
def _add_to_tally(
    tally: Tally, at: Any, listed: Labels, chances: Floats, rest: int, weight: float
) -> None:
    """A rival that has no place wears down the weakest one, and then replaces it (Misra-Gries)."""
    for column in upto(rest):
        if listed[column] == tally.labels[at, 0]:
            tally.sums[at, 0] += weight * chances[column]
        elif chances[column] > _LEAST_TALLIED:
            place, amount = 1, weight * chances[column]
            for other in range(1, tally.labels.shape[1]):
                if tally.labels[at, other] == listed[column]:
                    place = other
                    break
                place = other if tally.sums[at, other] < tally.sums[at, place] else place
            if tally.labels[at, place] != listed[column]:
                if amount > tally.sums[at, place]:
                    tally.labels[at, place] = listed[column]
                amount = abs(amount - tally.sums[at, place]) - tally.sums[at, place]
            tally.sums[at, place] += amount


@inline
def _pick(table: Floats, row: Any, rest: int, point: float) -> int:
    """The column at which the running sum of a row passes `point`."""
    chosen = 0
    for column in upto(rest + 1):
        if table[row, column] > 0:
            chosen, point = np.int64(column), point - table[row, column]  # type: ignore[assignment]
            if point < 0:
                break
    return chosen


@inline
def _draw(
    paths: Paths,
    blocks: Blocks,
    rates: Rates,
    chain: Chain,
    scratch: Scratch,
    window: _Window,
    stream: Stream,
) -> None:
    """Draw the states from the last to the first, and each state's copies."""
    first, last, rest = window
    begin, label = paths.first_copy[first], UNLISTED
    column = _pick(scratch.forward, np.uint64(last - first), rest, uniform(stream))
    for state in range(last - 1, first - 1, -1):
        row, keep = np.uint64(state - first), rates.keep[paths.transition[state]]
        for at in span(paths.first_copy, state):
            copy, copy_row = paths.copies[at], np.uint64(at - begin)
            if at == paths.first_copy[state]:
                label = _label_of(paths, blocks, chain, scratch, at, column, rest, label, stream)
                chain.states[state] = label
            taken, new, fidelity = column, label, rates.fidelity[copy["graph"]]
            if fidelity < 1:
                apart = _unfaithful_odds(scratch, copy_row, fidelity, rest)
                point = uniform(stream) * (fidelity * scratch.odds[copy_row, column] + apart)
                if point < apart:
                    for other in upto(rest + 1):
                        scratch.odds[copy_row, other] *= scratch.shares[copy_row, other]
                    taken, new = (
                        _pick(scratch.odds, copy_row, rest, point / (1 - fidelity)),
                        UNLISTED,
                    )
                new = _label_of(paths, blocks, chain, scratch, at, taken, rest, new, stream)
            chain.drawn[at] = new
        kept = keep * scratch.forward[row, column]
        if row > 0 and uniform(stream) * (kept + (1 - keep) * scratch.priors[row, column]) >= kept:
            column, label = _pick(scratch.forward, row, rest, uniform(stream)), UNLISTED


@inline
def _label_of(
    paths: Paths,
    blocks: Blocks,
    chain: Chain,
    scratch: Scratch,
    at: Any,
    column: int,
    rest: int,
    inherited: Any,
    stream: Stream,
) -> Any:
    """The label that a column stands for at a copy.

    For the last column that is the `inherited` label, if the copy may take it. Otherwise it is an
    unlisted label drawn by its share, or if none comes up, the copy's current label.
    """
    if column < rest:
        return scratch.listed[column]
    graph, graphs = paths.copies[at]["graph"], len(chain.inside)
    if inherited != UNLISTED and block_of(blocks, inherited, graph, graphs) >= 0:
        return inherited
    for _ in range(_MOST_REJECTIONS):
        label = label_at(blocks, graph + uniform(stream))
        if scratch.column_of[label] == UNLISTED and block_of(blocks, label, graph, graphs) >= 0:
            return label
    return chain.labels[at]


@inline
def _settle(paths: Paths, blocks: Blocks, chain: Chain, first: Any, last: Any) -> None:
    """Move the copies from `first` up to `last` to the communities that they have drawn."""
    for at in range(first, last):
        old, new = chain.labels[at], chain.drawn[at]
        if old == new:
            continue
        copy, graphs, gained = paths.copies[at], len(chain.inside), 0.0
        add_copy(blocks.values[block_of(blocks, old, copy["graph"], graphs)], copy, -1.0)
        add_copy(blocks.values[block_of(blocks, new, copy["graph"], graphs)], copy, 1.0)
        for arc in span(paths.offsets, at):
            label = chain.labels[paths.neighbours[arc]]
            gained += paths.weights[arc] * (np.float32(label == new) - np.float32(label == old))
        chain.inside[copy["graph"]] += gained
        chain.labels[at] = new

"""A planted family whose communities change, and whose arcs are drawn afresh for each graph."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from covns_islands.base.settings import named
from covns_islands.errors import InputError

# One graph's sources, targets and planted labels.
DrawnGraph = tuple[NDArray[np.integer], NDArray[np.integer], NDArray[np.integer]]


def evolving(
    random: np.random.Generator,
    *,
    graphs: int,
    nodes: int,
    communities: int,
    degree: int,
    mixing: float,
    change: float,
    skew: float,
    merges: int,
    splits: int,
) -> Iterator[DrawnGraph]:
    """See `generate`. A merge joins the two smallest communities; a split halves the largest."""
    if merges + splits >= graphs or merges >= communities:
        raise InputError(
            f"{merges} merges and {splits} splits need at least {merges + splits + 1} graphs and "
            f"{merges + 1} communities; raise {named('graphs')} or {named('communities')}"
        )
    activity = random.lognormal(0, skew, nodes)
    # The relative chance that a node joins each community.
    shares = np.append(random.lognormal(0, skew, communities), np.zeros(splits))
    labels = random.choice(len(shares), nodes, p=shares / shares.sum())
    dates = np.arange(1, merges + splits + 1) * graphs // (merges + splits + 1)
    is_merge = dict(zip(dates.tolist(), random.permutation(len(dates)) < merges, strict=True))
    fresh = communities
    for number in range(graphs):
        if number:
            drawn = random.choice(len(shares), nodes, p=shares / shares.sum())
            labels = np.where(random.random(nodes) < change, drawn, labels)
        if is_merge.get(number):
            gone, into = np.where(shares > 0, shares, np.inf).argsort(kind="stable")[:2]
            labels[labels == gone] = into
            shares[into], shares[gone] = shares[into] + shares[gone], 0
        elif number in is_merge:
            largest = shares.argmax()
            labels[(labels == largest) & (random.random(nodes) < 0.5)] = fresh
            shares[largest] = shares[fresh] = shares[largest] / 2
            fresh += 1
        yield *_arcs(random, labels, activity / activity.mean(), degree, mixing), labels


def _arcs(
    random: np.random.Generator,
    labels: NDArray[np.integer],
    activity: NDArray[np.float64],
    degree: int,
    mixing: float,
) -> tuple[NDArray[np.integer], NDArray[np.integer]]:
    """Nodes send and receive in proportion to their activity. An arc to its own source is lost."""
    sent = (degree * activity + random.random(len(labels))).astype(np.int64)
    sources = np.arange(len(labels)).repeat(sent)
    # Sample targets by inverting the cumulative activity of the nodes, sorted by community.
    by_label = labels.argsort(kind="stable")
    ends, lengths = activity[by_label].cumsum(), np.bincount(labels, activity)
    anywhere, home = random.random(len(sources)) < mixing, labels[sources]
    starts = np.where(anywhere, 0, (lengths.cumsum() - lengths)[home])
    points = starts + random.random(len(sources)) * np.where(anywhere, ends[-1], lengths[home])
    targets = by_label[ends.searchsorted(points).clip(max=len(labels) - 1)]
    return sources[sources != targets], targets[sources != targets]

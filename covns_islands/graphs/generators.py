"""Families of related graphs with planted communities: the paper's two, and one of any size."""

import numpy as np
from numpy.typing import NDArray

from covns_islands.errors import InputError
from covns_islands.graphs.graph import MOST_NODES, Graph
from covns_islands.settings import named, real_number, whole_number

SCENARIOS = ("oi", "ui", "drift")

# The paper's benchmark: its sizes, and the chance of an arc inside and between communities.
_SIZES = range(50, 101, 5)
_COMMUNITIES = 8
_CHANCE_INSIDE, _CHANCE_BETWEEN = 0.85, 0.15


def generate(
    scenario: str,
    *,
    seed: int | None = None,
    graphs: int | None = None,
    nodes: int | None = None,
    communities: int | None = None,
    degree: int | None = None,
    mixing: float | None = None,
    change: float | None = None,
) -> dict[str, Graph]:
    """A family of directed graphs, each with its `planted` labels. Nodes are named "1", "2", ...

    "oi" and "ui" are the CoVNS paper's 11 graphs of 50 to 100 nodes, each extending the one before
    by five nodes, which "oi" lists last and "ui" first. With one seed they differ in nothing else.

    "drift" has `graphs` (8) graphs over the same `nodes` (5,000) in `communities` (50) of equal
    size. Each node sends `degree` (5) arcs of weight 1: to any other node with chance `mixing`
    (0.6), else within its community. The share `change` (0.05) of the arcs is drawn again from one
    graph to the next.

    >>> generate("oi", seed=1)["OI_50_8"].nodes[:3]
    ['1', '2', '3']
    """
    if not isinstance(scenario, str) or scenario not in SCENARIOS:
        raise InputError(f"the scenario must be one of {', '.join(SCENARIOS)}, not {scenario!r}")
    random = np.random.default_rng(
        None if seed is None else whole_number(named("seed"), seed, least=0)
    )
    if scenario == "drift":
        return _drifting(
            random,
            graphs=whole_number(named("graphs"), 8 if graphs is None else graphs),
            nodes=whole_number(named("nodes"), 5000 if nodes is None else nodes, least=2),
            communities=whole_number(
                named("communities"), 50 if communities is None else communities
            ),
            degree=whole_number(named("degree"), 5 if degree is None else degree),
            mixing=real_number(
                named("mixing"), 0.6 if mixing is None else mixing, zero=True, most=1
            ),
            change=real_number(
                named("change"), 0.05 if change is None else change, zero=True, most=1
            ),
        )
    for name, value in zip(
        map(named, ("graphs", "nodes", "communities", "degree", "mixing", "change")),
        (graphs, nodes, communities, degree, mixing, change),
        strict=True,
    ):
        if value is not None:
            raise InputError(f"{name} belongs to drift: the paper fixes the shape of {scenario}")
    return _incremental(random, scenario)


def _incremental(random: np.random.Generator, scenario: str) -> dict[str, Graph]:
    """Draw the largest graph; each of the others is the subgraph of its oldest nodes."""
    smallest, largest = _SIZES[0], _SIZES[-1]
    planted = random.integers(_COMMUNITIES, size=largest)
    while len(set(planted[:smallest])) < _COMMUNITIES:
        planted = random.integers(_COMMUNITIES, size=largest)
    inside = planted[:, None] == planted
    linked = random.random(inside.shape) < np.where(inside, _CHANCE_INSIDE, _CHANCE_BETWEEN)
    np.fill_diagonal(linked, False)
    weights = random.uniform(0, 10, inside.shape) + 10 * inside

    family = {}
    order = np.arange(0)
    for size in _SIZES:
        added = np.arange(len(order), size)
        order = np.concatenate((order, added) if scenario == "oi" else (added, order))
        sources, targets = np.nonzero(linked[np.ix_(order, order)])
        family[f"{scenario.upper()}_{size}_{_COMMUNITIES}"] = Graph(
            _names(order),
            sources,
            targets,
            weights[order[sources], order[targets]],
            planted=planted[order],
        )
    return family


def _drifting(
    random: np.random.Generator,
    *,
    graphs: int,
    nodes: int,
    communities: int,
    degree: int,
    mixing: float,
    change: float,
) -> dict[str, Graph]:
    if nodes > MOST_NODES:
        raise InputError(f"{named('nodes')} can be at most {MOST_NODES:,}, not {nodes:,}")
    if 2 * communities > nodes:
        raise InputError(
            f"{communities} communities need at least {2 * communities} nodes, not {nodes}; "
            f"lower {named('communities')} or raise {named('nodes')}"
        )
    # Nodes take shuffled seats, and a community is a run of seats: names give nothing away.
    seat_of = random.permutation(nodes).astype(np.int32)
    node_at = np.argsort(seat_of).astype(np.int32)
    bounds = (np.arange(communities + 1) * nodes // communities).astype(np.int32)
    planted = np.repeat(np.arange(communities), np.diff(bounds))[seat_of]
    first_seat, size = bounds[planted], np.diff(bounds)[planted]

    def draw_targets(sources: NDArray[np.int32]) -> NDArray[np.int32]:
        anywhere = random.random(len(sources)) < mixing
        seats = np.where(anywhere, 0, first_seat[sources])
        seats += random.integers(np.where(anywhere, nodes, size[sources]) - 1, dtype=np.int32)
        # Stepping over the source's own seat leaves no loops.
        return node_at[seats + (seats >= seat_of[sources])]

    names = _names(np.arange(nodes))
    sources = np.arange(nodes, dtype=np.int32).repeat(degree)
    targets = draw_targets(sources)
    family = {}
    for number in range(1, graphs + 1):
        if number > 1:
            redrawn = random.choice(len(sources), round(change * len(sources)), replace=False)
            targets[redrawn] = draw_targets(sources[redrawn])
        name = f"drift_{number:0{len(str(graphs))}}"
        family[name] = Graph(names, sources, targets, planted=planted)
    return family


def _names(numbers: NDArray[np.integer]) -> list[str]:
    return list(map(str, (numbers + 1).tolist()))

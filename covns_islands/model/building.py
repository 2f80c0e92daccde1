"""Building a problem into one network, which holds its graphs, ties, objective and constraints."""

from __future__ import annotations

from itertools import groupby
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from covns_islands.kernels import building
from covns_islands.kernels.building import IN, LOOP, NEGATIVE_IN, NEGATIVE_OUT, OUT
from covns_islands.kernels.labels import renumber
from covns_islands.kernels.network import TOTAL, Labels, Network
from covns_islands.kernels.null import ENTRY, STRENGTHS, TERM, ManyTerms, OneTerm
from covns_islands.model import passes
from covns_islands.model.links import links_of_layers, stacked
from covns_islands.model.objectives import OBJECTIVES, SIGNED, Strengths, Term
from covns_islands.model.parallel_rows import new_rows
from covns_islands.model.problem import Problem, with_singletons
from covns_islands.model.ties import all_pairs, consecutive_pairs

# All ties together weigh at most this many times TOTAL, so that no sum overflows.
_MOST_TIE_WEIGHT = 1e5
# Copies that cannot part are contracted only if that leaves at most this share of the nodes.
_WORTH_CONTRACTING = 0.8
# A node with at most this many unordered copies has its ties as links, and not as a term.
_MOST_LISTED_COPIES = 16
# Candidate links: the most for a node, and for a graph a share of its links or a least number.
_MOST_CANDIDATES, _CANDIDATE_SHARE, _LEAST_CANDIDATE_LINKS = 16, 1 / 16, 256


class Model(NamedTuple):
    """A partition's quality is `(its value on the network + constant) / total`.

    Copies that must stay together (a must-link) are one node of the network. Then `node_of_copy`
    has each copy's node, and `first_copy` each node's first copy. Otherwise both are None.
    """

    network: Network
    constant: float
    total: float
    node_of_copy: Labels | None = None
    first_copy: Labels | None = None

    def by_node(self, values: NDArray[Any]) -> NDArray[Any]:
        """From a value for each copy to one for each node of the network."""
        return values if self.first_copy is None else values.take(self.first_copy)

    def by_copy(self, values: NDArray[Any]) -> NDArray[Any]:
        return values if self.node_of_copy is None else values.take(self.node_of_copy)


class _PlacedTerm(NamedTuple):
    """A term of the null model, whose strengths are those of the copies from `start` on."""

    start: int
    term: Term
    capacity: float = np.inf


def has_one_term(problem: Problem) -> bool:
    """Whether the null model is a `OneTerm`. Each kind of null model has kernels of its own."""
    if len(problem.layers) > 1 or problem.fixed is not None:
        return False
    has_two_signs = problem.objective == SIGNED.name and problem.layers[0].has_negative_weights
    return not has_two_signs and (problem.max_size or np.inf) >= problem.nodes


def build(problem: Problem) -> Model:
    ties, magnitude = problem.ties, sum(layer.magnitude for layer in problem.layers)
    # The weight that is `TOTAL` units of the network.
    scale = max(magnitude, ties.total / _MOST_TIE_WEIGHT if ties else 0.0) or 1.0
    parts, strengths = links_of_layers(problem.layers, building.unit_of(scale, TOTAL))
    terms, constant = _terms(problem, strengths, TOTAL / scale)
    total, count = float(strengths[OUT].sum() + strengths[NEGATIVE_OUT].sum()), problem.nodes
    mean_links = sum(len(part[1]) for part in parts) // len(problem.layers)
    pairs = [np.empty((0, 2), np.uint32)]
    for _, group in groupby(terms, attrgetter("start")):
        graph_terms = list(group)
        attracting = [placed for placed in graph_terms if placed.term.penalty < 0]
        pairs += [_candidate_links(placed, graph_terms, mean_links) for placed in attracting]
    must_link = None if problem.fixed is None else with_singletons(problem.fixed)
    if problem.fixed is not None:
        # Each fixed label gives a load of 1 to one copy, and a community can hold only one.
        loads = (problem.fixed >= 0) & (must_link == np.arange(count))
        terms.append(_capacity(0, loads.astype(float), 1))
    weights, cliques, clique_weight = np.zeros(0, np.int64), None, 0.0
    if ties is not None:
        weights = 2 * np.rint(ties.weights / scale * TOTAL / 2).astype(np.int64)
        clique_weight = 2.0 * round(ties.clique_weight / scale * TOTAL / 2)
        ties = ties._replace(weights=weights.astype(float), clique_weight=clique_weight)
        total += ties.total
        if problem.may_contract:
            must_link = _inseparable(problem._replace(ties=ties), strengths, must_link)
        if ties.cliques is not None:
            cliques, candidates, listed = _terms_or_links(ties.cliques)
            pairs += [candidates, listed]
            weights = np.append(np.full(len(listed), clique_weight, np.int64), weights)
            # n copies together keep (n * n - n) / 2 ties. A term has the n * n, and this the n.
            constant -= clique_weight / 2 * np.count_nonzero(cliques >= 0)
        pairs.append(ties.pairs)
    ends = np.concatenate(pairs)
    weights = np.concatenate([np.zeros(len(ends) - len(weights), np.int64), weights])
    rows = stacked(parts, ends, weights)
    del parts  # So that the null model reuses their memory.
    null: OneTerm | ManyTerms
    if has_one_term(problem):
        null = _one_term(terms, count)
    else:
        null = _many_terms(terms, count, cliques, -clique_weight / 2)
    model = Model(Network(*rows, null), constant, total or 1.0)
    return model if must_link is None else _contracted(model, must_link)


def empty_network(one_term: bool) -> Network:
    """A network with no nodes, which no kernel is needed to make."""
    return Network(*new_rows(0, 0), _one_term([], 0) if one_term else _many_terms([], 0))


def _terms(
    problem: Problem, sums: NDArray[np.float64], unit: float
) -> tuple[list[_PlacedTerm], float]:
    """The terms of each graph's null model and size limit, and the part of H that is constant."""
    terms, constant, start = [], float(sums[LOOP].sum()), 0
    for layer in problem.layers:
        of_layer = sums[:, start : start + len(layer.order)]
        strengths = Strengths(*(of_layer[row] for row in (OUT, IN, NEGATIVE_OUT, NEGATIVE_IN)))
        null = OBJECTIVES[problem.objective].null(strengths, unit)
        for outs, ins, penalty in null.terms:
            terms.append(_PlacedTerm(start, Term(outs, ins, layer.resolution * penalty)))
        if problem.max_size and problem.max_size < len(layer.order) and not layer.only_ties:
            terms.append(_capacity(start, np.ones(len(layer.order)), problem.max_size))
        constant += layer.resolution * null.self_pairs
        start += len(layer.order)
    return terms, constant


def _capacity(start: int, loads: NDArray[np.float64], capacity: int) -> _PlacedTerm:
    """A constraint: the `loads` of a community's members may sum to at most `capacity`."""
    return _PlacedTerm(start, Term(loads, np.zeros(len(loads)), 0.0), capacity)


def _one_term(terms: list[_PlacedTerm], count: int) -> OneTerm:
    strengths, penalty = np.zeros(count, STRENGTHS), 0.0
    if terms:  # A graph with no weight has none.
        strengths["outs"], strengths["ins"], penalty = terms[0].term
    return OneTerm(strengths, float(penalty))


def _terms_or_links(cliques: Labels) -> tuple[NDArray[np.intp], Labels, Labels]:
    """Large cliques of ties become terms, and small ones links.

    Returns each copy's large clique or else -1, candidate links along those, and all the ties of
    the small ones. Contraction sums links, but must keep a term for each clique that a group
    touches. So links are quicker, as long as a copy has few.
    """
    is_large = np.bincount(cliques) > _MOST_LISTED_COPIES
    large = np.where(is_large, is_large.cumsum() - 1, -1).take(cliques)
    in_large = np.flatnonzero(large >= 0).astype(np.uint32)
    in_small = np.flatnonzero(large < 0).astype(np.uint32)
    candidates = in_large.take(consecutive_pairs(cliques.take(in_large)))
    return large, candidates, in_small.take(all_pairs(cliques.take(in_small)))


def _many_terms(
    placed: list[_PlacedTerm],
    count: int,
    cliques: NDArray[np.intp] | None = None,
    penalty: float = 0.0,
) -> ManyTerms:
    """Each of the `cliques` is a further term, with this penalty and strengths of 1. -1 is none."""
    touching = [np.flatnonzero(term.outs + term.ins) for _, term, _ in placed]
    places = np.zeros(count + 1, np.int64)
    if cliques is not None:
        places[1:] = cliques >= 0
    for (start, *_), nodes in zip(placed, touching, strict=True):
        places[start + 1 + nodes] += 1
    starts = places.cumsum(out=places).astype(np.uint64)
    entries, attraction = np.empty(places[-1], ENTRY), np.zeros(count)
    terms = np.array([(term.penalty, capacity) for _, term, capacity in placed], TERM)

    def enter(nodes: NDArray[Any], term: Any, outs: Any, ins: Any) -> None:
        at = places[nodes]
        entries["term"][at], entries["outs"][at], entries["ins"][at] = term, outs, ins
        places[nodes] += 1

    for number, (start, (outs, ins, rate), _) in enumerate(placed):
        nodes = touching[number]
        enter(start + nodes, number, outs[nodes], ins[nodes])
        if rate < 0:
            attraction[start : start + len(outs)] -= rate * (outs * ins.sum() + ins * outs.sum())
    if cliques is not None:
        members = np.flatnonzero(cliques >= 0)
        copies = np.bincount(clique_of := cliques.take(members))
        enter(members, len(terms) + clique_of, 1.0, 1.0)
        attraction[members] -= 2 * penalty * (copies.take(clique_of) - 1)
        terms = np.append(terms, np.full(len(copies), np.array((penalty, np.inf), TERM)))
    return ManyTerms(starts, entries, attraction, terms)


def _candidate_links(attracting: _PlacedTerm, terms: list[_PlacedTerm], mean_links: int) -> Labels:
    """Pairs from each node that a term attracts to the few nodes that attract it most.

    The search only moves a node to a neighbour's community. But the null model of negative weights
    can make it pay to join a stranger, so these pairs become links with no weight. `terms` are all
    those of the same graph.
    """
    nodes = np.flatnonzero(attracting.term.outs + attracting.term.ins)
    size = len(attracting.term.outs)
    cost = sum(
        term.penalty * (term.outs + term.ins)[nodes]
        for _, term, _ in terms
        if len(term.outs) == size
    )
    links = max(int(mean_links * _CANDIDATE_SHARE), _LEAST_CANDIDATE_LINKS)
    best = nodes[np.argsort(cost, kind="stable")[: min(links // len(nodes) + 1, _MOST_CANDIDATES)]]
    ends = np.column_stack([nodes.repeat(len(best)), np.tile(best, len(nodes))])
    return (attracting.start + ends[ends[:, 0] != ends[:, 1]]).astype(np.uint32)


def _inseparable(
    problem: Problem, sums: NDArray[np.float64], must_link: Labels | None
) -> Labels | None:
    """Add to `must_link` the copies of each free node whose weakest tie outweighs all its arcs.

    No best partition breaks such a tie, so contracting those copies loses no optimum.
    """
    assert problem.ties is not None
    nodes, most = problem.ties.nodes, max(1.0, *(layer.resolution for layer in problem.layers))
    at_stake = sums[OUT] + sums[IN] + most * (sums[NEGATIVE_OUT] + sums[NEGATIVE_IN])
    if problem.fixed is not None:
        at_stake[problem.fixed >= 0] = np.inf
    bound = (np.bincount(nodes, at_stake) < problem.ties.weakest()).take(nodes)
    if must_link is None and np.count_nonzero(~bound) > _WORTH_CONTRACTING * len(nodes):
        return None
    joined = with_singletons(np.where(bound, nodes.astype(np.int64), -1))
    return joined if must_link is None else np.where(bound, joined, must_link)


def _contracted(model: Model, must_link: Labels) -> Model:
    """`must_link` labels each copy by the first copy that it must stay with."""
    firsts = np.flatnonzero(must_link == np.arange(len(must_link))).astype(np.uint32)
    network = passes.contracted_network(model.network, must_link, renumber(must_link))
    alone = np.arange(len(firsts), dtype=np.uint32)
    within = passes.partition_value(model.network, must_link) - passes.partition_value(
        network, alone
    )
    return Model(network, model.constant + within, model.total, must_link, firsts)

"""The sampler against the model's definition, summed over every labelling of a tiny family."""

from itertools import pairwise

import numpy as np
import pytest

import covns_islands as ci
from covns_islands.inference.model import PlantedModel
from covns_islands.inference.paths import timeline_of
from covns_islands.inference.posterior import new_tally
from covns_islands.kernels.random import new_stream
from covns_islands.model.family import Family
from covns_islands.model.task import Task

SWEEPS = 20_000


def random_graph(random, nodes, directed):
    """A ring with a few more arcs, and a loop. The nodes are in the order of the stored rows."""
    count = len(nodes)
    sources = [*range(count), *random.integers(count, size=2), 0]
    targets = [*range(1, count), 0, *random.integers(count, size=2), 0]
    return ci.Graph(nodes, sources, targets, random.uniform(2, 3, count + 3), directed=directed)


def tiny_model(kind, communities, directed=True, fixed=False):
    """A model with parameters drawn at random, and a list of (graph, node) for its copies."""
    random = np.random.default_rng(5)
    names = {"single": ["abcdef"], "places": ["abc", "abc", "ab", "abc"]}
    graphs = [
        random_graph(random, list(nodes), directed)
        for nodes in names.get(kind, ["abcd", "abc", "abd"])
    ]
    for at, graph in enumerate(graphs if kind == "places" else ()):
        graph.origin = graph.origin._replace(place=("xy"[at % 2], "12"[at // 2]))
    pins = [np.array([0, *[-1] * (len(g.nodes) - 1)]) if fixed else None for g in graphs]
    tasks = [Task(str(at), g, fixed=pins[at] if at == 0 else None) for at, g in enumerate(graphs)]
    timeline = timeline_of(Family(tasks, ordered=kind != "unordered"))
    model = PlantedModel(timeline, np.arange(len(timeline.places)) % communities)
    values, shape = model.blocks.values, (communities, len(graphs))
    values["gain"], values["penalty"] = random.uniform(0.2, 1.2, (2, len(values))) * [[1], [0.15]]
    shares = random.uniform(1, 3, shape) ** 2
    shares /= shares.sum(axis=0)
    values["share"], model.blocks.running_shares[:] = shares.ravel(), shares.T.cumsum()
    model.rates.scale[:] = random.uniform(0.7, 1.3, len(graphs))
    model._step_logits[:] = random.uniform(-0.5, 1, len(model._step_logits))
    model._layer_logits[:] = random.uniform(-0.5, 1, len(graphs))
    model._set_chances()
    model.schedule = model.schedule._replace(certain=2.0)
    return model, graphs


def enumerated(model, graphs, communities, fixed):
    """Every labelling of the copies, in the order of a problem, and its posterior probability."""
    copies = [(at, node) for at, graph in enumerate(graphs) for node in graph.nodes]
    times, layered = model.timeline.times, model.timeline.has_layers
    states = sorted({(node, times[at]) for at, node in copies})
    every = np.indices([communities] * (len(copies) + layered * len(states)), np.int8)
    every = every.reshape(len(every), -1)
    label = dict(zip(copies, every, strict=False))
    state = dict(zip(states, every[len(copies) :], strict=False))
    state = state or {(node, times[at]): own for (at, node), own in label.items()}
    blocks, chance = model.blocks.values.reshape(communities, -1), np.ones(every.shape[1])
    for at, graph in enumerate(graphs):
        arcs = graph.to_scipy().toarray()
        np.fill_diagonal(arcs, 0)
        arcs *= np.count_nonzero(arcs + arcs.T) / (2 * arcs.sum())
        null = np.outer(arcs.sum(axis=1), arcs.sum(axis=0))
        for u, v in zip(*np.nonzero(1 - np.eye(len(arcs))), strict=True):
            ours, theirs = label[at, graph.nodes[u]], label[at, graph.nodes[v]]
            field = blocks["gain"][:, at] * arcs[u, v] - blocks["penalty"][:, at] * null[u, v]
            chance *= np.exp(model.rates.scale[at] * field[ours] * (ours == theirs))
    for last, (node, time) in pairwise([(None, None), *states]):
        own = [at for at, other in copies if other == node and times[at] == time]
        prior = blocks["share"][:, own].mean(axis=1)[state[node, time]]
        if last[0] == node:
            keep = model.persistence[last[1] : time].prod()
            prior = keep * (state[last] == state[node, time]) + (1 - keep) * prior
        chance *= prior
        for at in own if layered else ():
            keep, mine = model.rates.fidelity[at], label[at, node]
            chance *= keep * (mine == state[node, time]) + (1 - keep) * blocks["share"][mine, at]
    chance *= (every[0] == 0) | (not fixed)
    return every[: len(copies)], chance / chance.sum()


def sampled(model):
    """Each copy's tallied chance of label 0 and of a change, and how often it had label 0."""
    tally, stream = new_tally(model, model.labels), new_stream(np.random.SeedSequence(1))
    tally.labels[:, 0], seen = 0, np.zeros(len(model.labels))
    for _ in range(SWEEPS):
        model.sweep(stream, tally)
        seen += model.labels == 0
    found = tally.sums[:, 0] / tally.weights, tally.changed / tally.weights, seen / SWEEPS
    return [each[model.timeline.places] for each in found]


@pytest.mark.parametrize(
    ("kind", "communities", "directed", "fixed", "window"),
    [
        ("single", 3, False, True, None),
        ("ordered", 3, True, False, None),
        ("ordered", 2, False, True, None),
        ("ordered", 2, True, True, 2),
        ("unordered", 2, True, False, None),
        ("unordered", 2, False, True, None),
        ("places", 2, True, False, None),
        ("places", 2, True, False, 2),
    ],
)
def test_the_probabilities_are_those_of_enumeration(kind, communities, directed, fixed, window):
    model, graphs = tiny_model(kind, communities, directed, fixed)
    model.schedule = model.schedule._replace(window=window or model.schedule.window)
    labels, chance = enumerated(model, graphs, communities, fixed)
    tallied, changed, seen = sampled(model)
    exact = (labels == 0) @ chance
    assert np.ptp(exact) > 0.05
    assert tallied == pytest.approx(exact, abs=0.015)
    assert seen == pytest.approx(exact, abs=0.02)
    if kind == "ordered":
        places = model.timeline.places
        before = places.argsort()[model.timeline.previous[places]]
        later = before != np.arange(len(places))
        assert changed[later] == pytest.approx(
            ((labels != labels[before]) @ chance)[later], abs=0.01
        )


@pytest.mark.parametrize("kind", ["single", "ordered"])
def test_one_column_for_the_unlinked_labels_is_exact_if_they_are_alike(kind):
    model, graphs = tiny_model(kind, 4 if kind == "single" else 3)
    model.blocks.values["penalty"], model.rates.cohesion[:] = 0, 0
    model.schedule = model.schedule._replace(always_listed=0)
    labels, chance = enumerated(model, graphs, len(model.blocks.starts) - 1, False)
    stream, together = new_stream(np.random.SeedSequence(2)), 0
    for _ in range(SWEEPS):
        model.sweep(stream)
        own = model.labels[model.timeline.places]
        together += own[:, None] == own
    assert together / SWEEPS == pytest.approx((labels[:, None] == labels) @ chance, abs=0.025)


@pytest.mark.parametrize("part_links", [1000, 10**9])
def test_the_running_sums_stay_those_of_the_labels(part_links, monkeypatch):
    monkeypatch.setattr("covns_islands.inference.model._PART_LINKS", part_links)
    graphs = ci.generate("evolve", seed=1, nodes=300, communities=40, graphs=20, mixing=0.6)
    timeline = timeline_of(Family([Task(*each) for each in graphs.items()]))
    start = np.random.default_rng(0).integers(900, size=len(timeline.places))
    model, stream = PlantedModel(timeline, start), new_stream(np.random.SeedSequence(0))
    for _ in range(5):
        model.sweep(stream)
        model.fit()
    blocks, copies = model.blocks, model.paths.copies
    assert len(blocks.values) < 900 * 20
    keys = np.arange(len(blocks.starts) - 1).repeat(np.diff(blocks.starts)) * 20 + blocks.graphs
    own = keys.searchsorted(model.labels.astype(int) * 20 + copies["graph"])
    assert blocks.values["outs"] == pytest.approx(np.bincount(own, copies["outs"], len(keys)))
    inside = model.chain.inside.copy()
    model.relabel(model.labels)
    assert inside == pytest.approx(model.chain.inside)

"""Random problems of every kind, each with its objective as a dense matrix from the definitions."""

import itertools

import networkx as nx
import numpy as np

import covns_islands as ci
from tests import oracles

KINDS = {
    "plain": {},
    "cpm": {"objective": "cpm"},
    "signed": {"objective": "signed"},
    "fixed": {"fixed": True},
    "small": {"max_size": 3},
    "ordered": {"layers": "ordered"},
    "unordered": {"layers": "unordered"},
    "all at once": {"objective": "signed", "layers": "ordered", "fixed": True, "max_size": 3},
    "cpm, unordered": {"objective": "cpm", "layers": "unordered", "max_size": 3},
}


class Case:
    """`graphs` and `settings` are for `solve`. Labels run through the graphs' nodes, in order.

    Nodes come and go. Signed weights are small whole numbers, so that many cancel exactly.
    """

    def __init__(self, kind, seed, most_copies):
        self.random = random = np.random.default_rng(seed)
        self.settings = settings = dict(KINDS[kind])
        count = 3 if "layers" in settings else 1
        directed = bool(random.random() < 0.5)
        self.graphs, self.matrices = [], []
        for number in range(count):
            own = directed and random.random() < 0.8
            drawn = oracles.messy_graph([seed, number], most_copies // count, own)
            if "objective" in settings:
                for *_, data in drawn.edges(data=True):
                    data["weight"] = float(random.choice([-2, -1, -1, 1, 1, 2]))
            names = np.sort(random.permutation(len(drawn) + 1)[1:]).tolist()
            arcs = zip(*drawn.edges(data="weight"), strict=True)
            self.graphs.append(ci.Graph(names, *arcs, directed=own, signed="objective" in settings))
            matrix = nx.to_numpy_array(drawn)
            self.matrices.append(matrix if own else matrix + np.diag(np.diag(matrix)))
        self.layer = np.arange(count).repeat([len(graph.nodes) for graph in self.graphs])
        self.node = np.concatenate([graph.nodes for graph in self.graphs])
        settings["resolution"] = float(random.choice([0.0, 0.4, 1.0, 1.0, 3.0]))
        if count > 1:
            settings["coupling"] = float(random.choice([0.1, 0.7, 1.0, 3.0, 1e4]))
        self.fixed = np.full(len(self.node), -1)
        if "fixed" in settings:
            chosen = random.permutation(len(self.node))[:4]
            self.fixed[chosen] = np.array([5, 7, 5, 0])[: len(chosen)]
            own = [(self.layer == at) & (self.fixed >= 0) for at in range(count)]
            settings["fixed"] = {
                str(at): dict(zip(self.node[rows].tolist(), self.fixed[rows].tolist(), strict=True))
                for at, rows in enumerate(own)
                if rows.any()
            }
        self.gains = self._gains()

    def quality(self, labels):
        """Of one partition, or of one in each row."""
        return np.einsum("...uv,uv->...", labels[..., None] == labels[..., None, :], self.gains)

    def allows(self, labels):
        together = labels[..., None] == labels[..., None, :]
        sizes = (together & (self.layer[:, None] == self.layer)).sum(axis=-1)
        fixed = self.fixed >= 0
        kept = (together == (self.fixed[:, None] == self.fixed)) | ~(fixed[:, None] & fixed)
        return kept.all(axis=(-1, -2)) & (sizes.max(axis=-1) <= self.settings.get("max_size", 1e9))

    def optimum(self):
        labels = oracles.all_partitions(len(self.node))
        return self.quality(labels)[self.allows(labels)].max()

    def _gains(self):
        gains = np.zeros((len(self.node),) * 2)
        total = sum(abs(matrix).sum() for matrix in self.matrices)
        for at, matrix in enumerate(self.matrices):
            if self.settings.get("objective") == "cpm":
                expected = 1 - np.eye(len(matrix))
            else:
                expected = _chance(matrix.clip(0)) - _chance((-matrix).clip(0))
            rows = np.flatnonzero(self.layer == at)
            gains[np.ix_(rows, rows)] = matrix - self.settings["resolution"] * expected
        arcs = 1 if any(graph.directed for graph in self.graphs) else 2
        for node in set(self.node.tolist()):
            copies = np.flatnonzero(self.node == node)
            ordered = self.settings.get("layers") == "ordered"
            for ends in (
                itertools.pairwise(copies) if ordered else itertools.combinations(copies, 2)
            ):
                gains[ends] += arcs * self.settings["coupling"]
                total += arcs * self.settings["coupling"]
        return gains / total if total else 0 * gains


def _chance(matrix):
    return np.outer(matrix.sum(axis=1), matrix.sum(axis=0)) / (matrix.sum() or 1)

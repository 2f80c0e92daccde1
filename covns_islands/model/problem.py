"""A problem: what covns-plus searches as one. That is a task, or the tasks of a coupled family.

A problem holds only arrays and numbers, and no node names, so it is cheap to send to a rank.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from covns_islands.base.settings import Settings
from covns_islands.graphs.graph import Graph
from covns_islands.graphs.rows import Rows
from covns_islands.kernels.network import NODE_WORK
from covns_islands.model.family import Family, by_copy, tasks_of
from covns_islands.model.objectives import OBJECTIVES
from covns_islands.model.task import Answer, Task, ranked_by_size
from covns_islands.model.ties import Ties


class Layer(NamedTuple):
    """One graph of a problem.

    `magnitude` is the sum of the absolute weights. `order` has, for each stored row, the position
    of its node in the graph's `nodes`.
    """

    rows: Rows
    directed: bool
    magnitude: float
    resolution: float
    order: NDArray[np.int32]
    only_ties: bool = False

    @property
    def has_negative_weights(self) -> bool:
        return bool(self.rows.weights.min(initial=0) < 0)


class Problem(NamedTuple):
    """Each array has a value for each copy: layer after layer, in the order of the stored rows.

    Attributes
    ----------
    names
        Numbers the nodes alike in all problems that exchange migrants. None means by row.
    initial
        A partition to start from. Its labels are below the number of copies.
    fixed
        A number for each fixed label, and -1 for a copy that is free.
    communities
        Only partitions with this many communities count. `initial` is one of them.
    number
        Tells a migrant from an island on this problem from one that was found for another.
    may_contract
        Whether the copies of a node that cannot part may become one node of the network.
    """

    layers: tuple[Layer, ...]
    objective: str = "modularity"
    ties: Ties | None = None
    names: NDArray[np.uint32] | None = None
    initial: NDArray[np.uint32] | None = None
    fixed: NDArray[np.integer] | None = None
    max_size: int | None = None
    communities: int | None = None
    number: int = 0
    may_contract: bool = True

    @classmethod
    def of(cls, tasks: Sequence[Task], objective: str = "modularity") -> "Problem":
        """A layer for each task. An initial or fixed label means the same in all of them."""
        graphs, magnitude = [task.graph for task in tasks], OBJECTIVES[objective].magnitude
        layers = tuple(
            Layer(
                g.layout.rows,
                g.directed,
                magnitude(g),
                task.resolution,
                g.layout.order,
                task.only_ties,
            )
            for task, g in zip(tasks, graphs, strict=True)
        )
        initial = _joined(graphs, [task.initial for task in tasks])
        initial = None if initial is None else with_singletons(initial)
        fixed = _joined(graphs, [task.fixed for task in tasks])
        return cls(layers, objective, initial=initial, fixed=fixed)

    @property
    def nodes(self) -> int:
        return sum(len(layer.order) for layer in self.layers)

    @property
    def arcs(self) -> int:
        """The arcs of the graphs, and one for each copy if there are ties."""
        arcs = sum(len(layer.rows.targets) for layer in self.layers)
        return arcs if self.ties is None else arcs + self.nodes

    @property
    def size(self) -> int:
        """About the work of one pass over the problem."""
        return self.arcs + NODE_WORK * self.nodes

    @property
    def weight(self) -> float:
        """Of all arcs and ties. The quality is H divided by this."""
        return sum(layer.magnitude for layer in self.layers) + (self.ties.total if self.ties else 0)

    @property
    def arc_share(self) -> float:
        """The arcs' share of the weight of all arcs and ties.

        The joint quality divides by that whole weight, so heavy ties make every gain look small.
        Thresholds on a gain are multiplied by this share to make up for it.
        """
        magnitude = sum(layer.magnitude for layer in self.layers)
        return magnitude / self.weight if magnitude else 1.0

    def answers(
        self, labels: NDArray[np.uint32], stability: NDArray[np.float32] | None
    ) -> list[Answer]:
        """An answer for each layer, in which the largest community of all is 0."""
        return self.by_layer(ranked_by_size(labels), stability)

    def by_layer(
        self, labels: NDArray[np.int32], stability: NDArray[np.float32] | None
    ) -> list[Answer]:
        """The copies' values, cut into layers and put in the order of each graph's nodes."""
        answers, start = [], 0
        for layer in self.layers:
            count = len(layer.order)
            answer = Answer(np.empty(count, np.int32), np.full(count, np.nan, np.float32), {})
            answer.labels[layer.order] = labels[start : start + count]
            if stability is not None:
                answer.stability[layer.order] = stability[start : start + count]
            answers.append(answer)
            start += count
        return answers


def problems_of(families: Sequence[Family], settings: Settings) -> list[tuple[range, Problem]]:
    """Each problem, with the positions of its tasks."""
    tasks, length, ties = tasks_of(families), 1, None
    if families[0].is_coupled:
        # The resolution matters to the ties only through negative weights, and the highest most.
        finest = max(families, key=lambda family: family.tasks[-1].resolution)
        length, ties = len(finest.tasks), finest.searched_ties
    problems: list[tuple[range, Problem]] = []
    for number, start in enumerate(range(0, len(tasks), length)):
        positions = range(start, start + length)
        problem = Problem.of(tasks[start : start + length], settings.objective)
        problem = problem._replace(ties=ties, max_size=settings.max_size, number=number)
        if settings.communities and problem.initial is not None:
            problem = problem._replace(communities=len(np.unique(problem.initial)))
        problems.append((positions, problem))
    return problems


def _joined(
    graphs: list[Graph], given: list[NDArray[np.int32] | None]
) -> NDArray[np.integer] | None:
    """The graphs' partial labels by copy, with -1 throughout a graph that has none."""
    if all(labels is None for labels in given):
        return None
    pairs = zip(given, graphs, strict=True)
    return by_copy(graphs, [np.full(g.node_count, -1) if a is None else a for a, g in pairs])


def with_singletons(partial: NDArray[np.integer]) -> NDArray[np.uint32]:
    """Label each community by its first node, and put each node that has no label (-1) alone."""
    nodes = np.arange(len(partial), dtype=np.uint32)
    firsts = np.full(int(partial.max(initial=0)) + 2, len(partial), np.uint32)
    np.minimum.at(firsts, partial, nodes)
    return np.where(partial < 0, nodes, firsts.take(partial))

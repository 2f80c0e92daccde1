"""What a rank needs of a task to run covns-plus on it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from covns_islands.community.task import Answer, Task
from covns_islands.graphs.graph import Rows, layout


class Problem(NamedTuple):
    """Everything per node is in the order of the graph's stored rows, and no name travels.

    `names` numbers the nodes alike across the family; None means by row. `initial` is a warm start
    whose labels are below the number of nodes.
    """

    rows: Rows
    total_weight: float
    directed: bool
    resolution: float
    order: NDArray[np.int32]
    names: NDArray[np.uint32] | None
    initial: NDArray[np.uint32] | None

    @classmethod
    def of(cls, task: Task, names: NDArray[np.uint32] | None) -> "Problem":
        graph = task.graph
        initial = None if task.initial is None else _completed(task.initial[layout(graph).order])
        return cls(
            layout(graph).rows,
            graph.total_weight,
            graph.directed,
            task.resolution,
            layout(graph).order,
            names,
            initial,
        )

    def answer(self, labels: NDArray[np.uint32], stability: NDArray[np.float32] | None) -> Answer:
        """In the order of the graph's nodes, with the largest community numbered 0."""
        by_size = (-np.bincount(labels)).argsort(kind="stable")
        answer = Answer(
            np.empty(len(labels), np.int32), np.full(len(labels), np.nan, np.float32), {}
        )
        answer.labels[self.order] = by_size.argsort().take(labels)
        if stability is not None:
            answer.stability[self.order] = stability
        return answer


def _completed(partial: NDArray[np.int32]) -> NDArray[np.uint32]:
    """Each node with no label alone, and each community labelled by its first node."""
    keys = np.where(partial < 0, -1 - np.arange(len(partial)), partial)
    _, firsts, community_of = np.unique(keys, return_index=True, return_inverse=True)
    return firsts[community_of].astype(np.uint32)

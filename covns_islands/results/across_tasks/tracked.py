"""A task in the numbers that all tasks share: those of the family's nodes, and the tracked ids."""

import numpy as np
from numpy.typing import NDArray

from covns_islands.model.matching import Integers
from covns_islands.results.analysis.communities import Communities
from covns_islands.results.task_result import TaskResult


class Tracked(Communities):
    """The task at `position` in a result. `nodes` are its nodes' positions in `node_names`."""

    def __init__(self, task: TaskResult, position: int, nodes: Integers, ids: Integers) -> None:
        super().__init__(task.graph, ids)
        self.task, self.name, self.position, self.nodes = task, task.name, position, nodes

    def measures(self) -> dict[str, NDArray[np.float32]]:
        """Each node's stability and, if the run has it, its confidence."""
        measures = {"stability": self.task.stability, "confidence": self.task.confidence}
        return {name: values for name, values in measures.items() if values is not None}

    def values_in(self, other: "Tracked", values: Integers) -> Integers:
        """For each node here, its value among `values` of the other task, or else -1."""
        # Memory that is only zeroed costs nothing until it is used, however large the family is.
        by_node = np.zeros(max(self.nodes.max(initial=0), other.nodes.max(initial=0)) + 1, np.int64)
        by_node[other.nodes] = np.add(values, 1, dtype=np.int64)
        return by_node[self.nodes] - 1

    def ids_in(self, other: "Tracked") -> Integers:
        """Each node's id in the other task, or -1."""
        return self.values_in(other, other.ids)

"""What the analyses need of a solved task."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from covns_islands.graphs.graph import Graph


@dataclass(frozen=True, eq=False, repr=False)
class Partition:
    name: str
    graph: Graph
    resolution: float
    labels: NDArray[np.int32]
    modularity: float
    stability: NDArray[np.float32]

    @property
    def nodes(self) -> list[Any]:
        return self.graph.nodes

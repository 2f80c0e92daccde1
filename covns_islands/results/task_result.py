"""What a run found for one task."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from covns_islands.base.text import counted, formatted, html_table, score_name
from covns_islands.graphs.graph import Graph
from covns_islands.model.objectives import OBJECTIVES
from covns_islands.model.partial_labels import unlabelled_alone
from covns_islands.results.analysis.agreement import with_planted
from covns_islands.results.analysis.communities import Communities
from covns_islands.results.frames import objects, to_pandas
from covns_islands.results.names import shortened

# A notebook shows so many communities, and so many leaders of each.
_SHOWN, _SHOWN_LEADERS = 12, 5
_SHOWN_COLUMNS = {
    "community": ("label", "d"),
    "nodes": ("nodes", ",d"),
    "inside": ("weight inside", ".0%"),
    "stability": ("stability", ".2f"),
    "leaders": ("strongest nodes", "s"),
}


@dataclass(frozen=True, eq=False, repr=False)
class TaskResult:
    """The communities of one task, which is one graph at one resolution.

    `solve` and `load` make these. Each parameter is also an attribute.

    Parameters
    ----------
    name : str
        The graph's name, followed in a sweep by "@" and the resolution.
    graph : Graph
        The graph, with its weights as given.
    resolution : float
        The resolution that was used.
    labels : numpy.ndarray of int32
        The community of each node in `nodes`, numbered from 0 by falling size. For ids that mean
        the same in every task, see `Result.tracked`.
    modularity : float
        The modularity Q of the partition, on the weights as given. It is at the resolution that
        was given, or else at 1.
    stability : numpy.ndarray of float32
        For each node, from 0 to 1, how firmly the objective holds it in its community. It is not a
        probability. It is NaN at the effort "fast" and for the paper's methods.
    history : numpy.ndarray
        The `epoch`, `seconds`, `work` and score (`modularity`) of each epoch in which the score
        rose, and of the last.
    counts : dict
        What the method counted, such as the evaluations of the paper's methods.
    objective : str, default "modularity"
        What was maximised.
    quality : float, optional
        That objective on the transformed weights, over their total. The default is `modularity`.
    held_out_modularity : float, optional
        With `validate=True`, the Q on held-out arcs of communities that were found without them.
    held_up : bool, optional
        With `validate=True`, whether those communities did clearly better than chance. It is None
        if the weights may be correlations of noise, which held-out pairs cannot rule out.
    held_out_margin : float, optional
        With `validate=True`, by how many standard errors they beat chance. They hold up from 3.
    confidence : numpy.ndarray of float32, optional
        With `confidence=True`, the probability that each node is in the community of `labels`,
        under a planted partition model that was fitted to the graphs.
    changed : numpy.ndarray of float32, optional
        With it, the probability that each node is in another community than the one that
        `Result.moves` compares it with.

    Examples
    --------
    >>> import covns_islands as ci
    >>> task = ci.solve(ci.Graph("abcde", [0, 1, 2, 3], [1, 2, 0, 4]), seed=1)[0]
    >>> task.membership
    {'a': 0, 'b': 0, 'c': 0, 'd': 1, 'e': 1}
    """

    name: str
    graph: Graph
    resolution: float
    labels: NDArray[np.int32]
    modularity: float
    stability: NDArray[np.float32]
    history: NDArray[np.void]
    counts: dict[str, int]
    objective: str = "modularity"
    quality: float = np.nan
    held_out_modularity: float | None = None
    held_up: bool | None = None
    held_out_margin: float | None = None
    confidence: NDArray[np.float32] | None = None
    changed: NDArray[np.float32] | None = None
    _reported_resolution: float | None = None

    def __post_init__(self) -> None:
        if np.isnan(self.quality):
            vars(self)["quality"] = self.modularity

    @property
    def nodes(self) -> list[Any]:
        """The graph's nodes, as they were given, in the order of `labels` and `stability`."""
        return self.graph.nodes

    @cached_property
    def membership(self) -> dict[Any, int]:
        """Each node's label."""
        return dict(zip(self.nodes, self.labels.tolist(), strict=True))

    @cached_property
    def communities(self) -> list[set[Any]]:
        """The nodes of each community, by label."""
        groups: list[set[Any]] = [set() for _ in range(self.labels.max(initial=-1) + 1)]
        for node, label in zip(self.nodes, self.labels.tolist(), strict=True):
            groups[label].add(node)
        return groups

    @cached_property
    def planted_modularity(self) -> float | None:
        """The Q of the graph's planted partition, if it has one. A node with no label is alone."""
        if self.graph.planted is None:
            return None
        labels = unlabelled_alone(self.graph.planted)
        return OBJECTIVES[self.objective].scores(
            self.graph, labels, self.resolution, None, self._reported_resolution
        )[1]

    @property
    def nmi(self) -> float | None:
        """Normalized mutual information with the planted partition, if there is one."""
        return self._agreement.get("nmi")

    @property
    def ami(self) -> float | None:
        """The same, adjusted for chance: about 0 for unrelated partitions of any sizes."""
        return self._agreement.get("ami")

    @property
    def compared_nodes(self) -> int | None:
        """How many nodes have a planted label. `nmi` and `ami` compare only those."""
        return self._agreement.get("compared_nodes")

    @cached_property
    def _agreement(self) -> dict[str, Any]:
        return with_planted(self.labels, self.graph.planted)

    def table(self) -> Any:
        """The partition as a table.

        Returns
        -------
        pandas.DataFrame
            A row for each node: `node`, `label`, `stability`, and if there are any, `planted`
            and `confidence`.
        """
        table = {"node": objects(self.nodes), "label": self.labels, "stability": self.stability}
        planted = self.graph.planted
        if planted is not None:
            table["planted"] = np.ma.masked_less(planted, 0) if (planted < 0).any() else planted
        if self.confidence is not None:
            table["confidence"] = self.confidence
        return to_pandas(table)

    def _repr_html_(self) -> str:
        communities, objective = Communities(self.graph, self.labels), OBJECTIVES[self.objective]
        leaders, count = communities.leaders(_SHOWN_LEADERS), len(communities.distinct)
        rows = [
            profile._asdict()
            | {"leaders": ", ".join(shortened(self.nodes[at], 30) for at in leaders[profile[0]])}
            for profile in communities.profiles(objective, self.resolution, self.stability, _SHOWN)
        ]
        caption = (
            f"Task {shortened(self.name, 60)}: {counted(len(self.labels), 'node')} in "
            f"{counted(count, 'community', 'communities')}, "
            f"{score_name(self.objective)} {self.quality:z.6f}"
        )
        notes = [f"And {count - _SHOWN:,} more."] if count > _SHOWN else []
        return html_table(caption, formatted(rows, _SHOWN_COLUMNS), notes)

    def __repr__(self) -> str:
        return f"<TaskResult {self.name!r}: Q = {self.modularity:.6f}>"

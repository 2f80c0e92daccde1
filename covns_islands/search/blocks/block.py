"""One block of a family, and the problems that its island searches."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from covns_islands.base.settings import Settings
from covns_islands.model.borders import BorderIds, borders_of, nearest_labels
from covns_islands.model.family import Family
from covns_islands.model.problem import Problem, with_singletons
from covns_islands.model.task import Task
from covns_islands.model.ties import Numbers


class Block(NamedTuple):
    """Labels of a block have a value for each copy: layer after layer, in the order of the rows.

    Attributes
    ----------
    tasks
        Its layers: first the placeholders, and then its graphs, which need no node names.
    numbers
        For each layer, the family-wide number of each row's node.
    couplings
        The coupling before the first layer, between each two layers, and after the last.
    boundaries
        The numbers of the nodes of the boundary before it and of the one after it, ascending.
    family_weight
        The weight of all arcs and ties of the whole family.
    depth
        The family's `boundary_depth`.
    regroups
        Whether the blocks are joined by their subcommunities.
    arcs_per_tie
        The family's `Family.arcs_per_tie`.
    """

    position: int
    tasks: Sequence[Task]
    numbers: Sequence[Numbers]
    couplings: tuple[float, ...]
    boundaries: tuple[Numbers, Numbers]
    settings: Settings
    family_weight: float
    depth: int
    regroups: bool
    arcs_per_tie: int

    @property
    def layers(self) -> range:
        return range(len(self.tasks))

    def copies(self, layers: range) -> slice:
        sizes = [len(nodes) for nodes in self.numbers]
        return slice(sum(sizes[: layers.start]), sum(sizes[: layers.stop]))

    def by_layer(self, values: NDArray[np.integer]) -> list[NDArray[np.integer]]:
        return np.split(values, np.cumsum([len(nodes) for nodes in self.numbers[:-1]]))

    def boundary_copies(self) -> tuple[BorderIds, BorderIds]:
        """The first copy of each node of the boundary before it, and the last of each after it."""
        copies = self.by_layer(np.arange(self.copies(self.layers).stop))
        first = nearest_labels(self.boundaries[0], self.numbers, copies)
        return first, nearest_labels(self.boundaries[1], self.numbers[::-1], copies[::-1])

    def alone(self) -> Problem:
        return self._problem(self.tasks, self.numbers, self.couplings[1:-1])

    def with_boundaries_fixed(self, labels: BorderIds) -> Problem:
        fixed, copies = np.full(len(labels), -1), np.concatenate(self.boundary_copies())
        fixed[copies] = labels[copies]
        return self.alone()._replace(initial=with_singletons(labels), fixed=fixed)

    def between_borders(
        self, layers: range, labels: BorderIds, neighbours: Sequence[BorderIds]
    ) -> tuple[Problem, slice]:
        """The problem of these layers between their two borders, and where their copies are in it.

        `neighbours` has the labels beyond each boundary, already translated into this block's.
        """
        numbers = [self.boundaries[0], *self.numbers, self.boundaries[1]]
        by_layer, inside = self.by_layer(labels), slice(layers.start, layers.stop)
        before, after = borders_of(
            range(layers.start + 1, layers.stop + 1),
            numbers,
            [neighbours[0], *by_layer, neighbours[1]],
            self.tasks[0].graph.directed,
        )
        problem = self._problem(
            [before.task, *self.tasks[inside], after.task],
            [before.nodes, *self.numbers[inside], after.nodes],
            self.couplings[layers.start : layers.stop + 1],
        )
        start = np.concatenate([before.ids, *by_layer[inside], after.ids])
        between = slice(len(before.ids), len(start) - len(after.ids))
        return problem._replace(initial=with_singletons(start)), between

    def _problem(
        self, tasks: Sequence[Task], numbers: Sequence[Numbers], couplings: tuple[float, ...]
    ) -> Problem:
        ties, settings = Family.numbered(tasks, numbers, couplings).searched_ties, self.settings
        return Problem.of(tasks, settings.objective)._replace(ties=ties, max_size=settings.max_size)


def with_new_ids(ids: BorderIds, first_unused: int) -> BorderIds:
    """Each -1 replaced by an id of its own, counting from `first_unused`."""
    return np.where(ids < 0, first_unused + np.cumsum(ids < 0) - 1, ids)

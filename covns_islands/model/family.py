"""A family: the graphs of a run, the resolution at which each is searched, and their ties."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from covns_islands.base.settings import AUTO, STEPS, Settings, named
from covns_islands.base.text import counted, listing
from covns_islands.errors import InputError
from covns_islands.graphs.graph import Graph, arc_list, family_nodes
from covns_islands.model.objectives import OBJECTIVES, Objective, Value
from covns_islands.model.task import Task
from covns_islands.model.ties import Numbers, Ties, consecutive_pairs, layers_in_time

# One weight for all ties, or one for each step from a graph to the next.
Coupling = float | tuple[float, ...]
Item = TypeVar("Item")


@dataclass(frozen=True, eq=False)
class Family:
    """Related graphs, each at one resolution. A sweep is a list of families with the same graphs.

    Attributes
    ----------
    ordered
        Whether a copy is tied to its node's next copy, or else to all the node's other copies. If
        the graphs have `places`, ties run along time within a layer, and across layers at one time.
    coupling
        The weight W of a tie, or a weight for each step, or None if the graphs are searched apart.
    _of_nodes
        What follows from the nodes alone. It is shared with every family that `replace` makes of
        this one, so those must keep the nodes, and may change only weights and resolutions.
    """

    tasks: Sequence[Task]
    ordered: bool = True
    coupling: Coupling | None = None
    _of_nodes: dict[str, Any] = field(default_factory=dict)

    def check_steps(self, coupling: Any) -> None:
        """Refuse the setting `coupling`, if it is by step and does not fit these graphs."""
        if coupling != STEPS and not isinstance(coupling, tuple):
            return
        if not self.has_steps:
            what = "several layers at a time" if self.ordered else "no order"
            raise InputError(
                f"a coupling for each step needs one sequence of graphs, but these have {what}; "
                f"give {named('coupling')} one weight, or {AUTO!r}"
            )
        if coupling != STEPS and len(coupling) != len(self.graphs) - 1:
            raise InputError(
                f"{named('coupling')} has {counted(len(coupling), 'weight')} for the "
                f"{counted(len(self.graphs) - 1, 'step')} of {counted(len(self.graphs), 'graph')}; "
                "give one for each step, or one for all"
            )

    @property
    def has_steps(self) -> bool:
        """Whether the graphs are one sequence, so that each step can have its own coupling."""
        return self.ordered and self.places is None

    @classmethod
    def numbered(
        cls, tasks: Sequence[Task], numbers: Sequence[Numbers], coupling: Coupling
    ) -> "Family":
        """An ordered family whose `node_numbers` are known, so that it needs no names."""
        return cls(tasks, coupling=coupling, _of_nodes={"numbers": numbers})

    def with_tasks(self, tasks: Sequence[Task]) -> "Family":
        return replace(self, tasks=tasks)

    def with_graphs(self, graphs: Sequence[Graph]) -> "Family":
        pairs = zip(self.tasks, graphs, strict=True)
        return self.with_tasks([replace(task, graph=graph) for task, graph in pairs])

    def at_resolutions(self, resolutions: Sequence[float]) -> "Family":
        """With a resolution for each task. Given none, the tasks keep theirs."""
        if not resolutions:
            return self
        pairs = zip(self.tasks, resolutions, strict=True)
        return self.with_tasks([replace(task, resolution=value) for task, value in pairs])

    def of_graphs(self, positions: Sequence[int]) -> "Family":
        """Only these graphs, with no coupling yet."""
        tasks = [self.tasks[at] for at in positions]
        numbers = [self.node_numbers[at] for at in positions]
        return Family(tasks, self.ordered, _of_nodes={"numbers": numbers})

    @property
    def node_numbers(self) -> list[Numbers]:
        """For each graph, the family-wide number of each stored row's node."""
        if "numbers" not in self._of_nodes:
            self._of_nodes["numbers"] = family_nodes(self.graphs, by_row=True).numbers
        return self._of_nodes["numbers"]

    @property
    def graphs(self) -> list[Graph]:
        return [task.graph for task in self.tasks]

    @property
    def is_coupled(self) -> bool:
        """Whether the graphs are searched as one."""
        return len(self.tasks) > 1 and bool(np.any(self.coupling))

    @property
    def arcs_per_tie(self) -> int:
        """A tie is an edge of the graphs' own kind, and an undirected edge is two arcs."""
        return 1 if any(graph.directed for graph in self.graphs) else 2

    @cached_property
    def places(self) -> NDArray[np.intp] | None:
        """If each graph is one layer at one time: a row of their layers, and one of their times."""
        places = [place for graph in self.graphs if (place := graph.origin.place) is not None]
        if not self.ordered or len(set(places)) < max(len(self.graphs), 2):
            return None
        return np.array(
            [np.unique(names, return_inverse=True)[1] for names in zip(*places, strict=True)]
        )

    @cached_property
    def ties(self) -> Ties:
        return self.ties_at(self.coupling or 0.0)

    @cached_property
    def searched_ties(self) -> Ties:
        """The ties, cut down to `full_coupling`. Heavier ones would only round the arcs away."""
        strongest = max(np.abs(graph.layout.outs).max(initial=0) for graph in self.graphs)
        if self.arcs_per_tie * np.max(self.coupling or 0.0) <= strongest:
            return self.ties
        return self.ties.at_most(self.arcs_per_tie * self.full_coupling())

    def ties_at(self, coupling: Coupling) -> Ties:
        """The ties that this family would have with another coupling.

        A tie that passes over graphs which lack its node has the weight of its weakest step.
        """
        ties, graph_of = self._unit_ties
        if not isinstance(coupling, tuple):
            return ties.times(coupling)
        steps, spans = np.array([*coupling, 0.0]), graph_of[ties.pairs]
        weakest = steps[spans[:, 0]]
        if (long := np.flatnonzero(spans[:, 1] > spans[:, 0] + 1)).size:
            distinct, inverse = np.unique(spans[long], axis=0, return_inverse=True)
            weakest[long] = np.array([steps[a:b].min() for a, b in distinct])[inverse.ravel()]
        return ties._replace(weights=ties.weights * weakest)

    @property
    def _unit_ties(self) -> tuple[Ties, NDArray[np.intp]]:
        if "ties" not in self._of_nodes:
            self._of_nodes["ties"] = self._make_unit_ties()
        return self._of_nodes["ties"]

    def _make_unit_ties(self) -> tuple[Ties, NDArray[np.intp]]:
        """The ties at a coupling of 1, and the position of each copy's graph."""
        numbers, weight = self.node_numbers, float(self.arcs_per_tie)
        nodes = np.concatenate(numbers)
        graph_of = np.arange(len(numbers)).repeat([len(row) for row in numbers])
        if self.places is not None:
            layers, times = self.places[:, graph_of]
            return layers_in_time(nodes, layers, times, weight), graph_of
        if not self.ordered:
            return Ties(nodes, np.empty((0, 2), np.uint32), np.empty(0), nodes, weight), graph_of
        pairs = consecutive_pairs(nodes)
        return Ties(nodes, pairs, np.full(len(pairs), weight)), graph_of

    def full_coupling(self) -> float:
        """A coupling at which one tie outweighs all the arcs of any node, so that none can move."""
        ties, at_stake = self._unit_ties[0], []
        resolution = max(1.0, *(task.resolution for task in self.tasks))
        for graph in self.graphs:
            sources, targets, weights = arc_list(graph)
            sizes, count = np.abs(weights) * np.where(weights < 0, resolution, 1), graph.node_count
            at_stake.append(np.bincount(sources, sizes, count) + np.bincount(targets, sizes, count))
        most = np.bincount(ties.nodes, by_copy(self.graphs, at_stake)).max(initial=0)
        return 1.01 * float(most or 1.0) / self.arcs_per_tie

    def joint_value(
        self,
        objective: Objective,
        labels: Sequence[NDArray[np.integer]],
        resolutions: Sequence[float],
    ) -> Value:
        """The multilayer objective of Mucha et al., given labels and a resolution for each graph.

        It is the sum of the graphs' objectives and of the ties that are kept, divided by the weight
        of all arcs and ties. The `expected` that it returns is already times the resolutions.
        """
        inside, expected, total = self.ties.kept(by_copy(self.graphs, labels)), 0.0, self.ties.total
        for graph, row, resolution in zip(self.graphs, labels, resolutions, strict=True):
            value = objective.value(graph, np.unique(row, return_inverse=True)[1])
            inside, total = inside + value.total * value.inside, total + value.total
            expected += (value.total or 1.0) * (resolution * value.expected)
        return Value(inside / (total or 1.0), expected / (total or 1.0), total)


def make_families(graphs: Mapping[Any, Graph], settings: Settings) -> list[Family]:
    """A family for each resolution of a sweep, or else one. A sweep's tasks are named NAME@G."""
    if not graphs:
        raise InputError("there are no graphs to solve; give at least one")
    names, resolution = [str(key) for key in graphs], settings.resolution
    if doubled := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError(f"two tasks are both named {doubled[0]!r} as text; rename one")
    tasks = list(map(Task, names, graphs.values()))
    family = Family(tasks, settings.layers != "unordered", settings.given_coupling)
    if isinstance(resolution, dict):
        return [family.at_resolutions(_resolutions_by_name(names, resolution))]
    if not isinstance(resolution, tuple):
        default = OBJECTIVES[settings.objective].default_resolution
        return [family.at_resolutions(list(map(default, family.graphs)))]
    families = []
    for value in resolution:
        suffix = f"@{str(value).removesuffix('.0')}" if len(resolution) > 1 else ""
        families.append(family.with_tasks([Task(t.name + suffix, t.graph, value) for t in tasks]))
    return families


def _resolutions_by_name(names: Sequence[str], given: Mapping[str, float]) -> list[float]:
    if strangers := [repr(name) for name in given.keys() - names]:
        raise InputError(
            f"a dict of resolutions has one for each graph, but no graph is named "
            f"{listing(sorted(strangers))}; for a sweep, give a list"
        )
    if lacking := [repr(name) for name in names if name not in given]:
        raise InputError(f"the dict of resolutions lacks {listing(lacking)}; give each graph one")
    return [given[name] for name in names]


def as_coupling(stored: Any) -> Coupling | None:
    """From JSON, which has a list for the weights of the steps."""
    return tuple(stored) if isinstance(stored, list) else stored


def step_couplings(coupling: Coupling | None, graphs: int) -> NDArray[np.float64]:
    """The weight of each step between so many graphs, however the coupling was given."""
    return np.broadcast_to(coupling or 0.0, graphs - 1)


def tasks_of(families: Sequence[Family]) -> list[Task]:
    """The tasks of a run, family after family. A task's *position* is its place in this list."""
    return [task for family in families for task in family.tasks]


def by_family(values: Sequence[Item], families: Sequence[Family]) -> list[Sequence[Item]]:
    """A value for each position, cut into equal parts: one for each family."""
    length = len(values) // len(families)
    return [values[start : start + length] for start in range(0, len(values), length)]


def middle_resolution(families: Sequence[Family]) -> int:
    """Which family of a sweep has its middle resolution."""
    rising = sorted(range(len(families)), key=lambda at: families[at].tasks[-1].resolution)
    return rising[len(families) // 2]


def with_tasks(families: Sequence[Family], tasks: Sequence[Task]) -> list[Family]:
    return list(map(Family.with_tasks, families, by_family(tasks, families)))


def with_initial(families: Sequence[Family], starts: Sequence[Any]) -> list[Family]:
    pairs = zip(tasks_of(families), starts, strict=True)
    return with_tasks(families, [replace(task, initial=start) for task, start in pairs])


def sequences_of(families: Sequence[Family]) -> Sequence[Sequence[int]]:
    """The positions along which communities are followed from one task to the next.

    Those are the tasks of each family, or with `places` of each layer in each family. A sweep of
    one graph is followed across the resolutions.
    """
    length, places = len(families[0].tasks), families[0].places
    if length == 1:
        return [range(len(families))]
    layers = np.zeros(length, int) if places is None else places[0]
    within = [np.flatnonzero(layers == layer) for layer in dict.fromkeys(layers)]
    return [(row + at * length).tolist() for at in range(len(families)) for row in within]


def by_copy(graphs: Sequence[Graph], values: Sequence[NDArray[Any]]) -> NDArray[Any]:
    """Each graph's values for its `nodes`, joined into one array with a value for each copy."""
    return np.concatenate(
        [row.take(graph.layout.order) for graph, row in zip(graphs, values, strict=True)]
    )

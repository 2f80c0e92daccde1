"""Scoring partitions that the user gives, by the same definitions that the search maximises."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from covns_islands.base.settings import Settings, named, real_number
from covns_islands.base.warning import warn_caller
from covns_islands.errors import InputError
from covns_islands.graphs.graph import Graph, arc_list
from covns_islands.model.family import Family
from covns_islands.model.objectives import OBJECTIVES, Objective
from covns_islands.model.partial_labels import unlabelled_alone
from covns_islands.model.task import Task
from covns_islands.reading import partitions as reader
from covns_islands.reading.adapters import as_graphs
from covns_islands.reading.shapes.membership import Membership
from covns_islands.results.analysis.agreement import with_planted


def modularity(
    graph: Any,
    partition: Any,
    resolution: float | None = None,
    *,
    objective: str = "modularity",
    coupling: float | Iterable[float] | None = None,
    layers: str | None = None,
    weight: str | int | None = None,
) -> float:
    """The modularity of a partition, or its quality by another of `solve`'s objectives.

    Parameters
    ----------
    graph : Graph or any other graph that `solve` takes
        One graph. With a `coupling`, a list or dict of graphs.
    partition : dict, list, array, table or TaskResult
        A dict from node to label, a list of sets of nodes, a label for each node in the graph's
        order, a table of node and community, or a task of a result. It must cover each node that
        has any weight. With a `coupling`, a `Result` or a partition for each graph, in which equal
        labels are one community.
    resolution : float, optional
        The weight of the null model. The default is 1, or for "cpm" the graph's density.
    objective : {"modularity", "cpm", "signed"}, default "modularity"
        What to compute: modularity, the constant Potts model, or signed modularity.
    coupling : float or sequence of float, optional
        The weight of a tie between two copies of a node, or a weight for each step between graphs.
        With it, the value is the joint quality of the family (Mucha et al. 2010).
    layers : {"ordered", "unordered"}, optional
        Tie each copy of a node to its next copy (the default), or to all its other copies.
    weight : str or int, optional
        The edge attribute or the column that holds the weights.

    Returns
    -------
    float
        The objective, divided by the total weight.

    Examples
    --------
    >>> import covns_islands as ci
    >>> triangles = ci.Graph("abcdef", [0, 1, 2, 3, 4, 5], [1, 2, 0, 4, 5, 3])
    >>> ci.modularity(triangles, [{"a", "b", "c"}, {"d", "e", "f"}])
    0.5
    """
    settings = checked(resolution, objective=objective, coupling=coupling, layers=layers)
    family = as_graphs(graph, objective=objective, weight=weight)
    graphs = {str(name): member for name, member in family.items()}
    if coupling is not None:
        return scores(partition, graphs, resolution, settings, partial=False)["joint_quality"]
    partitions = reader.partitions_of(partition, graphs)
    for kind, given in ("graphs", graphs), ("partitions", partitions):
        if len(given) > 1:
            raise InputError(
                f"modularity takes one task, not {len(given)} {kind}; pick one by name, or give "
                "a coupling for the joint quality"
            )
    (only,), (membership,) = graphs.values(), partitions.values()
    labels = membership.over(only)
    _check_labels(labels, membership, only, "the partition", partial=False, is_joint=False)
    return _score("the graph", only, labels, resolution, OBJECTIVES[objective])["quality"]


def scores(
    given: Any,
    graphs: Mapping[str, Graph],
    resolution: float | None,
    settings: Settings,
    *,
    partial: bool = True,
) -> dict[str, Any]:
    """What `covns score --json` prints: each task's score, and with a coupling the joint quality.

    A partition called NAME@G belongs to the graph NAME. Without a coupling, its resolution is G by
    default. The command's partitions may be `partial`, and are compared with the planted ones.
    """
    objective, is_joint = OBJECTIVES[settings.objective], settings.coupling is not None
    origin = reader.origin_of(given)
    partitions = reader.partitions_of(given, graphs, joint=is_joint)
    rows, by_graph, unscored, shared = [], [], [], reader.SharedNumbers()
    for name, graph in graphs.items():
        tasks = reader.tasks_for(name, partitions, only=len(graphs) == 1)
        if is_joint:
            tasks = _only_one(tasks, resolution, origin, name)
        if not tasks:
            unscored.append(name)
        for task in tasks:
            swept = None if is_joint or task in (None, name) else reader.split_name(task or "")[1]
            shown, membership = name if swept is None else task or name, partitions[task]
            labels = shared.over(membership, graph) if is_joint else membership.over(graph)
            whose = f"{origin}, for task {shown!r},"
            _check_labels(labels, membership, graph, whose, partial=partial, is_joint=is_joint)
            value = swept if resolution is None else resolution
            rows.append(_score(shown, graph, labels, value, objective))
            if partial:
                rows[-1] |= with_planted(labels, graph.planted)
            by_graph.append(labels)
    if not rows:
        raise reader.no_tasks_match(origin, partitions, unscored[0])
    if unscored:
        warn_caller(
            f"{origin} has no partition for {len(unscored)} of the tasks, such as {unscored[0]!r}"
        )
    return {
        "objective": objective.name,
        "coupling": settings.coupling,
        "joint_quality": _joint_quality(graphs, by_graph, rows, settings) if is_joint else None,
        "tasks": rows,
    }


def set_planted(given: Any, graphs: Mapping[str, Graph]) -> None:
    """Give each graph its planted labels from `given`, or None if that labels none of its nodes."""
    for name, labels in reader.partial_labels(given, graphs, overlap=True).items():
        graphs[name].planted = labels if (labels >= 0).any() else None


def checked(resolution: float | None, **given: Any) -> Settings:
    if resolution is not None:
        real_number(named("resolution"), resolution, zero=True)
    settings = Settings.checked(**given)
    if isinstance(settings.coupling, str):
        raise InputError(f"a score needs a number for {named('coupling')}, such as the run's own")
    return settings


def _joint_quality(
    graphs: Mapping[str, Graph], labels: list[Any], rows: list[dict[str, Any]], settings: Settings
) -> float:
    tasks = list(map(Task, graphs, graphs.values()))
    family = Family(tasks, settings.layers != "unordered", settings.given_coupling)
    family.check_steps(family.coupling)
    # A node without a label shares a community with none of its copies either.
    ends = np.cumsum([len(row) for row in labels])
    labels = np.split(unlabelled_alone(np.concatenate(labels)), ends[:-1])
    resolutions = [row["resolution"] for row in rows]
    return family.joint_value(OBJECTIVES[settings.objective], labels, resolutions).quality(1.0)


def _only_one(
    tasks: list[str | None], resolution: float | None, origin: str, name: str
) -> list[str | None]:
    if len(tasks) > 1 and resolution is not None:
        tasks = [task for task in tasks if reader.split_name(task or "")[1] == resolution]
    if len(tasks) != 1:
        way_out = f"pick one by {named('resolution')}" if tasks else "name the tasks alike"
        raise InputError(
            f"{origin} has {len(tasks)} partitions for task {name!r}, and a joint quality needs "
            f"one; {way_out}"
        )
    return tasks


def _score(
    name: str,
    graph: Graph,
    labels: NDArray[np.int32],
    resolution: float | None,
    objective: Objective,
) -> dict[str, Any]:
    """A node whose label is -1 has none, and counts as a community of its own."""
    objective.check(graph, name)
    resolution = objective.default_resolution(graph) if resolution is None else float(resolution)
    alone = unlabelled_alone(labels)
    quality, q = objective.scores(graph, alone, resolution)
    score = {"name": name, "nodes": len(labels), "resolution": resolution}
    score |= {"communities": len(np.unique(alone)), "modularity": q, "quality": quality}
    score["labelled_nodes"] = int(np.count_nonzero(labels >= 0))
    return score


def _check_labels(
    labels: NDArray[np.int32],
    membership: Membership,
    graph: Graph,
    origin: str,
    *,
    partial: bool,
    is_joint: bool,
) -> None:
    """A node that lacks a label (-1) is an error, or with `partial` a warning.

    One with no weight needs none, unless it counts in a joint quality, through its ties.
    """
    missing = labels < 0
    if len(labels) and missing.all():
        raise reader.no_match(origin, membership, graph)
    needed = missing.copy()
    if missing.any() and not is_joint:
        sources, targets, weights = arc_list(graph)
        ends = np.concatenate([sources[weights != 0], targets[weights != 0]])
        needed &= np.bincount(ends, minlength=len(labels)) > 0
    if count := int(np.count_nonzero(needed)):
        more = f" and {count - 1:,} more" if count > 1 else ""
        lack = f"{origin} lacks node {graph.nodes[needed.argmax()]!r}{more}"
        if not partial:
            raise InputError(f"{lack}; give each a community")
        warn_caller(f"{lack}; each is scored as a community of its own")
    # One partition for a whole family is bound to have nodes that a graph lacks.
    if membership.size > np.count_nonzero(~missing) and not is_joint:
        extra = membership.size - np.count_nonzero(membership.entries(graph) >= 0)
        if extra:
            warn_caller(f"{origin} has nodes that the graph lacks; {extra:,} ignored")

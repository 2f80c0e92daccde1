"""A spec: a request that has been checked, with its graphs read and its defaults filled in."""

from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from covns_islands.base.limits import memory_bytes
from covns_islands.base.settings import AUTO, LENGTH, STEPS, Settings, named
from covns_islands.base.text import listing
from covns_islands.base.warning import warn_caller
from covns_islands.errors import InputError
from covns_islands.graphs.attributes import NodeAttributes
from covns_islands.graphs.graph import Graph, loop_weights, with_one_table
from covns_islands.model.choice import MANY_ARCS, Choice, scales
from covns_islands.model.family import Family, make_families, tasks_of, with_initial, with_tasks
from covns_islands.model.objectives import OBJECTIVES
from covns_islands.model.task import Task
from covns_islands.reading.order import are_ordered, out_of_order
from covns_islands.results.result import Result, load_if_result
from covns_islands.run.resuming import record_of
from covns_islands.search.plan import with_defaults

# The peak of the default on a coupled family, as measured on planted graphs with two threads.
_BYTES_PER_ARC = 350
# The settings that hold all graphs at once, or that say how to.
_OF_THE_WHOLE = ("coupling", "validate", "confidence", "blocks")


class Extension(NamedTuple):
    """How a search continues a result, whose first `kept` graphs stay as they are.

    A default run of one graph has chosen no coupling. That is now chosen on the whole, `to_couple`.
    """

    result: Result
    kept: int
    choice: Choice
    to_couple: Family | None = None


@dataclass(frozen=True)
class Spec:
    """All that the later stages need, as rank 0 holds it.

    Attributes
    ----------
    families, settings
        What to search, with a family for each resolution of a sweep, and how.
    record
        The settings as the result will store them.
    keys
        The user's own key for each graph of the result.
    fixed_labels
        The user's own label for each number in the tasks' `fixed`.
    earlier
        The result whose ids are to be kept: the one to extend, or the one to start from.
    """

    families: Sequence[Family]
    settings: Settings
    record: dict[str, Any]
    keys: Sequence[Hashable]
    fixed_labels: Sequence[Any] = ()
    earlier: Result | None = None
    extension: Extension | None = None
    attributes: NodeAttributes | None = None

    @property
    def result_tasks(self) -> list[Any]:
        """The tasks of the result: at each resolution, those that are kept and those to search."""
        tasks: list[Any] = []
        for at, family in enumerate(self.families):
            if self.extension is not None:
                tasks += self.extension.result.by_resolution[at][: self.extension.kept]
            tasks += [task for task in family.tasks if not task.only_ties]
        return tasks


def specify(
    graphs: Mapping[Any, Graph], settings: Settings, ranks: int, given: Collection[str] = ()
) -> Spec:
    """The spec of a run that extends no result. What was `given` holds at any size."""
    arcs, is_too_large = sum(graph.arcs for graph in graphs.values()), False
    # On a large input, a long search gains far less than the noise of the held-out score.
    if settings.auto and arcs >= MANY_ARCS and {*LENGTH, "migration"}.isdisjoint(given):
        settings = replace(settings, effort="fast")
    settings = replace(settings, layers=settings.layers or _layers(graphs, settings))
    if slip := order_slip(graphs, settings):
        raise InputError(f"ordered coupling ties each graph to the next, but {slip}")
    graphs = dict(zip(graphs, with_one_table(list(graphs.values())), strict=True))
    if settings.auto and len(graphs) == 1 and settings.coupling in (AUTO, STEPS):
        settings = replace(settings, coupling=None)
    elif settings.auto and _BYTES_PER_ARC * arcs > memory_bytes():
        is_too_large = not any(name in given and getattr(settings, name) for name in _OF_THE_WHOLE)
    if is_too_large:
        settings = replace(settings, coupling=None, validate=False, confidence=False)
    families = make_families(graphs, settings)
    if settings.auto and settings.coupling == STEPS and not families[0].has_steps:
        settings = replace(settings, coupling=AUTO)
    families[0].check_steps(settings.coupling)
    if settings.transform != AUTO and settings.objective != "cpm":
        _warn_of_loops(graphs)
    initial = load_if_result(settings.initial)
    families, fixed_labels = _with_partitions(families, settings, initial)
    check_tasks(tasks_of(families), settings, fixed_labels)
    settings = with_defaults(settings, families, ranks, settings.auto)
    earlier = initial if isinstance(initial, Result) else None
    if earlier is not None and earlier.family.is_coupled and settings.coupling is None:
        warn_caller(
            f"the result in {named('initial')} was coupled, but these graphs will be searched "
            f"apart; add {named('coupling')}, or use {named('extend')} to keep its settings"
        )
    record = record_of(settings, tasks_of(families))
    if is_too_large:
        record["too_large"] = True
    return Spec(families, settings, record, list(graphs), fixed_labels, earlier)


def with_scales(spec: Spec, choice: Choice) -> Spec:
    """The sweep of the scales that the trials found, for `nested` with no resolutions given."""
    chosen = next(trial.resolution for trial in choice.trials if trial.chosen)
    levels = scales(choice) if chosen else [chosen]
    (family,), families = spec.families, []
    for scale in levels:
        suffix = f"@{scale:.3g}" if len(levels) > 1 else ""
        tasks = [
            replace(
                task,
                name=task.name + suffix,
                resolution=resolution * (scale / chosen if chosen else 1),
            )
            for task, resolution in zip(family.tasks, choice.resolutions, strict=True)
        ]
        families.append(family.with_tasks(tasks))
    return replace(
        spec, families=families, settings=replace(spec.settings, resolution=tuple(levels))
    )


def _layers(graphs: Mapping[Any, Graph], settings: Settings) -> str:
    """To ask for blocks, or for a coupling of each step, says that the graphs have an order."""
    has_steps = isinstance(settings.coupling, tuple) or (
        settings.coupling == STEPS and not settings.auto
    )
    return (
        "ordered" if has_steps or settings.asks_for_blocks or are_ordered(graphs) else "unordered"
    )


def _warn_of_loops(graphs: Mapping[Any, Graph]) -> None:
    """A named objective counts loops, as its definition says. That is seldom what was meant."""
    for name, graph in graphs.items():
        options = graph.origin.options
        if options is None or "drop_loops" in options:
            continue
        loops = loop_weights(graph)
        is_diagonal = not graph.directed and len(loops) > 2 and loops.min() == loops.max() > 0
        if is_diagonal or graph.total_weight > loops.sum() > graph.total_weight / 2:
            cause = (
                "every node has the same loop" if is_diagonal else "loops are most of the weight"
            )
            warn_caller(
                f"in {name!r} {cause}, and loops pull communities apart; read it with "
                f"{named('drop_loops', True)}, or with {named('drop_loops', False)} to keep them"
            )
            return


def order_slip(graphs: Mapping[Any, Graph], settings: Settings) -> str | None:
    """Words on the first graph that is out of order, if the order matters."""
    return out_of_order(graphs) if settings.coupling and settings.layers != "unordered" else None


def check_tasks(tasks: Sequence[Task], settings: Settings, fixed_labels: Sequence[Any]) -> None:
    """Refuse an objective or constraints that these tasks cannot satisfy."""
    most, wanted = settings.max_size, settings.communities
    for task in tasks:
        OBJECTIVES[settings.objective].check(task.graph, f"task {task.name!r}")
        if most and wanted and most * wanted < task.graph.node_count:
            raise InputError(
                f"{named('communities', wanted)} of {named('max_size', most)} cannot hold the "
                f"{task.graph.node_count:,} nodes of task {task.name!r}; raise one"
            )
        if task.fixed is None:
            continue
        sizes = np.bincount(task.fixed[task.fixed >= 0])
        if most and (large := np.flatnonzero(sizes > most).tolist()):
            counts = listing([f"{fixed_labels[at]!r} has {sizes[at]:,}" for at in large])
            raise InputError(
                f"{named('fixed')} puts more nodes of task {task.name!r} together than "
                f"{named('max_size', most)} allows ({counts}); raise it, or fix fewer nodes"
            )
    fixed = [task.fixed for task in tasks if task.fixed is not None]
    for together in [np.concatenate(fixed)] if fixed and settings.coupling else fixed:
        if wanted and len(apart := np.unique(together[together >= 0])) > wanted:
            raise InputError(
                f"{named('fixed')} keeps {len(apart)} labels apart "
                f"({listing([repr(fixed_labels[at]) for at in apart])}), which is more than "
                f"{named('communities', wanted)}; raise it, or fix fewer labels"
            )


def _with_partitions(
    families: list[Family], settings: Settings, initial: Any
) -> tuple[list[Family], list[Any]]:
    """The families with their warm starts and fixed nodes, and the user's labels of those."""
    if initial is None and settings.fixed is None:
        return families, []
    from covns_islands.reading.partitions import fixed_labels, partial_labels

    graphs, labels = {task.name: task.graph for task in tasks_of(families)}, list[Any]()
    if initial is not None:
        starts = partial_labels(initial, graphs, joint=bool(settings.coupling))
        families = with_initial(families, [starts[name] for name in graphs])
    if settings.fixed is not None:
        fixed, labels = fixed_labels(load_if_result(settings.fixed), graphs)
        tasks = [replace(task, fixed=fixed.get(task.name)) for task in tasks_of(families)]
        families = with_tasks(families, tasks)
    return families, labels

"""The spec of a run that extends a result: new graphs, and the last few old ones, against the rest.

The older graphs enter as a border (see `model/borders.py`), so the search takes no longer after a
thousand graphs than after ten.
"""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from covns_islands.base.settings import (
    AUTO,
    EFFORT,
    LENGTH,
    PARTITIONS,
    SETTINGS,
    STEPS,
    Settings,
    named,
    whole_number,
)
from covns_islands.base.text import counted
from covns_islands.errors import InputError
from covns_islands.graphs.graph import Graph, family_nodes, with_one_table
from covns_islands.model.borders import borders_before
from covns_islands.model.choice import transformed
from covns_islands.model.family import Coupling, Family, make_families
from covns_islands.model.objectives import OBJECTIVES
from covns_islands.model.task import Task
from covns_islands.results.result import Result, load_spilling
from covns_islands.run.growing import new_graphs
from covns_islands.run.request import Request
from covns_islands.run.spec import Extension, Spec, check_tasks, order_slip
from covns_islands.search.plan import with_defaults


def result_to_extend(request: Request) -> Result | None:
    result = request.extend
    if result is None:
        if request.revise is not None:
            raise InputError(f"{named('revise')} needs {named('extend')}, the result to revise")
        return None
    if isinstance(result, str | os.PathLike):
        result = load_spilling(result, request.output)
    if not isinstance(result, Result):
        raise InputError(f"{named('extend')} must be a result or its file, not {result!r:.60}")
    if result.stop_reason == "signal":
        raise InputError("the result to extend was stopped by a signal; resume it first")
    return result


def reading_options(result: Result) -> Mapping[str, Any]:
    """The options with which the last of the result's graphs that has any was read."""
    options = (task.graph.origin.options for task in reversed(result.tasks))
    return next(filter(None, options), {})


def inherited_settings(result: Result, given: Mapping[str, Any]) -> dict[str, Any]:
    """The result's settings, with those `given` that may differ. Any other must agree."""
    settings = {name: result.settings.get(name) for name in SETTINGS if name not in EFFORT}
    settings |= dict.fromkeys(PARTITIONS) | {"seed": result.seed, "auto": False}
    if given.keys().isdisjoint(LENGTH):
        settings |= {name: result.settings[name] for name in LENGTH}
    for name, value in given.items():
        if name in PARTITIONS or (name == "blocks" and value != 1):
            raise InputError(f"{named(name)} cannot go with {named('extend')}; give one")
        value = SETTINGS[name].kind.check(named(name), value)
        settings[name] = value if name in EFFORT else _agreed(result, name, value, settings[name])
    return settings


def extension_spec(
    old: Result, revise: Any, graphs: Mapping[Any, Graph], settings: Settings, ranks: int
) -> Spec:
    """`settings` are those that `inherited_settings` gave."""
    revise = 0 if revise is None else whole_number(named("revise"), revise, least=0)
    if revise and old.settings.get("fixed"):
        raise InputError(f"{named('revise')} could move the result's fixed nodes; leave it out")
    count = len(old.graph_keys)
    kept = max(count - revise, 0)
    old_graphs = dict(zip(old.graph_keys, old.family.graphs, strict=True))
    whole = {**old_graphs, **new_graphs(old_graphs, graphs, revise)}
    whole = dict(zip(whole, with_one_table(list(whole.values())), strict=True))
    coupling = _extended_coupling(old, len(whole) - count, settings)
    is_first_coupling = count == 1 and old.settings["auto"] and coupling is None
    if is_first_coupling:
        coupling = 1.0  # Any weight makes the borders. The trials choose the real one.
    if order_slip(whole, replace(settings, coupling=coupling)):
        raise InputError(
            "ordered coupling ties each graph to the next, so the new graphs must come after the "
            f"result's last, {old.graph_keys[-1]!r}, and be in order"
        )
    families = _whole_families(old, whole, settings, coupling)
    check_tasks([task for family in families for task in family.tasks[kept:]], settings, ())

    searched = [
        _against_borders(family, [old.tracked[task.name] for task in family.tasks[:kept]], old)
        for family in families
    ]
    # The resolutions of a sweep share their graphs, so they share those of their borders too.
    searched[1:] = [family.with_graphs(searched[0].graphs) for family in searched[1:]]
    if isinstance(coupling, tuple):
        coupling = coupling[len(whole) - len(searched[0].tasks) :]
    if old.choice.all_the_way:
        coupling = max(old.choice.transform.family(family).full_coupling() for family in searched)
    searched = [replace(family, coupling=coupling) for family in searched]

    # Each task has its resolution by now, unless it is to be found for a number of communities.
    communities = None if coupling else settings.communities
    is_swept = len(searched) > 1 and isinstance(settings.resolution, tuple)
    resolution = settings.resolution if is_swept or communities else (1.0,)
    searching = replace(settings, transform=old.transform, coupling=coupling)
    searching = replace(searching, resolution=resolution, communities=communities)
    searching = with_defaults(searching, searched, ranks, old.settings["auto"])
    record = {**old.settings, **{name: getattr(searching, name) for name in EFFORT}}
    record["revise"] = revise
    if isinstance(settings.resolution, dict):
        record["resolution"] = settings.resolution
    if isinstance(settings.coupling, tuple):
        record["coupling"] = np.ravel(families[0].coupling or ()).tolist()
    if is_first_coupling:
        record["coupling"] = STEPS if families[0].has_steps else AUTO
    choice = old.choice._replace(coupling=coupling)
    extension = Extension(old, kept, choice, families[0] if is_first_coupling else None)
    return Spec(searched, searching, record, list(whole), earlier=old, extension=extension)


def _agreed(result: Result, name: str, value: Any, inherited: Any) -> Any:
    """The setting to use, if `value` is the result's, or what the result chose, or adds to it."""
    stored = result.settings[name]
    value = list(value) if isinstance(value, tuple) else value
    if isinstance(stored, dict) and isinstance(value, dict):
        if all(stored.get(graph, resolution) == resolution for graph, resolution in value.items()):
            return stored | value
    elif name == "coupling" and isinstance(stored, list) and isinstance(value, list):
        if value[: len(stored)] == stored:
            return value
    else:
        used = {
            "resolution": [result.tasks[-1].resolution] if len(result.families) == 1 else stored,
            "coupling": result.choice.coupling,
            "transform": result.transform,
        }
        if value in (stored, used.get(name, stored)):
            return inherited
    was = f"no {named(name)}" if stored in (None, False) else named(name, stored)
    raise InputError(
        f"{named(name, value)} conflicts with the result to extend, which has {was}; "
        "leave it out, since the settings come from the result"
    )


def _extended_coupling(old: Result, new_steps: int, settings: Settings) -> Coupling | None:
    """New steps get the weights that are given for them, or else the median of the old."""
    coupling, given = old.choice.coupling, settings.coupling
    if not isinstance(coupling, tuple):
        return coupling
    if not isinstance(given, tuple) or given == coupling:
        return coupling + (old.coupling or 0.0,) * new_steps
    if len(given) != len(coupling) + new_steps:
        raise InputError(
            f"{named('coupling')} needs the result's {counted(len(coupling), 'weight')} and then "
            f"{new_steps} more, but has {len(given)}; or leave it out"
        )
    return given


def _whole_families(
    old: Result, graphs: Mapping[Any, Graph], settings: Settings, coupling: Coupling | None
) -> list[Family]:
    """Old graphs keep their resolutions, and new ones get those that the old ones imply."""
    families = [replace(family, coupling=coupling) for family in make_families(graphs, settings)]
    if settings.resolution not in (None, AUTO):
        return families
    (family,) = families
    return [_at_level(family, level, old, settings) for level in old.by_resolution]


def _at_level(family: Family, level: Sequence[Any], old: Result, settings: Settings) -> Family:
    """The family with the names and resolutions of these old tasks, which were chosen."""
    known = [task.resolution for task in level]
    # Under cpm, what was chosen is a multiple of each graph's density.
    recent = Family(family.tasks[len(known) - 1 :])
    last, *new = (t.resolution for t in transformed(recent, old.choice.transform, settings).tasks)
    if settings.communities:
        new = [known[-1]] * len(new)
    elif settings.resolution == AUTO and OBJECTIVES[settings.objective].is_modularity:
        new = [float(np.median(known))] * len(new)
    elif settings.resolution == AUTO and last:
        new = [default * known[-1] / last for default in new]
    suffix = level[0].name.removeprefix(family.tasks[0].name)
    tasks = [replace(task, name=task.name + suffix) for task in family.tasks]
    return family.with_tasks(tasks).at_resolutions(known + new)


def _against_borders(family: Family, kept_ids: Sequence[Any], old: Result) -> Family:
    """The tasks after those that have `kept_ids`, behind the borders that stand for those."""
    tasks: list[Task] = list(family.tasks[len(kept_ids) :])
    borders = borders_before(family, kept_ids) if family.is_coupled else []
    if old.choice.all_the_way:
        # Coupled all the way, a node that has an id keeps it.
        names, numbers = family_nodes([task.graph for task in borders + tasks])
        ids = np.full(len(names), -1, np.int32)
        for border, nodes in zip(borders, numbers, strict=False):
            ids[nodes] = np.asarray(border.fixed)
        pairs = zip(tasks, numbers[len(borders) :], strict=True)
        tasks = [replace(task, fixed=ids.take(nodes)) for task, nodes in pairs]
    return Family(borders + tasks, family.ordered)

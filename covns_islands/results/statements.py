"""What a run found, in plain sentences. The summary, its JSON and the report all show this list.

The findings come first: the communities, whether they beat chance, what changed, and what was
chosen. The method follows.
"""

from collections.abc import Iterator, Sequence
from statistics import fmean, median
from typing import NamedTuple

import numpy as np

from covns_islands.base.settings import AUTO, MODELLED
from covns_islands.base.text import counted, listing, with_and
from covns_islands.model.choice import NEEDED_MARGIN
from covns_islands.model.family import middle_resolution
from covns_islands.results import choices
from covns_islands.results.across_tasks.changes import Event
from covns_islands.results.across_tasks.tracked import Tracked
from covns_islands.results.captions import Captions
from covns_islands.results.choices import Sentences
from covns_islands.results.names import shortened
from covns_islands.results.record import RunRecord
from covns_islands.results.task_result import TaskResult

# From this confidence on, a node, a move or an event counts as sure.
SURE = 0.9
# So many communities, leaders, events and change points are named. The tables have them all.
_MOST_NAMED = 3
_NAME_WIDTH = 30
_WHY_NO_VERDICT = (
    "most arcs lie in triangles, as among correlations, nearest neighbours or teams; such arcs "
    "predict one another even in pure noise, and these communities are no firmer than in noise"
)


class Statement(NamedTuple):
    """`topic` is "communities", "chance", "change" or "choice" for a finding, or else "method"."""

    topic: str
    headline: str
    evidence: str


def statements(result: RunRecord) -> list[Statement]:
    on_choice, reasons = choices.statements(result), []
    if result.choice.trials:
        reasons = [("The choice rests on held-out arcs.", why) for _, why in on_choice[:1]]
    by_topic = {
        "communities": [_communities(result)],
        "chance": [*_chance(result), *_confidence(result)],
        "change": _change(result),
        "choice": [(chosen, "" if reasons else why) for chosen, why in on_choice[:1]],
        "method": [*reasons, *on_choice[1:], *_method(result)],
    }
    return [Statement(topic, *pair) for topic, pairs in by_topic.items() for pair in pairs]


def validation_warnings(result: RunRecord) -> Iterator[str]:
    """For a script, which reads no summary."""
    if undivided := [repr(task.name) for task in _undivided(result)]:
        yield f"no division of {listing(undivided)} beats chance, so the answer has none"
    if failed := [repr(task.name) for task in _doubtful(result)]:
        yield (
            f"the communities of {listing(failed)} may be noise: they do not predict arcs that "
            "the search did not see clearly better than chance"
        )
    if untestable := [repr(task.name) for task in _untestable(result)]:
        yield f"there is no verdict on {listing(untestable)}: {_WHY_NO_VERDICT}"


def sequence_name(result: RunRecord, task: Tracked) -> str:
    """What sets a task's sequence apart from the others: its layer, its resolution, or both."""
    resolution = f"resolution {task.task.resolution:g}"
    if result.family.places is None or (place := task.graph.origin.place) is None:
        return resolution.capitalize()
    layer = f"Layer {shortened(place[0], 24)}"
    return f"{layer}, {resolution}" if len(result.families) > 1 else layer


def _communities(result: RunRecord) -> Sentences:
    tasks, captions = _described(result), result.captions
    last = next((task for task in reversed(tasks) if len(task.labels)), tasks[-1])
    shown = result.tracked_tasks[result.positions[last.name]]
    sizes = shown.sizes
    if len(result.by_resolution) > 1:
        levels = sorted(result.by_resolution, key=lambda level: level[0].resolution)
        counts = [f"{_counts(level)} at {level[0].resolution:g}" for level in levels]
        headline = f"The number of communities is, by resolution: {with_and(counts)}."
    elif len(tasks) > 1:
        kind = "layers" if result.is_unordered else "graphs"
        noun = "community" if _counts(tasks) == "1" else "communities"
        headline = f"The {len(tasks):,} {kind} have {_counts(tasks)} {noun} each."
    else:
        headline = f"The graph has {counted(len(sizes), 'community', 'communities')}."
    if len(sizes) < 2:
        return headline, ""
    leaders, largest = captions.leaders(shown, _MOST_NAMED), []
    for label in shown.largest(_MOST_NAMED):
        community = int(shown.distinct[label])
        names = list(map(_short, leaders[community]))
        facts = [counted(sizes[label], "node"), captions.descriptions(shown).get(community)]
        largest.append(
            f"{captions.community(community)} ({', '.join(filter(None, facts))}) is led by "
            f"{with_and(names)}"
        )
    noun = "node" if sizes.max() == 1 else "nodes"
    they = "They" if len(result) == 1 else f"In {_short(shown.name)} they"
    return headline, f"{they} have {_span(sizes)} {noun} each. The largest: {'; '.join(largest)}."


def _chance(result: RunRecord) -> Iterator[Sentences]:
    undivided = _undivided(result)
    is_untested = all(task.held_out_modularity is None for task in result.tasks)
    if is_untested and len(undivided) < len(result):
        yield (
            "They were not tested against chance.",
            "A search finds communities even in noise; validation tells the two apart.",
        )
    held_up = [task for task in result.tasks if task.held_up]
    if held_up:
        margins = [task.held_out_margin for task in held_up if task.held_out_margin is not None]
        by = f"by {min(margins):.1f} standard errors" if margins else "clearly"
        if len(margins) > 1:
            by += " or more"
        share = (
            "" if len(held_up) == len(result) else f" in {len(held_up):,} of {len(result):,} tasks"
        )
        yield (
            f"They beat chance{share}.",
            f"They predict arcs that the search did not see better than chance does, {by}.",
        )
    if undivided:
        yield (
            f"No division beats chance{_where(undivided, result)}.",
            "So nodes that are connected are left together.",
        )
    if doubtful := _doubtful(result):
        yield (
            f"They may be noise{_where(doubtful, result)}.",
            "They predict arcs that the search did not see no better than chance, or by less than "
            f"the {NEEDED_MARGIN:g} standard errors that are needed.",
        )
    if untestable := _untestable(result):
        yield (
            f"There is no verdict{_where(untestable, result)}.",
            f"{_WHY_NO_VERDICT.capitalize()}.",
        )


def _confidence(result: RunRecord) -> Iterator[Sentences]:
    if result.has_confidence:
        undivided = set(_undivided(result))
        if divided := [task for task in result.tasks if task not in undivided]:
            chances = np.concatenate([np.asarray(task.confidence) for task in divided])
            what = counted(len(chances), "node" if len(result) == 1 else "membership")
            yield (
                f"{np.count_nonzero(chances >= SURE):,} of {what} are sure.",
                f"Their confidence is {SURE} or more.",
            )
    elif result.settings["confidence"]:
        yield "There is no confidence yet.", "The run was stopped before that; resume it."


def _change(result: RunRecord) -> Iterator[Sentences]:
    if len(result.graph_keys) == 1:
        return
    if not result.family.is_coupled:
        yield (
            "The graphs were searched apart, so this run does not say what changed.",
            "Communities were matched afterwards, so their differences include noise.",
        )
        return
    names = {task.name for task in _described(result)}
    at_resolution = ""
    if len(names) < len(result):
        at_resolution = f" at resolution {_described(result)[0].resolution:g}"
    is_described = np.array([name in names for name in result])
    moves = np.flatnonzero(is_described[result.move_columns["task"]])
    events = [at for at, event in enumerate(result.events) if event.task in names]
    if not (len(moves) or events):
        yield f"No node changed community{at_resolution}.", ""
    if points := [step for step in result.change_points if step.task in names]:
        usual = median(step.changed for step in result.steps if step.nodes and step.task in names)
        sharpest = sorted(points, key=lambda step: -step.changed)[:_MOST_NAMED]
        shares = [f"{s.changed:.0%} in {_short(s.task)}" for s in points if s in sharpest]
        yield (
            f"There {_is(points)} {counted(len(points), 'change point')}{at_resolution}.",
            f"Of the nodes, {with_and(shares)} changed community; usually {usual:.0%} do.",
        )
    if events:
        largest = sorted(events, key=lambda at: -result.events[at].nodes)[:_MOST_NAMED]
        told = [_event(result.events[at], result.captions) for at in sorted(largest)]
        sure = _sure(result.event_confidence[events]) if result.has_confidence else ""
        yield (
            f"There {_is(events)} {counted(len(events), 'event')}{at_resolution}{sure}.",
            ("The largest: " if len(events) > len(told) else "") + " ".join(told),
        )
    if len(moves):
        what = "A layer has a node outside its usual community"
        if not result.is_unordered:
            what = "A node moved to another community on its own"
        times = "once" if len(moves) == 1 else f"{len(moves):,} times"
        sure = _sure(result.move_columns["confidence"][moves]) if result.has_confidence else ""
        yield f"{what} {times}{at_resolution}{sure}.", ""


def _event(event: Event, captions: Captions) -> str:
    other = "" if event.other is None else captions.community(event.other)
    happened = {
        "merge": f"merged into {other}",
        "split": f"split from {other}",
        "birth": "formed",
        "return": "formed again",
        "death": "dissolved",
    }[event.kind]
    who = f"{captions.community(event.community)} ({counted(event.nodes, 'node')})"
    return f"In {_short(event.task)}, {who} {happened}."


def _sure(chances: np.ndarray) -> str:
    return f" ({np.count_nonzero(chances >= SURE):,} sure)"


def _method(result: RunRecord) -> Iterator[Sentences]:
    if result.family.is_coupled:
        yield _coupling(result)
    if result.choice.sampled:
        yield (
            "Each node is in its most probable community under the fitted model.",
            "That predicted unseen arcs better than the search's own partitions.",
        )
    if result.settings.get("too_large"):
        yield (
            "The family was too large to couple or to validate in one process.",
            "The settings were chosen on a few graphs. Blocks on several hosts would couple it.",
        )
    if result.objective == "cpm":
        yield (
            "The search maximised the constant Potts model (CPM).",
            "A community is denser than the resolution. Q is given only for comparison.",
        )
    if result.objective == "signed":
        yield (
            "The search maximised signed modularity.",
            "It keeps positive weights inside communities, and negative ones between them.",
        )
    if result.settings["auto"] and result.objective != MODELLED:
        yield (
            "There is no confidence, and no coupling for each step.",
            f"Those need a probability model, which the objective {result.objective} lacks.",
        )
    if result.held_out_bits is not None:
        scores = [t.held_out_modularity for t in result.tasks if t.held_out_modularity is not None]
        yield (
            f"The communities tell {result.held_out_bits:.3f} bits about an unseen arc.",
            f"Their mean Q on those arcs is {fmean(scores or [0]):z.3f}. Chance gives 0 for both.",
        )
    if result.stop_reason in ("signal", "progress"):
        yield "The search was stopped early.", "These are the best communities that it had found."


def _coupling(result: RunRecord) -> Sentences:
    copies = "all its other copies" if result.is_unordered else "its next copy"
    if result.family.places is not None:
        copies = "its next copy in the same layer, and to those in the other layers at that time"
    weight = choices.rounded(result.coupling or 0)
    strength = f"with a coupling of {weight}"
    if result.choice.all_the_way:
        strength, copies = "coupled all the way", f"{copies} so firmly that no node can move"
    elif isinstance(result.choice.coupling, tuple):
        strength = f"with a median coupling of {weight}"
    return (
        f"The graphs were searched as one, {strength}.",
        f"Each node is tied to {copies}. The joint quality is {result.joint_quality:.6f}.",
    )


def _described(result: RunRecord) -> Sequence[TaskResult]:
    """The tasks that the statements describe: of a sweep, those of its middle resolution."""
    return result.by_resolution[middle_resolution(result.families)]


def _undivided(result: RunRecord) -> list[TaskResult]:
    is_chosen = result.settings["resolution"] == AUTO
    return [task for task in result.tasks if is_chosen and task.graph.arcs and not task.resolution]


def _doubtful(result: RunRecord) -> list[TaskResult]:
    undivided = set(_undivided(result))
    return [task for task in result.tasks if task.held_up is False and task not in undivided]


def _untestable(result: RunRecord) -> list[TaskResult]:
    tested = (task for task in result.tasks if task.held_out_modularity is not None)
    return [task for task in tested if task.held_up is None and task.graph.arcs]


def _where(tasks: Sequence[TaskResult], result: RunRecord) -> str:
    return "" if len(tasks) == len(result) else f" in {listing([_short(t.name) for t in tasks])}"


def _counts(tasks: Sequence[TaskResult]) -> str:
    return _span([int(task.labels.max(initial=-1)) + 1 for task in tasks])


def _span(numbers: Sequence[int] | np.ndarray) -> str:
    least, most = min(numbers), max(numbers)
    return f"{least:,}" if least == most else f"{least:,} to {most:,}"


def _is(items: Sequence[object]) -> str:
    return "is" if len(items) == 1 else "are"


def _short(name: object) -> str:
    return shortened(name, _NAME_WIDTH)

"""Plain sentences on the settings that were chosen from the data, and why."""

import math
from collections.abc import Sequence

from covns_islands.base.settings import AUTO, CHOOSABLE, STEPS
from covns_islands.base.text import counted, listing, with_and
from covns_islands.model.choice import CLEARLY, OTHER_SCALE, Trial
from covns_islands.results.names import shortened
from covns_islands.results.record import RunRecord

# A headline and its evidence.
Sentences = tuple[str, str]

# Another scale is worth a mention if its score is this share of the best, or not clearly below it.
_ALMOST = 0.95
_WEIGHTS = {
    "none": "the weights as given",
    "log": "the logarithm of the weights",
    "binary": "every arc counted once",
}


def statements(result: RunRecord) -> list[Sentences]:
    """A headline and its evidence, first for the choice, then for anything notable about it."""
    if not _compared(result.choice.trials):
        if result.transform == "none":
            return []
        given = "The quality is on those weights, and Q on the weights as given."
        return [(f"The search saw {_WEIGHTS[result.transform]}.", given)]
    speakers = _on_choice, _on_best, _on_arcs, _on_other_scale, _on_coupling
    return [statement for say in speakers if (statement := say(result))]


def rounded(number: float) -> str:
    return f"{float(f'{number:.3g}'):,g}"


def _chosen(tried: Sequence[Trial]) -> Trial:
    return next(trial for trial in tried if trial.chosen)


def _compared(tried: Sequence[Trial]) -> list[Trial]:
    """Those of one setting for all graphs. If a part of the graphs was tried, those on the part."""
    plain = [t for t in tried if not (t.by_step or t.sampled or math.isnan(t.score))]
    return [trial for trial in plain if not any(other.graphs < trial.graphs for other in plain)]


def _chosen_names(result: RunRecord) -> list[str]:
    return [name for name in CHOOSABLE if result.settings.get(name) in (AUTO, STEPS)]


def _on_choice(result: RunRecord) -> Sentences | None:
    tried, names = result.choice.trials, _chosen_names(result)
    if not names:
        return None
    chosen = _chosen(tried)
    tries = f"Of {counted(len(tried), 'setting')} tried"
    if "resolution" in names and not any(task.resolution for task in result.tasks):
        return "Chosen from the data: no division.", f"{tries}, none predicted held-out arcs."
    evidence = (
        f"{tries}, it predicted held-out arcs with {chosen.bits:.3f} bits an arc, where 0 is no "
        "better than chance."
    )
    if not math.isnan(chosen.agreement):
        evidence += f" Searches of different arcs agreed with an ARI of {chosen.agreement:.2f}."
    return f"Chosen from the data: {with_and(_described(chosen, names))}.", evidence


def _on_best(result: RunRecord) -> Sentences | None:
    chosen, names = _chosen(result.choice.trials), _chosen_names(result)
    peers = [t for t in result.choice.trials if t.is_eligible and not t.graphs < chosen.graphs]
    best = max(peers, key=lambda trial: trial.score, default=chosen)
    unlike = [words for words in _described(best, names) if words not in _described(chosen, names)]
    if not (unlike and chosen.resolution and best.score - chosen.score >= 0.0005):
        return None
    return (
        "The setting with the highest score did not win.",
        f"With {with_and(unlike)} the score was {best.score:.3f}, against {chosen.score:.3f}. "
        "That is no clear evidence against a simpler or more stable setting.",
    )


def _on_arcs(result: RunRecord) -> Sentences | None:
    transform, reasons = result.choice.transform, {}
    if not transform.loops:
        reasons["loops"] = "A loop is inside every community, and so says nothing of them."
    if not transform.directions:
        reasons["directions"] = "All arcs follow one order, as when a table gives each pair once."
    if not reasons:
        return None
    return f"The search ignored {' and '.join(reasons)}.", " ".join(reasons.values())


def _on_other_scale(result: RunRecord) -> Sentences | None:
    tried, chosen = _compared(result.choice.trials), _chosen(result.choice.trials)
    if "resolution" not in _chosen_names(result) or not chosen.resolution:
        return None
    best = max(trial.score for trial in tried)
    fewer, more = chosen.communities / OTHER_SCALE, chosen.communities * OTHER_SCALE
    rivals = [
        trial
        for trial in tried
        if trial.resolution != chosen.resolution
        and not fewer < trial.communities < more
        and trial.score > best / 2
        and (trial.score >= _ALMOST * best or trial.behind <= CLEARLY)
    ]
    if not rivals:
        return None
    rival = max(rivals, key=lambda trial: trial.score)
    return (
        "A quite different scale is almost as good.",
        f"Resolution {rounded(rival.resolution)} gives about {rival.communities:,.0f} communities "
        f"a graph instead of {chosen.communities:,.0f}, and scored {rival.score:.3f} against the "
        f"best {best:.3f}. The data may have structure at both scales.",
    )


def _on_coupling(result: RunRecord) -> Sentences | None:
    if "coupling" not in _chosen_names(result) or len(result.graph_keys) == 1:
        return None
    if isinstance(steps := result.choice.coupling, tuple):
        pairs = zip(result.tasks[1:], steps, strict=False)
        cuts = [shortened(task.name, 30) for task, weight in pairs if not weight]
        return (
            f"Each step has its own coupling, from {rounded(min(steps))} to {rounded(max(steps))}.",
            f"No ties lead to {listing(cuts)}, where a graph is unlike the one before."
            if cuts
            else "That predicted held-out arcs clearly better than one coupling for all.",
        )
    if steps:
        return None
    return (
        "Coupling did not help, so the graphs were searched apart.",
        "With ties, their communities predicted held-out arcs worse, or hardly lasted.",
    )


def _described(trial: Trial, names: Sequence[str]) -> list[str]:
    coupling = f"a coupling of {rounded(trial.coupling)}" if trial.coupling else "no coupling"
    if trial.by_step:
        coupling = "a coupling for each step"
    elif trial.all_the_way:
        coupling = "coupling all the way"
    resolution = "a median resolution of" if trial.by_graph else "resolution"
    words = {
        "transform": _WEIGHTS[trial.transform],
        "resolution": f"{resolution} {rounded(trial.resolution)}",
        "coupling": coupling,
    }
    described = [words[name] for name in names]
    return [*described, "the model's labels"] if trial.sampled else described

"""The rule of choice: the best candidate has the most held-out bits times agreement.

An ascent finds one transform, resolution and coupling. Refinements follow, each under the same
rule: settings of their own for graphs that are unlike the rest, a coupling for each step, and the
labels of the planted model. Last, communities that do not beat chance are given up.
"""

from collections.abc import Collection, Iterator

import numpy as np

from covns_islands.base.settings import ALL, AUTO, MODELLED, STEPS, TRANSFORMS
from covns_islands.base.threads import current_pool
from covns_islands.graphs.graph import Graph
from covns_islands.graphs.rows import over_arcs
from covns_islands.model.choice import CLEARLY, Candidate, Trial
from covns_islands.model.family import step_couplings
from covns_islands.model.transforms import Transform, as_sparse, weight_sizes
from covns_islands.selection.ascent import Ascent, merit, moves_predict, noise
from covns_islands.selection.cross_validation import CrossValidation, Score
from covns_islands.selection.resampling import dispersion
from covns_islands.selection.validation import is_chance

# Weights whose mean distance from their median is under this share of their mean stay as they are.
_LEAST_SPREAD = 0.1
# A graph is unlike the rest if it loses this share of its score by them, and this many errors.
_UNLIKE_LOSS, _UNLIKE_ERRORS = 0.25, 4.0
# Two partitions that agree by less than this have other communities.
_OTHER_COMMUNITIES = 0.4
# Where searches agree this well, there is nothing to refine.
_SETTLED = 0.95
# Where the data vary more than this times what the model allows, its labels would follow noise.
_MOST_DISPERSION = 1.5


def shape_of(graphs: list[Graph]) -> Transform:
    """Leave out loops, and directions that only follow an order of the nodes.

    Loops say nothing of communities, yet heavy ones swamp the null model. A table that gives each
    pair once has all its arcs from earlier to later names, which directed modularity would group.
    """
    has_loops = any(current_pool().map(_has_loops, graphs))
    shape = Transform(loops=not has_loops)
    return shape._replace(directions=not all(_follows_an_order(shape.graph(g)) for g in graphs))


def _has_loops(graph: Graph) -> bool:
    return any(over_arcs(graph.layout.rows, lambda sources, targets, _: (sources == targets).any()))


def _follows_an_order(graph: Graph) -> bool:
    """Whether it has no cycle. A two-mode graph is left alone: its directions tell its sides."""
    sends, receives = graph.layout.outs != 0, graph.layout.ins != 0
    # Any order has a first node, which receives nothing.
    if not (graph.directed and np.any(sends & receives) and np.any(sends & ~receives)):
        return False
    from scipy.sparse.csgraph import connected_components

    return bool(connected_components(as_sparse(graph), connection="strong")[0] == graph.node_count)


def _weights_vary(graphs: list[Graph]) -> bool:
    sizes = weight_sizes(graphs)
    return bool(len(sizes) and np.abs(sizes - np.median(sizes)).sum() > _LEAST_SPREAD * sizes.sum())


def _rows(
    validation: CrossValidation, tried: list[Candidate], chosen: Candidate
) -> Iterator[Trial]:
    scores = validation.scores(tried)
    best = max(merit(validation, score) for score in scores)
    for candidate, score in zip(tried, scores, strict=True):
        bits, agreement = validation.mean(score.bits), validation.mean(score.agreement)
        yield Trial(
            candidate.transform.name,
            float(np.median(candidate.resolutions)),
            float(np.median(candidate.coupling or 0.0)),
            bits,
            float(np.median(score.communities)),
            behind=CLEARLY * max(best - bits * agreement, 0.0) / (noise(validation, best) or 1.0),
            all_the_way=validation.trials.settings.coupling == ALL,
            chosen=candidate == chosen,
            persistence=score.persistence,
            agreement=agreement,
            score=bits * agreement,
            graphs=len(candidate.resolutions),
            by_graph=len(set(candidate.resolutions)) > 1,
            by_step=isinstance(candidate.coupling, tuple),
            sampled=candidate.sampled,
        )


class Chooser:
    """Chooses for one family, and remembers each candidate that it has tried, for the table."""

    def __init__(self, validation: CrossValidation) -> None:
        self._whole, self._settings = validation, validation.trials.settings
        self._tried: dict[CrossValidation, list[Candidate]] = {}
        self._standing_for: dict[Candidate, Candidate] = {}

    def choose(self) -> Candidate:
        """The settings that the run's own ask to be chosen, and the others as they were given."""
        settings, family, varied = self._settings, self._whole.family, set(self._settings.chosen)
        if "coupling" in varied and not family.ties_at(1.0).total:
            varied.remove("coupling")
        ascent = Ascent(self._whole.sample, self._transforms(), varied)
        chosen = ascent.candidate(best := ascent.chosen(), self._whole)
        tried = dict.fromkeys(map(ascent.candidate, sorted(ascent.tried)))
        self._tried[ascent.validation] = list(tried)
        if self._whole.is_too_large:
            self._standing_for = {chosen: ascent.candidate(best)}
            return chosen
        by_step = "coupling" in varied and settings.coupling == STEPS
        if len(family.tasks) > 1:
            by_graph = varied if by_step else varied - {"coupling"}
            chosen = self.with_unlike_graphs_apart(chosen, by_graph)
        if by_step:
            chosen = self._with_step_couplings(chosen)
        if by_step or ("coupling" in varied and settings.auto and settings.objective == MODELLED):
            chosen = self._with_sampled_labels(chosen)
        return self._without_chance_communities(chosen) if "resolution" in varied else chosen

    def with_unlike_graphs_apart(self, chosen: Candidate, varied: Collection[str]) -> Candidate:
        """A graph that does far better alone gets a resolution of its own, if that is `varied`.

        If the coupling is, and it has other communities alone, it also loses its ties.
        """
        whole, is_coupled = self._whole, np.any(chosen.coupling)
        may_cut = "coupling" in varied and whole.family.has_steps
        if not ((may_cut if is_coupled else "resolution" in varied) and whole.has_time()):
            return chosen
        resolutions, cuts = list(chosen.resolutions), set()
        for at, alone in self._better_alone(chosen, "resolution" in varied).items():
            if "resolution" in varied:
                resolutions[at] = self._own_resolution(at, chosen.transform)
            both = [whole.communities(candidate)[0] for candidate in (chosen, alone)]
            if is_coupled and whole.agreement(both, whole.shares)[at] < _OTHER_COMMUNITIES:
                cuts |= {at - 1, at}
        if cuts:
            steps = step_couplings(chosen.coupling, len(resolutions)).tolist()
            coupling = tuple(0.0 if at in cuts else weight for at, weight in enumerate(steps))
            chosen = chosen._replace(coupling=coupling)
        return chosen._replace(resolutions=tuple(resolutions))

    def table(self, chosen: Candidate) -> list[Trial]:
        """A row for everything that was tried, and for `chosen`, which is what the run will use."""
        if chosen in self._standing_for:
            chosen = self._standing_for[chosen]
        else:
            self._try([chosen])
        return [row for tried in self._tried.items() for row in _rows(*tried, chosen)]

    def _transforms(self) -> dict[str, Transform]:
        """Those to try, by name."""
        graphs, shape, names = self._whole.graphs, self._whole.shape, [self._settings.transform]
        if names == [AUTO]:
            names = [*TRANSFORMS] if _weights_vary(graphs) else ["none"]
        units = {name: Transform.of(name, graphs).unit for name in names}
        return {name: shape._replace(name=name, unit=unit) for name, unit in units.items()}

    def _better_alone(self, chosen: Candidate, at_other_scales: bool) -> dict[int, Candidate]:
        """The graphs that score far more without ties, each with the candidate that shows it."""
        (score,) = self._try([chosen])
        together = np.multiply(score.bits, score.agreement)
        is_even = together.min() > (1 - _UNLIKE_LOSS) * np.median(together)
        if is_even and min(score.agreement) >= _SETTLED:
            return {}
        alone = [chosen._replace(coupling=chosen.coupling and 0.0, sampled=False)]
        if at_other_scales:
            defaults = self._whole.default_resolutions(chosen.transform)
            finer = 4 * np.maximum(defaults, chosen.resolutions)
            alone += [alone[0]._replace(resolutions=tuple(g)) for g in (defaults, finer.tolist())]
        scores = np.array([np.multiply(s.bits, s.agreement) for s in self._try(alone)])
        best = scores.max(axis=0)
        errors = np.sqrt(best / self._whole.pairs[0].clip(1))
        is_better = best - together > np.maximum(_UNLIKE_LOSS * best, _UNLIKE_ERRORS * errors)
        return {at: alone[scores[:, at].argmax()] for at in np.flatnonzero(is_better).tolist()}

    def _own_resolution(self, at: int, transform: Transform) -> float:
        alone = self._whole.family.of_graphs([at])
        validation = CrossValidation(alone, transform, self._whole.trials)
        ascent = Ascent(validation, {transform.name: transform}, ["resolution"])
        return ascent.candidate(ascent.chosen()).resolutions[0]

    def _with_step_couplings(self, chosen: Candidate) -> Candidate:
        """The planted model says how well nodes keep their communities at each step."""
        if not (np.any(chosen.coupling) and self._whole.has_time()) or self._is_settled(chosen):
            return chosen
        steps = np.median([fit.couplings for fit in self._whole.posteriors(chosen)], axis=0)
        steps *= np.max(chosen.coupling or 0.0) / (np.median(steps) or steps.max() or 1.0)
        return self._refined(chosen, [chosen._replace(coupling=tuple(steps.tolist()))])

    def _with_sampled_labels(self, chosen: Candidate) -> Candidate:
        """Where the planted model fits, its most probable labels can beat any search's.

        It can merge communities but not add one, so it also starts from twice the resolution. That
        finds small communities beside large ones, which no one resolution may suit.
        """
        whole, settings = self._whole, self._settings
        # The model knows nothing of these constraints, and its labels do not agree across blocks.
        is_bound = settings.max_size or settings.communities or settings.nested
        if (
            is_bound
            or settings.asks_for_blocks
            or not (np.any(chosen.coupling) and whole.has_time())
        ):
            return chosen
        starts = [] if self._is_settled(chosen) else [chosen]
        is_worth_more = not whole.is_large and (starts or moves_predict(whole, chosen))
        if "resolution" in settings.chosen and is_worth_more:
            starts.append(chosen._replace(resolutions=tuple(2 * g for g in chosen.resolutions)))
        if not starts or dispersion(whole, whole.communities(chosen)[0]) > _MOST_DISPERSION:
            return chosen
        return self._refined(chosen, [start._replace(sampled=True) for start in starts])

    def _without_chance_communities(self, chosen: Candidate) -> Candidate:
        """At a resolution of 0 nothing that is connected is divided, unless something repels."""
        family = self._whole.family
        is_bound = self._settings.max_size or any(task.fixed is not None for task in family.tasks)
        if is_bound or self._whole.is_signed:
            return chosen
        self._try([chosen])
        undivided = is_chance(self._whole, chosen)
        if not undivided.any():
            return chosen
        resolutions = np.where(undivided, 0.0, chosen.resolutions)
        return chosen._replace(resolutions=tuple(resolutions.tolist()), sampled=False)

    def _refined(self, simple: Candidate, options: list[Candidate]) -> Candidate:
        """A refinement has many more numbers to fit, so it must gain twice what ends a near tie.

        It also lets more nodes move. Those moves must predict, unless it doubles the score.
        """
        before, *merits = (merit(self._whole, score) for score in self._try([simple, *options]))
        after, best = max(merits), options[int(np.argmax(merits))]
        gains = after - before > 2 * noise(self._whole, after)
        return (
            best if gains and (after > 2 * before or moves_predict(self._whole, best)) else simple
        )

    def _is_settled(self, candidate: Candidate) -> bool:
        return self._whole.mean(self._try([candidate])[0].agreement) >= _SETTLED

    def _try(self, candidates: list[Candidate]) -> list[Score]:
        tried = self._tried.setdefault(self._whole, [])
        tried += [candidate for candidate in dict.fromkeys(candidates) if candidate not in tried]
        return self._whole.scores(candidates)

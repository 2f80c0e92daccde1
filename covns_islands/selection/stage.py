"""The stage "choice" of a run: from its families and its settings to a `Choice`, and its verdicts.

`families` has one for each resolution of a sweep. A signal raises `Stopped`.
"""

import logging
from collections.abc import Mapping, Sequence
from typing import Any

from covns_islands.base.settings import ALL, AUTO, STEPS, Settings
from covns_islands.base.text import listing
from covns_islands.model.choice import Candidate, Choice, Validation
from covns_islands.model.family import Family, middle_resolution
from covns_islands.model.transforms import Transform
from covns_islands.selection.choosing import Chooser, shape_of
from covns_islands.selection.community_count import resolutions_for_count
from covns_islands.selection.cross_validation import CrossValidation
from covns_islands.selection.trials import Trials
from covns_islands.selection.validation import verdicts

log = logging.getLogger(__name__)


def cross_validation(
    families: Sequence[Family], trials: Trials, earlier: Choice | None = None
) -> CrossValidation:
    """Of a sweep, that of the middle resolution. It keeps the shape of an `earlier` choice."""
    family = families[middle_resolution(families)]
    if earlier is not None:
        return CrossValidation(family, earlier.transform, trials)
    shape = shape_of(family.graphs) if trials.settings.transform == AUTO else Transform()
    return CrossValidation(family, shape, trials)


def choose(families: Sequence[Family], validation: CrossValidation) -> Choice:
    """The settings as numbers."""
    family, trials, settings = validation.family, validation.trials, validation.trials.settings
    if not settings.chosen:
        return _with_count(_as_given(families, settings), families, trials)
    log.info("choosing on held-out arcs: %s", listing(settings.chosen))
    chooser = Chooser(validation)
    chosen = chooser.choose()
    resolutions = chosen.resolutions if len(families) == 1 else ()
    choice = Choice(chosen.coupling, chosen.transform, resolutions, sampled=chosen.sampled)
    choice = _with_count(_with_full_coupling(choice, families, settings), families, trials)
    (used,) = choice.applied_to([family], settings)
    return choice._replace(trials=chooser.table(Candidate.of(used, choice)), seconds=trials.seconds)


def choose_for_extension(
    families: Sequence[Family],
    validation: CrossValidation,
    inherited: Choice,
    asked: Mapping[str, Any],
) -> Choice:
    """New graphs get the `inherited` choice, unless they are unlike the rest.

    `asked` has the settings of the first run. What that gave as numbers stays as it is.
    """
    varied = {name for name in ("resolution", "coupling") if asked[name] in (AUTO, STEPS)}
    if varied and len(families) == 1 and not inherited.all_the_way:
        chooser = Chooser(validation)
        chosen = chooser.with_unlike_graphs_apart(Candidate.of(families[0], inherited), varied)
        inherited = inherited._replace(coupling=chosen.coupling, resolutions=chosen.resolutions)
    return _with_count(inherited, families, validation.trials)


def validate(families: Sequence[Family], choice: Choice, validation: CrossValidation) -> Validation:
    """`families` are what the run will search."""
    log.info("validating on held-out arcs")
    candidates = [Candidate.of(family, choice) for family in families]
    bits = [validation.mean(score.bits) for score in validation.scores(candidates)]
    by_task = [verdict for candidate in candidates for verdict in verdicts(validation, candidate)]
    return Validation(by_task, sum(bits) / len(bits))


def _as_given(families: Sequence[Family], settings: Settings) -> Choice:
    choice = Choice(families[0].coupling, Transform.of(settings.transform, families[0].graphs))
    return _with_full_coupling(choice, families, settings)


def _with_full_coupling(choice: Choice, families: Sequence[Family], settings: Settings) -> Choice:
    if settings.coupling != ALL:
        return choice
    coupling = max(family.full_coupling() for family in choice.applied_to(families, settings))
    return choice._replace(coupling=coupling, all_the_way=True)


def _with_count(choice: Choice, families: Sequence[Family], trials: Trials) -> Choice:
    """With the resolutions that give the number of communities that is asked for, if one is."""
    if wanted := trials.settings.communities:
        log.info("looking for the resolution that gives %d communities", wanted)
        (family,) = choice.applied_to(families, trials.settings)
        choice = choice._replace(resolutions=resolutions_for_count(family, wanted, trials))
    return choice._replace(seconds=trials.seconds)

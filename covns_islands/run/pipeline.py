"""The one pipeline of every run, whether it is fresh, resumed or an extension:

    request -> spec -> choice -> labels -> probabilities -> ids -> result

Each stage takes plain data and gives plain data. A checkpoint stores the choice and the state of
the search. The later stages are short, and are done again.
"""

import logging
import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

from covns_islands import upgrade
from covns_islands.base.settings import AUTO, Settings, time_left
from covns_islands.base.threads import using_threads
from covns_islands.base.warning import warn_caller
from covns_islands.compiling.sharing import WarmUp, expecting
from covns_islands.engine.driver import Ranks
from covns_islands.engine.launcher import default_threads
from covns_islands.engine.signals import Stopped
from covns_islands.graphs.attributes import combined
from covns_islands.graphs.graph import Graph, digest_of
from covns_islands.model.choice import Choice
from covns_islands.model.family import Family, tasks_of
from covns_islands.reading.attributes import read_attributes
from covns_islands.results.names import as_plain
from covns_islands.results.result import Result
from covns_islands.results.statements import validation_warnings
from covns_islands.run import extending, resuming
from covns_islands.run.assembly import assemble
from covns_islands.run.checkpoints import Checkpoints, Stages
from covns_islands.run.ids import give_ids
from covns_islands.run.labels import find_labels
from covns_islands.run.request import OnEpoch, Request
from covns_islands.run.spec import Spec, specify, with_scales
from covns_islands.search.plan import plan, try_blocks
from covns_islands.selection.community_count import with_wanted_count
from covns_islands.selection.cross_validation import CrossValidation
from covns_islands.selection.stage import choose, choose_for_extension, cross_validation, validate
from covns_islands.selection.trials import Trials

# The share of what the trials leave of a time limit that is kept for sampling.
_SAMPLING_SHARE = 0.25

log = logging.getLogger(__name__)


def run(request: Request, ranks: Ranks) -> Result:
    """Raises `AlreadyDone` if there is nothing to do, or `Stopped` if a signal came early."""
    extended = extending.result_to_extend(request)
    given = request.given
    if extended is not None:
        given = extending.inherited_settings(extended, given)
    settings = resuming.settings_after(request.resumed or request.written, given)
    with request.watch(settings) as on_epoch:
        with using_threads(settings.workers or default_threads(ranks.size)):
            spec = _spec(request, settings, extended, ranks.size)
        checkpoints = Checkpoints(request, spec) if request.checkpoint else None
        if request.written is not None:
            pairs = zip(spec.keys, spec.result_tasks, strict=False)
            digests = {str(as_plain(key)): digest_of(task.graph) for key, task in pairs}
            request.written.check_same(spec.record, digests)
        tasks = sum(not task.only_ties for task in tasks_of(spec.families))
        islands = spec.settings.islands or (len(spec.families) if settings.coupling else tasks)
        log.info(
            "%s %s with seed %d: tasks %d, islands %d, ranks %d, threads %d",
            *("resuming" if request.resumed else "starting", settings.method, settings.seed),
            *(tasks, islands, ranks.size, spec.settings.workers),
        )
        with expecting(partial(_warm_ups, spec)):
            return run_stages(spec, ranks, checkpoints, on_epoch)


def run_stages(
    spec: Spec,
    ranks: Ranks,
    checkpoints: Checkpoints | None = None,
    on_epoch: OnEpoch | None = None,
) -> Result:
    """The stages from the spec on."""
    with using_threads(spec.settings.workers or 1):
        result = _result(spec, ranks, checkpoints, on_epoch)
    for warning in validation_warnings(result):
        warn_caller(warning)
    return result


def _result(
    spec: Spec, ranks: Ranks, checkpoints: Checkpoints | None, on_epoch: OnEpoch | None
) -> Result:
    """After a signal, it has the best answer so far."""
    settings, stages = spec.settings, checkpoints.stages if checkpoints else Stages()
    trials = Trials(ranks, settings, stages.seconds, stages.scores)
    earlier = stages.choice or (spec.extension.choice if spec.extension else None)
    validation = cross_validation(spec.families, trials, earlier)

    def keep(*, now: bool = False) -> None:
        stages.seconds = trials.seconds
        if checkpoints is not None:
            checkpoints.save_stages(now=now)

    trials.on_progress, is_stopped = keep, False
    try:
        spec, choice, families = _chosen(spec, stages, validation)
        samples = settings.confidence or choice.sampled
        settings, sampling_seconds = _time_shared(settings, trials.seconds, samples)
        stages.seconds = trials.seconds
        if stages.blocks is None:
            stages.blocks = try_blocks(families, settings, trials.outcome)
        if stages.blocks > 1 and not settings.blocks:
            log.info("searching in %d blocks of consecutive graphs", stages.blocks)
            spec = replace(spec, record={**spec.record, "blocks": stages.blocks})
        search = plan(families, settings, trials.outcome, stages.blocks)
    except Stopped:
        keep(now=True)
        # What is left is to give a first answer with the settings so far, if one is promised.
        choice = stages.choice or Choice(spec.families[0].coupling)
        is_stopped, samples = True, False
        families = choice.applied_to(spec.families, settings)
        search = plan(families, settings)

    saving = checkpoints.for_search(is_stopped, samples) if checkpoints else {}
    labels, probabilities = find_labels(search, families, settings, ranks, on_epoch, saving), None
    if samples and labels.stop_reason != "signal":
        from covns_islands.run.probabilities import estimate

        with suppress(Stopped):
            labels, probabilities = estimate(families, labels, choice, validation, sampling_seconds)
    if is_stopped or (samples and probabilities is None):
        labels, choice = labels._replace(stop_reason="signal"), choice._replace(sampled=False)
    ids = give_ids(spec, families, labels.answers)
    return assemble(spec, choice, stages.validation, families, labels, probabilities, ids)


def _spec(request: Request, settings: Settings, extended: Result | None, ranks: int) -> Spec:
    graphs: Mapping[Any, Graph]
    if extended is None:
        graphs, known = request.read(settings, {}), None
        spec = specify(graphs, settings, ranks, _settled(request))
    else:
        graphs = request.read(settings, extending.reading_options(extended))
        spec = extending.extension_spec(extended, request.revise, graphs, settings, ranks)
        known = extended.attributes
    if request.resumed is not None:
        spec = replace(spec, families=upgrade.as_begun(spec.families, request.resumed.header))
    graphs_of_result = [task.graph for task in spec.result_tasks]
    attributes = read_attributes(request.attributes, graphs_of_result, request.objects)
    return replace(spec, attributes=combined(known, attributes))


def _warm_ups(spec: Spec) -> list[WarmUp]:
    """Those that the run is likely to need, so that a first run compiles them side by side."""
    from covns_islands.inference.posterior import WARM_UP
    from covns_islands.search.warm_up import likely_warm_ups

    for_search = likely_warm_ups(spec.families[0], spec.settings)
    return [WARM_UP, *for_search] if spec.settings.confidence else for_search


def _settled(request: Request) -> set[str]:
    """The settings that no size of input may change: those given, and those of a run under way."""
    given = set(request.given)
    earlier = request.resumed or request.written
    stored = earlier.header["settings"] if earlier else {}
    if stored.get("effort") == "normal":
        given.add("effort")
    if stored.get("coupling"):
        given.add("coupling")
    return given


def _chosen(
    spec: Spec, stages: Stages, validation: CrossValidation
) -> tuple[Spec, Choice, Sequence[Family]]:
    """The choice, and the families that the search sees. What is not in `stages` yet is added."""
    if stages.choice is None:
        stages.choice = _choose(spec, validation)
    choice = stages.choice
    if spec.settings.nested and spec.settings.resolution == AUTO:
        spec, choice = with_scales(spec, choice), choice._replace(resolutions=())
    families = choice.applied_to(spec.families, spec.settings)
    if spec.settings.communities:
        families = [with_wanted_count(families[0], validation.trials)]
    if spec.settings.validate and stages.validation is None:
        stages.validation = validate(families, choice, validation)
        validation.trials.on_progress()
    validation.release()
    return spec, choice, families


def _choose(spec: Spec, validation: CrossValidation) -> Choice:
    if spec.extension is None:
        return choose(spec.families, validation)
    inherited = spec.extension.choice
    if (whole := spec.extension.to_couple) is not None:
        only_coupling = replace(spec.settings, coupling=AUTO, transform="none")
        weighted = replace(inherited.transform.family(whole), coupling=0.0)
        trials = Trials(validation.trials.ranks, only_coupling)
        coupling = choose([weighted], cross_validation([weighted], trials)).coupling
        inherited = inherited._replace(coupling=coupling)
    return choose_for_extension(spec.families, validation, inherited, spec.record)


def _time_shared(settings: Settings, spent: float, samples: bool) -> tuple[Settings, float]:
    """The settings with the search's share of a time limit, and the seconds left for sampling."""
    if not settings.time_limit:
        return settings, math.inf
    left = time_left(settings.time_limit, spent)
    for_sampling = _SAMPLING_SHARE * left if samples else 0.0
    return replace(settings, time_limit=left - for_sampling), for_sampling

"""The one entry to the search: from a family and its settings to the islands that search it.

Each method is imported only when it is asked for, so that a run loads only its own kernels.
"""

from collections.abc import Sequence
from dataclasses import replace

from covns_islands.base import limits
from covns_islands.base.settings import PLUS, Settings, named
from covns_islands.engine.job import Job
from covns_islands.engine.launcher import default_threads
from covns_islands.errors import InputError
from covns_islands.model.family import Family, tasks_of
from covns_islands.search.blocks.cutting import blocks_by_size, check_blocks
from covns_islands.search.planned import Search, SearchRunner


def with_defaults(
    settings: Settings, families: Sequence[Family], ranks: int, is_auto: bool
) -> Settings:
    """Fill in the threads, islands and migration, and refuse what this search cannot do.

    The islands stay None if `try_blocks` may yet cut the family by its size.
    """
    settings = replace(settings, workers=settings.workers or default_threads(ranks))
    if settings.blocks and settings.blocks > 1:
        check_blocks(families, settings, settings.blocks)
        return replace(settings, islands=len(families) * settings.blocks)
    if settings.method != PLUS:
        migrates = settings.method == "covns" and settings.migration != "none"
        if migrates and settings.deme_size == 1 and len(tasks_of(families)) > 1:
            raise InputError(
                f"a migrant would replace a deme's only individual; raise {named('deme_size')}"
            )
        return settings
    is_given = settings.blocks or settings.islands or settings.migration
    if not is_given and blocks_by_size(families[0], settings) > 1:
        return settings
    problems = len(families) if settings.coupling else len(tasks_of(families))
    # An island for each rank would make the default's answer depend on the number of ranks.
    islands = settings.islands or max(problems, 1 if is_auto and not settings.time_limit else ranks)
    if settings.islands and (excess := limits.excess("islands", islands)):
        raise InputError(f"{named('islands', islands)} is {excess}")
    if islands < problems:
        raise InputError(
            f"{named('islands', islands)} is too few: each of {problems} tasks needs its own"
        )
    migration = "none" if settings.effort == "fast" else settings.migration or "adaptive"
    return replace(settings, islands=islands, migration=migration)


def try_blocks(families: Sequence[Family], settings: Settings, run: SearchRunner) -> int:
    """How many blocks can search this family at no loss, or 0. Whatever `run` raises passes."""
    blocks = settings.blocks or (1 if settings.islands else blocks_by_size(families[0], settings))
    if blocks == 1 or not families[0].is_coupled:
        return 0
    from covns_islands.search.blocks.trial import blocks_agree

    return blocks if blocks_agree(families, replace(settings, blocks=blocks), run) else 0


def plan(
    families: Sequence[Family],
    settings: Settings,
    run: SearchRunner | None = None,
    agreeing_blocks: int = 0,
) -> Search:
    """The search of these families, one for each resolution, by `settings.method`.

    It has the blocks that the settings ask for, or else those that `try_blocks` gave. Given a way
    to `run` a search, it may start from a quick one, whose time it takes off the time limit.
    """
    if settings.method != PLUS:
        from covns_islands.paper import deme as paper

        job = Job(*paper.islands(tasks_of(families), settings), paper.answers)
        positions = list(range(len(job.blueprints)))
        return Search(job, positions, [[at] for at in positions])
    if (blocks := settings.blocks or agreeing_blocks) > 1 and families[0].is_coupled:
        from covns_islands.search.blocks.islands import plan_blocks

        settings = replace(settings, blocks=blocks)
        return plan_blocks(families, settings, run, regroups=not agreeing_blocks)
    from covns_islands.search.islands import plan_islands

    return plan_islands(families, settings)

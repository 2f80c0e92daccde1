"""The tuning constants of covns-plus. One set serves all graphs."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SearchParameters:
    """Every number that steers the search. To change one changes the labels that a seed gives.

    *Work* is counted in arcs scanned, and a *pass* is the work of scanning the whole network once.
    A *gain* is a rise in quality. The *incumbent* is a deme's best partition, and its *age* is the
    work spent on it in units of `age_passes`. A pair of numbers is a range to draw from.

    Attributes
    ----------
    large_arcs, parallel_links
        In a problem with `large_arcs` or more, each level with `parallel_links` or more is searched
        in sweeps that threads share.
    medium_work
        A smaller problem is of *medium* size if it is one graph and a pass takes this much work.
        Threads then share the levels of its first descents that do too. Elsewhere a second thread
        would gain about as much as a single one would lose.
    least_moved
        Sweeps from single nodes end once no more than this share of the nodes moves, because the
        next level finishes the rest sooner. The first number is for a large problem. The second is
        for a medium one, whose next level is seldom worth sharing.
    kept_links
        A level with more links is kept for the way back down only if it is at most half as large
        as the one before. That keeps the memory of all levels linear.
    regions
        Decomposition deals the communities of a large network into this many regions, for threads.
    low_degree, clear_quality
        A large graph with fewer links for each node is contracted twice before its first descent.
        If that descent reaches `clear_quality`, so little is left to gain that the second stays on
        the contracted network too.
    window, start_resolution
        A coupled family starts from the sums of its graphs over `window` graphs, or over all if it
        is unordered. They are searched at `start_resolution` times the resolution: a descent soon
        merges what is too fine, but cannot part communities that were merged for a stretch of time.
    few_windows
        In a family with more windows, some are likely to have merged two communities in error, and
        the pieces alone do not undo that. So its layer communities are regrouped first.
    window_temperatures, window_sweeps, faint_sweeps
        The short annealing that frees the copies of a node from their windows. It is repeated
        before the thorough descent. The long one of faint graphs has `faint_sweeps`.
    chain_passes
        How often the chains of ordered ties are moved in a row, in alternating directions.
    few_runs
        A *run* is a node's copies in one community. If a node has at most this many on average, and
        they are as long as a `window`, the family is steady. If it was settled in its windows,
        its start ends there.
    small_windows, window_runs
        If the windows have at most `small_windows` of the family's links, and leave a node at most
        the second number of runs on average, the thorough descent comes before the copies move
        alone. It moves whole runs up to the first number, and beyond that runs cut into windows.
    least_evenness
        Windows that have more links than that are damped if their links are less even than this.
    settled_gain
        The last descent of a large coupled start ends if its first groups gain no more than this.
        Faint graphs get no long annealing if the steps before it gained less.
    batch_links
        The graphs of a coupled family are searched alone in batches of about this many links.
    thorough_gain, regrouping_gain
        These count in units of the arcs' share of all weight. A coupled start ends with a thorough
        descent if regrouping its pieces gained `thorough_gain`, and first cuts and regroups them
        again if it gained `regrouping_gain`.
    noisy_gain, least_gain, start_annealings, start_temperatures, start_sweeps
        A large graph counts as noisy if its second descent gains more than `least_gain` and more
        than `noisy_gain * quality**3`. It is then annealed up to `start_annealings` times, until
        one gains less than `least_gain`. Each cools over `start_sweeps` sweeps.
    slow_change
        A family changes slowly if its partition cuts less than this share of the ordered ties.
        Graphs that show only noise alone then add nothing, and nor does a long annealing.
    faint_nodes, faint_levels
        A coupled family may be faint if it is large, or has a graph of `faint_nodes`. Its windows
        are then annealed if they end below the first of `faint_levels` times the noise level, and
        single graphs below the second. The first is higher, since one window of three may have
        failed.
    faint_temperature, faint_resolution, faint_gain
        Those annealings are as many and as long as for a noisy graph, and stop at a gain of under
        `faint_gain` times the noise level. `faint_resolution` multiplies the resolution. With less,
        many small communities would merge. With more, a few large ones would not form.
    temperatures, cooling
        An annealing starts in the range `temperatures`, and ends at `cooling` times its start.
    sweeps, age_passes, age_power
        An annealing of the incumbent has `sweeps * (1 + age) ** age_power` sweeps. It grows with
        the age because on a noisy graph only a long one still gains.
    step_passes, least_step_work
        One step of an annealing takes at most the larger of these, so that a time limit is kept.
    decomposition_passes
        The work of one decomposition.
    cut_chance
        In a coupled family, the share of group annealings whose groups are cut by node or by time.
    mates, mate_chance, recent_descents, elites
        An annealing of groups keeps together what the partition shares with its mates. With
        `mate_chance` those come from the `elites` and the subpopulation, and otherwise from the
        latest `recent_descents` partitions that were found from nothing.
    portfolio_memory, portfolio_floor
        Each shake's past gain and work fade by the factor `portfolio_memory` when it is used
        again. Its weight is its share of the gains plus `portfolio_floor`, so none is starved.
    stall_gain, stall_passes, stall_share
        The incumbent has stalled if it has gained no more than `stall_gain * max(age, 1)**2` during
        `stall_passes`, and during `stall_share` of the work that it took to get there.
    first_subpopulation, largest_subpopulation, failures_per_member
        The deme then evolves a subpopulation. After `failures_per_member` rejected children in a
        row for each member, it is replaced by one twice as large.
    subpopulation_sweeps, incumbent_chance, decomposition_chance, descent_mate_chance
        A step anneals one of its members with others as mates. These are the chances that it
        shakes the incumbent instead, decomposes instead, or takes fresh descents as the mates.
    sampled_links
        The distance between two partitions is the number of links that only one of them cuts,
        counted on a sample of about this size.
    least_promise
        A migrant's promise is its quality on arrival, on a scale from all nodes alone (0) to the
        incumbent (1). One with less than this is turned away, which costs one pass.
    sibling_sweeps, pooling_age, pooling_gain
        Siblings are islands on the same problem. A sibling's migrant is annealed with the incumbent
        for `sibling_sweeps`. From `pooling_age` on, once that gains less than `pooling_gain`, such
        migrants join the first subpopulation instead.
    epoch_passes, least_epoch_passes, long_epoch_work, least_epoch_work
        An island's share of an epoch is `epoch_passes` over the largest problem. That holds several
        steps, so ranks finish together. Where it would be more than `long_epoch_work`, it shrinks
        as far as `least_epoch_passes`. It is at least `least_epoch_work`, to outweigh the messages.
    equal_within, smallest_share
        A problem gets a full share unless the largest is over `equal_within` times its size. It
        never gets less than 1 / `smallest_share` of that, or `least_epoch_work` if that is less.
    short_epochs
        This many epochs at the start are shorter, because migrants pay most early on.
    tolerance, patience_passes, spare_work, spare_passes
        An island has converged if it gains no more than `tolerance` in `patience_passes`. A small
        job waits longer: for `spare_work` in all, or `spare_passes` if that is less.
    seam_depth, fast_turns
        A coupling's *reach* is about how many graphs' arcs it takes to outweigh a tie. At the
        effort "fast", a block searches again only the `seam_depth * reach` graphs beside each
        seam. It does so in `fast_turns` turns with the ties at their full weight.
    first_seam_reach, seam_growth
        Before those turns, the ties across a seam start at this reach and grow by this factor in
        each turn. At full weight, whichever block went first would simply give way to the other.
    strong_reach, piece_resolution, regroupings
        From this reach on, blocks also cut their communities into pieces, at `piece_resolution`
        times the resolution. The network of all pieces is searched afresh `regroupings` times.
    """

    large_arcs: int = 500_000
    parallel_links: int = 60_000
    medium_work: int = 350_000
    least_moved: tuple[float, float] = (0.25, 0.1)
    kept_links: int = 1_000_000
    regions: int = 8
    low_degree: float = 4.0
    clear_quality: float = 0.98
    window: int = 4
    start_resolution: float = 1.5
    few_windows: int = 8
    window_temperatures: tuple[float, float] = (0.15, 0.05)
    window_sweeps: int = 4
    faint_sweeps: int = 16
    chain_passes: int = 2
    small_windows: float = 0.6
    window_runs: tuple[float, float] = (1.2, 2.0)
    least_evenness: float = 0.9
    few_runs: float = 1.4
    settled_gain: float = 1e-4
    batch_links: int = 60_000
    thorough_gain: float = 0.004
    regrouping_gain: float = 0.03
    noisy_gain: float = 0.1
    least_gain: float = 0.001
    start_annealings: int = 8
    start_temperatures: tuple[float, float] = (0.2, 0.1)
    start_sweeps: int = 8
    slow_change: float = 0.1
    faint_nodes: int = 2000
    faint_levels: tuple[float, float] = (1.2, 1.0)
    faint_temperature: float = 0.09
    faint_resolution: float = 1.25
    faint_gain: float = 0.025
    temperatures: tuple[float, float] = (0.1, 0.3)
    cooling: float = 0.2
    sweeps: int = 12
    age_passes: int = 100
    age_power: float = 0.7
    step_passes: int = 10
    least_step_work: int = 1_000_000
    decomposition_passes: int = 8
    cut_chance: float = 0.5
    mates: tuple[int, int] = (2, 4)
    mate_chance: float = 0.7
    recent_descents: int = 4
    elites: int = 6
    portfolio_memory: float = 0.7
    portfolio_floor: float = 0.1
    stall_gain: float = 1e-5
    stall_passes: int = 80
    stall_share: float = 0.5
    first_subpopulation: int = 12
    largest_subpopulation: int = 48
    failures_per_member: int = 2
    subpopulation_sweeps: tuple[int, int] = (40, 240)
    incumbent_chance: float = 0.1
    decomposition_chance: float = 0.15
    descent_mate_chance: float = 0.1
    sampled_links: int = 16_000
    least_promise: float = 0.3
    sibling_sweeps: int = 60
    pooling_age: float = 0.6
    pooling_gain: float = 1e-4
    epoch_passes: int = 120
    least_epoch_passes: int = 40
    long_epoch_work: int = 100_000_000
    least_epoch_work: int = 1_800_000
    equal_within: int = 3
    smallest_share: int = 6
    short_epochs: int = 12
    tolerance: float = 1e-5
    patience_passes: int = 480
    spare_work: int = 100_000_000
    spare_passes: int = 3000
    seam_depth: float = 8.0
    first_seam_reach: float = 0.25
    seam_growth: float = 2.0
    fast_turns: int = 1
    strong_reach: float = 0.5
    piece_resolution: float = 4.0
    regroupings: int = 3


DEFAULTS = SearchParameters()

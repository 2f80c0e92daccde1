"""The tuning constants of covns-plus. One set serves all graphs."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SearchParameters:
    """Every number that steers the search. To change one changes the labels that a seed gives.

    *Work* is counted in arcs scanned, and a *pass* is the work of scanning the whole network once.
    A *gain* is a rise in quality. The *incumbent* is a deme's best partition.
    """

    # --- Large problems ---
    # From this many arcs up, each level with `parallel_links` or more is searched in sweeps that
    # threads share. On less, a second thread would gain about as much as a single one would lose.
    large_arcs: int = 500_000
    parallel_links: int = 60_000
    # Sweeps from single nodes end once no more than this share of the nodes moves, because the next
    # level finishes the rest sooner.
    least_moved: float = 0.25
    # A level with more links is kept for the way back down only if it is at most half as large as
    # the one before. That keeps the memory of all levels linear.
    kept_links: int = 1_000_000
    # Decomposition divides the communities into this many regions, for threads.
    regions: int = 8
    # A graph with fewer links for each node is contracted twice before its first descent. If that
    # reaches `clear_quality`, so little is left to gain that the second descent stays there too.
    low_degree: float = 4.0
    clear_quality: float = 0.98

    # --- Annealing at the start ---
    # There are at most this many annealings in a row, each of `start_sweeps`.
    start_annealings: int = 8
    start_sweeps: int = 8
    # A large graph is noisy if its second descent gains more than `least_gain`, and more than
    # `noisy_gain * quality**3`. It is then annealed until that gains under `least_gain`. The cube
    # spares clear graphs, such as those of coauthors or nearest neighbours. Their second descent
    # gains as much, but an annealing would add 40% to the time and at most 0.002 to the quality.
    noisy_gain: float = 0.1
    least_gain: float = 0.001
    # Each cools from the first temperature to the second.
    start_temperatures: tuple[float, float] = (0.2, 0.1)
    # A noisy graph that is then still near the noise level gets one long annealing, in which weak
    # communities grow. That takes five times as long as a small graph's descents, so such a graph
    # gets it only in a trial, which would otherwise take those communities for chance.
    long_sweeps: int = 64
    long_temperatures: tuple[float, float] = (0.2, 0.13)
    long_annealing_if_small: bool = False

    # --- The start of a coupled family ---
    # The number of graphs in a period, if they are ordered.
    period: int = 4
    # Periods and single graphs are searched at this multiple of the resolution. A descent soon
    # merges what is too fine, but cannot part communities that were merged for some time.
    start_resolution: float = 1.5
    # They are searched in batches of about this many links, which fit the processor's cache.
    batch_links: int = 60_000
    # Graphs repeat their arcs if their periods have at most this share of the family's links.
    repeating_links: float = 0.6
    # If they do not, and their weights are less even than this, the periods' weights are damped.
    least_evenness: float = 0.9
    # Periods that end below this multiple of the noise level are annealed. It is above 1, because
    # the level is that of all periods together, of which only one may have failed.
    noise_factor: float = 1.2
    noise_temperature: float = 0.09
    # A multiple of the resolution for that annealing. With less, many small communities would
    # merge. With more, a few large ones would not form.
    noise_resolution: float = 1.25
    # It stops at a gain of less than this multiple of the noise level.
    noise_gain: float = 0.025
    # An annealing of the copies cools from the first temperature to the second.
    coupled_temperatures: tuple[float, float] = (0.15, 0.05)
    # The start ends after a grouping that gains less, in units of the arcs' share of all weight.
    regrouping_gain: float = 0.004

    # --- Shakes ---
    # An annealing starts at a temperature drawn from this range, and ends at `cooling` times that.
    temperatures: tuple[float, float] = (0.1, 0.3)
    cooling: float = 0.2
    # An annealing of the incumbent has `sweeps * (1 + age) ** age_power` sweeps, since on a noisy
    # graph only ever longer ones still gain. The age is the work so far, in units of `age_passes`.
    sweeps: int = 12
    age_passes: int = 100
    age_power: float = 0.7
    # An annealing pauses after the larger of these, so that a time limit is kept.
    step_passes: int = 10
    least_step_work: int = 1_000_000
    # The work of one decomposition.
    decomposition_passes: int = 8
    # An annealing of groups keeps together what the partition shares with so many mates. With
    # `mate_chance` those come from the `elites` and the subpopulation, and otherwise from the
    # latest `recent_descents` partitions that were found from nothing.
    mates: tuple[int, int] = (2, 4)
    mate_chance: float = 0.7
    recent_descents: int = 4
    elites: int = 6

    # --- The subpopulation ---
    # The incumbent has stalled if it has gained no more than `stall_gain * max(age, 1)**2` during
    # `stall_passes`, and during `stall_share` of the work that it took to get there.
    stall_gain: float = 1e-5
    stall_passes: int = 80
    stall_share: float = 0.5
    # The deme then evolves a subpopulation. After `failures_per_member` rejected children in a row
    # for each member, that is replaced by one twice as large.
    first_subpopulation: int = 12
    largest_subpopulation: int = 48
    failures_per_member: int = 2
    # A member is annealed with others as its mates, for a number of sweeps from this range.
    subpopulation_sweeps: tuple[int, int] = (40, 240)
    # The chances to shake the incumbent instead, to decompose, and to mate with fresh descents.
    # Without all three, small graphs take a third longer or more to reach their best known quality.
    incumbent_chance: float = 0.1
    decomposition_chance: float = 0.15
    descent_mate_chance: float = 0.1
    # The distance between two partitions is the number of links that only one of them cuts, counted
    # on a sample of about this size.
    sampled_links: int = 16_000

    # --- Migrants ---
    # A migrant's promise is its quality on arrival, on a scale from all nodes alone (0) to the
    # incumbent (1). One with less than this is turned away, which costs one pass.
    least_promise: float = 0.3
    # Siblings are islands on the same problem. A sibling's migrant is annealed with the incumbent
    # for `sibling_sweeps`. From `pooling_age` on, once that gains less than `pooling_gain`, such
    # migrants join the first subpopulation instead.
    sibling_sweeps: int = 60
    pooling_age: float = 0.6
    pooling_gain: float = 1e-4

    # --- Epochs and stopping ---
    # An island's share of an epoch is this many passes over the largest problem. That holds several
    # shakes, so ranks finish together. Where it would be more than `long_epoch_work`, it shrinks as
    # far as `least_epoch_passes`. It is at least `least_epoch_work`, to outweigh the messages.
    epoch_passes: int = 120
    least_epoch_passes: int = 40
    long_epoch_work: int = 100_000_000
    least_epoch_work: int = 1_800_000
    # A problem gets a full share unless the largest is over `equal_within` times its size. It never
    # gets less than 1 / `smallest_share` of that, or `least_epoch_work` if that is less.
    equal_within: int = 3
    smallest_share: int = 6
    # This many epochs at the start are shorter, because migrants pay most early on.
    short_epochs: int = 12
    # An island has converged if it gains no more than `tolerance` in `patience_passes`. A small job
    # waits longer: for `spare_work` in all, or `spare_passes` if that is less.
    tolerance: float = 1e-5
    patience_passes: int = 480
    spare_work: int = 100_000_000
    spare_passes: int = 3000

    # --- Blocks ---
    # The least size of a family that is cut by its size, and of its blocks. With half the graphs in
    # either, the trial and the turns would make two threads a sixth slower than on the whole.
    least_cut_graphs: int = 64
    least_block_graphs: int = 16
    least_block_arcs: int = 250_000
    # The trial searches this many graphs on each side of a boundary. Blocks agree if at most this
    # share of the nodes is regrouped there. From about 0.08 on, blocks lose 0.005 of AMI or more.
    trial_graphs: int = 2
    most_regrouped: float = 0.025
    # A boundary changes labels to a depth of this many times the graphs in which a weak node's arcs
    # outweigh one tie. At the effort "fast", a turn searches no deeper.
    boundary_depth: float = 6.0
    # The subcommunities are found at this multiple of the resolution.
    subcommunity_resolution: float = 4.0


DEFAULTS = SearchParameters()

"""`solve`: a run, as Python asks for it."""

import os
import signal
from collections.abc import Iterable, Mapping
from functools import partial
from tempfile import gettempdir
from typing import Any

from covns_islands.base.files import StrPath, claim_output
from covns_islands.base.settings import Settings, among
from covns_islands.engine import signals
from covns_islands.engine.driver import Ranks, connect, drive
from covns_islands.engine.host import Host
from covns_islands.errors import InputError
from covns_islands.graphs.graph import Graph
from covns_islands.reading.adapters import as_graphs
from covns_islands.results.result import Result
from covns_islands.run.progress import Watcher, watching


def solve(
    graphs: Any,
    *,
    method: str | None = None,
    seed: int | None = None,
    effort: str | None = None,
    epochs: int | None = None,
    time_limit: float | None = None,
    migration: str | None = None,
    auto: bool | None = None,
    resolution: float | Iterable[float] | Mapping[Any, float] | str | None = None,
    nested: bool | None = None,
    transform: str | None = None,
    coupling: float | Iterable[float] | str | None = None,
    layers: str | None = None,
    validate: bool | None = None,
    confidence: bool | None = None,
    objective: str | None = None,
    fixed: Any = None,
    max_size: int | None = None,
    communities: int | None = None,
    weight: str | int | None = None,
    attributes: Any = None,
    extend: Any = None,
    revise: int | None = None,
    blocks: int | None = None,
    islands: int | None = None,
    workers: int | None = None,
    initial: Any = None,
    checkpoint: StrPath | None = None,
    checkpoint_interval: float | None = None,
    resume: bool = False,
    progress: bool | Watcher = False,
    comm: Any = None,
    deme_size: int | None = None,
    evaluations: int | None = None,
    freq_migr: float | None = None,
    prop: float | None = None,
    align: str | None = None,
) -> Result:
    """Find the communities of one graph, or of a list or dict of related ones.

    Each graph at each resolution is a *task*. The keywords mirror the flags of `covns run`. A
    keyword of None counts as not given.

    Parameters
    ----------
    graphs : graph, or list or dict of graphs
        A `Graph`; a networkx or igraph graph; a matrix; a table of arcs; or the path of
        a file. The keys of a dict become the names of the tasks.
    method : {"covns-plus", "covns", "pvns", "svns"}, default "covns-plus"
        The last three are the methods of the CoVNS paper, which are much slower.
    seed : int, optional
        With the number of islands, it fixes the answer. By default one is drawn, and is reported
        as `result.seed`.
    effort : {"normal", "fast"}, optional
        "normal" searches until it stops improving. "fast" takes less than one run of Leiden. The
        default is "normal", but "fast" with `auto` on 500,000 arcs or more.
    epochs : int, optional
        Search for this many epochs instead. Islands exchange partitions between epochs.
    time_limit : float, optional
        Search for this many seconds instead, trials included. The answer then depends on the
        machine's speed.
    migration : {"adaptive", "random", "ring", "none"}, optional
        From which islands an island takes partitions. The default is "adaptive", and "random" for
        the method "covns".
    auto : bool, optional
        Choose the resolution, the transform and the coupling from the data; validate the answer;
        and give its confidence. That is the default, unless the call names its objective by one of
        `objective`, `resolution`, `coupling`, `transform`, `communities`, `initial`, the effort
        "fast" or a method of the paper. True then chooses the rest. False is modularity at a
        resolution of 1, for each graph by itself.
    resolution : float, sequence of float, dict or "auto", optional
        A higher one gives smaller communities. Unless it is chosen, it is 1, or for "cpm" each
        graph's density.
        Several values are a sweep, with a task for each graph at each value. A dict gives each
        graph its own, by name. "auto" chooses one on held-out arcs.
    nested : bool, default False
        In a sweep, make each community lie inside one at the next lower resolution. With no
        `resolution`, up to four are chosen from the data.
    transform : {"none", "log", "binary", "auto"}, optional
        The weights that the search sees: as given, sign(w) log(1 + |w| / u) with u
        the family's median |w|, or sign(w). "auto" chooses on held-out arcs.
    coupling : float, sequence of float, "auto", "steps" or "all", optional
        Search the graphs as one family, in which a node gains this weight for keeping its community
        from one graph to the next. "auto" chooses it on held-out arcs. A sequence gives a weight
        for each step between graphs, and "steps" chooses those. With "all", no node ever changes
        community. With neither this nor `auto`, the graphs are searched apart.
    layers : {"ordered", "unordered"}, optional
        Whether each graph follows the one before, as in time, or they are kinds of relation. A
        coupling ties a node to its next copy, or else to all its copies. By default, graphs are
        ordered if their names are times or are numbered.
    validate : bool, optional
        Also test whether the communities predict arcs that the search did not see. See
        `TaskResult.held_up`. The default is that of `auto`.
    confidence : bool, optional
        Also give the probability that each node is in its community, and that each move happened.
        See `TaskResult.confidence`. It needs the objective "modularity". The default is that of
        `auto`.
    objective : {"modularity", "cpm", "signed"}, default "modularity"
        What to maximise. The constant Potts model and signed modularity take negative weights.
    fixed : partition, optional
        Labels for some nodes. Those with equal labels stay together, and those with different
        labels stay apart.
    max_size : int, optional
        The most nodes of one graph that a community may have.
    communities : int, optional
        Look for the resolution that gives this many communities.
    weight : str or int, optional
        The edge attribute or the column that holds the weights.
    attributes : path, data frame, dict or list of str, optional
        A table of nodes, with display names, coordinates or categories, for tables and figures. A
        list names attributes of the nodes of networkx or igraph graphs. No others are taken.
    extend : Result or path, optional
        A finished run to add `graphs` to. The settings come from it, and its ids stay as they are.
    revise : int, optional
        With `extend`, how many of the result's last graphs may change. The default is 0.
    blocks : int, optional
        Search an ordered, coupled family as this many blocks of consecutive graphs. Threads and
        ranks then share one family, and no rank builds all of it.
    islands : int, optional
        The number of populations that search. The default is one for each task or, without `auto`,
        for each rank.
    workers : int, optional
        The number of threads, which has no bearing on the answer. The default is all usable CPUs.
    initial : Result, partition or path, optional
        A partition to start from. Nodes that it lacks start alone.
    checkpoint : path, optional
        Save the state of the search in this file now and then. SIGINT, SIGTERM, SIGUSR1, SIGUSR2
        and SIGHUP then save it and return the best so far, with the stop reason "signal". Without
        a checkpoint, Ctrl-C raises KeyboardInterrupt.
    checkpoint_interval : float, optional
        The seconds between checkpoints. The default is 5, or more if they are slow to write.
    resume : bool, default False
        Continue from `checkpoint`, if that file exists.
    progress : bool or callable, default False
        True shows a progress bar. A function is called after each epoch with the epoch's number,
        the seconds of search, and a list of the tasks' scores. If it returns True, the search ends.
    comm : mpi4py.MPI.Comm, optional
        Search on all ranks of this communicator. Every rank calls `solve`, and only the arguments
        of rank 0 count.
    deme_size : int, optional
        For the paper's methods: the individuals for each task. The default is 10.
    evaluations : int, optional
        For the paper's methods: the budget of the whole run. The default is 1,000 an individual.
    freq_migr : float, optional
        For the paper's methods: the share of the budget between migrations. The default is 0.03.
    prop : float, optional
        For the paper's methods: the share of a deme that migrates. The default is 0.05.
    align : {"position", "name"}, optional
        For the paper's methods: how a migrant's nodes are matched. The default is "position".

    Returns
    -------
    Result
        A `TaskResult` for each task, by name or by position. Ranks other than 0 get None.

    Raises
    ------
    InputError
        If a graph or a setting cannot be used. The message says why.

    Examples
    --------
    >>> import covns_islands as ci
    >>> triangles = ci.Graph("abcdef", [0, 1, 2, 3, 4, 5], [1, 2, 0, 4, 5, 3])
    >>> result = ci.solve(triangles, seed=1)
    >>> sorted(map(sorted, result[0].communities))
    [['a', 'b', 'c'], ['d', 'e', 'f']]
    >>> result[0].modularity
    0.5
    """
    given = among(locals())

    def program(ranks: Ranks) -> Result:
        # Only rank 0 needs these, and they bring HDF5 with them.
        from covns_islands.run import pipeline
        from covns_islands.run.request import Request
        from covns_islands.run.resuming import read_checkpoint

        _claim(checkpoint, resume)

        def read(settings: Settings, remembered: Mapping[str, Any]) -> Mapping[Any, Graph]:
            family = as_graphs(
                graphs, remembered=remembered, objective=settings.objective, weight=weight
            )
            ranks.all(Host.catch, [signal.SIGINT] if checkpoint is None else signals.STOPPING)
            return family

        request = Request(
            given,
            read,
            attributes=attributes,
            objects=graphs,
            extend=extend,
            revise=revise,
            output=checkpoint or os.path.join(gettempdir(), "arcs"),
            checkpoint=checkpoint,
            checkpoint_interval=checkpoint_interval,
            resumed=read_checkpoint(checkpoint) if checkpoint else None,
            keeps_checkpoint=True,
            watch=partial(watching, progress),
        )
        result = pipeline.run(request, ranks)
        # A Ctrl-C in the last epoch does not show in the stop reason, but must not be lost.
        if checkpoint is None and ranks.signal:
            raise KeyboardInterrupt
        return result

    return drive(program, connect(comm))  # type: ignore[return-value]


def _claim(checkpoint: StrPath | None, resume: bool) -> None:
    if checkpoint is None:
        if resume:
            raise InputError("resume=True needs checkpoint=, the file to continue from")
    elif os.path.exists(checkpoint) and not resume:
        raise InputError(f"{checkpoint} exists; pass resume=True to continue, or remove it")
    else:
        claim_output(checkpoint)

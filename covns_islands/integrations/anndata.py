"""`annotate`: clustering the cells of an AnnData, in the place of `scanpy.tl.leiden`."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from covns_islands.api import solve
from covns_islands.base.settings import PARTITIONS
from covns_islands.base.text import listing
from covns_islands.base.warning import warn_caller
from covns_islands.errors import InputError
from covns_islands.graphs.graph import Graph
from covns_islands.reading.order import natural
from covns_islands.reading.partitions import partitions_of
from covns_islands.reading.shapes.membership import is_task_result
from covns_islands.reading.source.objects import is_instance
from covns_islands.results.result import Result, load_if_result

# Keywords that scanpy.tl.leiden takes or passes on to leidenalg and igraph. The first steer
# Leiden's own steps, which our search does not have. The others would change the objective.
_WITHOUT_EFFECT = ("n_iterations", "beta")
_REFUSED = ("weights", "node_sizes", "node_weights", "node_in_weights", "correct_self_loops")
# The effort "fast" equals scanpy's Q only on average. With so many epochs every seed reaches it.
_EPOCHS = 4


def annotate(
    adata: Any,
    resolution: Any = None,
    *,
    key_added: str = "covns",
    random_state: Any = 0,
    neighbors_key: str | None = None,
    obsp: str | None = None,
    adjacency: Any = None,
    restrict_to: tuple[str, Sequence[str]] | None = None,
    use_weights: bool = True,
    copy: bool = False,
    flavor: str | None = None,
    directed: bool | None = None,
    **settings: Any,
) -> Any:
    """Cluster the cells of an AnnData by their neighbour graph, as `scanpy.tl.leiden` does.

    Writes the clusters to `obs[key_added]`, as a categorical with the largest first, and the
    settings and the modularity to `uns[key_added]`.

    Parameters
    ----------
    adata : anndata.AnnData
        The cells, after `scanpy.pp.neighbors`.
    resolution : float or "auto", optional
        Higher values give more clusters, and "auto" chooses one from the data. The default is 1.
    key_added : str, default "covns"
        The key to write. With `restrict_to`, "covns" and "leiden" get the suffix "_R".
    random_state : int, numpy.random.RandomState or None, default 0
        The seed. None draws one.
    neighbors_key : str, optional
        The key in `uns` that says where the graph is, if not "neighbors".
    obsp : str, optional
        The key of the graph in `obsp`, in place of `neighbors_key`.
    adjacency : matrix, optional
        The graph itself, in place of either.
    restrict_to : (str, list of str), optional
        A column of `obs` and some of its categories. Only those cells are clustered.
    use_weights : bool, default True
        If False, every arc weighs 1.
    copy : bool, default False
        Annotate and return a copy, and leave `adata` unchanged.
    flavor : {"leidenalg", "igraph"}, optional
        Which of scanpy's calls this replaces. With "igraph" the graph is undirected.
    directed : bool, optional
        If False, the weight between two cells is the sum of both directions, as in scanpy. That
        doubles a symmetric graph, so CPM needs twice the resolution for the same clusters.
    **settings
        Any keyword of `solve`. The search has 4 epochs unless you say otherwise, and nothing is
        chosen from the data unless you ask. `fixed` and `initial` may name a column of `obs`, and
        match cells by `obs_names`, or by position for integers. With `confidence=True`, each
        cell's is written to `obs[key_added + "_confidence"]`; otherwise that column is removed.

        Also scanpy's `rng`, `partition_type`, `objective_function`, `resolution_parameter`,
        `initial_membership` and `max_comm_size`. Its `n_iterations` and `beta` have no effect.

    Returns
    -------
    anndata.AnnData or None
        The annotated copy, if `copy` is True.

    Examples
    --------
    >>> import covns_islands as ci
    >>> import anndata, numpy
    >>> pairs = numpy.kron(numpy.eye(2), [[0, 1], [1, 0]])
    >>> adata = anndata.AnnData(shape=(4, 0), obsp={"connectivities": pairs})
    >>> ci.annotate(adata)
    >>> adata.obs["covns"].value_counts().tolist()
    [2, 2]
    """
    if not is_instance(adata, "anndata.AnnData"):
        raise InputError(f"annotate needs an AnnData, not a {type(adata).__name__}; use solve")
    if isinstance(resolution, Iterable) and not isinstance(resolution, str):
        raise InputError("annotate writes one column, so it takes one resolution at a time")
    matrix = _neighbours(adata, neighbors_key, obsp, adjacency)
    cells = np.arange(adata.n_obs)
    if restrict_to is not None:
        cells = _cells_of(adata, *restrict_to)
        matrix = matrix[cells][:, cells]
    if not use_weights:
        matrix = (matrix != 0).astype(float)
    if flavor not in (None, "igraph", "leidenalg"):
        raise InputError(f"flavor must be 'igraph' or 'leidenalg', not {flavor!r}")
    if directed is None:
        directed = flavor != "igraph"
    # A node is a cell's position in all of adata, so that renaming cells changes no cluster.
    graph = Graph.from_scipy(matrix if directed else matrix + matrix.T, cells, signed=True)

    settings.setdefault("seed", _seed(settings.pop("rng", random_state)))
    settings = _in_our_terms({"resolution": resolution, **settings}, cells)
    settings.setdefault("auto", False)
    if not settings.keys() & {"effort", "epochs", "time_limit", "method"}:
        settings["epochs"] = _EPOCHS
    for name in PARTITIONS:
        if settings.get(name) is not None:
            settings[name] = _by_position(settings[name], name, adata, cells)
    result = solve(graph, **settings)

    if copy:
        adata = adata.copy()
    if restrict_to is not None and key_added in ("covns", "leiden"):
        key_added += "_R"
    _write(result, adata, key_added, cells, restrict_to)
    return adata if copy else None


def _write(
    result: Result, adata: Any, key: str, cells: Any, restrict_to: tuple[str, Sequence[str]] | None
) -> None:
    """Replace all that an earlier call wrote under `key`."""
    import pandas as pd

    (task,) = result.tasks
    ids, codes = np.unique(result.tracked[task.name], return_inverse=True)
    names = [str(result.community_names.get(number, number)) for number in ids.tolist()]
    clusters = pd.Categorical.from_codes(codes, names)
    if restrict_to is not None:
        column, categories = restrict_to
        labels = adata.obs[column].astype(object).map(str, na_action="ignore").to_numpy(copy=True)
        labels[cells] = [f"{'-'.join(categories)},{name}" for name in clusters]
        clusters = pd.Categorical(labels, sorted(pd.Series(labels).dropna().unique(), key=natural))
    adata.obs[key] = clusters
    if task.confidence is not None:
        confidence = np.full(adata.n_obs, np.nan)
        confidence[cells] = task.confidence
        adata.obs[f"{key}_confidence"] = confidence
    elif f"{key}_confidence" in adata.obs:
        del adata.obs[f"{key}_confidence"]
    params = {
        "resolution": task.resolution,
        "random_state": result.seed,
        "objective": result.objective,
        "transform": result.transform,
        "effort": result.settings["effort"],
    }
    adata.uns[key] = {"params": params, "modularity": task.modularity}


def _in_our_terms(keywords: dict[str, Any], cells: Any) -> dict[str, Any]:
    """Translate the keywords of leidenalg and igraph into those of `solve`."""
    settings = {
        name: value
        for name, value in keywords.items()
        if value is not None and name not in _WITHOUT_EFFECT
    }
    if refused := [name for name in _REFUSED if name in settings]:
        raise InputError(
            f"annotate cannot honour {listing(refused)}: every cell counts as one, "
            "and the weights are those of the graph, which adjacency= can replace"
        )

    def rename(theirs: str, ours: str, value: Any) -> None:
        if ours in settings:
            raise InputError(f"{theirs} and {ours} say the same thing; give one")
        settings[ours] = value

    if "resolution_parameter" in settings:
        rename("resolution_parameter", "resolution", settings.pop("resolution_parameter"))
    if max_size := settings.pop("max_comm_size", 0):
        rename("max_comm_size", "max_size", max_size)
    if "initial_membership" in settings:
        labels = list(settings.pop("initial_membership"))
        if len(labels) != len(cells):
            raise InputError(
                f"initial_membership has {len(labels):,} labels for {len(cells):,} cells"
            )
        rename("initial_membership", "initial", dict(zip(cells.tolist(), labels, strict=True)))
    for name in "partition_type", "objective_function":
        if name in settings:
            rename(name, "objective", _objective(settings.pop(name)))
            # scanpy's default is 1 for CPM too, where ours is the graph's density.
            if not settings.get("auto") and "communities" not in settings:
                settings.setdefault("resolution", 1.0)
    return settings


def _objective(given: Any) -> str:
    """Our name for igraph's `objective_function` or leidenalg's `partition_type`."""
    name = str(getattr(given, "__name__", given)).removesuffix("VertexPartition").lower()
    if name not in ("modularity", "rbconfiguration", "cpm"):
        raise InputError(f"there is no objective like {given!r}; use modularity or CPM")
    return "cpm" if name == "cpm" else "modularity"


def _seed(given: Any) -> Any:
    """A seed from any of numpy's sources of randomness. `solve` checks anything else."""
    if isinstance(given, np.random.RandomState):
        return int(given.randint(2**31 - 1))
    if isinstance(given, np.random.Generator | np.random.BitGenerator | np.random.SeedSequence):
        return int(np.random.default_rng(given).integers(2**31 - 1))
    return given


def _by_position(given: Any, setting: str, adata: Any, chosen: Any) -> Any:
    """The labels of the `chosen` cells, by position. In `given`, text names a cell."""
    if isinstance(given, str) and given in adata.obs:
        given = adata.obs[given]
    if is_instance(given, "pandas.Series") and given.index.equals(adata.obs_names):
        given = given.tolist()
    given = load_if_result(given)
    if is_task_result(given) or hasattr(given, "tracked"):
        return given
    (partition, *others) = partitions_of(given, []).values()
    cells = list(range(adata.n_obs)) if partition.nodes is None else partition.nodes
    if others or len(cells) != len(partition.labels):
        return given
    if any(isinstance(cell, str) for cell in cells) and not adata.obs_names.is_unique:
        raise InputError(f"{setting} names cells, but obs_names repeat; see obs_names_make_unique")
    position = {name: at for at, name in enumerate(adata.obs_names)}
    labels, unknown, wanted = {}, [], {*chosen.tolist()}
    for cell, label in zip(cells, partition.labels.tolist(), strict=True):
        at = position.get(cell, -1) if isinstance(cell, str) else cell
        if label >= 0 and at in wanted:
            labels[at] = label if partition.names is None else partition.names[label]
        elif label >= 0 and at not in range(adata.n_obs):
            unknown.append(repr(cell))
    if not labels:
        raise InputError(
            f"{setting} labels none of the cells to cluster; name them as obs_names does"
        )
    if unknown and setting == "fixed":
        warn_caller(f"fixed has cells that adata lacks, which are ignored: {listing(unknown)}")
    return labels


def _neighbours(adata: Any, neighbors_key: str | None, obsp: str | None, adjacency: Any) -> Any:
    from scipy import sparse

    if sum(way is not None for way in (neighbors_key, obsp, adjacency)) > 1:
        raise InputError("neighbors_key, obsp and adjacency each name the graph; give one")
    if adjacency is None:
        if neighbors_key is not None and neighbors_key not in adata.uns:
            raise InputError(f"adata.uns has no {neighbors_key!r}; see scanpy.pp.neighbors")
        about = adata.uns.get(neighbors_key or "neighbors", {})
        key = obsp or about.get("connectivities_key", "connectivities")
        if key not in adata.obsp:
            raise InputError(
                f"adata.obsp has no {key!r} (it has {listing(list(adata.obsp)) or 'nothing'}); "
                "run scanpy.pp.neighbors first"
            )
        adjacency = adata.obsp[key]
    if np.shape(adjacency) != (adata.n_obs,) * 2:
        raise InputError(f"the graph has shape {np.shape(adjacency)}, for {adata.n_obs:,} cells")
    return sparse.csr_array(adjacency)


def _cells_of(adata: Any, key: str, categories: Sequence[str]) -> Any:
    if key not in adata.obs:
        raise InputError(f"restrict_to names {key!r}, which adata.obs lacks")
    if isinstance(categories, str) or not len(categories):
        raise InputError(f"restrict_to needs a list of categories, as in ({key!r}, ['0'])")
    values = adata.obs[key].astype(str)
    if missing := sorted(set(categories) - set(values), key=str):
        raise InputError(f"no cell has {listing(list(map(repr, missing)))} in adata.obs[{key!r}]")
    return np.flatnonzero(values.isin(categories))

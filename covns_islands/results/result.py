"""What a run returns: its record, with the ways out to tables and files and back."""

import os
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from covns_islands.base.files import StrPath
from covns_islands.base.text import counted, html_table
from covns_islands.graphs.spill_file import SpillFile
from covns_islands.reading.attributes import read_attributes
from covns_islands.results import summary
from covns_islands.results.across_tasks.nodes import numbers_of, together
from covns_islands.results.frames import to_pandas, to_pandas_matrix
from covns_islands.results.record import RunRecord
from covns_islands.results.statements import statements
from covns_islands.results.tables import columns
from covns_islands.results.task_result import TaskResult

__all__ = ["Result", "TaskResult", "load", "load_if_result", "load_spilling"]

# A notebook shows this many tasks from each end.
_END_ROWS = 8


class Result(RunRecord):
    """A `TaskResult` for each task of a run, by name or by position, and how the run went.

    `solve` and `load` make these. Each parameter is also an attribute.

    Parameters
    ----------
    tasks : tuple of TaskResult
        In the order of the graphs. A sweep goes through the graphs once for each resolution.
    graph_keys : tuple
        The key of each graph, as it was given.
    tracked : dict
        By task name, each node's community as an id that means the same in every task.
    settings : dict
        The keywords of `solve`, with the defaults filled in.
    stop_reason : str
        Why the search ended, such as "stagnation", "epochs", "time_limit" or "signal".
    epochs : int
        The number of epochs that the search took.
    search_seconds : float
        The time of the search, without reading, compiling and writing.
    migrations : numpy.ndarray
        A record for each migrant: its epoch, source, target, gain and work.
    rank_times : numpy.ndarray
        A record for each MPI rank: the seconds that it searched, waited and used a CPU.
    choice : Choice
        The transform and the coupling that the search used, and the trials that chose them.
    held_out_bits : float, optional
        With validation, what the communities tell about an arc that the search did not see.
    community_names : dict
        By tracked id, the labels that the user gave to fixed nodes, other than whole numbers.
    unused_id : int
        The first id that neither this result nor any that it grew from has used.
    attributes : NodeAttributes, optional
        The node attributes that were asked for.
    versions : dict
        The releases of this package, of Python and of the libraries that the run had loaded.
    files : dict
        The files that it, or a result that it grew from, was read from or saved in. Not saved.

    Examples
    --------
    >>> import covns_islands as ci
    >>> years = {"2023": ci.Graph("abcd", [0, 2], [1, 3]), "2024": ci.Graph("cdab", [0, 2], [1, 3])}
    >>> result = ci.solve(years, seed=1)
    >>> result["2024"].modularity
    0.5
    >>> {name: ids.tolist() for name, ids in result.tracked.items()}
    {'2023': [0, 0, 1, 1], '2024': [1, 1, 0, 0]}
    """

    def table(self, name: str = "memberships") -> Any:
        """One of the result's tables.

        Parameters
        ----------
        name : str, default "memberships"
            Such as "communities", "events" or "moves". docs/results.md lists them all, and so does
            the error for an unknown name.

        Returns
        -------
        pandas.DataFrame
            The table that `covns export --table` writes.
        """
        return to_pandas(columns(self, name))

    def summary(self) -> dict[str, Any]:
        """The run's findings and main figures, as `covns run --json` prints them.

        Returns
        -------
        dict
            Plain JSON values, with the sentences under "statements", and a dict for each task
            under "tasks".
        """
        return summary.summary(self)

    def allegiance(self, nodes: Iterable[Any] | None = None) -> Any:
        """How often each two nodes share a community.

        Parameters
        ----------
        nodes : iterable, optional
            The nodes of the rows and columns, in order. By default all, unless their matrix would
            take more than half of the memory, which raises `InputError`.

        Returns
        -------
        pandas.DataFrame
            For each two nodes, the share of the tasks with both in which they are in one community.
            It is NaN if no task has both.

        Examples
        --------
        >>> import covns_islands as ci
        >>> graphs = [ci.Graph("abcd", [0, 2], [1, 3]), ci.Graph("abcd", [0, 1], [2, 3])]
        >>> ci.solve(graphs, auto=False, seed=1).allegiance().loc["a"].tolist()
        [1.0, 0.5, 0.5, 0.0]
        """
        names = self.node_names
        numbers = np.arange(len(names)) if nodes is None else numbers_of(nodes, names.tolist())
        return to_pandas_matrix(names[numbers], together(self.tracked_tasks, numbers))

    def with_attributes(self, attributes: Any) -> "Result":
        """This result with other node attributes, for its tables, figures and report.

        Parameters
        ----------
        attributes : path, data frame, dict or None
            A table with a column of nodes, or a dict from each node to a dict of its values. Nodes
            may be missing. None removes the attributes.

        Returns
        -------
        Result
            A result with the same partitions. This one is unchanged.

        Examples
        --------
        >>> import covns_islands as ci
        >>> result = ci.solve(ci.Graph("abcd", [0, 2], [1, 3]), seed=1)
        >>> states = {"a": {"state": "TX"}, "b": {"state": "TX"}, "c": {"state": "OK"}}
        >>> table = result.with_attributes(states).table("communities")
        >>> table["state"].tolist(), table["state_share"].tolist()
        (['TX', 'OK'], [1.0, 0.5])
        """
        read = read_attributes(attributes, (task.graph for task in self.tasks))
        return self if read is self.attributes else replace(self, attributes=read)

    def _repr_html_(self) -> str:
        rows = summary.task_rows(self)
        notes = [f"{headline} {evidence}" for _, headline, evidence in statements(self)]
        if len(rows) > 1 + 2 * _END_ROWS:
            rows[1 + _END_ROWS : -_END_ROWS] = [["…"] * len(rows[0])]
        return html_table(f"{counted(len(self), 'task')}: {summary.last_line(self)}", rows, notes)

    def save(self, path: StrPath, *, overwrite: bool = False) -> None:
        """Write the whole result, with its graphs, to one HDF5 file that `load` reads back.

        Parameters
        ----------
        path : path
            The file to write.
        overwrite : bool, default False
            Replace the file if it exists. Even so, a run that a signal stopped never replaces a
            finished result, and an extension never replaces a file that has changed since it was
            read. Both raise `OutputError`.
        """
        from covns_islands.results import hdf5

        hdf5.save(self, path, overwrite=overwrite)


def load(path: StrPath) -> Result:
    """Read a result, and check that its scores are those of its graphs and partitions.

    Parameters
    ----------
    path : path
        A file that `Result.save` or `covns run` wrote, in this release or an earlier one.

    Returns
    -------
    Result
        The whole result, with its graphs.

    Examples
    --------
    >>> import covns_islands as ci
    >>> ci.solve(ci.Graph("abcd", [0, 2], [1, 3]), seed=1).save("pairs.h5")
    >>> ci.load("pairs.h5")[0].modularity
    0.5
    """
    from covns_islands.results import hdf5

    return hdf5.read(path, Result)


def load_spilling(path: StrPath, output: StrPath | None) -> Result:
    """`load`, with the arcs of a large family on disk beside `output`."""
    from covns_islands.results import hdf5

    return hdf5.read(path, Result, SpillFile(output).put)


def load_if_result(partition: Any) -> Any:
    """The result in an HDF5 file, if that is what `partition` names; else `partition` itself."""
    if not isinstance(partition, str | os.PathLike):
        return partition
    from h5py import is_hdf5

    is_result = os.fspath(partition).endswith((".h5", ".hdf5")) or is_hdf5(partition)
    return load(partition) if is_result else partition

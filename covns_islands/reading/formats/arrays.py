"""Files of arrays: numpy's .npy and .npz, scipy's sparse .npz, and MATLAB's .mat.

A variable that is a matrix makes a task, and a stack or cell array of matrices makes several.
Nodes and the tasks of a stack are numbered as the file's own program does: from 0, or from 1.
"""

import io
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse
from scipy.io import loadmat

from covns_islands.base.warning import ignoring_warnings
from covns_islands.reading.formats.objects import parse_array
from covns_islands.reading.formats.sizes import DeclaredSizes
from covns_islands.reading.options import advice
from covns_islands.reading.read_log import ReadLog, listed, quoted
from covns_islands.reading.shapes.contents import Contents, Several
from covns_islands.reading.shapes.matrix import numbered
from covns_islands.reading.shapes.network import named_by
from covns_islands.reading.source.objects import is_matrix_object

_BYTES_OF_AN_OBJECT = 1 << 14
_SPARSE_PARTS = "data", "ir", "jc"


def parse(data: bytes, log: ReadLog) -> Contents:
    is_matlab = data.startswith(b"MATLAB") or (b"\0" in data[:4] and not data.startswith(b"PK"))
    load = _hdf5_variables if data.startswith(b"MATLAB 7.3") else _matlab_variables
    remedy = "write it with numpy.save, numpy.savez or scipy.sparse.save_npz, with no objects"
    log.note("MATLAB" if is_matlab else "numpy")
    with log.translating("is not a sound file of arrays", "save it again" if is_matlab else remedy):
        loaded = (load if is_matlab else _numpy_variables)(data, DeclaredSizes(len(data), log))
        variables = dict(_flattened("", loaded))
        for value in variables.values():
            for matrix in value if isinstance(value, list) else [value]:
                stored = max(len(data), 2 * matrix.size)
                log.check_node_count(max(matrix.shape, default=0), stored)
                if hasattr(matrix, "check_format"):
                    # scipy trusts the indices, and would read past its arrays.
                    matrix.check_format(full_check=True)
                    matrix.eliminate_zeros()
        return _contents(variables, 1 if is_matlab else 0, log)


def _numpy_variables(data: bytes, sizes: DeclaredSizes) -> Any:
    if not data.startswith(b"PK"):
        sizes.check_npy(io.BytesIO(data), len(data))
        return np.load(io.BytesIO(data))
    archive = np.load(io.BytesIO(data))
    names = []
    for member in archive.zip.infolist():
        name = member.filename.removesuffix(".npy")
        if sizes.check_npy(archive.zip.open(member), member.file_size).hasobject:
            sizes.log.warn(
                f"left out {quoted(name)}, whose objects could run code; save it as numbers or str"
            )
        else:
            names.append(name)
    if {"format", "shape", "data"} <= {*archive}:
        size = max(len(data), 2 * archive["data"].size)
        sizes.log.check_node_count(max(archive["shape"].tolist()), size)
        return sparse.load_npz(io.BytesIO(data))
    return {name: archive[name] for name in names}


def _matlab_variables(data: bytes, sizes: DeclaredSizes) -> dict[str, Any]:
    with ignoring_warnings():
        sizes.check_matlab(data)
        variables = loadmat(io.BytesIO(data), simplify_cells=True)
    return {name: value for name, value in variables.items() if not name.startswith("__")}


def _hdf5_variables(data: bytes, sizes: DeclaredSizes) -> Any:
    """Version 7.3 is HDF5, with the axes reversed, and cells as references."""
    import h5py

    def array_of(dataset: Any) -> Any:
        sizes.check(dataset.shape, dataset.dtype.itemsize)
        return np.asarray(dataset[()])

    def value(item: Any) -> Any:
        # Cells may refer to one another without end, so each visit counts.
        sizes.check((), _BYTES_OF_AN_OBJECT)
        if "MATLAB_sparse" in item.attrs:
            data, rows, starts = (array_of(item.get(key, np.empty(0))) for key in _SPARSE_PARTS)
            shape = int(item.attrs["MATLAB_sparse"]), len(starts) - 1
            return sparse.csc_array((data, np.array(rows, int), np.array(starts, int)), shape)
        if isinstance(item, h5py.Group):
            return {name: value(item[name]) for name in item if not name.startswith("#")}
        array = array_of(item).T
        if h5py.check_ref_dtype(item.dtype):
            return [value(item.file[reference]) for reference in array.ravel("F")]
        if item.attrs.get("MATLAB_class") == b"char" and array.ndim == 2:
            return np.array(["".join(map(chr, row)) for row in array.tolist()]).squeeze()
        return array.squeeze()

    with h5py.File(io.BytesIO(data)) as opened:
        return value(opened)


def _flattened(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """Each array, or list of matrices, under a name such as Problem.A for a field of a struct."""
    if isinstance(value, np.ndarray) and value.dtype == object:
        value = list(value.ravel("F"))
    is_cells = isinstance(value, list) and not any(isinstance(item, dict) for item in value)
    if is_cells and {*map(np.ndim, value)} == {2}:
        yield name, value
    elif is_cells and not any(map(np.ndim, value)):
        yield name, np.array([*map(str, value)])
    elif isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value, 1):
            yield from _flattened(f"{name}.{key}".removeprefix("."), item)
    else:
        yield name, value if is_matrix_object(value) else np.asarray(value)


def _contents(variables: dict[str, Any], first: int, log: ReadLog) -> Contents:
    options, chosen = log.options, _chosen(variables, log)
    texts = {
        name: [entry.strip() for entry in value.astype(str).tolist()]
        for name, value in variables.items()
        if isinstance(value, np.ndarray) and value.ndim == 1 and value.dtype.kind in "US"
    }

    def names(count: int) -> list[str]:
        """The one list of so many different texts, or that which the options name; else numbers."""
        fitting = {key: text for key, text in texts.items() if len({*text}) == len(text) == count}
        numbers = numbered(count, first)
        if options.node_names is not None:
            return named_by(numbers, fitting, log)
        if len(fitting) != 1 or options.two_mode:
            return numbers
        log.note(f"nodes named by {next(iter(fitting))}")
        return next(iter(fitting.values()))

    log.note("from rows to columns")
    if left := [name for name in variables if name not in chosen and name not in texts]:
        log.note(f"not used: {listed(left, 6)}")
    stacks = {name: _graphs_first(variables[name], bool(first), log) for name in chosen}
    parts = [(name, parse_array(stack, log, first, names)) for name, stack in stacks.items()]
    return Several("variable", parts, keeps_name=False) if len(variables) > 1 else parts[0][1]


def _chosen(variables: dict[str, Any], log: ReadLog) -> list[str]:
    """The variables that the options name, or those that are square, or else a lone table."""
    options = log.options
    if options.sheet is not None:
        names = str(options.sheet).split(",")
        if not {*names} <= {*variables}:
            raise log.error(
                f"has no variable {quoted(options.sheet)}; choose from {listed([*variables])}"
            )
        return names
    if "Problem.A" in variables:
        return ["Problem.A"]  # The SuiteSparse collection keeps other matrices beside it.
    shapes = {
        name: one.shape
        for name, value in variables.items()
        if (one := value[0] if isinstance(value, list) else value).dtype.kind not in "US"
    }
    tables = [name for name, shape in shapes.items() if len(shape) > 1 or len(variables) == 1]
    square = [
        name
        for name, shape in shapes.items()
        if len(shape) > 1 and (shape[0] == shape[1] or shape[-2] == shape[-1])
    ]
    if options.two_mode or options.format == "edges" or options.names_columns:
        square = tables
    if not square and len(tables) != 1:
        shown = listed([*variables]) or "nothing"
        raise log.no_graph(
            f"has no square matrix among {shown}; to read another, name it with {advice('sheet')}"
        )
    # A workspace also holds distances, results and the like. A series is numbered, as A1 and A2.
    if len({re.sub(r"\d+", "", name) for name in square}) > 1:
        raise log.error(
            f"has several matrices, {listed(square)}; choose with {advice(sheet=square[0])}, or "
            f"take several as tasks with {advice(sheet=','.join(square[:12]))}"
        )
    return square or tables


def _graphs_first(value: Any, is_matlab: bool, log: ReadLog) -> Any:
    """A stack, with its graphs along the first axis. MATLAB's habit is the last, and numpy's not.

    The shape decides, or in a cube, which way the matrices are symmetric.
    """
    if not isinstance(value, np.ndarray) or value.ndim != 3 or value.dtype.kind not in "biuf":
        return value
    moved = np.moveaxis(value, -1, 0)
    fits = [stack.shape[1] == stack.shape[2] for stack in (value, moved)]
    if all(fits):
        fits = [np.allclose(cube, cube.mT, equal_nan=True) for cube in (value, moved)]
    last = is_matlab if fits[0] == fits[1] or log.options.two_mode else fits[1]
    return moved if last else value

"""Stacks of matrices in every container, and matrices with missing values."""

from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from scipy import io, sparse

import covns_islands as ci

STACK = np.random.default_rng(0).integers(9, size=(3, 5, 5)) * (1 - np.eye(5))
NAMES = [*"vwxyz"]
NUMBERED = {f"A{at}": matrix for at, matrix in enumerate(STACK)}


def matrices(given, **options):
    return np.array([graph.to_scipy().toarray() for graph in ci.read(given, **options).values()])


def cells(items):
    array = np.empty(len(items), object)
    array[:] = list(items)
    return array


def text(separator=" ", above="", labels=False):
    frames = (pd.DataFrame(matrix, NAMES, NAMES) for matrix in STACK)
    return above.join(
        matrix.to_csv(sep=separator, header=labels, index=labels) for matrix in frames
    )


def save_version_7_3(path, stored):
    """MATLAB's layout: a header, reversed axes, references for cells, and groups if sparse."""
    with h5py.File(path, "w", userblock_size=512) as file:
        if stored == "dense":
            file["A"] = np.moveaxis(STACK, 0, -1).T
        else:
            for at, matrix in enumerate(map(sparse.csc_array, STACK)):
                group = file.create_group(f"#refs#/{at}")
                group.update({"data": matrix.data, "ir": matrix.indices, "jc": matrix.indptr})
                group.attrs["MATLAB_sparse"] = 5
            references = [[matrix.ref] for matrix in file["#refs#"].values()]
            file.create_dataset("A", data=references, dtype=h5py.ref_dtype)
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


WRITERS = {
    "first.npy": lambda path: np.save(path, STACK),
    "last.npy": lambda path: np.save(path, np.moveaxis(STACK, 0, -1)),
    "stack.npz": lambda path: np.savez_compressed(path, A=STACK, times=[1, 2, 3]),
    "each.npz": lambda path: np.savez(path, *STACK),
    "stack.mat": lambda path: io.savemat(path, {"A": np.moveaxis(STACK, 0, -1), "gamma": 1.0}),
    "cells.mat": lambda path: io.savemat(path, {"A": cells([*map(sparse.csc_array, STACK)])}),
    "dense cells.mat": lambda path: io.savemat(path, {"A": cells([*STACK])}),
    "struct.mat": lambda path: io.savemat(path, {"net": NUMBERED}),
    "old.mat": lambda path: io.savemat(path, NUMBERED, format="4"),
    "dense 7.3.mat": lambda path: save_version_7_3(path, "dense"),
    "cells 7.3.mat": lambda path: save_version_7_3(path, "cells"),
    "labelled.csv": lambda path: Path(path).write_text(text(",", "\n", labels=True)),
}


@pytest.mark.parametrize("name", WRITERS)
def test_each_matrix_of_a_file_is_a_task(name):
    WRITERS[name](name)
    assert np.array_equal(matrices(name), STACK)


def test_files_of_several_matrices_may_be_read_together():
    for name in "first.npy", "each.npz":
        WRITERS[name](name)
    assert np.array_equal(matrices(["first.npy", "each.npz"]), [*STACK, *STACK])


@pytest.mark.parametrize("between", ["", "\n", "# next\n"])
def test_bare_matrices_below_one_another_need_their_format(between):
    Path("g.txt").write_text(text(" ", between))
    with pytest.raises(ci.InputError, match="could be a matrix; pass format='matrix'"):
        ci.read("g.txt")
    assert np.array_equal(matrices("g.txt", format="matrix"), STACK)


def test_a_task_column_names_the_matrices():
    frames = {year: pd.DataFrame(matrix, NAMES, NAMES) for year, matrix in enumerate(STACK, 2001)}
    pd.concat(frames, names=["year", "node"]).to_csv("g.csv")
    assert list(ci.read("g.csv", format="matrix", task="year")) == ["2001", "2002", "2003"]
    assert np.array_equal(matrices("g.csv", format="matrix", task="year"), STACK)


def test_a_cube_has_its_graphs_along_the_axis_that_makes_them_symmetric():
    cube = (STACK + STACK.swapaxes(1, 2))[:, :3, :3]
    np.save("last.npy", np.moveaxis(cube, 0, -1))
    io.savemat("first.mat", {"A": cube})
    assert np.array_equal(matrices("last.npy"), cube) and np.array_equal(
        matrices("first.mat"), cube
    )


def test_nodes_have_the_files_names_or_its_programs_numbers():
    np.savez("g.npz", A=STACK[0], B=STACK[1], regions=NAMES)
    io.savemat("g.mat", {"A": STACK[0], "regions": cells(NAMES)})
    io.savemat("bare.mat", {"A": STACK[0]})
    assert ci.read("g.npz", sheet="A,B")["B"].nodes == ci.read("g.mat")["g"].nodes == NAMES
    assert ci.read("bare.mat")["bare"].nodes == [*"12345"]
    assert np.array_equal(matrices("g.npz", sheet="B"), STACK[1:2])


def test_a_workspace_needs_its_variable_named_but_a_suitesparse_problem_does_not():
    io.savemat("work.mat", {"A": STACK[0], "distances": STACK[1]})
    with pytest.raises(ci.InputError, match="choose with sheet='A'"):
        ci.read("work.mat")
    io.savemat("problem.mat", {"Problem": {"Zeros": STACK[1], "A": STACK[0]}})
    for read in matrices("work.mat", sheet="A"), matrices("problem.mat"):
        assert np.array_equal(read, STACK[:1])


def test_an_array_of_edges_needs_its_format():
    np.save("g.npy", [[0, 1, 0.5], [1, 2, 2], [2, 0, 1], [2, 3, 1]])
    with pytest.raises(ci.InputError, match="pass format='edges'"):
        ci.read("g.npy")
    graph = ci.read("g.npy", format="edges")["g"]
    assert (graph.nodes, graph.total_weight) == ([*"0123"], 4.5)


def test_an_error_says_which_matrix():
    stack = STACK.copy()
    stack[2, 0, 1] = -1
    np.save("g.npy", stack)
    np.savetxt("g.txt", stack.reshape(-1, 5))
    places = [
        (stack, "matrix 2"),
        ([*stack], "graph '2'"),
        ("g.npy", "matrix 2"),
        ("g.txt", "matrix 3, line 11"),
    ]
    for given, place in places:
        with pytest.raises(ci.InputError, match=f"{place}.*negative"):
            ci.read(given, format="matrix")


@pytest.mark.parametrize("name", ["first.npy", "stack.npz", "stack.mat", "cells 7.3.mat"])
def test_a_truncated_file_is_refused(name):
    WRITERS[name](name)
    Path(name).write_bytes(Path(name).read_bytes()[:200])
    with pytest.raises(ci.InputError, match=r"not a sound file|truncated"):
        ci.read(name)


def test_pickled_objects_are_never_loaded():
    np.save("g.npy", cells([STACK[0], STACK[1, :2, :2]]))
    with pytest.raises(ci.InputError, match="with no objects"):
        ci.read("g.npy")


@pytest.mark.parametrize("form", ["array", "frame", "text"])
def test_a_node_with_no_values_is_isolated_and_an_infinite_diagonal_is_no_loop(form):
    series = np.random.default_rng(0).normal(size=(5, 20))
    series[2] = 0
    with np.errstate(all="ignore"):
        z = np.arctanh(np.corrcoef(series).round(6))
    pd.DataFrame(z, NAMES, NAMES).to_csv("g.csv", na_rep="n/a")
    given = {"array": z, "frame": pd.DataFrame(z, NAMES, NAMES), "text": "g.csv"}[form]
    assert np.allclose(matrices(given, objective="signed")[0], np.nan_to_num(z, posinf=0))
    z[0, 1] = np.nan
    with pytest.raises(ci.InputError, match=r"from 0 to 1: the weight is NaN.*pass drop_missing"):
        ci.read(z, objective="signed")

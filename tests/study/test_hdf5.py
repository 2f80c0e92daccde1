from functools import partial
from itertools import pairwise
from pathlib import Path

import h5py
import numpy as np
import pytest

from covns_islands import Graph, InputError, generate, solve
from covns_islands.scoring import modularity
from covns_islands.study.conduct import conduct
from covns_islands.study.curves import convergence
from covns_islands.study.design import Design, Part
from covns_islands.study.hdf5 import load_study, save_study
from covns_islands.study.record import Study
from covns_islands.study.tables import summary, tables

# Written by `covns study` at format version 1. Never write it again: it stands for users' files.
VERSION_1 = Path(__file__).with_name("study-v1.h5")
GRAPHS = {
    "année/1": generate("oi", seed=1)["OI_50_8"],
    "=2": Graph(["é", "b", "01"], [0, 1], [1, 2], directed=False),
}
DESIGN = Design.checked(
    GRAPHS, ["svns", "covns"], runs=3, seed=1, evaluations=400, resolution=[1, 2]
)


@pytest.fixture(scope="module")
def study():
    study = Study(DESIGN)
    conduct(study, partial(solve, GRAPHS, workers=1))
    return study


def test_a_study_comes_back_whole(study, tmp_path):
    save_study(study, tmp_path / "study.h5")
    loaded = load_study(tmp_path / "study.h5")
    np.testing.assert_equal(vars(loaded), vars(study))
    assert loaded.design.methods == ["svns", "covns"]
    assert tables(loaded) == tables(study)


def test_a_study_stopped_before_its_first_run_comes_back(tmp_path):
    save_study(Study(DESIGN, Part(2, 3)), tmp_path / "study.h5")
    loaded = load_study(tmp_path / "study.h5")
    assert vars(loaded) == vars(Study(DESIGN, Part(2, 3)))
    assert summary(loaded)["mean"] == {}
    assert [table.rows for table in tables(loaded).values()] == [[]] * 5
    assert not convergence(loaded).axes[0].lines


def test_plain_h5py_reads_the_scores_and_the_best_partitions(study, tmp_path):
    save_study(study, tmp_path / "study.h5")
    with h5py.File(tmp_path / "study.h5") as file:
        assert (file.attrs["format_version"], file.attrs["kind"]) == (4, "study")
        scores = file["methods/covns/modularity"][:]
        first = slice(*file["tasks/offsets"][:2])
        assert file["tasks/nodes"].asstr()[first].tolist() == GRAPHS["année/1"].nodes
        labels = file["methods/covns/best_labels"][first]
    assert scores.shape == (3, 4)
    assert modularity(GRAPHS["année/1"], labels) == scores[:, 0].max()


def test_a_flipped_bit_or_a_cut_is_an_error(study, tmp_path):
    path = tmp_path / "study.h5"
    save_study(study, path)
    sound = path.read_bytes()
    flipped = bytearray(sound)
    with h5py.File(path) as file:
        flipped[file["methods/covns/modularity"].id.get_chunk_info(0).byte_offset] ^= 1
    for damaged in (flipped, sound[: len(sound) // 2]):
        path.write_bytes(damaged)
        with pytest.raises(InputError, match="damaged"):
            load_study(path)


def test_a_file_of_format_version_one_opens_whole():
    study = load_study(VERSION_1)
    assert study.complete
    assert study.design.methods == ["covns", "svns", "covns-plus"]
    assert [task.name for task in study.tasks] == [f"drift_{number}" for number in range(1, 6)]
    assert study.tasks[0].nodes == [str(node) for node in range(1, 21)]
    assert set(study.versions) >= {"covns-islands", "numpy"}
    for method, runs in study.runs.items():
        assert [run.seed for run in runs] == [study.design.seed_of(method, at) for at in (1, 2)]
        assert len(study.best_labels[method]) == 20 * 5
        assert all(run.history["modularity"][-1] == run.modularity[-1] for run in runs)
    assert summary(study)["ranks"]["covns-plus"] == 1
    assert [len(table.rows) for table in tables(study).values()] == [5, 5, 5, 3, 3]
    assert len(convergence(study).axes) == 2


@pytest.mark.parametrize("span", [1.2, 4, 9, 40, 1e4])
def test_tick_labels_stay_apart_however_short_the_runs(span):
    study = load_study(VERSION_1)
    for runs in study.runs.values():
        for run in runs:
            tasks = run.history["task"]
            run.history["seconds"] = np.where(np.diff(tasks, prepend=-1), 0.002, 0.002 * span)
    figure = convergence(study)
    figure.draw_without_rendering()
    for axes in figure.axes:
        least, most = axes.get_xlim()
        labels = [
            label
            for label in axes.get_xticklabels(which="both")
            if label.get_text() and least <= label.get_position()[0] <= most
        ]
        edges = sorted(tuple(label.get_window_extent().intervalx) for label in labels)
        assert edges
        assert all(left[1] < right[0] for left, right in pairwise(edges))

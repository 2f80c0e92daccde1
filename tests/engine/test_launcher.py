import os

import pytest

from covns_islands import InputError
from covns_islands.engine.launcher import default_threads, launch

STEP = {"SLURM_PROCID": "2", "SLURM_STEP_NUM_TASKS": "4"}


@pytest.mark.parametrize(
    ("variables", "rank", "size"),
    [
        pytest.param({}, 0, 1, id="no launcher"),
        pytest.param({"SLURM_PROCID": "0", "SLURM_NTASKS": "8"}, 0, 1, id="batch script"),
        pytest.param(STEP, 2, 4, id="srun"),
        pytest.param({**STEP, "PMI_RANK": "5", "PMI_SIZE": "6"}, 5, 6, id="mpirun in a step"),
        pytest.param({"OMPI_COMM_WORLD_RANK": "1", "OMPI_COMM_WORLD_SIZE": "3"}, 1, 3, id="open"),
        pytest.param({"PMIX_RANK": "3"}, 3, 0, id="size unknown"),
        pytest.param({"PMI_ID": "1", "PMI_PORT": "localhost:1"}, 1, 0, id="pmi port"),
        pytest.param({**STEP, "SLURM_PROCID": "0", "SLURM_PTY_PORT": "1"}, 0, 1, id="shell"),
        pytest.param({**STEP, "COVNS_USE_MPI": "off"}, 0, 1, id="forced off"),
        pytest.param({"COVNS_USE_MPI": "on"}, 0, 0, id="forced on"),
    ],
)
def test_the_innermost_launcher_gives_rank_and_size(monkeypatch, variables, rank, size):
    monkeypatch.setattr(os, "environ", variables)
    assert launch()[:2] == (rank, size)


def test_a_switch_that_is_neither_on_nor_off_is_refused(monkeypatch):
    monkeypatch.setenv("COVNS_USE_MPI", "pmix")
    with pytest.raises(InputError, match="COVNS_USE_MPI must be on or off"):
        launch()


@pytest.mark.parametrize(
    ("given", "ranks", "threads"),
    [(None, 1, 8), (None, 2, 1), ("4", 2, 4), ("4", 1, 4), ("16", 2, 8)],
)
def test_a_rank_uses_the_cpus_that_slurm_gave_it(monkeypatch, given, ranks, threads):
    step = {"SLURM_STEP_ID": "0", "SLURM_CPUS_PER_TASK": given}
    monkeypatch.setattr(os, "environ", step if given else {})
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(8)), raising=False)
    assert default_threads(ranks) == threads

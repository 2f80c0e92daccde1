import os

import pytest

from covns_islands.engine.launcher import launch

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
    ],
)
def test_the_innermost_launcher_gives_rank_and_size(monkeypatch, variables, rank, size):
    monkeypatch.setattr(os, "environ", variables)
    assert launch()[:2] == (rank, size)

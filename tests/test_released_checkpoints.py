"""Checkpoints that a release wrote, after 6 of 8 epochs. They are never written again."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import covns_islands as ci
from covns_islands.engine import checkpoint

SETTINGS = {"epochs": 8, "resume": True}


def graphs():
    """By formula, since no random generator promises the same numbers for ever."""
    family = {}
    for count in (60, 66, 72):
        sources = np.arange(count).repeat(3)
        targets = (sources * np.tile([1, 7, 11], count) + np.tile([1, 2, 5], count)) % count
        family[f"size {count}"] = ci.Graph(range(count), sources, targets, 1 + sources % 4)
    return family


@pytest.mark.parametrize("method", ["covns-plus", "covns"])
def test_a_checkpoint_of_version_1_is_resumed_with_all_that_it_held(method, tmp_path):
    path = shutil.copy(Path(__file__).with_name("checkpoints") / f"{method}-v1.h5", tmp_path)
    stored = checkpoint.read(path).ledger
    result = ci.solve(graphs(), method=method, checkpoint=path, **SETTINGS)
    assert (result.seed, stored["epoch"], result.epochs) == (5, 6, 8)
    for task, score in zip(result.tasks, stored["scores"], strict=True):
        assert task.modularity >= score - 1e-9 > 0
    earlier = result.migrations[result.migrations["epoch"] <= 6]
    assert earlier["gain"].tolist() == stored["migrations"]["gain"].tolist() != []

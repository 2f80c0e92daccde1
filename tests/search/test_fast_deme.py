"""Resuming the effort "fast", which takes several steps on a large problem."""

import numpy as np
import pytest

import covns_islands as ci
from covns_islands.model.problem import Problem
from covns_islands.model.task import Task
from covns_islands.search.fast_deme import FastDeme


@pytest.mark.parametrize("taken", [1, 20])
def test_a_restored_search_ends_with_the_same_labels_however_many_steps_it_had_taken(taken):
    """A checkpoint of an earlier release can record more steps than this one takes."""
    shape = {"graphs": 1, "nodes": 52_000, "communities": 520, "degree": 10, "mixing": 0.2}
    (graph,) = ci.generate("drift", seed=1, **shape).values()
    whole, resumed = (
        FastDeme(Problem.of([Task("task", graph)]), np.random.SeedSequence(0)) for _ in range(2)
    )
    assert whole.evolve(1) == 0
    resumed.restore({**whole.save(), "taken": np.array(taken)})
    for deme in whole, resumed:
        while not deme.evolve(1):
            pass
    assert np.array_equal(resumed.emit(), whole.emit())

import numpy as np
import pytest

from covns_islands.engine import evolve_islands
from examples import tours
from tests.launching import ROOT, python, run

TOURS = ROOT / "examples/tours.py"


@pytest.fixture
def days():
    return tours.days()


@pytest.mark.mpi
def test_tours_are_the_same_under_mpirun_and_shorter_with_migration():
    printed = run(python(TOURS, ranks=3)).stdout
    assert printed == run(python(TOURS)).stdout
    alone, trading = (sum(map(float, line.split()[1:])) for line in printed.splitlines())
    assert trading < alone


def test_each_tour_visits_its_cities_once_and_is_as_long_as_reported(days):
    outcome = evolve_islands(days, seed=1, epochs=5, migration="ring")
    assert outcome.migrations["gain"].max() > 0
    for day, tour, score in zip(days, outcome.solutions, outcome.scores, strict=True):
        places, cities = day.build.args
        assert sorted(tour) == sorted(cities)
        assert -score == pytest.approx(np.hypot(*(places[tour] - places[np.roll(tour, 1)]).T).sum())


def test_a_restored_deme_goes_on_as_the_saved_one_does(days):
    saved, restored = (days[0].build(np.random.SeedSequence(1)) for _ in range(2))
    saved.evolve(1)
    restored.restore(saved.save())
    assert [restored.evolve(1) for _ in range(20)] == [saved.evolve(1) for _ in range(20)]
    assert restored.emit().tolist() == saved.emit().tolist()

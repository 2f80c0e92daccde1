"""Related travelling-salesman tours on the island engine. docs/own-problem.md explains it.

    python examples/tours.py
    mpirun -n 4 python examples/tours.py

A courier visits most of the same cities each day, so a good tour for one day is a good start for
another. Each day is a task, with a deme of one tour, improved by iterated 2-opt.
"""

from collections.abc import Mapping
from functools import partial

import numpy as np
from numpy.typing import NDArray

from covns_islands.engine import Blueprint, Receipt, evolve_islands

Tour = NDArray[np.int64]

DAYS, CITIES, VISITED = 6, 120, 110


class TourDeme:
    """A tour lists cities by their numbers on the common map. A unit of work is one 2-opt scan."""

    def __init__(self, places: NDArray[np.float64], cities: Tour, seed: np.random.SeedSequence):
        self.distance = np.linalg.norm(places[:, None] - places, axis=2)
        self.cities = cities
        self.key = seed.generate_state(4).tolist()
        self.steps = 0
        self.tour = np.random.default_rng(seed).permutation(cities)

    @property
    def score(self) -> float:
        return -self.length(self.tour)

    def evolve(self, work: int) -> int:
        """Swap two stretches of the tour, and descend. The engine calls again if work is left."""
        self.steps += 1
        # A stream for each step leaves only a counter to save.
        random = np.random.default_rng([*self.key, self.steps])
        cuts = np.sort(random.choice(len(self.tour), 3, replace=False))
        first, second, third, last = np.split(self.tour, cuts)
        return self.offer(np.concatenate([first, third, second, last]))

    def emit(self) -> Tour:
        return self.tour

    def receive(self, migrant: Tour) -> Receipt:
        """Skip the cities that are not on this day's list, and insert the missing ones cheaply."""
        tour = migrant[np.isin(migrant, self.cities)]
        for city in np.setdiff1d(self.cities, tour):
            before = np.roll(tour, 1)
            detours = self.distance[city, before] + self.distance[city, tour]
            tour = np.insert(tour, np.argmin(detours - self.distance[before, tour]), city)
        promise = min(self.length(self.tour) / self.length(tour), 1.0)
        return Receipt(self.offer(tour), promise)

    def save(self) -> dict[str, Tour]:
        return {"tour": self.tour, "steps": np.array(self.steps)}

    def restore(self, state: Mapping[str, Tour]) -> None:
        self.tour, self.steps = state["tour"], int(state["steps"])

    def length(self, tour: Tour) -> float:
        return float(self.distance[tour, np.roll(tour, 1)].sum())

    def offer(self, tour: Tour) -> int:
        """Reverse stretches of `tour` while that shortens it, and keep it if it is the best."""
        scans = 0
        while True:
            scans += 1
            after = np.roll(tour, -1)
            old = self.distance[tour, after]
            new = self.distance[np.ix_(tour, tour)] + self.distance[np.ix_(after, after)]
            savings = np.triu(old[:, None] + old - new, 2)
            start, end = divmod(int(savings.argmax()), len(tour))
            if savings[start, end] < 1e-9:
                break
            tour[start + 1 : end + 1] = tour[end:start:-1]
        if self.length(tour) < self.length(self.tour) - 1e-9:
            self.tour = tour
        return scans


def days() -> list[Blueprint]:
    random = np.random.default_rng(0)
    places = random.random((CITIES, 2))
    lists = [random.choice(CITIES, VISITED, replace=False) for _ in range(DAYS)]
    return [Blueprint(partial(TourDeme, places, cities), work=40) for cities in lists]


def main() -> None:
    from mpi4py import MPI

    # Every rank makes the same calls, and rank 0 alone gets the outcomes.
    for migration in ("none", "adaptive"):
        outcome = evolve_islands(
            days(), seed=1, epochs=15, migration=migration, comm=MPI.COMM_WORLD
        )
        if outcome is not None:
            print(f"{migration:>8}:", *(f"{-score:.4f}" for score in outcome.scores))


if __name__ == "__main__":
    main()

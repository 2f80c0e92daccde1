"""A problem with no graphs and no numba: guess a hidden vector. Related tasks hide similar ones."""

import os
import signal
import time
import weakref
from typing import NamedTuple

import numpy as np

from covns_islands.engine import Blueprint, Receipt
from covns_islands.engine.driver import drive
from covns_islands.engine.job import Job, Rules
from covns_islands.engine.loop import run_job
from covns_islands.engine.transport import Transport

WORK = 20
_puzzles = weakref.WeakSet()


class Puzzle:
    """`burn` is the CPU time that each call of `evolve` wastes, which no count of work shows."""

    def __init__(self, hidden, burn=0.0):
        self.hidden, self.burn = hidden, burn

    def __setstate__(self, state):
        vars(self).update(state)
        _puzzles.add(self)

    def build(self, seed):
        return Guesser(self, seed)


class Find(NamedTuple):
    """A deme's answer, and where it was found. `puzzles` counts those that its rank was sent."""

    guess: list[int]
    pid: int
    restored: bool
    puzzles: int


class Guesser:
    # This process has a signal once its demes have taken so many steps.
    steps_to_signal = None

    def __init__(self, puzzle, seed):
        self.puzzle, self.restored = puzzle, False
        self.key = seed.generate_state(2)
        self.steps = 0
        self.guess = self._stream().integers(10, size=len(puzzle.hidden))

    @property
    def score(self):
        return float(np.mean(self.guess == self.puzzle.hidden))

    def evolve(self, work):
        self._count_step()
        until = time.thread_time() + self.puzzle.burn
        while time.thread_time() < until:
            pass
        stream, work = self._stream(), min(work, WORK // 2)
        self._try(stream.integers(len(self.guess), size=work), stream.integers(10, size=work))
        return work

    def emit(self):
        return self.guess.copy()

    def receive(self, migrant):
        self._count_step()
        shared = min(len(migrant), len(self.guess))
        self._try(np.arange(shared), migrant[:shared])
        return Receipt(3)

    def save(self):
        return {"guess": self.guess, "steps": np.array(self.steps)}

    def restore(self, state):
        self.guess, self.steps, self.restored = state["guess"].copy(), int(state["steps"]), True

    def find(self):
        return Find(self.guess.tolist(), os.getpid(), self.restored, len(_puzzles))

    def _count_step(self):
        if Guesser.steps_to_signal is not None:
            Guesser.steps_to_signal -= 1
            if Guesser.steps_to_signal == 0:
                os.kill(os.getpid(), signal.SIGTERM)

    def _stream(self):
        self.steps += 1
        return np.random.default_rng([*self.key, self.steps])

    def _try(self, places, values):
        right = self.puzzle.hidden[places] == values
        self.guess[places[right]] = values[right]


def blueprints(count, length=200, burn=lambda island: 0.0):
    """Puzzles of growing length that agree in four places out of five."""
    stream = np.random.default_rng(0)
    common = stream.integers(10, size=length + count)
    variants = np.where(stream.random((count, len(common))) < 0.1, 9 - common, common)
    return [
        Blueprint(Puzzle(variant[: length + island], burn(island)).build, WORK)
        for island, variant in enumerate(variants)
    ]


def job(islands, *, workers=1, seed=1, **rules):
    return Job(islands, Rules(seed, **rules), Guesser.find, workers)


def alone(job):
    return drive(lambda ranks: run_job(job, ranks), Transport())


def course(outcome):
    """All of an outcome that must not depend on ranks, threads or interruptions."""
    return (
        [find.guess for find in outcome.solutions],
        outcome.scores,
        outcome.work,
        outcome.epochs,
        outcome.stop_reason,
        outcome.migrations.tolist(),
    )

"""A planned search: its islands, and how their outcome becomes an answer for each task."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from covns_islands.engine.job import Job, Outcome
from covns_islands.model.task import Answer

# An epoch, the seconds and the work at its end, and a score.
HistoryRow = tuple[int, float, int, float]


@dataclass(frozen=True)
class Search:
    """A method applied to some tasks. Island i works on problem `problem_of[i]`.

    A problem is one task, or those that are coupled: `tasks_of` has their positions. The job
    harvests an answer for each from a finished deme.

    The islands of a problem are rivals, and the best one's answer counts. With `join`, each holds
    a part instead, and their scores add up.
    """

    job: Job
    problem_of: list[int]
    tasks_of: Sequence[Sequence[int]]
    join: Callable[[Sequence[Any]], list[Answer]] | None = None

    @property
    def islands_of(self) -> list[list[int]]:
        islands: list[list[int]] = [[] for _ in self.tasks_of]
        for island, problem in enumerate(self.problem_of):
            islands[problem].append(island)
        return islands

    def score_of(self, scores: Iterable[float]) -> float:
        """A problem's score, given those of its islands."""
        return sum(scores) if self.join else max(scores)

    def answers(self, solutions: Sequence[Any], scores: Sequence[float]) -> list[Answer]:
        """An answer for each task, given what the islands harvested."""
        answers = []
        for team in self.islands_of:
            if self.join is None:
                answers += solutions[max(team, key=scores.__getitem__)]
            else:
                answers += self.join([solutions[island] for island in team])
        return answers

    def histories(self, outcome: Outcome) -> list[list[HistoryRow]]:
        """For each problem, a row for every epoch in which its score rose."""
        histories: list[list[HistoryRow]] = [[] for _ in self.tasks_of]
        latest, sums = [0.0] * len(self.problem_of), [0.0] * len(histories)
        for island, epoch, seconds, work, score in outcome.improvements.tolist():
            problem = self.problem_of[island]
            if self.join:
                sums[problem] += score - latest[island]
                latest[island], score = score, sums[problem]
            history = histories[problem]
            if not history or score > history[-1][-1]:
                if history and history[-1][0] == epoch:
                    history.pop()
                history.append((epoch, seconds, work, score))
        return histories


SearchRunner = Callable[[Job], Outcome]

"""Looking for the best transform, resolution and coupling, by varying one of them at a time."""

import math
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from functools import cache
from typing import NamedTuple

import numpy as np

from covns_islands.base.settings import ALL
from covns_islands.model.choice import LEAST_PERSISTENCE, Candidate, transformed
from covns_islands.model.transforms import Transform, absolute_strengths
from covns_islands.selection.cross_validation import CrossValidation, Score
from covns_islands.selection.holdout import is_dense

# The exponents of a coupling. At the strongest a tie weighs as much as a median node's arcs in one
# graph, so a node still moves if its arcs in a few graphs say so.
_UNCOUPLED, _WEAKEST, _FIRST, _STRONGEST = -math.inf, -6.0, -2.0, 0.0
_LIMITS = {"resolution": (-10.0, 20.0), "coupling": (_WEAKEST, _STRONGEST)}
# Steps of the resolution. A dense graph goes from one community to many within a narrow range, and
# gets two steps more.
_FIRST_STEP, _FINEST = 2.0, 0.5
_SCAN = -2.0, -1.0, 1.0, 2.0
# For nested communities, these steps from the best resolution are tried as well.
_OTHER_SCALES = -4.0, -2.0, 2.0, 4.0
# Two partitions are at the same scale if their numbers of communities are within this factor.
_SAME_SCALE = 1.1
# A point with other communities and this share of the best score may lie below a higher peak.
_PROMISING = 0.8
# A resolution with this share of a lucky trial's score may be the better one.
_NEAR = 0.95
# Only coupled graphs can say what changed, so graphs apart count with this share of their score.
_UNCOUPLED_SHARE = 0.9
# Searches that agree this well owe nothing to luck.
_SURE = 0.98
# The luck of a search changes a score by about this share, however many arcs are held out.
_LEAST_NOISE = 0.01


class Point(NamedTuple):
    """A transform's name, and the exponents of 2 by which two settings differ from their units.

    The units are the objective's default resolution, and the median strength of a node.
    """

    transform: str
    resolution: float = 0.0
    coupling: float = _FIRST


class OutOfTime(Exception):
    """The trials have used their share of the time limit."""


def merit(validation: CrossValidation, score: Score) -> float:
    """What the rule of choice maximises. It is rounded, so that equal partitions tie exactly."""
    if score.persistence < LEAST_PERSISTENCE:
        return -1.0
    return round(validation.mean(score.bits) * validation.mean(score.agreement), 10)


def noise(validation: CrossValidation, best: float) -> float:
    """The gap below the score `best` that chance could explain: a near tie."""
    return max(_LEAST_NOISE * best, math.sqrt(max(best, 0) / max(validation.pairs[1], 1)))


def moves_predict(validation: CrossValidation, candidate: Candidate) -> bool:
    """Whether its labels predict clearly better than if no node ever moved.

    A weak coupling can score best just because it makes the search easier. This asks the data.
    """
    (score,) = validation.scores([candidate])
    bits = validation.mean(score.bits)
    return bits - validation.bits_without_moves(candidate) > noise(validation, bits)


class Ascent:
    """A coordinate ascent through `transforms`, and through the settings that are `varied`.

    `tried` has the score of each point that it has visited.
    """

    def __init__(
        self,
        validation: CrossValidation,
        transforms: Mapping[str, Transform],
        varied: Collection[str],
    ) -> None:
        self.validation, self._transforms, self._varied = validation, transforms, varied
        self.tried: dict[Point, Score] = {}
        self._merit = cache(self._merit_of)
        self._coupling_unit, self._defaults = cache(self._median_strength), cache(self._resolutions)

    def chosen(self) -> Point:
        """The simplest point that nearly ties with the best, or the best so far if time runs out.

        Simpler are the weights as given, and then the default resolution. Where moves do not
        predict, the coupling is the strongest.
        """
        step = None
        with suppress(OutOfTime):
            step = self._ascend()
        best, is_sure = self.tried[self._best], self._is_sure()

        def simplicity(point: Point) -> tuple[float, ...]:
            keeps_communities = not is_sure or self.tried[point].communities == best.communities
            is_default = point.resolution == 0 and keeps_communities
            return point.transform == "none", is_default, self._merit(point)

        point = max(filter(self._nearly_ties, self.tried), key=simplicity)
        with suppress(OutOfTime):
            is_between = "coupling" in self._varied and _UNCOUPLED < point.coupling < _STRONGEST
            if is_between and not moves_predict(self.validation, self.candidate(point)):
                self._try([strongest := point._replace(coupling=_STRONGEST)])
                point = strongest
            if step and not is_sure:
                point = self._centred(point, step)
        return point

    def candidate(self, point: Point, validation: CrossValidation | None = None) -> Candidate:
        """The point as numbers, for this ascent's family or for the one that it is a sample of."""
        validation, transform = validation or self.validation, self._transforms[point.transform]
        resolutions = tuple(g * 2**point.resolution for g in self._defaults(validation, transform))
        coupling = validation.family.coupling
        if "coupling" in self._varied:
            coupling = self._coupling_unit(transform) * 2**point.coupling
        elif validation.trials.settings.coupling == ALL:
            coupling = validation.transformed(transform).at_resolutions(resolutions).full_coupling()
        return Candidate(transform, resolutions, coupling)

    @property
    def _best(self) -> Point:
        return max(self.tried, key=self._merit)

    def _ascend(self) -> float | None:
        """Returns the last step of the resolution, unless that is given or lies on a plateau."""
        for start in self._promising([Point(name) for name in self._transforms]):
            self._climb(start, "coupling", 1.0)
        if "resolution" in self._varied and not self._is_sure():
            # A resolution that cuts a large community at random can lie between two peaks.
            self._try([self._best._replace(resolution=exponent) for exponent in _SCAN])
        finest = _FINEST / 4 if any(map(is_dense, self.validation.graphs)) else _FINEST
        step = _FIRST_STEP
        while not (is_plateau := self._climb(self._best, "resolution", step)) and step > finest:
            step /= 2
        # The settings depend on one another, so go round until that gains nothing.
        while True:
            before = self._best
            for start in self._promising([before._replace(transform=t) for t in self._transforms]):
                self._climb(start, "coupling", 1.0)
            ends = (_UNCOUPLED, _STRONGEST) if "coupling" in self._varied else ()
            for start in self._promising([self._best._replace(coupling=end) for end in ends]):
                self._climb(start, "resolution", step)
            if self._nearly_ties(before):
                break
        self._climb(self._best, "coupling", 0.5)
        if self.validation.trials.settings.nested and "resolution" in self._varied:
            self._try(
                [self._best._replace(resolution=self._best.resolution + k) for k in _OTHER_SCALES]
            )
        return None if is_plateau else step

    def _centred(self, point: Point, step: float) -> Point:
        """Of this resolution and the two beside it, the one whose neighbours also score well.

        One trial can be lucky, so each score is averaged with those on its two sides.
        """
        line = [point._replace(resolution=point.resolution + step * k) for k in range(-2, 3)]
        self._try(line[1:4])
        options = [at for at in (2, 1, 3) if self._merit(line[at]) >= _NEAR * self._merit(point)]
        self._try([line[at + side] for at in options for side in (-1, 1)])

        def smoothed(at: int) -> float:
            return sum(self._merit(line[k]) for k in (at - 1, at, at, at + 1)) / 4

        top = max(options, key=smoothed, default=2)
        if point.resolution == 0 and smoothed(top) - smoothed(2) <= self._noise():
            return point
        return line[top]

    def _promising(self, points: list[Point]) -> list[Point]:
        """Try these. Worth a climb are the best so far, and good ones whose communities differ."""
        self._try(points)
        best = self._best
        bits = {point: self.validation.mean(self.tried[point].bits) for point in (best, *points)}
        return [best] + [
            point
            for point in points
            if self._merit(point) > _PROMISING * self._merit(best)
            and abs(bits[point] - bits[best]) > noise(self.validation, bits[best])
        ]

    def _climb(self, start: Point, name: str, step: float) -> bool:
        """Step up for as long as that gains, or else down. Returns whether it ended on a plateau.

        A plateau is crossed upwards, since finer communities may lie beyond it.
        """
        if name not in self._varied:
            return True
        (least, most), top = _LIMITS[name], start
        for stride in step, -step:
            point, is_plateau = start, False
            while least <= (exponent := getattr(point, name) + stride) <= most:
                self._try([point := point._replace(**{name: exponent})])
                if name == "resolution" and stride > 0 and self._is_same_scale(point, top):
                    is_plateau = True
                elif self._merit(point) > self._merit(top):
                    top, is_plateau = point, False
                else:
                    break
            if is_plateau or top != start:
                break
        return is_plateau

    def _is_sure(self) -> bool:
        return self.validation.mean(self.tried[self._best].agreement) >= _SURE

    def _is_same_scale(self, point: Point, other: Point) -> bool:
        """Whether both nearly tie with the best, and with about as many communities."""
        fewer, more = sorted(sum(self.tried[p].communities) for p in (point, other))
        is_level = self._merit(point) > 0 and self._nearly_ties(point) and self._nearly_ties(other)
        return is_level and more <= _SAME_SCALE * fewer

    def _try(self, points: list[Point]) -> None:
        if self.tried and not self.validation.has_time():
            raise OutOfTime
        new = [point for point in dict.fromkeys(points) if point not in self.tried]
        scores = self.validation.scores([self.candidate(point) for point in new])
        self.tried.update(zip(new, scores, strict=True))

    def _merit_of(self, point: Point) -> float:
        share = _UNCOUPLED_SHARE if point.coupling == _UNCOUPLED else 1.0
        return share * merit(self.validation, self.tried[point])

    def _nearly_ties(self, point: Point) -> bool:
        return self._merit(point) >= self._merit(self._best) - self._noise()

    def _noise(self) -> float:
        return noise(self.validation, self._merit(self._best))

    def _resolutions(self, validation: CrossValidation, transform: Transform) -> Sequence[float]:
        if "resolution" in self._varied:
            return validation.default_resolutions(transform)
        settings = validation.trials.settings
        family = transformed(validation.transformed(transform), Transform(), settings)
        return [task.resolution for task in family.tasks]

    def _median_strength(self, transform: Transform) -> float:
        """In units of a tie. A copy that is tied to several layers shares it among those ties."""
        family = self.validation.transformed(transform)
        by_copy = np.concatenate([absolute_strengths(graph) for graph in family.graphs])
        strength = float(np.median(by_copy[by_copy > 0])) if by_copy.any() else 1.0
        ties_of_copy = 2 * family.ties_at(1.0).total / family.arcs_per_tie / len(by_copy)
        return strength / family.arcs_per_tie / (1 if family.has_steps else max(ties_of_copy, 1))

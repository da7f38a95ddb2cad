"""The driver, which decides how long the search, each bound and the engines work on some parts.

With a target it decides whether so many picks fit, and without one it finds the most. Work is
counted and not timed, so the outcome does not depend on where or how fast it is done.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import closing
from itertools import count
from typing import NamedTuple

import numpy as np

from ammd_opt.core.turns import TURN, Job
from ammd_opt.mis.bounds.spots import sharpen_at_spots
from ammd_opt.mis.instance import Instance
from ammd_opt.mis.parameters import Parameters
from ammd_opt.mis.part import Part


class Role(NamedTuple):
    """A driver's share of all work and memory, and whether its sets and its bound are wanted.

    A sample's graph is only searched. A graph of cells is searched just to guide its bound.
    """

    share: float = 1.0
    bounded: bool = True
    searched: bool = True


class Driver:
    """`taken` picks join those of the parts. The work ends early once it is no longer `wanted`.

    `bound` is `upper` with the fraction of the largest part's bound, and `estimate` is what the
    clique bound may come to in the end. At a higher level, each stage may do more work.
    """

    def __init__(
        self,
        parts: Sequence[Part],
        parameters: Parameters,
        taken: int = 0,
        target: int | None = None,
        role: Role = Role(),  # noqa: B008 - it is immutable
        wanted: Callable[[], bool] = lambda: True,
    ) -> None:
        self.parts, self._taken, self._target = parts, taken, target
        self._parameters = parameters
        self._effort, self._small = parameters.effort, parameters.small_component
        self._role, self._wanted, self._has_stalled = role, wanted, False
        self._n = sum(part.n for part in parts)
        self.largest = max(parts, key=lambda part: part.n, default=None)
        self.bound = self.estimate = float(self.upper)

    @property
    def lower(self) -> int:
        return self._taken + sum(part.lower for part in self.parts)

    @property
    def upper(self) -> int:
        return self._taken + sum(part.upper for part in self.parts)

    @property
    def _goal(self) -> int:
        """A set of so many picks ends the work."""
        return self.upper if self._target is None else self._target

    @property
    def is_open(self) -> bool:
        return self.lower < self._goal <= self.upper and self._wanted()

    def jobs(self, endless: bool) -> list[Job]:
        """A search and a bound, to take turns. Unless `endless`, they stop once both stall."""
        work = self._effort.stall * self._role.share
        jobs = self._searching(work, endless), self._bounding(work, endless)
        return [_weighted(job, self._effort.stall / max(work, TURN)) for job in jobs]

    def _searching(self, work: float, endless: bool) -> Job:
        effort, searched, idle = self._effort, self._role.searched, 0
        while self.is_open and not self._has_stalled:
            before, stretch = self.lower, work if searched else work / 8
            # Where jobs outnumber threads, a search that has stalled leaves most turns to others.
            weight = 1 + min(idle, effort.most_idle)
            yield from _weighted(self.search(stretch, effort.search_per_point), weight)
            idle = 0 if self.lower > before else idle + 1
            moving = self.lower - before > effort.least_gain * self.lower
            self._has_stalled = not searched or not (endless or moving)
        self._has_stalled = True

    def _bounding(self, work: float, endless: bool) -> Job:
        if not self._role.bounded:
            return
        if sum(len(part.bounds) for part in self.parts) > self._effort.few_components:
            yield from self.relax(1, work=work / 4)
        yield from self.close(1, work / 2, self._small)
        for level in count(1):
            yield from self.relax(level, work=3 * work)
            yield from self._at_spots(level, work)
            while not endless and not self._has_stalled and self.is_open:
                yield 0
            yield from self.close(level, work / 4)
            yield from self.sharpen(level)
            yield from self.close(level, work * (1 if endless else 2))
            if not endless or not self.is_open or self.failure:
                return self.rest()
            work *= 2
            yield TURN / 100

    def search(self, work: float, per_point: float) -> Job:
        """Local search in each part, for this work or for so much a point, whichever is less."""
        for part in self.parts:
            if self.is_open:
                yield from part.search(min(work, per_point * part.n))

    def relax(
        self, level: int, rounds: float = math.inf, work: float = math.inf, least_gain: float = 0.0
    ) -> Job:
        """Rounds of the clique bound in each part, while it gains enough and `least_gain` picks."""
        parts, largest = self.parts, self.largest
        while parts and largest and self.lower < self._goal and rounds > 0:
            if work <= 0 and len(largest.history) >= 4:
                return
            before, rounds = self.bound, rounds - 1
            for part in parts:
                for done in part.tighten():
                    work -= done
                    yield done
            self.bound = self.upper + largest.history[-1] % 1
            if largest.quotas is not None and self.upper >= self._goal:
                self.bound = max(self.bound, largest.history[-1])
            self.estimate = self.bound - largest.duality_gap / 2
            # Level 0 goes on past the target, to tell how far below it the bound lies.
            below = self._goal - self.bound
            if below > 0 and (level or before - self.bound < 0.1 * below):
                return
            enough = max(self._worthwhile_gain(level), least_gain) / len(parts)
            parts = [p for p in parts if p.lower < p.upper and p.recent_gain() > enough]

    def _worthwhile_gain(self, level: int) -> float:
        """The picks that the last third of the rounds must take off the bound."""
        if self._target is not None:
            return max(self.estimate - self._target, self._effort.least_excess) / 3 / (1 + level)
        gap = sum(part.history[-1] - part.lower for part in self.parts)
        return self._effort.least_bound_gain * gap / level**2

    def sharpen(self, level: int) -> Job:
        """The bound by windows. It goes on past a target, to tell how far below it it lies."""
        for part in self.parts:
            if self._wanted():
                yield from part.sharpen(level, self._role.share * part.n / self._n)
        if self.largest is not None:
            bound = self.upper + self.largest.fractional_upper % 1
            self.bound, self.estimate = min(self.bound, bound), min(self.estimate, bound)

    def _at_spots(self, level: int, work: float) -> Job:
        def solve(instance: Instance) -> Job:
            yield instance.work
            driver = Driver(instance.parts, self._parameters)
            yield from driver.close(level, work / 8, self._small)
            yield from driver.relax(level, work=work / 8)
            yield from driver.close(level, work / 8)

        for part in self.parts:
            if len(part.bounds) == 1 and part.n > self._small and self._parameters.spots:
                yield from sharpen_at_spots(part, 1 + level, solve)

    def close(self, level: int, work: float, most_points: float = math.inf) -> Job:
        """The engines settle components, the smallest first. Without a target they share `work`."""
        for size, number, index in sorted(
            (size, number, index)
            for number, part in enumerate(self.parts)
            for index, size in enumerate(np.diff(part.starts).tolist())
            if size <= most_points
        ):
            part = self.parts[number]
            left = work if self._target else max(work * size / self._n, TURN / 4)
            while part.best[1][index] < part.bounds[index].most:
                if self._target and not self.is_open:
                    return
                asked = self._count_to_ask(part, index, size, level)
                if not (yield from part.close(index, asked, left, level)):
                    break
                left *= 0.9

    def _count_to_ask(self, part: Part, index: int, size: int, level: int) -> int:
        found, most = int(part.best[1][index]), part.bounds[index].most
        if self._target is not None:
            return max(found + 1, most - (self.upper - self._target))  # a "no" then decides
        # A near bound comes down a pick at a time, as each step costs several times the last.
        near = most - found < self._effort.largest_gap * level and part.history
        return most if near and size > self._small else found + 1

    @property
    def failure(self) -> str | None:
        """Why an engine gave up, if one did."""
        return next((part.failure for part in self.parts if part.failure), None)

    def rest(self) -> None:
        for part in self.parts:
            part.rest()


def _weighted(job: Job, weight: float) -> Job:
    """The job with its work counted so many times, which makes its turns so much rarer."""
    with closing(job):
        for work in job:
            yield work * weight

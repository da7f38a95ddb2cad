"""How long the parts are worked on, when only the count is asked and no number decides it."""

from collections.abc import Iterator, Sequence
from itertools import count
from typing import NamedTuple

import numpy as np

from ammd_opt.core.turns import TURN, Job
from ammd_opt.heuristics.regions import LEAST_PICKS
from ammd_opt.solver.independent_set.branching import SMALL
from ammd_opt.solver.independent_set.parameters import Effort
from ammd_opt.solver.independent_set.part import Part


class Task(NamedTuple):
    """A part, with its share of all the parts' points.

    A sample's part is only searched. A part of cells is searched just to guide its bound.
    """

    part: Part
    work_limit: float
    share: float
    bounded: bool = True
    searched: bool = True


def jobs_for(tasks: Sequence[Task], endless: bool) -> Iterator[Job]:
    """The work is counted, so the outcome does not depend on where or how fast it is done."""
    for task in tasks:
        if task.part.lower < task.part.upper:
            jobs = _Jobs(task, endless)
            yield from (_by_size(job, task) for job in (jobs.search(), jobs.bound()))


def give_regions(tasks: Sequence[Task], threads: int) -> int:
    """A part has one search and one bound. A large one gets more threads. Returns how many."""
    given, points = 0, sum(task.part.n for task in tasks if task.searched)
    for task in tasks:
        wanted = int((threads - 2) * task.part.n / points) if task.searched else 0
        if (further := min(wanted, task.part.lower // LEAST_PICKS - 1)) > 0:
            task.part.search_on(1 + further)
            given += further
    return given


def _by_size(job: Job, task: Task) -> Job:
    """A large part gets more of the turns."""
    weight = Effort.stall / max(task.work_limit, TURN)
    try:
        for work in job:
            yield work * weight
    finally:
        job.close()


class _Jobs:
    def __init__(self, task: Task, endless: bool) -> None:
        self._task, self._part, self._endless = task, task.part, endless
        self._searched = False

    def search(self) -> Job:
        part, work_limit, *_, searched = self._task
        window = min(work_limit if searched else work_limit / 8, Effort.search_per_point * part.n)
        idle = 0
        while part.lower < part.upper and not self._searched:
            before = part.lower
            # Where jobs outnumber threads, a search that has stalled leaves most turns to others.
            yield from (work * (1 + min(idle, Effort.most_idle)) for work in part.search(window))
            idle = 0 if part.lower > before else idle + 1
            moving = part.lower - before > Effort.least_gain * part.lower
            self._searched = not searched or not (self._endless or moving)
        self._searched = True

    def bound(self) -> Job:
        part, work_limit = self._part, self._task.work_limit
        if not self._task.bounded:
            return
        if len(part.bounds) > Effort.few_components:
            yield from self._relax(work_limit / 4, 1)
        yield from self._close(work_limit / 2, 1, SMALL)
        for level in count(1):
            yield from self._relax(3 * work_limit, level)
            while not self._endless and not self._searched and part.lower < part.upper:
                yield 0
            yield from self._close(work_limit / 4, level, part.n)
            yield from part.sharpen(level, self._task.share)
            yield from self._close(work_limit * (1 if self._endless else 2), level, part.n)
            if not self._endless or part.lower == part.upper or part.failure:
                return part.rest()
            work_limit *= 2
            yield TURN / 100

    def _relax(self, work: float, level: int) -> Job:
        part = self._part
        while part.lower < part.upper and (work > 0 or len(part.history) < 4):
            for done in part.tighten():
                work -= done
                yield done
            gap = part.history[-1] - part.lower
            if part.recent_gain() < Effort.least_bound_gain * gap / level**2:
                return

    def _close(self, work: float, level: int, largest: int) -> Job:
        """The bound comes down a pick at a time, as each step costs several times the last."""
        part, sizes = self._part, np.diff(self._part.starts)
        for index in np.argsort(sizes, kind="stable").tolist():
            left = max(work * sizes[index] / part.n, TURN / 4)
            while sizes[index] <= largest and left > 0:
                found, most = int(part.best[1][index]), part.bounds[index].most
                if found == most:
                    break
                near = most - found < Effort.largest_gap * level and part.history
                target = most if near and sizes[index] > SMALL else found + 1
                if not (yield from part.close(index, target, left, level)):
                    break
                left *= 0.9

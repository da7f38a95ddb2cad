"""The parts of all groups' graphs, each with its share of the work and of the threads."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ammd_opt.core.arrays import Ints
from ammd_opt.core.turns import Job
from ammd_opt.mis.driver import Driver, Role
from ammd_opt.mis.part import Part


class Task(NamedTuple):
    """`names` are the part's points, as a proof names them."""

    part: Part
    role: Role
    names: Ints

    @property
    def is_open(self) -> bool:
        return self.part.lower < self.part.upper


def jobs_for(tasks: Iterable[Task], endless: bool) -> list[Job]:
    return [
        job
        for task in tasks
        if task.is_open
        for job in Driver([task.part], task.part.setting.parameters, role=task.role).jobs(endless)
    ]


def give_regions(tasks: Sequence[Task], threads: int) -> int:
    """A part has one search and one bound. A large one gets more threads. Returns how many."""
    parts = [task.part for task in tasks if task.role.searched]
    given, points = 0, sum(part.n for part in parts)
    for part in parts:
        regions = int(part.lower // part.setting.parameters.region_picks)
        if (further := min(int((threads - 2) * part.n / points), regions - 1)) > 0:
            part.search_on(1 + further)
            given += further
    return given

"""Listing the close pairs of a thinning, and working on its parts, on a cluster."""

import math
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from ammd_opt.bitsets.sparse import SparseRows
from ammd_opt.core.arrays import Flags, Ints
from ammd_opt.core.budget import Budget, OutOfTime, clock
from ammd_opt.core.cluster import Workers, outcome_of
from ammd_opt.core.turns import take_turns
from ammd_opt.mis.driver import Role
from ammd_opt.mis.parameters import Parameters
from ammd_opt.mis.part import Bound, Part
from ammd_opt.mis.setting import Setting
from ammd_opt.solver.thinning.tasks import Task, jobs_for
from ammd_opt.spaces.index.listing import Lister, Strip, list_strip
from ammd_opt.spaces.index.neighbours import ClosePairs, Neighbours

_MOST_BATCHES = 64
_RETURN_SECONDS = 0.5
_STRIPS_AT_ONCE = 128


class _Parcel(NamedTuple):
    """A task without what cannot travel."""

    graph: SparseRows
    starts: Ints
    picks: Flags
    names: Ints
    role: Role


_Outcome = tuple[Flags, list[tuple[int, list[Any] | None, str]]]


def on_workers(workers: Workers, here: Lister, budget: Budget) -> Lister:
    """The index travels once to each worker. Dask lists a lost worker's strips again."""
    sent: dict[Neighbours, Any] = {}

    def run(near: Neighbours, strips: Sequence[Strip]) -> list[list[ClosePairs]]:
        if near not in sent:
            sent[near] = workers.send(near)
        futures = [workers.submit(list_strip, sent[near], strip) for strip in strips]
        try:
            waiting = set(futures)
            while waiting:
                budget.check()
                waiting -= workers.next_done(waiting, budget)
            return list(map(outcome_of, futures))
        finally:
            for future in futures:
                future.cancel()

    return Lister(here.threads, _STRIPS_AT_ONCE, run)


def work_remotely(
    workers: Workers,
    tasks: Sequence[Task],
    setting: Setting,
    watch: Callable[[], bool],
) -> None:
    """With a time limit, what stays open goes out again with a higher limit of work."""
    budget, parameters, seed = setting.budget, setting.parameters, setting.budget.seed
    left = budget.deadline - clock()
    # By the calendar, as a batch may wait its turn, and in time for the outcome to travel back.
    until = time.time() + left - min(_RETURN_SECONDS, left / 4)
    while not watch():
        tasks = [task for task in tasks if task.is_open]
        options = (setting.engine, setting.logging, parameters, seed, until)
        waiting = {}
        for batch in _batches(tasks):
            parcels = [
                _Parcel(part.graph, part.starts, part.best[0], names, role)
                for part, role, names in batch
            ]
            waiting[workers.submit(_work_on, parcels, *options)] = batch
        try:
            while waiting and not watch():
                for future in workers.next_done(waiting, budget):
                    batch = waiting.pop(future)
                    for task, outcome in zip(batch, outcome_of(future), strict=True):
                        _adopt(task.part, outcome)
        finally:
            for future in waiting:
                future.cancel()
        if budget.deadline == math.inf or not tasks or time.time() >= until:
            return
        effort = parameters.effort.but(stall=3 * parameters.effort.stall)
        parameters, seed = parameters.but(effort=effort), seed + 1


def _batches(tasks: Sequence[Task]) -> list[list[Task]]:
    batches: list[list[Task]] = []
    load = math.inf
    for task in sorted(tasks, key=lambda task: -task.role.share):
        if load >= 1 / _MOST_BATCHES:
            batches.append([])
            load = 0
        batches[-1].append(task)
        load += task.role.share
    return batches


def _adopt(part: Part, outcome: _Outcome) -> None:
    part.offer(outcome[0])
    for index, (most, steps, by) in enumerate(outcome[1]):
        if most < part.bounds[index].most:
            proof = None if steps is None else lambda _, steps=steps: iter(steps)
            part.bounds[index] = Bound(most, proof, by)


def _work_on(
    parcels: list[_Parcel],
    engine: str,
    logging: bool,
    parameters: Parameters,
    seed: int,
    until: float,
) -> list[_Outcome]:
    setting = Setting(
        Budget(max(until - time.time(), 0), 1, seed), engine, logging, parameters
    ).for_jobs()
    tasks = [
        Task(Part(graph, starts, np.flatnonzero(picks), setting), role, names)
        for graph, starts, picks, names, role in parcels
    ]
    try:
        with suppress(OutOfTime):
            take_turns(jobs_for(tasks, endless=False), setting.budget, 1, lambda: False)
    finally:
        setting.workers.close()
    return [
        (part.best[0], [(m, p and list(p(names)), by) for m, p, by in part.bounds])
        for part, _, names in tasks
    ]

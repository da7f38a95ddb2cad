"""Long jobs that take turns on the threads."""

import threading
from collections.abc import Callable, Generator, Iterable
from contextlib import closing, suppress
from heapq import heappop, heappush
from queue import Empty, SimpleQueue
from typing import TypeVar

from ammd_opt.core.budget import Budget, OutOfTime
from ammd_opt.core.interrupts import raise_if_swallowed
from ammd_opt.core.threads import crew

# A job yields the work that it has just done, counted in about nanoseconds, or 0 if it must wait.
Job = Generator[float, None, None]
Outcome = TypeVar("Outcome")

SECOND = 1e9
TURN = SECOND / 100

_WATCH_SECONDS = 0.03
_WAIT_SECONDS = 0.002


def limited(job: Job, work: float) -> Job:
    with closing(job):
        for done in job:
            yield done
            work -= done
            if work < 0:
                return


def finished(
    job: Generator[float, None, Outcome], budget: Budget, watch: Callable[[], None] = lambda: None
) -> Outcome:
    """What a job returns that takes no turns."""
    with closing(job):
        try:
            while True:
                next(job)
                watch()
                budget.check()
        except StopIteration as end:
            return end.value


def take_turns(
    jobs: Iterable[Job], budget: Budget, threads: int, watch: Callable[[], bool] = lambda: False
) -> None:
    """Run the jobs until all have ended, or `watch`, on this thread, says that they may.

    The job with the least work goes next, so one thread always does the same. The jobs must check
    this budget, whose stop signal is raised until they have all stopped.
    """
    waiting = [(0.0, number, job) for number, job in enumerate(jobs)]
    everything = [job for _, _, job in waiting]
    failures: list[BaseException] = []
    lock, ended = threading.Lock(), SimpleQueue[None]()

    def take_turn() -> bool:
        with lock:
            if not waiting:
                return False
            spent, number, job = heappop(waiting)
        budget.check()
        work = next(job, None)
        if work is not None:
            with lock:
                heappush(waiting, (spent + (work or TURN), number, job))
        if work == 0 and threads > 1:
            threading.Event().wait(_WAIT_SECONDS)
        return True

    def serve() -> None:
        try:
            while take_turn():
                pass
        except BaseException as failure:
            failures.append(failure)
        finally:
            ended.put(None)

    def stop() -> None:
        budget.stop.raised = True

    size = min(threads, len(waiting))
    try:
        with crew(serve, size if size > 1 else 0, stop) as servers:
            running = servers
            while not watch() and not failures and (running if servers else take_turn()):
                if servers:
                    raise_if_swallowed()
                    with suppress(Empty):
                        ended.get(timeout=_WATCH_SECONDS)
                        running -= 1
            early = failures[:1]
    finally:
        for job in everything:
            job.close()
        budget.stop.raised = False
        watch()
    # What the jobs met after they were told to stop is only the lack of time.
    for failure in [*(each for each in failures if not isinstance(each, OutOfTime)), *early]:
        raise failure

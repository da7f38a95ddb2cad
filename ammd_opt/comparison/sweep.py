"""All the rounds of a comparison, one after another or spread over workers."""

import math
from collections.abc import Iterable, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, replace
from typing import Any

from ammd_opt.comparison.certificates import play_on_worker, stored
from ammd_opt.comparison.rounds import ComparisonInterrupted, Entry, Plan, play_round
from ammd_opt.core.cluster import SchedulerLost, Workers
from ammd_opt.core.errors import cause
from ammd_opt.core.events import Listener, Phase, Turn
from ammd_opt.core.interrupts import CtrlC
from ammd_opt.core.rows import Row

# Rounds in one chain run in order and hand on their bounds. Chains run side by side.
_CHAIN_LENGTH = 8

_Task = Future[tuple[list[Row], bytes | None]]


def sweep(
    entries: Iterable[Entry | Row],
    plan: Plan,
    workers: Workers | None,
    listener: Listener | None,
    ctrl_c: CtrlC,
) -> list[Row]:
    """The rows by input, then by k. An input that failed comes as a row, and stays one."""
    run = _Sweep(plan, listener, ctrl_c)
    try:
        if not ctrl_c.interruptible(lambda: run.play(entries, workers)):
            run.collect_finished()
    except SchedulerLost as lost:
        run.give_up(str(lost))
    finally:
        for future in run.waiting:
            future.cancel()
    return run.rows()


@dataclass
class _Chain:
    place: int
    entry: Entry
    sent: Any  # the entry, as the workers take it
    workers: Workers
    ks: Sequence[int]  # the first one is running


class _Sweep:
    def __init__(self, plan: Plan, listener: Listener | None, ctrl_c: CtrlC) -> None:
        self.plan = plan
        self.ctrl_c = ctrl_c
        self.listener = listener
        self.finished: dict[tuple[int, int], list[Row]] = {}
        self.waiting: dict[_Task, _Chain] = {}
        self.handed_out: list[tuple[int, str, int, int]] = []

    def rows(self) -> list[Row]:
        return [row for key in sorted(self.finished) for row in self.finished[key]]

    def play(self, entries: Iterable[Entry | Row], workers: Workers | None) -> None:
        for place, entry in enumerate(entries):
            if isinstance(entry, Row):
                self.finished[place, entry.k] = [replace(entry, seed=self.plan.seed)]
            elif workers is None:
                self.play_here(place, entry)
            else:
                self.hand_out(place, entry, workers)
        limit = math.inf if self.plan.time_limit is None else self.plan.time_limit
        while workers is not None and self.waiting:
            done = workers.next_done(self.waiting, None, limit)
            for future in done:
                self.advance(future)
            if not done:
                self.take_back(workers)

    def take_back(self, workers: Workers) -> None:
        """Without a worker for longer than the time limit, the rounds are played here."""
        workers.advise("no worker came within the time limit, so the comparison runs here")
        chains = list(self.waiting.values())
        while self.waiting:
            self.waiting.popitem()[0].cancel()
        for chain in chains:
            self.play_here(chain.place, replace(chain.entry, ks=chain.ks))

    def play_here(self, place: int, entry: Entry) -> None:
        smaller = None
        for k in entry.ks:
            try:
                self.finished[place, k] = play_round(entry, k, self.plan, smaller, self.listener)
            except ComparisonInterrupted as interrupt:
                self.finished[place, k] = interrupt.rows
                raise
            smaller = self.finished[place, k][-1]
            self.ctrl_c.release()  # the round's last solve has held it

    def hand_out(self, place: int, entry: Entry, workers: Workers) -> None:
        self.handed_out += [(place, entry.name, entry.space.n, k) for k in entry.ks]
        sent = workers.send(entry)
        if self.listener is not None:
            self.listener(Phase("waiting for the workers"))
        for first in range(0, len(entry.ks), _CHAIN_LENGTH):
            self._submit(
                _Chain(place, entry, sent, workers, entry.ks[first : first + _CHAIN_LENGTH])
            )

    def advance(self, future: _Task) -> None:
        chain = self.waiting[future]
        optimum = self._record(future)[-1]
        del self.waiting[future]
        if self.listener is not None:
            self.listener(Turn(optimum.input, optimum.k, "done"))
        chain.ks = chain.ks[1:]
        if chain.ks:
            self._submit(chain, optimum)

    def collect_finished(self) -> None:
        for future in self.waiting:
            if future.done():
                self._record(future)

    def give_up(self, message: str) -> None:
        """Keep the rounds that ended well. The first of the others carries the one error."""
        for future in self.waiting:
            if future.done() and not future.cancelled() and future.exception() is None:
                self._record(future)
        for place, name, n, k in self.handed_out:
            if (place, k) not in self.finished:
                self.finished[place, k] = [self._failed(name, n, k, message)]
                return

    def _failed(self, name: str, n: int, k: int, message: str) -> Row:
        return Row.failed(name, n, k, "exact", message, seed=self.plan.seed)

    def _submit(self, chain: _Chain, smaller: Row | None = None) -> None:
        work = (play_on_worker, chain.sent, chain.ks[0], self.plan, smaller)
        self.waiting[chain.workers.submit(*work)] = chain

    def _record(self, future: _Task) -> list[Row]:
        chain = self.waiting[future]
        entry, k = chain.entry, chain.ks[0]
        error = RuntimeError("the task was cancelled") if future.cancelled() else future.exception()
        if error is None:
            rows = stored(*future.result(), entry.certificate(k))
        elif isinstance(error, ComparisonInterrupted) and error.rows:
            rows = stored(error.rows, None, None)
        else:
            message = f"the worker failed: {cause(error)}"
            rows = [self._failed(entry.name, entry.space.n, k, message)]
        self.finished[chain.place, k] = rows
        return rows

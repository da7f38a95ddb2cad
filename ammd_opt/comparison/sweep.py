"""All the rounds of a comparison, one after another or spread over workers."""

from collections.abc import Iterable, Sequence
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Any

from ammd_opt.comparison.rounds import ComparisonInterrupted, Entry, Plan, Turn, play_round
from ammd_opt.comparison.rows import Row
from ammd_opt.core.cluster import SchedulerLost, Workers
from ammd_opt.core.events import Listener, Phase
from ammd_opt.core.failures import cause

# Rounds in one chain run in order and hand on their bounds. Chains run side by side.
_CHAIN_LENGTH = 8


def sweep(
    entries: Iterable[Entry | Row], plan: Plan, workers: Workers | None, listener: Listener | None
) -> list[Row]:
    """The rows by input, then by k. An input that failed comes as a row, and stays one."""
    run = _Sweep(plan, listener)
    try:
        for place, entry in enumerate(entries):
            if isinstance(entry, Row):
                run.finished[place, entry.k] = [entry]
            elif workers is None:
                run.play_here(place, entry)
            else:
                run.hand_out(place, entry, workers)
        while workers is not None and run.waiting:
            for future in workers.next_done(run.waiting):
                run.advance(future)
    except KeyboardInterrupt:
        run.collect_finished()
        raise ComparisonInterrupted(run.rows()) from None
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
    def __init__(self, plan: Plan, listener: Listener | None) -> None:
        self.plan = plan
        self.listener = listener
        self.finished: dict[tuple[int, int], list[Row]] = {}
        self.waiting: dict[Future[list[Row]], _Chain] = {}
        self.handed_out: list[tuple[int, str, int, int]] = []

    def rows(self) -> list[Row]:
        return [row for key in sorted(self.finished) for row in self.finished[key]]

    def play_here(self, place: int, entry: Entry) -> None:
        smaller = None
        for k in entry.ks:
            try:
                self.finished[place, k] = play_round(entry, k, self.plan, smaller, self.listener)
            except ComparisonInterrupted as interrupt:
                self.finished[place, k] = interrupt.rows
                raise
            smaller = self.finished[place, k][-1]

    def hand_out(self, place: int, entry: Entry, workers: Workers) -> None:
        self.handed_out += [(place, entry.name, entry.space.n, k) for k in entry.ks]
        sent = workers.send(entry)
        if self.listener is not None:
            self.listener(Phase("waiting for the workers"))
        for first in range(0, len(entry.ks), _CHAIN_LENGTH):
            self._submit(
                _Chain(place, entry, sent, workers, entry.ks[first : first + _CHAIN_LENGTH])
            )

    def advance(self, future: Future[list[Row]]) -> None:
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
                self.finished[place, k] = [Row.failed(name, n, k, "exact", message)]
                return

    def _submit(self, chain: _Chain, smaller: Row | None = None) -> None:
        work = (play_round, chain.sent, chain.ks[0], self.plan, smaller)
        self.waiting[chain.workers.submit(*work)] = chain

    def _record(self, future: Future[list[Row]]) -> list[Row]:
        chain = self.waiting[future]
        entry, k = chain.entry, chain.ks[0]
        error = RuntimeError("the task was cancelled") if future.cancelled() else future.exception()
        if error is None:
            rows = future.result()
        elif isinstance(error, ComparisonInterrupted) and error.rows:
            rows = error.rows
        else:
            message = f"the worker failed: {cause(error)}"
            rows = [Row.failed(entry.name, entry.space.n, k, "exact", message)]
        self.finished[chain.place, k] = rows
        return rows

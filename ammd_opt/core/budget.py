"""What one run may spend, and whom it reports to."""

import copy
import math
from collections.abc import Callable, Sequence
from numbers import Integral, Real
from queue import SimpleQueue
from typing import TypeVar

from ammd_opt.core.errors import InputError
from ammd_opt.core.events import Advice, Event, Listener
from ammd_opt.core.interrupts import raise_if_swallowed
from ammd_opt.core.limits import available_cores
from ammd_opt.core.threads import crew, own

Task = TypeVar("Task")

_GRACE_SECONDS, _LONG_SECONDS = 0.1, 15
_LONG_RUN = "a proof may be out of reach. Ctrl-C or --time-limit gives the best set and a bound."


def clock() -> float:
    """The seconds that budgets count. They leave out this run's waits for its kernels."""
    return own.stopwatch.read()


class OutOfTime(Exception):
    """Unwinds a run to the place that holds its best set and bound."""


def whole_number(name: str, value: object, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} is {value!r}. Give a whole number of at least {least}.")
    return int(value)


class StopSignal:
    """While it is raised, a budget and all its copies count as expired."""

    raised = False


class Budget:
    """The time counts from when the budget is made."""

    def __init__(
        self,
        time_limit: float | None = None,
        threads: int | None = None,
        seed: int = 0,
        listener: Listener | None = None,
    ) -> None:
        if time_limit is not None and not (isinstance(time_limit, Real) and time_limit >= 0):
            raise InputError(f"the time limit is {time_limit!r}. Give 0 or more seconds.")
        self.threads = available_cores() if threads is None else whole_number("threads", threads, 1)
        self.seed = whole_number("seed", seed, 0)
        self.listener, self.advised, self.stop = listener, False, StopSignal()
        self.started = clock()
        self.deadline = math.inf if time_limit is None else self.started + float(time_limit)

    def with_grace(self, seconds: float = 0.0) -> "Budget":
        """A moment past the deadline. On all but huge inputs it gives greedy's set or bound."""
        extended = copy.copy(self)
        extended.deadline = max(self.deadline, clock() + (seconds or _GRACE_SECONDS))
        return extended

    def part(self, share: float) -> "Budget":
        """This share of the time that is left."""
        shorter = copy.copy(self)
        shorter.deadline = clock() + share * max(self.deadline - clock(), 0)
        return shorter

    def within(self, seconds: float, share: float) -> "Budget":
        """This share of the time that is left, or so many seconds if there is no limit."""
        shorter = self.part(share)
        if self.deadline == math.inf:
            shorter.deadline = clock() + seconds
        return shorter

    def without_deadline(self) -> "Budget":
        """The threads, for work that must be finished whatever the time."""
        return self.with_grace(math.inf)

    def with_listener(self, listener: Listener | None) -> "Budget":
        redirected = copy.copy(self)
        redirected.listener = listener
        return redirected

    @property
    def limit(self) -> float:
        """All its seconds. Choices that go by these, and not by the clock, can be repeated."""
        return self.deadline - self.started

    def elapsed(self) -> float:
        return clock() - self.started

    def expired(self) -> bool:
        return self.stop.raised or clock() >= self.deadline

    def check(self) -> None:
        raise_if_swallowed()
        if self.expired():
            raise OutOfTime

    def tell(self, event: Event) -> None:
        if self.listener is not None:
            self.listener(event)

    @property
    def tells_steps(self) -> bool:
        """Whether a method should tell each of its steps, which can take longer than doing them."""
        return self.listener is not None and getattr(self.listener, "wants_steps", True)

    def advise_if_long(self) -> None:
        """Say once that a run without a time limit may not end."""
        if not self.advised and self.deadline == math.inf and self.elapsed() > _LONG_SECONDS:
            self.advised = True
            self.tell(Advice(_LONG_RUN))

    def share(self, work: Callable[[Task], object], tasks: Sequence[Task]) -> None:
        """Run short tasks on all threads. Every thread has ended when this returns or raises."""
        waiting = list(reversed(tasks))
        failures: list[BaseException] = []
        ended: SimpleQueue[None] = SimpleQueue()

        def drain() -> None:
            try:
                while not failures:
                    try:
                        task = waiting.pop()
                    except IndexError:
                        return
                    self.check()
                    work(task)
            except BaseException as failure:
                failures.append(failure)
            finally:
                ended.put(None)

        with crew(drain, min(self.threads, len(tasks)) - 1, waiting.clear) as others:
            drain()
            for _ in range(others + 1):
                ended.get()
        if failures:
            # Ctrl-C outranks a deadline that another thread met at the same moment.
            raise min(failures, key=lambda failure: isinstance(failure, Exception))


# One thread, and no deadline.
UNLIMITED = Budget(threads=1)

"""A run's progress, kept where Ctrl-C and the time limit cannot lose it."""

import math
import threading
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ammd_opt.core.arrays import Ints
from ammd_opt.core.events import Answered, Bounds, Event, Found, Listener
from ammd_opt.core.result import Refutation
from ammd_opt.problem.problem import Estimate, Problem


@dataclass
class Incumbent:
    """The best set so far, its score, the proven bound, and the questions that led there.

    `certified` is the lowest bound that has a `refutation`; infinity needs none. Any thread may
    report here, and the listener hears of each change on that thread.
    """

    problem: Problem
    picks: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    lower: float = -math.inf
    upper: float = math.inf
    listener: Listener | None = None
    method: str = ""  # that found the set
    certified: float = math.inf
    refutation: Refutation | None = None
    floor: float = -math.inf  # a bound below it would be of no use
    steps: list[dict[str, Any]] = field(default_factory=list)
    _lock: threading.Lock = field(default_factory=threading.Lock)

    @property
    def is_optimal(self) -> bool:
        return self.lower >= self.upper

    @property
    def base(self) -> float:
        """Only thresholds above this are worth refuting."""
        return max(self.lower, self.floor)

    def estimate(self) -> Estimate:
        return Estimate(self.picks, self.lower, self.upper)

    def snapshot(self) -> "Incumbent":
        """A copy, whose bounds and refutation belong together whatever other threads do."""
        with self._lock:
            return replace(self)

    def tell(self, event: Event) -> None:
        if self.listener is not None:
            self.listener(event)

    def adopt(self, start: Estimate, method: str) -> None:
        """Take an approximation's bound, and its set unless that is worse."""
        if start.value >= self.lower:
            self.picks, self.lower, self.method = start.picks, start.value, method
        self.bound(start.upper_bound, start.refutation)

    def improve(self, found: Estimate, method: str) -> bool:
        """Take the set if it is better."""
        with self._lock:
            if found.value <= self.lower:
                return False
            self.picks, self.lower, self.method = found.picks, found.value, method
            if self.listener is not None:
                self.tell(Found(method, self.problem.selection(found.picks), found.value))
                self.tell(Bounds(self.lower, self.upper))
            return True

    def bound(self, upper: float, refutation: Refutation | None = None) -> None:
        """No set scores more than this."""
        with self._lock:
            if refutation is not None and upper < self.certified:
                self.certified, self.refutation = upper, refutation
            if upper < self.upper:
                self.upper = upper
                self.tell(Bounds(self.lower, upper))

    def record(
        self, threshold: float, verdict: str, by: str | None, seconds: float, picks: Ints | None
    ) -> None:
        """Note the answer to a question."""
        self.steps.append({"threshold": threshold, "answer": verdict, "by": by, "seconds": seconds})
        points = () if picks is None else self.problem.selection(picks)
        self.tell(Answered(threshold, verdict, by, seconds, points))

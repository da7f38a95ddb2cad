"""What the bisection needs from an instance, with a matrix or without."""

from abc import ABC, abstractmethod
from collections.abc import Generator
from typing import Any

from ammd_opt.core.budget import Budget
from ammd_opt.mis.question import Answer
from ammd_opt.mis.setting import Setting
from ammd_opt.problem.incumbent import Incumbent
from ammd_opt.problem.problem import Estimate

# An attempt at a threshold, which yields any better set that it comes across.
Inquiry = Generator[Estimate | None, None, Answer]


class Thresholds(ABC):
    name: str
    refines = False  # whether a question may take one search after another

    def __init__(self, incumbent: Incumbent) -> None:
        self.problem, self.incumbent = incumbent.problem, incumbent

    @abstractmethod
    def above(self, value: float) -> float:
        """A threshold above the value, with no distance between the two."""

    @abstractmethod
    def below(self, threshold: float) -> float:
        """A value below the threshold, with no distance between the two."""

    @abstractmethod
    def between(self, lower: float, upper: float) -> float:
        """A threshold about halfway: above `lower`, and at most `upper`."""

    @abstractmethod
    def ask(self, threshold: float, setting: Setting) -> Inquiry:
        """Are there k points at least this far apart? Several attempts may be open at once."""

    def coarsened(self) -> "Thresholds":
        """The same, without any detail that earlier questions needed and higher ones do not."""
        return self

    def state(self) -> Any:
        """What the questions so far have built, fit for JSON."""
        return None

    def restore(self, state: Any, budget: Budget) -> None:  # noqa: B027 - a matrix has no state
        """Build that again, unless questions have already been asked."""

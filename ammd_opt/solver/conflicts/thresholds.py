"""What the bisection needs from an instance, with a matrix or without."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import Any

from ammd_opt.problem.incumbent import Standing
from ammd_opt.problem.problem import Estimate, Problem
from ammd_opt.solver.engines.lanes import Setting


@dataclass(frozen=True)
class Outcome:
    """Whether there are k points at least a threshold apart: "yes", "no" or "unknown"."""

    verdict: str
    by: str | None
    found: Estimate | None = None
    # Builds the part of a certificate that refutes the threshold.
    refutation: Callable[[], dict[str, Any]] | None = None
    reason: str | None = None


# Yields every few milliseconds, with any better set that it has come across.
Inquiry = Generator[Estimate | None, None, Outcome]


class Thresholds(ABC):
    def __init__(self, problem: Problem, standing: Standing) -> None:
        self.problem = problem
        self.standing = standing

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
        """Several inquiries may be open at once."""

    def afresh(self) -> "Thresholds":
        """The same, without any detail that earlier questions needed and higher ones do not."""
        return self

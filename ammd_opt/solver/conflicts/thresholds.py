"""What the bisection needs from an instance, with a matrix or without."""

from abc import ABC, abstractmethod

from ammd_opt.problem.incumbent import Incumbent
from ammd_opt.solver.engines.interface import Setting
from ammd_opt.solver.question import Attempt


class Thresholds(ABC):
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
    def ask(self, threshold: float, setting: Setting) -> Attempt:
        """Are there k points at least this far apart? Several attempts may be open at once."""

    def coarsened(self) -> "Thresholds":
        """The same, without any detail that earlier questions needed and higher ones do not."""
        return self

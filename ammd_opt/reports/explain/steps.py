"""The steps of an explanation, and which of them a long run keeps."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field

from ammd_opt.core.arrays import Ints

Points = Sequence[int] | Ints

FIRST_STEPS = 10
LAST_STEPS = 30


class Formula(str):
    """Among a step's sentences, a line that is set apart: a clause, a row or an entry of a list."""


@dataclass(frozen=True)
class Scene:
    """What a step's picture shows. Points are positions in the space."""

    picks: Points = ()
    pair: Points = ()  # the closest two
    # Pairs closer than this are joined; by arrows if `directed`.
    threshold: float | None = None
    directed: bool = False
    centres: Points | None = None  # where given, only these are joined
    routes: Sequence[Points] = ()  # the cycles and paths that gave the picks
    too_near: Points = ()  # to a required or existing point
    too_few_partners: Points = ()
    dominated: Points = ()
    left: Points = ()  # what the reductions left
    warm_start: Points = ()  # what SAT or the MIP began with
    groups: Sequence[Ints] = ()  # behind a bound, each with its centre first
    widest: Points = ()  # the two of one group that set the bound


@dataclass
class Step:
    """`lower` and `upper` are the bounds after the step: -inf and inf while there is none."""

    kind: str
    title: str
    sentences: list[str]
    scene: Scene = field(default_factory=Scene)
    lower: float = -math.inf
    upper: float = math.inf
    named: Sequence[int] = ()  # the points that the text names
    answer: str | None = None  # to the step's question, if it has one
    left_out_before: int = 0
    caption: str = ""  # for a page only, as the terminal prints the result by itself

    @property
    def omission(self) -> str | None:
        count = self.left_out_before
        return f"(Steps left out here: {count:,}.)" if count else None


class Outline:
    """Keeps a run's first and last steps, so memory does not grow with the run."""

    def __init__(self) -> None:
        self._first: list[Step] = []
        self._last: deque[Step] = deque()
        self._passed_over = 0

    def pass_over(self) -> None:
        """Count a step that is not worth telling."""
        self._passed_over += 1

    def add(self, step: Step) -> None:
        step.left_out_before, self._passed_over = self._passed_over, 0
        (self._first if len(self._first) < FIRST_STEPS else self._last).append(step)
        if len(self._last) > LAST_STEPS:
            dropped = self._last.popleft()
            self._last[0].left_out_before += dropped.left_out_before + 1

    @property
    def steps(self) -> list[Step]:
        return [*self._first, *self._last]

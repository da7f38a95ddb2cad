"""What a run reports while it works, for the live display and for `explain`.

Points are positions in the space. A listener is called on the thread that started the run.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ammd_opt.core.result import Refutation

if TYPE_CHECKING:
    from ammd_opt.core.arrays import Floats


class Event:
    pass


Listener = Callable[[Event], None]


@dataclass(frozen=True)
class Phase(Event):
    """A stretch of work begins, such as "computing distances"."""

    text: str


@dataclass(frozen=True)
class Advice(Event):
    """Something that the user may want to act on now, such as a proof being out of reach."""

    text: str


@dataclass(frozen=True)
class Found(Event):
    """`method` found a set better than any before it."""

    method: str
    points: Sequence[int]
    value: float


@dataclass(frozen=True)
class Bounds(Event):
    """One of the two bounds has moved. With scores they are the total and its bound, in turn."""

    lower: float
    upper: float


@dataclass(frozen=True)
class Counts(Event):
    """In `thin`: the number of points kept, or its bound, has moved."""

    lower: int
    upper: int


@dataclass(frozen=True)
class Listed(Event):
    """This share of all pairs has been looked at, for those that are close."""

    share: float
    seconds_left: float


def about(seconds: float) -> str:
    """A time that is only an estimate, for people."""
    for most, unit, name in ((100, 1, "s"), (6_000, 60, "min")):
        if seconds < most:
            return f"{max(round(seconds / unit), 1)} {name}"
    return f"{seconds / 3_600:,.0f} h"


@dataclass(frozen=True)
class Started(Event):
    """The exact search has a first set and bound, from `method`.

    `refutation` builds the part of a certificate that shows the bound.
    """

    method: str
    points: Sequence[int]
    value: float
    upper_bound: float
    refutation: Refutation | None = None


@dataclass(frozen=True, eq=False)
class Sorted(Event):
    """The unique distances, ascending: the ladder on which a plain bisection asks."""

    ladder: "Floats"


@dataclass(frozen=True)
class Asked(Event):
    """Are there k points at least `threshold` apart?"""

    threshold: float


@dataclass(frozen=True)
class Reduced(Event):
    """What the reductions made of a question. Points in none of the lists fell out earlier."""

    threshold: float
    too_few_partners: Sequence[int]
    dominated: Sequence[tuple[int, int]]  # (the dropped point, the point that can stand in for it)
    taken: Sequence[int]  # in conflict with nothing that is left, so picked outright
    left: Sequence[int]  # what the engines see


@dataclass(frozen=True)
class Refined(Event):
    """Without a matrix: the points now lie in this many cells."""

    threshold: float
    cells: int


@dataclass(frozen=True)
class Explored(Event):
    """The search at the decisive threshold has done about this share of its tree."""

    threshold: float
    share: float


@dataclass(frozen=True)
class Answered(Event):
    """`answer` is "yes" (with the points), "no" or "unknown".

    `by` is "reductions", "tabu", "search", "sat" or "mip", and None for "unknown".
    """

    threshold: float
    answer: str
    by: str | None
    seconds: float
    points: Sequence[int] = ()


@dataclass(frozen=True)
class Opened(Event):
    """In `compare`: an input has been read, with these notices."""

    input: str
    notices: Sequence[str]
    read_as: str


@dataclass(frozen=True)
class Turn(Event):
    """In `compare`: the work on one row begins, at a k or else at a spacing."""

    input: str
    k: int
    method: str
    spacing: float = 0.0

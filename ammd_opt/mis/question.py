"""The one question that every engine answers: are there k points with no conflict?"""

from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from ammd_opt.bitsets.rows import subgraph
from ammd_opt.core.arrays import Bits, Ints
from ammd_opt.core.budget import Budget
from ammd_opt.core.quotas import Quotas
from ammd_opt.core.result import Refutation
from ammd_opt.mis.engines.model import Model

# Yields the steps of docs/certificates.md, given the name to use for each point of the question.
# Most refutations are overtaken by a better one, so none is spelled out before it is wanted.
Proof = Callable[[Ints], Iterator[list[Any]]]

MOST_DENSE_POINTS = 30_000  # that a question may have


@dataclass(frozen=True)
class Question:
    """`hint` is a set that came close, such as the best one so far."""

    conflicts: Bits
    k: int
    quotas: Quotas
    hint: Ints

    @property
    def n(self) -> int:
        return len(self.conflicts)

    def on(self, points: Ints, k: int, budget: Budget) -> "Question":
        """The question for k of these points, numbered in their order."""
        hinted = np.zeros(self.n, np.bool_)
        hinted[self.hint] = True
        conflicts = subgraph(self.conflicts, points, budget)
        return Question(conflicts, k, self.quotas.of(points), np.flatnonzero(hinted[points]))


@dataclass(frozen=True)
class Answer:
    """A "yes" has its points. A "no" has its proof if one was logged. An "unknown" says why."""

    verdict: Literal["yes", "no", "unknown"]
    by: str | None = None
    points: Ints | None = None
    proof: Proof | None = None
    reason: str | None = None
    refuted: Ints | None = None  # points that were shown on the way to be in no answer
    model: tuple[Model, Ints] | None = None  # what SAT or MIP answered, and each variable's point
    # Whoever made the graph may add the points' score, or a certificate's part for a "no".
    score: float = 0.0
    refutation: Refutation | None = None

    def renamed(self, names: Ints) -> "Answer":
        """The answer to a question of which this one was the part `names`."""
        return Answer(
            self.verdict,
            self.by,
            None if self.points is None else names[self.points],
            named(self.proof, names),
            self.reason,
            None if self.refuted is None else names[self.refuted],
            None if self.model is None else (self.model[0], names[self.model[1]]),
        )


# Work on a question. It yields every few milliseconds, so that its owner can pause or drop it.
Attempt = Generator[None, None, Answer]


def as_job(attempt: Generator[object, None, Answer], turn: float) -> Generator[float, None, Answer]:
    """The attempt as work that takes turns, each counted as `turn`."""
    with closing(attempt):
        try:
            while True:
                next(attempt)
                yield turn
        except StopIteration as finished:
            return finished.value


def step(*words: Any) -> Proof:
    """A step that names no point."""
    return lambda _: iter([list(words)])


def part_step(points: Ints, most: int) -> Proof:
    return lambda names: iter([["part", names[points].tolist(), most]])


def branch_step(point: int) -> Proof:
    return lambda names: iter([["branch", int(names[point])]])


def named(proof: Proof | None, points: Ints) -> Proof | None:
    """The proof of a question of which its own was the part `points`."""
    return None if proof is None else lambda names: proof(names[points])


def chained(*proofs: Proof | None) -> Proof | None:
    """One proof after another, or None if any is missing."""
    present = [proof for proof in proofs if proof is not None]
    if len(present) < len(proofs):
        return None
    return lambda names: (step for proof in present for step in proof(names))

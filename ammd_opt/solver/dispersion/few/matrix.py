"""Threshold questions on a full matrix."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ammd_opt.bitsets.conflicts import conflict_graph
from ammd_opt.core.arrays import Flags, Floats, Ints
from ammd_opt.core.budget import Budget
from ammd_opt.core.compiling import kernel
from ammd_opt.core.events import Event, Reduced
from ammd_opt.mis.engines.decision import decide
from ammd_opt.mis.engines.model import Model
from ammd_opt.mis.question import Answer, Question
from ammd_opt.mis.reductions.dense import reduce
from ammd_opt.mis.setting import Setting
from ammd_opt.problem.incumbent import Incumbent
from ammd_opt.problem.problem import Problem
from ammd_opt.solver.dispersion.few.thresholds import Inquiry, Thresholds

# The middle of the unique distances is taken from at most this many entries.
_SAMPLE = 100_000


@dataclass(frozen=True, eq=False)
class Modelled(Event):
    """The model that SAT or MIP has just answered. `points` has each variable's point."""

    threshold: float
    model: Model
    points: Ints


def tell_model(threshold: float, answer: Answer, budget: Budget) -> None:
    if answer.model is not None:
        budget.tell(Modelled(threshold, *answer.model))


def _question(
    problem: Problem, matrix: Floats, points: Ints, threshold: float, hint: Ints, budget: Budget
) -> tuple[Question, Flags]:
    """The question on these ascending points, whose matrix it is, and which may be picked."""
    usable = np.zeros(problem.space.n, np.bool_)
    usable[problem.candidates] = problem.cap >= threshold
    conflicts = conflict_graph(matrix, threshold, problem.distances.symmetric, budget)
    hint = np.searchsorted(points, hint)
    question = Question(conflicts, problem.need, problem.quotas.of(points), hint)
    return question, (usable & (problem.ceiling >= threshold))[points]


def matrix_question(
    problem: Problem, threshold: float, hint: Ints, budget: Budget
) -> tuple[Question, Flags]:
    """The same on all points."""
    matrix, everything = problem.distances.matrix(budget), np.arange(problem.space.n)
    return _question(problem, matrix, everything, threshold, hint, budget)


def whole_question(
    problem: Problem, threshold: float, hint: Ints, budget: Budget
) -> tuple[Question, Ints]:
    """The question on all points that may be picked, with no reduction, and those points."""
    question, usable = matrix_question(problem, threshold, hint, budget)
    points = np.flatnonzero(usable)
    return question.on(points, question.k, budget), points


class MatrixThresholds(Thresholds):
    """Thresholds are the distances themselves. Without a whole matrix, it fills the candidates'."""

    name = "matrix"

    def __init__(self, incumbent: Incumbent, budget: Budget) -> None:
        super().__init__(incumbent)
        distances = self.problem.distances
        self._points = np.arange(distances.n) if distances.has_matrix else self.problem.candidates
        self._matrix = distances.square(self._points, budget)
        # The score may also be a distance to a required or existing point.
        self._ceilings = np.append(self.problem.ceiling, self.problem.cap)
        self._gap = (math.inf, -math.inf)

    def above(self, value: float) -> float:
        return self._gap_around(value)[1]

    def below(self, threshold: float) -> float:
        return self._gap_around(math.nextafter(threshold, -math.inf))[0]

    def _gap_around(self, value: float) -> tuple[float, float]:
        """The largest distance up to the value, and the smallest one above it."""
        if not self._gap[0] <= value < self._gap[1]:
            pattern = int(np.float64(value).view(np.int64))
            ends = np.array([0.0, math.inf])
            for values in (self._matrix.reshape(-1), self._ceilings):
                _narrow(values.view(np.int64), pattern, ends.view(np.int64))
            self._gap = (float(ends[0]), float(ends[1]))
        return self._gap

    def between(self, lower: float, upper: float) -> float:
        stride = 1 + self._matrix.size // _SAMPLE
        values = np.concatenate([self._matrix[::stride].reshape(-1), self._ceilings])
        inside = np.unique(values[(values > lower) & (values <= upper)])
        return float(inside[len(inside) // 2]) if len(inside) else self.above(lower)

    def ask(self, threshold: float, setting: Setting) -> Inquiry:
        problem, budget = self.problem, setting.budget
        points, hint = self._points, self.incumbent.picks
        reduction = reduce(
            *_question(problem, self._matrix, points, threshold, hint, budget), budget
        )
        if budget.tells_steps:
            sparse, dominated = (points[each].tolist() for each in reduction.removals())
            taken, left = points[reduction.taken].tolist(), points[reduction.left].tolist()
            budget.tell(Reduced(threshold, sparse, list(map(tuple, dominated)), taken, left))
        answer = (yield from decide(reduction, setting)).renamed(points)
        tell_model(threshold, answer, budget)
        if answer.points is not None:
            return replace(answer, score=problem.score(answer.points))
        proof = answer.proof

        def refutation() -> dict[str, Any]:
            assert proof is not None
            return {"graph": "dense", "cells": None, "steps": proof(np.arange(problem.space.n))}

        return replace(answer, refutation=proof and refutation)


@kernel
def _narrow(patterns: Ints, value: int, ends: Ints) -> None:
    """Floats that are not negative sort like their bit patterns, and integers vectorise."""
    low, high, top = ends[0], ends[1], ends[1]
    for place in range(len(patterns)):
        pattern = patterns[place]
        low = max(low, pattern if pattern <= value else 0)
        high = min(high, pattern if pattern > value else top)
    ends[0], ends[1] = low, high

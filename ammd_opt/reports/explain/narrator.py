"""What the stories of all methods share: the bounds, the opening and the ending."""

import math
from itertools import islice

from ammd_opt.core.arrays import Floats
from ammd_opt.core.budget import Budget
from ammd_opt.core.events import Bounds, Event, Found
from ammd_opt.core.result import Result
from ammd_opt.problem.problem import Problem
from ammd_opt.reports.explain.steps import Outline, Points, Scene, Step
from ammd_opt.reports.figures.layout import closest_positions
from ammd_opt.reports.figures.lettering import shortened
from ammd_opt.reports.phrases import closest, counted, listed, told_apart, verdict
from ammd_opt.reports.tables.terminal import percent

WORKERS = {
    "reductions": "the reductions",
    "cells": "the search through the cells",
    "tabu": "tabu search",
    "search": "branch and bound",
    "cliques": "the clique bound",
    "windows": "the bound by windows",
    "branching": "branching on the clique bound",
    "sat": "the SAT solver",
    "mip": "the MIP solver",
}
_MOST_NAMED = 12


class Narrator:
    """Turns a run's events into steps as they come, so that it never holds the events."""

    def __init__(self, problem: Problem, plan: str) -> None:
        self.problem = problem
        self.has_fixed_points = bool(
            len(problem.conditions.include) + len(problem.conditions.existing)
        )
        self.outline = Outline()
        self.lower, self.upper = -math.inf, math.inf
        # The step that the coming bounds belong to. None if it was left out.
        self.latest: Step | None = None
        self._named: dict[int, None] = {}
        self.tell("problem", "The problem", [*self._opening(), plan], Scene())

    def hear(self, event: Event) -> None:
        if isinstance(event, Found) and event.value > self.lower:
            self.found(event)
        elif isinstance(event, Bounds):
            self.narrow(event.lower, event.upper)

    def found(self, event: Found) -> None:
        finder = WORKERS.get(event.method, event.method)
        score = self.number(event.value)
        first = self.lower == -math.inf
        sentence = f"Found by {finder}: {self.names(event.points)}, with the score {score}."
        self.tell("found", "A set" if first else "A better set", [sentence], Scene(event.points))
        self.narrow(event.value, self.upper)

    def narrow(self, lower: float, upper: float) -> None:
        self.lower, self.upper = max(self.lower, lower), min(self.upper, upper)
        if self.latest is not None:
            self.latest.lower, self.latest.upper = self.lower, self.upper

    def tell(self, kind: str, title: str, sentences: list[str], scene: Scene) -> Step:
        self.latest = Step(kind, title, sentences, scene, self.lower, self.upper, self.take_named())
        self.outline.add(self.latest)
        return self.latest

    def finish(self, result: Result) -> list[Step]:
        if result.value is None or result.upper_bound is None:
            self.tell("result", "No set meets the conditions", [f"{verdict(result)}."], Scene())
            return self.outline.steps
        self.lower, self.upper = result.value, result.upper_bound
        pair = closest_positions(self.problem.space, result, self.problem.conditions.existing)
        way = closest(self.problem.space, pair)
        scene = Scene(result.indices, pair, threshold=result.value)
        caption = f"The picks are {self.names(result.indices)}. The closest pair is {way}."
        self._named |= dict.fromkeys(pair)
        self.tell("result", verdict(result), self.conclusion(result), scene).caption = caption
        return self.outline.steps

    def ladder(self) -> Floats | None:
        """The unique distances, if a page should draw the bounds on them."""
        return None

    def conclusion(self, result: Result) -> list[str]:
        """What is known of the optimum, and why."""
        if self.lower == math.inf:
            return ["No score is higher than that."]
        if self.lower == self.upper:
            return ["The score equals the upper bound, so no set is better."]
        if self.upper == math.inf:
            return ["No finite upper bound is known, so a far better set may exist."]
        if self.lower == 0:
            return [self.standing(self.lower, self.upper)]
        share = percent(self.lower / self.upper, at_least=True)
        return [f"{self.standing(self.lower, self.upper)} This set reaches at least {share} of it."]

    @staticmethod
    def standing(lower: float, upper: float) -> str:
        least, most = told_apart(lower, upper), told_apart(upper, lower)
        if lower == upper:
            return f"The bounds meet at {least}."
        return f"The optimum is at least {least} and at most {most}."

    def bound_reason(self, bound: float) -> str:
        """Why the bound holds that an approximation brings with it."""
        problem, upper = self.problem, self.number(bound)
        if self.has_fixed_points:
            return f"The room around the fixed points and among the others allows at most {upper}."
        spread, _ = problem.index.spread_bound(problem.candidates, problem.need, Budget())
        if bound == spread < math.inf:
            return (
                f"The upper bound is {upper}: a closest pair is no further apart than the "
                "average pair, which the points' distances from their middle limit."
            )
        groups = "one group" if problem.k == 2 else f"{problem.k - 1:,} groups"
        return (
            f"The upper bound is {upper}: the points fit in {groups} no wider than that, "
            f"and two of any {problem.k:,} picks share a group."
        )

    def names(self, points: Points, most: int = _MOST_NAMED) -> str:
        """The first labels, and how many more there are. The next step's picture shows them."""
        first, labels = list(map(int, islice(points, most))), self.problem.space.labels
        self._named |= dict.fromkeys(first)
        return listed([shortened(labels[point], 60) or '""' for point in first], len(points))

    def take_named(self) -> list[int]:
        named, self._named = list(self._named), {}
        return named

    def number(self, value: float, *others: float) -> str:
        return told_apart(value, self.lower, self.upper, *others)

    def _opening(self) -> list[str]:
        problem, conditions = self.problem, self.problem.conditions
        sentences = [
            f"Pick {problem.k:,} of the {counted(problem.space.n, 'point')}. "
            "A set's score is the distance of its closest pair, and higher is better."
        ]
        if not problem.distances.symmetric:
            sentences[0] += " The shorter of a pair's two directions counts."
        for points, meaning in (
            (conditions.include, "Required"),
            (conditions.existing, "Already there, and to be kept away from"),
            (conditions.exclude, "Never to be picked"),
        ):
            if len(points):
                sentences.append(f"{meaning}: {self.names(points)}.")
        if conditions.quotas:
            sentences.append(
                f"Quotas limit the picks from {counted(len(conditions.quotas), 'group')}."
            )
        return sentences

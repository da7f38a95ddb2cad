"""The steps of the exact search, in words."""

import math

import numpy as np

from ammd_opt.core.arrays import Ints
from ammd_opt.core.events import Answered, Bounds, Event, Found, Reduced, Refined, Started
from ammd_opt.core.result import Result
from ammd_opt.problem.problem import Problem
from ammd_opt.reports.explain.narrator import WORKERS, Narrator
from ammd_opt.reports.explain.steps import Scene, Step
from ammd_opt.reports.phrases import counted, listed

_PLAN = (
    "The exact search keeps the best set so far and a proven upper bound, "
    "and asks yes-or-no questions until the two meet."
)
_MOST_STAND_INS_TOLD = 4


class ExactStory(Narrator):
    def __init__(self, problem: Problem) -> None:
        super().__init__(problem, _PLAN)
        self._started = False
        self._questions = 0
        self._first_score = self._start_bound = math.inf
        # Several questions may be open at once, and with cells each is reduced many times.
        self._reduced: dict[float, Reduced] = {}
        self._cells: dict[float, int] = {}
        self._refuted: tuple[float, int] | None = None  # the lowest no, and its question's number

    def hear(self, event: Event) -> None:
        if isinstance(event, Started):
            self._start(event)
        elif isinstance(event, Reduced):
            self._reduced[event.threshold] = event
        elif isinstance(event, Refined):
            self._cells[event.threshold] = event.cells
        elif isinstance(event, Answered):
            self._answer(event)
        elif self._started:
            super().hear(event)
        elif isinstance(event, Bounds):
            self._first_score = min(self._first_score, event.lower)

    def found(self, event: Found) -> None:
        question = self.latest
        if question is None or set(question.scene.picks) != set(event.points):
            super().found(event)
            return
        question.sentences[-1] += f" They score {self.number(event.value)}."
        self.narrow(event.value, self.upper)

    def finish(self, result: Result) -> list[Step]:
        for step in self.outline.steps:
            if step.kind in ("question", "found"):
                step.sentences.append(self.standing(step.lower, step.upper))
        return super().finish(result)

    def conclusion(self, result: Result) -> list[str]:
        if result.status != "optimal":
            return ["The search ended before the bounds met.", *super().conclusion(result)]
        if self.upper == self._start_bound or not self._started:
            return super().conclusion(result)
        if self._refuted is None:
            return [
                f"Every score is a distance, and none above {self.number(self.lower)} is within "
                f"the first upper bound, {self.number(self._start_bound)}. So no set is better."
            ]
        threshold, question = self._refuted
        score, limit = self.number(self.lower, threshold), self.number(threshold)
        if threshold == math.nextafter(self.lower, math.inf):
            return [f"Question {question:,} showed that no set scores more than {score}."]
        return [
            f"Question {question:,} showed that no set scores {limit} or more. Every score is a "
            f"distance, and none lies between {score} and {limit}. So no set is better."
        ]

    def _start(self, event: Started) -> None:
        self._started, self._start_bound, self.latest = True, event.upper_bound, None
        self.narrow(event.value, event.upper_bound)
        opening = f"The approximation {event.method} picks"
        if event.method == "tabu" and self._first_score < event.value:
            first = self.number(self._first_score)
            opening = f"An approximation scores {first}. Tabu search swaps its picks until it has"
        sentences = [
            f"{opening} {self.names(event.points)}, with the score {self.number(event.value)}."
        ]
        if math.isfinite(self.upper):
            sentences.append(self.bound_reason())
        self.tell("start", "The start", sentences, Scene(event.points))

    def _answer(self, event: Answered) -> None:
        self._questions += 1
        threshold = event.threshold
        reduced = self._reduced.pop(threshold, None)
        cells = self._cells.pop(threshold, None)
        if threshold == math.inf:
            apart = "infinitely far"
        elif threshold == math.nextafter(self.lower, math.inf):
            apart = f"more than {self.number(self.lower)}"
        else:
            apart = f"at least {self.number(threshold)}"
        sentences = []
        if self._questions == 1:
            sentences.append(
                "Points closer than that are in conflict. All others are partners, and a pick "
                "needs all the other picks as partners."
            )
        if cells is not None:
            sentences.append(
                f"The points are gathered in {counted(cells, 'cell')}, "
                "and two cells conflict only if all their points do."
            )
        scene = Scene(event.points, threshold=threshold)
        if reduced is not None:
            candidates = self.problem.candidates
            too_near = candidates[self.problem.ceiling[candidates] < threshold]
            sentences += self._reductions(reduced, too_near)
            scene = Scene(
                event.points,
                threshold=threshold,
                too_near=too_near,
                too_few_partners=np.array(reduced.too_few_partners, np.int64),
                dominated=np.array([point for point, _ in reduced.dominated], np.int64),
                left=np.array(reduced.left, np.int64),
            )
        if event.by is None and not self.lower < threshold <= self.upper:
            sentences = ["It was open at the same time, and the new bounds settle it."]
        else:
            sentences.append(self._reply(event))
        points = counted(self.problem.k, "point")
        title = f"Question {self._questions:,}: can {points} be {apart} apart?"
        self.tell("question", title, sentences, scene)
        if event.answer == "no" and (self._refuted is None or threshold < self._refuted[0]):
            self._refuted = threshold, self._questions

    def _reductions(self, reduced: Reduced, too_near: Ints) -> list[str]:
        sentences = []
        if len(too_near):
            sentences.append(f"Too near a required or existing point: {self.names(too_near)}.")
        if len(reduced.too_few_partners):
            sentences.append(
                f"Dropped for having too few partners: {self.names(reduced.too_few_partners)}."
            )
        if count := len(reduced.dominated):
            swaps = [
                f"{self.names([point])} (by {self.names([stand_in])})"
                for point, stand_in in reduced.dominated[:_MOST_STAND_INS_TOLD]
            ]
            sentences.append(
                "Replaced by a conflicting point that has all their partners too: "
                f"{listed(swaps, count)}."
            )
        if len(reduced.taken):
            sentences.append(f"Picked for having no conflict left: {self.names(reduced.taken)}.")
        if not sentences:
            return [f"The reductions drop none of the {counted(len(reduced.left), 'point')}."]
        return [*sentences, f"That leaves {counted(len(reduced.left), 'point')}."]

    def _reply(self, event: Answered) -> str:
        if event.by is None:
            return "It is left without an answer."
        answerer = WORKERS.get(event.by, event.by)
        if event.answer == "yes":
            return f"Yes, by {answerer}: {self.names(event.points)}."
        return f"No, by {answerer}."

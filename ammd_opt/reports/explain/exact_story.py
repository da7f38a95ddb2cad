"""The steps of the exact search, in words and in the order in which they happened."""

import math

import numpy as np

from ammd_opt.core.arrays import Floats
from ammd_opt.core.budget import Budget
from ammd_opt.core.events import (
    Answered,
    Asked,
    Bounds,
    Event,
    Found,
    Reduced,
    Refined,
    Sorted,
    Started,
)
from ammd_opt.core.result import Result
from ammd_opt.problem.problem import Problem
from ammd_opt.reports.explain.narrator import WORKERS, Narrator
from ammd_opt.reports.explain.question_story import OpenQuestion, QuestionStory
from ammd_opt.reports.explain.steps import Formula, Points, Scene, Step
from ammd_opt.solver.dispersion.few.matrix import Modelled
from ammd_opt.solver.dispersion.few.textbook import ladder_of

_PLAN = (
    "The exact search keeps the best set so far and a proven upper bound, "
    "and asks yes-or-no questions until the two meet."
)
_BISECTION = (
    "Every score is one of the distances. So each question takes the middle one of those between "
    "the bounds, and either answer rules out half of them."
)
_STARTS = {
    "bac": "BAC picks",
    "bcr": "BCR picks",
    "bcf": "BCF picks",
    "greedy": "Greedy picks",
    "antichain": "The antichain method picks",
}
_ONE_PLACE = "There are too few different places, so every set has two points in one of them."
_MOST_GROUPS_TOLD, _MOST_NAMED_IN_GROUP = 5, 6
# Past this many points, the story neither sorts all distances nor measures the groups by itself.
_MEASURED_POINTS = 2_000
# Past this many, listing the groups would take a noticeable part of the run's time.
_GROUPED_POINTS = 50_000


class ExactStory(Narrator):
    def __init__(self, problem: Problem, textbook: bool = False) -> None:
        super().__init__(problem, f"{_PLAN} {_BISECTION}" if textbook else _PLAN)
        self._sorted: Floats | None = None  # the ladder of a plain bisection
        self._questions = QuestionStory(self)
        self._open: dict[float, OpenQuestion] = {}
        self._asked = 0
        self._start_bound: float | None = None
        self._streak = ("", 0)  # who found the latest step's set, and how many in a row
        self._refuted: tuple[float, int] | None = None  # the lowest no, and its question's number

    def hear(self, event: Event) -> None:
        match event:
            case Started():
                self._start(event)
            case Sorted():
                self._sorted = event.ladder
            case Asked():
                self._question_at(event.threshold)
            case Reduced():
                self._question_at(event.threshold).reduced = event
            case Refined():
                self._question_at(event.threshold).cells = event.cells
            case Modelled():
                self._question_at(event.threshold).model = event
            case Answered():
                self._answer(event)
            case Found() | Bounds() if self._start_bound is not None:
                super().hear(event)

    def found(self, event: Found) -> None:
        latest, score = self.latest, self.number(event.value)
        if latest is not None and set(latest.scene.picks) == set(event.points):
            latest.sentences[-1] += f" They score {score}."
            return self.narrow(event.value, self.upper)
        self._pose_open_questions()
        finder, count = self._streak
        latest = self.latest
        if latest is None or latest.kind != "found" or finder != event.method:
            self._streak = event.method, 1
            return super().found(event)
        # A local search finds many sets in a row, and they share one step.
        self._streak = finder, count + 1
        latest.sentences = [
            f"Found by {WORKERS.get(finder, finder)}, as the last of {count + 1:,} better sets in "
            f"a row: {self.names(event.points)}, with the score {score}."
        ]
        latest.scene, latest.named = Scene(event.points), self.take_named()
        self.narrow(event.value, self.upper)

    def finish(self, result: Result) -> list[Step]:
        for step in self.outline.steps:
            if step.kind == "found" or step.answer in ("yes", "no"):
                step.sentences.append(self.standing(step.lower, step.upper))
        return super().finish(result)

    def conclusion(self, result: Result) -> list[str]:
        if result.status != "optimal":
            return ["The search ended before the bounds met.", *super().conclusion(result)]
        if self._start_bound is None or self.upper == self._start_bound:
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

    def ladder(self) -> Floats | None:
        problem = self.problem
        if self._sorted is not None or problem.reason is not None:
            return self._sorted
        quick = problem.distances.has_matrix and 0 < len(problem.candidates) <= _MEASURED_POINTS
        return ladder_of(problem, Budget()) if quick else None

    def _start(self, event: Started) -> None:
        """Under a time limit greedy may go first, before there is a matrix for a better start."""
        again, self.latest = self._start_bound is not None, None
        if event.value > self.lower:
            self.narrow(event.value, self.upper)
            opening = _STARTS.get(event.method, "No approximation runs. A random draw gives")
            sentence = (
                f"{opening} {self.names(event.points)}, with the score {self.number(event.value)}."
            )
            title = "A better start" if again else "The start"
            self.tell("start", title, [sentence], Scene(event.points))
        if event.upper_bound < self.upper:
            self.latest = None
            self.narrow(self.lower, event.upper_bound)
            self._bound("A better bound" if again else "The start's bound", event)
        self._start_bound = self.upper

    def _bound(self, title: str, event: Started) -> None:
        shown = event.refutation if self.problem.space.n <= _GROUPED_POINTS else None
        groups = [] if shown is None else shown().get("clusters", [])
        sentences = [self.bound_reason(self.upper)] if event.method != "random" else [_ONE_PLACE]
        for number, group in enumerate(groups[:_MOST_GROUPS_TOLD], start=1):
            sentences.append(
                Formula(f"Group {number}: {self.names(group, most=_MOST_NAMED_IN_GROUP)}")
            )
        if len(groups) > _MOST_GROUPS_TOLD:
            sentences.append(Formula(f"({len(groups) - _MOST_GROUPS_TOLD:,} more)"))
        if widest := self._widest_pair(groups):
            sentences.append(f"The widest pair within a group is {self.names(widest)}.")
        arrays = [np.array(group) for group in groups]
        self.tell("bound", title, sentences, Scene(groups=arrays, widest=widest))

    def _widest_pair(self, groups: list[list[int]]) -> Points:
        """Two points of one group that are as far apart as the bound, if that is quick to tell."""
        distances = self.problem.distances
        if distances.has_matrix and distances.n <= _MEASURED_POINTS:
            for group in groups:
                pairs = np.argwhere(np.triu(distances.among(np.array(group)) == self.upper, 1))
                if len(pairs):
                    return [group[end] for end in pairs[0]]
        return []

    def _question_at(self, threshold: float) -> OpenQuestion:
        if threshold not in self._open:
            self._pose_open_questions()
            self._asked += 1
            self._open[threshold] = OpenQuestion(self._asked, threshold)
        return self._open[threshold]

    def _pose_open_questions(self) -> None:
        """A question and its answer share a step, unless something happens between them."""
        for question in self._open.values():
            if not question.posed:
                self._tell_question(question, None)

    def _answer(self, event: Answered) -> None:
        question = self._question_at(event.threshold)
        del self._open[event.threshold]
        self._pose_open_questions()
        self._tell_question(question, event)
        if event.answer == "no" and (self._refuted is None or event.threshold < self._refuted[0]):
            self._refuted = event.threshold, question.number

    def _tell_question(self, question: OpenQuestion, event: Answered | None) -> None:
        story, sentences = self._questions, []
        if not question.posed:
            sentences += story.posing(question, self._sorted)
        sentences += (
            ["It stays open for now."] if event is None else story.answering(question, event)
        )
        kind = "answer" if question.posed else "question"
        step = self.tell(kind, story.title(question), sentences, story.scene(question, event))
        step.answer, question.posed = "unknown" if event is None else event.answer, True

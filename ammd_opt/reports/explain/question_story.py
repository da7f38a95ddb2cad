"""One question of the exact search: why it is asked, its conflicts, and what became of them."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ammd_opt.core.arrays import Floats, Ints
from ammd_opt.core.events import Answered, Reduced
from ammd_opt.reports.explain.ladder import ladder_line, open_rungs
from ammd_opt.reports.explain.model_story import ModelStory
from ammd_opt.reports.explain.narrator import WORKERS, Narrator
from ammd_opt.reports.explain.steps import Formula, Scene
from ammd_opt.reports.phrases import counted, listed
from ammd_opt.solver.dispersion.few.matrix import Modelled

_MOST_STAND_INS_TOLD = 4
# The conflicts among so few points are listed, and among so many they are still counted.
_LISTED_POINTS, _COUNTED_POINTS = 12, 2_000


@dataclass
class OpenQuestion:
    """What has been heard of a question. With cells it is reduced often, and the last counts."""

    number: int
    threshold: float
    posed: bool = False  # whether a step has told of it
    reduced: Reduced | None = None
    cells: int | None = None
    model: Modelled | None = None


class QuestionStory:
    def __init__(self, narrator: Narrator) -> None:
        self._narrator, self._problem = narrator, narrator.problem
        self._models = ModelStory(narrator)

    def title(self, question: OpenQuestion) -> str:
        narrator, threshold = self._narrator, question.threshold
        if question.posed:
            return f"Question {question.number:,} again, at {narrator.number(threshold)}"
        if threshold == math.inf:
            apart = "infinitely far"
        elif threshold == math.nextafter(narrator.lower, math.inf):
            apart = f"more than {narrator.number(narrator.lower)}"
        else:
            apart = f"at least {narrator.number(threshold)}"
        points = counted(self._problem.k, "point")
        return f"Question {question.number:,}: can {points} be {apart} apart?"

    def posing(self, question: OpenQuestion, ladder: Floats | None) -> list[str]:
        """`ladder` is given if the question is the middle of its open rungs."""
        sentences: list[str] = []
        if ladder is not None:
            rungs = open_rungs(ladder, self._narrator.lower, self._narrator.upper)
            choice = f"the middle of the {len(rungs):,} unique distances that are"
            choice = "the only distance that is" if len(rungs) == 1 else choice
            sentences += [f"That is {choice} still open:", ladder_line(rungs, question.threshold)]
        if question.number == 1:
            sentences.append(
                "Points closer than that are in conflict. All others are partners, and a pick "
                "needs all the other picks as partners."
            )
        if len(too_near := self._too_near(question.threshold)):
            names = self._narrator.names(too_near)
            sentences.append(f"Too near a required or existing point: {names}.")
        return sentences + self._conflict_graph(question.threshold)

    def answering(self, question: OpenQuestion, event: Answered) -> list[str]:
        narrator, sentences = self._narrator, []
        if event.by is None and not narrator.lower < event.threshold <= narrator.upper:
            return ["The new bounds settle it, so it is dropped."]
        if question.cells is not None:
            sentences.append(
                f"The points are gathered in {counted(question.cells, 'cell')}, "
                "and two cells conflict only if all their points do."
            )
        if question.reduced is not None:
            sentences += self._reductions(question.reduced)
        if event.by is None:
            return [*sentences, "It is left without an answer."]
        if question.model is not None:
            sentences += self._models.sentences(event.by, question.model)
        answerer = WORKERS.get(event.by, event.by)
        if event.answer == "yes":
            return [*sentences, f"Yes, by {answerer}: {narrator.names(event.points)}."]
        return [*sentences, f"No, by {answerer}."]

    def scene(self, question: OpenQuestion, event: Answered | None) -> Scene:
        scene = Scene(threshold=question.threshold, too_near=self._too_near(question.threshold))
        if event is None:
            return scene
        if (reduced := question.reduced) is not None:
            scene = replace(
                scene,
                too_few_partners=np.array(reduced.too_few_partners, np.int64),
                dominated=np.array([point for point, _ in reduced.dominated], np.int64),
                left=np.array(reduced.left, np.int64),
            )
        if (told := question.model) is not None:
            scene = replace(scene, warm_start=told.points[told.model.start])
        return replace(scene, picks=event.points)

    def _too_near(self, threshold: float) -> Ints:
        candidates = self._problem.candidates
        return candidates[self._problem.ceiling[candidates] < threshold]

    def _conflict_graph(self, threshold: float) -> list[str]:
        problem, names = self._problem, self._narrator.names
        if len(problem.candidates) > _COUNTED_POINTS or not problem.distances.has_matrix:
            return []
        points = np.setdiff1d(problem.candidates, self._too_near(threshold))
        close = np.triu(problem.distances.among(points) < threshold, 1)
        conflicts = counted(int(close.sum()), "conflict")
        size = f"The conflict graph has {counted(len(points), 'point')} and {conflicts}"
        if len(points) > _LISTED_POINTS or not close.any():
            return [f"{size}."]
        rows = [(point, points[row]) for point, row in zip(points, close, strict=True) if row.any()]
        return [f"{size}:", *(Formula(f"{names([one])} with {names(rest)}") for one, rest in rows)]

    def _reductions(self, reduced: Reduced) -> list[str]:
        names, sentences = self._narrator.names, []
        if len(reduced.too_few_partners):
            sentences.append(
                f"Dropped for having too few partners: {names(reduced.too_few_partners)}."
            )
        if count := len(reduced.dominated):
            swaps = [
                f"{names([point])} (by {names([stand_in])})"
                for point, stand_in in reduced.dominated[:_MOST_STAND_INS_TOLD]
            ]
            sentences.append(
                "Replaced by a conflicting point that has all their partners too: "
                f"{listed(swaps, count)}."
            )
        if len(reduced.taken):
            sentences.append(f"Picked for having no conflict left: {names(reduced.taken)}.")
        if not sentences:
            return [f"The reductions drop none of the {counted(len(reduced.left), 'point')}."]
        return [*sentences, f"That leaves {counted(len(reduced.left), 'point')}."]

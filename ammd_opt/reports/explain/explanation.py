"""A real run, told step by step."""

from dataclasses import dataclass
from itertools import chain
from textwrap import TextWrapper
from typing import Any

from ammd_opt.core.budget import Budget
from ammd_opt.core.errors import InputError, suggestion
from ammd_opt.core.events import Event
from ammd_opt.core.result import Interrupted, Result, plain
from ammd_opt.problem.problem import Problem
from ammd_opt.reports.explain.approximation_story import ApproximationStory
from ammd_opt.reports.explain.exact_story import ExactStory
from ammd_opt.reports.explain.narrator import Narrator
from ammd_opt.reports.explain.steps import Step
from ammd_opt.solver.methods import METHODS, approximate

_PARAGRAPH = TextWrapper(80, "  ", "    ", break_long_words=False, break_on_hyphens=False)


@dataclass(frozen=True)
class Explanation:
    problem: Problem
    result: Result
    steps: list[Step]

    def lines(self) -> list[str]:
        """A paragraph a step, each with an empty line after it."""
        lines = []
        for step in self.steps:
            if step.omission:
                lines += [step.omission, ""]
            lines += [step.title, *chain.from_iterable(map(_PARAGRAPH.wrap, step.sentences)), ""]
        return lines

    def to_dict(self) -> dict[str, Any]:
        """The result's own document, with the steps as `explanation`."""
        steps = [
            {
                "kind": step.kind,
                "title": step.title,
                "text": list(step.sentences),
                "value": step.lower if step.lower >= 0 else None,
                "upper_bound": step.upper,
                "left_out_before": step.left_out_before,
            }
            for step in self.steps
        ]
        return self.result.to_dict() | {"explanation": plain(steps)}


def explain(
    problem: Problem, budget: Budget, method: str = "exact", engine: str = "auto"
) -> Explanation:
    """Run the method and listen to it. The budget's own listener still hears everything.

    On Ctrl-C, the `result` of `Interrupted` is the explanation so far.
    """
    known = ["exact", *METHODS]
    if method not in known:
        raise InputError(f"there is no method {method!r}. {suggestion(str(method), known)}")
    story: Narrator = (
        ExactStory(problem) if method == "exact" else ApproximationStory(problem, method)
    )
    listener = budget.listener

    def hear(event: Event) -> None:
        story.hear(event)
        if listener is not None:
            listener(event)

    budget.listener = hear
    try:
        if method == "exact":
            from ammd_opt.solver.run import solve

            result = solve(problem, budget, engine=engine)
        else:
            result = approximate(problem, method, budget)
    except Interrupted as interrupt:
        result = interrupt.result
        raise Interrupted(Explanation(problem, result, story.finish(result))) from None
    finally:
        budget.listener = listener
    return Explanation(problem, result, story.finish(result))

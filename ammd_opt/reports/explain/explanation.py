"""A real run, told step by step."""

from collections.abc import Callable
from dataclasses import dataclass
from textwrap import TextWrapper
from typing import Any

from ammd_opt.core.arrays import Floats
from ammd_opt.core.budget import Budget
from ammd_opt.core.errors import InputError, suggestion
from ammd_opt.core.events import Event
from ammd_opt.core.result import Interrupted, Result, plain
from ammd_opt.problem.problem import Problem
from ammd_opt.reports.explain.approximation_story import ApproximationStory
from ammd_opt.reports.explain.exact_story import ExactStory
from ammd_opt.reports.explain.narrator import Narrator
from ammd_opt.reports.explain.steps import Formula, Step
from ammd_opt.solver.dispersion.methods import METHODS, approximate
from ammd_opt.solver.dispersion.run import solve

_PARAGRAPH = TextWrapper(80, "  ", "    ", break_long_words=False, break_on_hyphens=False)
_FORMULA = TextWrapper(80, " " * 6, " " * 8, break_long_words=False, break_on_hyphens=False)


@dataclass(frozen=True)
class Explanation:
    problem: Problem
    result: Result
    steps: list[Step]
    ladder: Callable[[], Floats | None]  # only a page needs the unique distances sorted

    def lines(self) -> list[str]:
        """A paragraph a step, each with an empty line after it."""
        lines = []
        for step in self.steps:
            if step.omission:
                lines += [step.omission, ""]
            lines.append(step.title)
            for text in step.sentences:
                lines += (_FORMULA if isinstance(text, Formula) else _PARAGRAPH).wrap(text)
            lines.append("")
        return lines

    def to_dict(self) -> dict[str, Any]:
        """The result's own document, with the steps as `explanation`."""
        steps = [
            {
                "kind": step.kind,
                "title": step.title,
                "text": list(map(str, step.sentences)),
                "value": step.lower if step.lower >= 0 else None,
                "upper_bound": step.upper,
                "left_out_before": step.left_out_before,
            }
            for step in self.steps
        ]
        return self.result.to_dict() | {"explanation": plain(steps)}


def explain(
    problem: Problem,
    budget: Budget,
    method: str = "exact",
    engine: str | None = None,
    start: str | None = None,
    textbook: bool = False,
) -> Explanation:
    """Run the method and listen to it. The budget's own listener still hears everything.

    On Ctrl-C, the `result` of `Interrupted` is the explanation so far.
    """
    known = ["exact", *METHODS]
    if method not in known:
        raise InputError(f"there is no method {method!r}. {suggestion(str(method), known)}")
    story: Narrator = (
        ExactStory(problem, textbook) if method == "exact" else ApproximationStory(problem, method)
    )
    listener = budget.listener

    def hear(event: Event) -> None:
        story.hear(event)
        if listener is not None:
            listener(event)

    def told(result: Result) -> Explanation:
        return Explanation(problem, result, story.finish(result), story.ladder)

    budget.listener = hear
    try:
        if method == "exact":
            result = solve(problem, budget, engine=engine, start=start, textbook=textbook)
        else:
            result = approximate(problem, method, budget)
    except Interrupted as interrupt:
        raise Interrupted(told(interrupt.result)) from None
    finally:
        budget.listener = listener
    return told(result)

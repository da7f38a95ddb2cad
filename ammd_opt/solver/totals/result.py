"""What a run for the best total has found, as a result."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ammd_opt.core.arrays import Ints
from ammd_opt.core.budget import Budget
from ammd_opt.core.result import Refutation
from ammd_opt.core.thinning import Thinning
from ammd_opt.problem.totals import TotalProblem
from ammd_opt.solver.thinning.run import blank_result
from ammd_opt.solver.totals.ranking import Ranking
from ammd_opt.solver.totals.standing import Standing
from ammd_opt.spaces.index.listing import Pair

# Rounding may leave a set that counts as optimal only this share of its values from the bound.
_ROUNDING_SHARE = 1e-6


@dataclass
class Outcome:
    """All of it is about the free points. No set has more than `most`.

    A certificate shows that by each group's `counts`, or by the proof that one more are `too_many`.
    """

    reason: str | None  # why the required points allow no set
    most: int
    firsts: Ints  # no group keeps more points than it has of these
    standing: Standing | None = None
    largest: Ints = field(default_factory=lambda: np.arange(0))  # set without conflicts
    best_first: Ints | None = None
    first_fit: int | None = None
    closest: Pair | None = None  # if it was met on the way
    counted: Thinning | None = None
    counts: Callable[[], Iterator[dict[str, Any]]] | None = None
    too_many: Refutation | None = None
    setback: str = ""
    stopped: bool = False
    notices: list[str] = field(default_factory=list)

    def refutations(self, problem: TotalProblem) -> Iterator[dict[str, Any]]:
        """Those of a certificate: that of more points if k do not fit, and that of more weight."""
        heads: list[dict[str, Any]] = []
        if problem.k is not None and self.most < problem.need:
            heads.append(self.too_many() if self.too_many else {"graph": "count"})
        if self.standing is not None:
            heads.append({"most": self.standing.bound} | self.standing.refutation())
        for head in heads:
            yield head
            if head["graph"] == "count":
                assert self.counts is not None
                yield from self.counts()


def result_of(ranking: Ranking, outcome: Outcome, budget: Budget) -> Thinning:
    problem, standing = ranking.problem, outcome.standing
    spaced, worth, include = problem.spaced, problem.worth, problem.spaced.conditions.include
    notices = [*spaced.space.notices, *spaced.conditions.notices, *spaced.notices]
    notices += [*(spaced.start.notices if spaced.start else ()), *outcome.notices]
    fields: dict[str, Any] = {"k": problem.k, "worth": worth.values, "minimize": worth.minimize}
    if standing is None or standing.picks is None:
        verdict, reason = (
            ("infeasible", outcome.reason) if outcome.reason else _shortfall(ranking, outcome)
        )
        cut_short = outcome.stopped and verdict == "unknown"
        return blank_result(
            spaced, budget, notices, reason, verdict=verdict, cut_short=cut_short, **fields
        )
    picks = standing.picks
    points = np.sort(np.append(picks, include)) if len(include) else picks
    closest = outcome.closest or ranking.closest(picks, points, Budget(threads=budget.threads))
    distance, *ends = closest or (math.inf,)
    if distance < spaced.spacing or standing.total > standing.bound or len(picks) > outcome.most:
        raise RuntimeError("thin broke its own checks. Please report this input.")
    total, bound = (
        worth.total(points),
        worth.value_of(standing.bound + int(worth.weights[include].sum())),
    )
    proven = standing.is_optimal and (problem.k is None or len(picks) == outcome.most)
    if (
        proven
        and not worth.is_exact
        and abs(bound - total) > _ROUNDING_SHARE * np.abs(worth.values[points]).sum()
    ):
        proven = False
        notices.append(
            "the values differ so much in size that rounding hides the best total. "
            "Take their logarithms, or exclude the worst points"
        )
    if outcome.setback and not proven:
        notices.append(f"a proof is out of reach: {outcome.setback}")
    first_fit = (
        outcome.counted.first_fit
        if outcome.counted
        else outcome.first_fit and outcome.first_fit + len(include)
    )
    indices = points.tolist()
    return blank_result(
        spaced,
        budget,
        notices,
        None,
        verdict="optimal" if proven else "feasible",
        count=len(indices),
        upper_bound=outcome.most + len(include),
        first_fit=first_fit,
        selection=[spaced.space.labels[point] for point in indices],
        indices=indices,
        rows=None if spaced.space.rows is None else spaced.space.rows[points].tolist(),
        closest_pair=spaced.conditions.pair_labels(spaced.space, distance, *ends) if ends else None,
        closest_distance=distance if ends else None,
        groups=_table(ranking, outcome, points),
        total=total,
        total_bound=bound,
        best_first=None
        if outcome.best_first is None
        else worth.total(np.append(outcome.best_first, include)),
        order=points[np.argsort(-worth.gains[points], kind="stable")].tolist(),
        cut_short=outcome.stopped and not proven,
        **fields,
    )


def _shortfall(ranking: Ranking, outcome: Outcome) -> tuple[str, str]:
    problem, quotas = ranking.problem, ranking.problem.quotas()
    fitted = len(outcome.largest) + len(problem.spaced.conditions.include)
    wanted = f"{problem.k:,} points" + " within the quotas" * quotas.binding
    fewest = min(int(quotas.least.sum()), problem.need) if problem.or_fewer else problem.need
    advice = "" if problem.or_fewer else ". Give --or-fewer or a smaller spacing"
    if outcome.most < fewest:
        return "infeasible", f"{wanted} do not fit at this spacing, and {fitted:,} did{advice}"
    return "unknown", f"{wanted} were neither found nor ruled out, and {fitted:,} did fit{advice}"


def _table(ranking: Ranking, outcome: Outcome, points: Ints) -> list[dict[str, Any]] | None:
    spaced = ranking.problem.spaced
    if (each := spaced.each) is None:
        return None
    bounds = (
        np.bincount(each.group_of[outcome.firsts], minlength=len(each.names)).clip(0, outcome.most)
        + spaced.groups.required
    )
    if outcome.counted is not None:
        bounds = np.minimum(
            bounds, [group["upper_bound"] for group in outcome.counted.groups or ()]
        )
    kept = ranking.in_groups(points)
    return [
        {
            "name": name,
            "n": n,
            "count": len(own),
            "upper_bound": bound,
            "total": ranking.problem.worth.total(own),
        }
        for group, (name, n, bound) in enumerate(
            zip(each.names, spaced.groups.n.tolist(), bounds.tolist(), strict=True)
        )
        for own in [kept.get(group, points[:0])]
    ]

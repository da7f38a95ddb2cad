"""A thinning in a few plain lines."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from ammd_opt.core.result import plain_number
from ammd_opt.core.thinning import Thinning
from ammd_opt.reports.tables.terminal import (
    aligned,
    assumed_rows,
    infeasible_lines,
    pair_text,
    percent,
    picks_text,
    short_number,
    told_apart,
    with_unit,
)
from ammd_opt.spaces.space import Space

_MOST_POINTS = 30
_MOST_GROUPS = 12
_LONGEST_NAME = 40


def thinning_lines(
    space: Space, result: Thinning, *, conditioned: bool = False, output: str | None = None
) -> list[str]:
    """How many were kept, how many could be, and how many a plain pass would have kept."""
    if result.count is None:
        return infeasible_lines(result.reason, result.assumed, result.status)
    assert result.upper_bound is not None
    facts = [("Kept", kept_text(result, space.unit))]
    if result.total is None:
        facts.append(("Status", _status(result.count, result.upper_bound, conditioned)))
    else:
        facts += [("Total", total_text(result)), ("Status", _total_status(result, conditioned))]
    facts += assumed_rows(result.assumed)
    if result.total is not None:
        facts.append(("Best first", best_first_text(result)))
    elif result.first_fit is not None:
        gain = result.count - result.first_fit
        fewer = f"{gain:,} fewer" if gain else "as many"
        facts.append(("First fit", f"keeps {result.first_fit:,}, {fewer}"))
    if result.closest_pair is not None and (gap := _closest_text(space, result)):
        facts.append(("Closest pair", f"{pair_text(space, result.closest_pair)}, {gap}"))
    if result.selection:
        labels = (
            result.selection if result.order is None else [space.labels[at] for at in result.order]
        )
        facts.append(("Selection", picks_text(labels, output, _MOST_POINTS)))
    if result.replicates is not None:
        shared = (
            ""
            if result.overlap is None
            else f", any two sharing {result.overlap:.1%} of their points on average"
        )
        facts.append(("Replicates", f"{len(result.replicates):,}{shared}"))
    if result.certified_bound is not None:
        facts.append(("Certificate", _certified(result, result.certified_bound)))
    return aligned(facts) + ([] if result.groups is None else ["", *_group_lines(result.groups)])


def _closest_text(space: Space, result: Thinning) -> str | None:
    """A pair that a list leaves out has no known similarity."""
    distance, top = result.closest_distance, 1 if space.origin.top is None else space.origin.top
    assert distance is not None
    if result.max_similarity is None:
        return f"{with_unit(told_apart(distance, result.spacing), space.unit)} apart"
    return f"with a similarity of {round(top - distance, 12):.6g}" if distance < math.inf else None


def kept_text(result: Thinning, unit: str | None) -> str:
    apart = with_unit(short_number(result.spacing), unit)
    within = "" if result.groups is None else " within each group"
    if result.rule is not None:
        return f"{result.count:,} of {result.n:,} points{within}, where {result.rule}"
    clause = f"at least {apart} apart"
    if result.max_similarity is not None:
        clause = f"with no similarity above {plain_number(result.max_similarity)}"
    return f"{result.count:,} of {result.n:,} points, {clause}{within}"


def total_text(result: Thinning) -> str:
    assert result.total is not None and result.total_bound is not None and result.gap is not None
    total, bound = _total(result.total), _total(result.total_bound)
    if total == bound and result.status != "optimal":
        total, bound = _total(result.total, 17), _total(result.total_bound, 17)
    return f"{total} (bound {bound}, gap {100 * round(result.gap, 9):.3g}%)"


def best_first_text(result: Thinning) -> str:
    assert result.total is not None
    if result.best_first is None:
        return "did not finish" if result.k is None else f"finds no {result.k:,} points"
    if result.best_first == result.total:
        return f"reaches {_total(result.total)}, the same"
    side = "more" if result.best_first > result.total else "less"
    difference = _total(abs(result.total - result.best_first), 6)
    # Only --or-fewer, which puts the count first, lets best first end clearly ahead.
    ahead = (side == "more") != result.minimize
    ahead &= not math.isclose(result.total, result.best_first, rel_tol=1e-6)
    fewer = ", with fewer points" * (ahead and result.k is not None)
    return f"reaches {_total(result.best_first)}, {difference} {side}{fewer}"


def _total(value: float, digits: int = 9) -> str:
    number = plain_number(value)
    return f"{number:,}" if isinstance(number, int) else f"{number:,.{digits}g}"


def _total_status(result: Thinning, conditioned: bool) -> str:
    short = result.k is not None and result.count != result.k
    sets = "set" if result.k is None else f"set of {result.count:,}"
    if result.status != "optimal":
        return "feasible: not proven optimal" + f", and the bound is for a {sets}" * short
    claim = f"no {sets} has a {'lower' if result.minimize else 'higher'} total"
    claim = "no more fit, and " * short + claim + " under the conditions" * conditioned
    return f"optimal: it is proven that {claim}"


def _status(count: int, bound: int, conditioned: bool) -> str:
    if count == bound:
        return f"optimal: it is proven that no more can stay{' under the conditions' * conditioned}"
    share = percent(count / bound, at_least=True)
    return f"feasible: not proven optimal, but at least {share} of the optimum (at most {bound:,})"


def _certified(result: Thinning, bound: float) -> str:
    if result.total is not None:
        claim = "this set optimal" if result.status == "optimal" else "the bound on the total"
        return f"written; it proves {claim}"
    if bound == result.count:
        return "written; it proves this set optimal"
    shown = f"no more than {bound:,} can stay"
    if bound == result.upper_bound:
        return f"written; it proves that {shown}"
    return f"written, but weaker than the bound above: it proves only that {shown}"


def _group_lines(groups: Sequence[Mapping[str, Any]]) -> list[str]:
    """Of many groups, the largest, and the others added up."""
    totals = ["total"] * ("total" in groups[0])
    columns = ["n", "count", "upper_bound", *totals]
    rest: Sequence[Mapping[str, Any]] = []
    if len(groups) > _MOST_GROUPS:
        by_size = sorted(groups, key=lambda group: -group["n"])
        groups, rest = by_size[: _MOST_GROUPS - 2], by_size[_MOST_GROUPS - 2 :]
    table = [["group", "points", "kept", "at most", *totals]]
    for group in groups:
        name = group["name"] or "(none)"
        name = name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 3]}..."
        table.append([name, *(_total(group[column]) for column in columns)])
    if rest:
        sums = (_total(sum(group[column] for group in rest)) for column in columns)
        table.append([f"{len(rest):,} more (--json lists them)", *sums])
    return aligned(table, left=1)

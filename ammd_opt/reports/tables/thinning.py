"""A thinning in a few plain lines."""

from collections.abc import Mapping, Sequence
from typing import Any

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
        return infeasible_lines(result.reason, result.assumed)
    assert result.upper_bound is not None
    facts = [
        ("Kept", kept_text(result, space.unit)),
        ("Status", _status(result.count, result.upper_bound, conditioned)),
        *assumed_rows(result.assumed),
    ]
    if result.first_fit is not None:
        gain = result.count - result.first_fit
        fewer = f"{gain:,} fewer" if gain else "as many"
        facts.append(("First fit", f"keeps {result.first_fit:,}, {fewer}"))
    if result.closest_pair is not None and result.closest_distance is not None:
        apart = with_unit(told_apart(result.closest_distance, result.spacing), space.unit)
        facts.append(("Closest pair", f"{pair_text(space, result.closest_pair)}, {apart} apart"))
    if result.selection:
        facts.append(("Selection", picks_text(result.selection, output, _MOST_POINTS)))
    if result.certified_bound is not None:
        facts.append(("Certificate", _certified(result, result.certified_bound)))
    return aligned(facts) + ([] if result.groups is None else ["", *_group_lines(result.groups)])


def kept_text(result: Thinning, unit: str | None) -> str:
    apart = with_unit(short_number(result.spacing), unit)
    within = "" if result.groups is None else " within each group"
    return f"{result.count:,} of {result.n:,} points, at least {apart} apart{within}"


def _status(count: int, bound: int, conditioned: bool) -> str:
    if count == bound:
        return f"optimal: it is proven that no more can stay{' under the conditions' * conditioned}"
    share = percent(count / bound, at_least=True)
    return f"feasible: not proven optimal, but at least {share} of the optimum (at most {bound:,})"


def _certified(result: Thinning, bound: int) -> str:
    if bound == result.count:
        return "written; it proves this set optimal"
    shown = f"no more than {bound:,} can stay"
    if bound == result.upper_bound:
        return f"written; it proves that {shown}"
    return f"written, but weaker than the bound above: it proves only that {shown}"


def _group_lines(groups: Sequence[Mapping[str, Any]]) -> list[str]:
    """Of many groups, the largest, and the others added up."""
    columns = ("n", "count", "upper_bound")
    rest: Sequence[Mapping[str, Any]] = []
    if len(groups) > _MOST_GROUPS:
        by_size = sorted(groups, key=lambda group: -group["n"])
        groups, rest = by_size[: _MOST_GROUPS - 2], by_size[_MOST_GROUPS - 2 :]
    table = [["group", "points", "kept", "at most"]]
    for group in groups:
        name = group["name"] or "(none)"
        name = name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 3]}..."
        table.append([name, *(f"{group[column]:,}" for column in columns)])
    if rest:
        sums = (f"{sum(group[column] for group in rest):,}" for column in columns)
        table.append([f"{len(rest):,} more (--json lists them)", *sums])
    return aligned(table, left=1)

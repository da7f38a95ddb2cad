"""Bits of sentences that explanations, pages and plots share."""

import math
from collections.abc import Sequence
from pathlib import PurePath

from ammd_opt.core.result import Result
from ammd_opt.reports.explain.steps import Points
from ammd_opt.reports.figures.lettering import shortened
from ammd_opt.reports.tables.terminal import short_bound, told_apart, with_unit
from ammd_opt.spaces.space import Space


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(words: Sequence[str], total: int | None = None) -> str:
    """As in "a, b and c"; or "a, b, c and 7 more" where these are the first of `total`."""
    if total is not None and total > len(words):
        words = [*words, f"{total - len(words):,} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def headline(source: str, result: Result) -> str:
    name = shortened(PurePath(source).name, 36)
    return f"{name}: {result.k:,} of {counted(result.n, 'point')} by {result.method}"


def closest(space: Space, pair: Points) -> str:
    first, second = (shortened(space.labels[point]) for point in pair)
    return f"{first} and {second}" if space.distances.symmetric else f"from {first} to {second}"


def verdict(result: Result) -> str:
    if result.value is None or result.upper_bound is None:
        return f"Infeasible: {shortened(str(result.reason), 200)}"
    score = f"Score {with_unit(told_apart(result.value, result.upper_bound), result.unit)}"
    if result.status == "optimal":
        return f"{score}, proven optimal"
    if math.isinf(result.upper_bound):
        return f"{score}, not proven optimal"
    bound = with_unit(short_bound(result.upper_bound, result.value), result.unit)
    return f"{score}; no set scores more than {bound}"

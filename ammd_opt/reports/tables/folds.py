"""A split in a few plain lines."""

import math

from ammd_opt.core.result import plain_number
from ammd_opt.core.split import Split
from ammd_opt.reports.tables.terminal import (
    aligned,
    assumed_rows,
    infeasible_lines,
    pair_text,
    short_bound,
    short_number,
    told_apart,
    with_unit,
)
from ammd_opt.spaces.space import Space

_MOST_FOLDS, _MOST_CLASSES, _LONGEST_NAME = 12, 12, 40


def split_lines(space: Space, result: Split, output: str | None) -> list[str]:
    if result.count is None:
        return infeasible_lines(result.reason, result.assumed, result.status)
    sizes = [f"{size:,}" for size in result.sizes]
    listed = f"{min(result.sizes):,} to {max(result.sizes):,}"
    if len(sizes) <= _MOST_FOLDS:
        listed = f"{', '.join(sizes[:-1])} and {sizes[-1]}"
    facts = [
        ("Folds", f"{listed} points{apart_text(result, space.unit)}"),
        ("Dropped", f"{result.n - result.count:,} of {result.n:,} points"),
        ("Status", _status(result, space.unit)),
        *assumed_rows(result.assumed),
    ]
    if result.closest_pair is not None and result.value is not None:
        gap = with_unit(told_apart(result.value, result.spacing or 0), space.unit)
        pair = f"{pair_text(space, result.closest_pair)}, {gap} apart"
        facts.append(("Closest across", pair if result.value < math.inf else "no pair is in reach"))
    facts.append(("Output", "-o FILE writes each point's fold" if output is None else output))
    if result.certified:
        facts.append(
            ("Certificate", "written; it proves the distance and the shares, but no bound")
        )
    return aligned(facts) + _class_lines(result)


def apart_text(result: Split, unit: str | None) -> str:
    if result.rule is not None:
        return f", where {result.rule}"
    if result.max_similarity is not None:
        return f", with no similarity above {plain_number(result.max_similarity)} across them"
    least = result.spacing or result.value
    return (
        f", {'at least ' * bool(result.spacing)}{with_unit(short_number(least), unit)} apart"
        if least
        else ""
    )


def _status(result: Split, unit: str | None) -> str:
    assert result.upper_bound is not None
    if result.status == "optimal":
        better = "lies further apart" if result.spacing is None else "drops fewer"
        return f"optimal: it is proven that no split {better}"
    if result.spacing is not None:
        least = result.n - int(result.upper_bound)
        return f"feasible: not proven optimal, as bounds are weak here (at least {least:,} must go)"
    bound = with_unit(short_bound(result.upper_bound, result.value or 0), unit)
    return f"feasible: not proven optimal, but no split lies further apart than {bound}"


def _class_lines(result: Split) -> list[str]:
    """The largest classes, where the folds are few enough for a table."""
    if result.classes is None or len(result.sizes) > _MOST_FOLDS:
        return []
    classes = sorted(result.classes, key=lambda each: -each["n"])
    table = [["class", "points", *(f"fold {number}" for number in range(len(result.sizes)))]]
    for each in classes[:_MOST_CLASSES]:
        sizes = (f"{size:,}" for size in (each["n"], *each["sizes"]))
        table.append([each["name"][:_LONGEST_NAME] or "(none)", *sizes])
    more = len(classes[_MOST_CLASSES:])
    return ["", *aligned(table, left=1), *[f"{more:,} more (--json lists them)"] * bool(more)]

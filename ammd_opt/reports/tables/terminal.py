"""A result in a few plain lines."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from decimal import ROUND_CEILING, Decimal

from rich.cells import cell_len

from ammd_opt.core.result import Result, plain_number
from ammd_opt.reports.text import printable
from ammd_opt.spaces.space import Space

_MOST_LISTED = 100
_FIRST_FEW = 8


def short_number(value: float) -> str:
    """Whole numbers in full, and others to six digits or to the nearest whole number."""
    number = plain_number(value)
    if isinstance(number, float):
        return f"{number:.0f}" if 1e5 <= abs(number) < 1e15 else f"{number:.6g}"
    return str(number)


def short_bound(bound: float, *reached: float) -> str:
    """An upper bound, rounded up so that it stays true and stands apart from the lower numbers."""
    if isinstance(plain_number(bound), float):
        exact = Decimal(repr(float(bound)))
        step = Decimal(1).scaleb(0 if 1e5 <= bound < 1e15 else exact.adjusted() - 5)
        short = short_number(float(exact.quantize(step, ROUND_CEILING)))
        apart = all(other == bound or short_number(other) != short for other in reached)
        if apart and short != "inf":
            return short
    return str(plain_number(bound))


def told_apart(value: float, *others: float) -> str:
    """A short number, unless it would then look the same as another that it differs from."""
    short = short_number(value)
    alike = any(other != value and short_number(other) == short for other in others)
    return str(plain_number(value)) if alike else short


def with_unit(number: str, unit: str | None) -> str:
    return number if unit is None or number == "inf" else f"{number} {unit}"


def percent(share: float, *, at_least: bool = False) -> str:
    """Rounding never makes a share whole, and never lifts one that is stated as a lower bound."""
    tenths = math.floor(1000 * share + (1e-9 if at_least else 0.5))
    return f"{min(tenths, 1000 if share == 1 else 999) / 10:.1f}%"


def aligned(table: Iterable[Sequence[str]], left: int = 2) -> list[str]:
    """Columns of text. The first `left` are flush left, and the others flush right."""
    rows = [[printable(cell) for cell in row] for row in table]
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]

    def padded(column: int, cell: str) -> str:
        padding = " " * (widths[column] - cell_len(cell))
        return cell + padding if column < left else padding + cell

    return ["  ".join(map(padded, range(len(row)), row)).rstrip() for row in rows]


def picks_text(labels: Sequence[str], output: str | None = None, most: int = _MOST_LISTED) -> str:
    """All labels, or of many their count and the first few. `output` is the file of -o, if any."""
    if len(labels) <= most:
        return ", ".join(map(_quoted, labels))
    where = "-o FILE writes them all" if output is None else f"all go to {output}"
    return f"{len(labels):,} points: {', '.join(map(_quoted, labels[:_FIRST_FEW]))}, ... ({where})"


def pair_text(space: Space, pair: Sequence[str]) -> str:
    first, second = map(_quoted, pair)
    return f"{first} and {second}" if space.distances.symmetric else f"from {first} to {second}"


def assumed_rows(assumed: Sequence[str]) -> list[tuple[str, str]]:
    return [("Assumed", sentence) for sentence in assumed]


def infeasible_lines(
    reason: str | None, assumed: Sequence[str], status: str = "infeasible"
) -> list[str]:
    return [printable(f"{status.capitalize()}: {reason}."), *aligned(assumed_rows(assumed))]


def result_lines(
    space: Space,
    result: Result,
    *,
    conditioned: bool = False,
    output: str | None = None,
    course: bool = False,
) -> list[str]:
    """Which points, their score, which pair is closest, and whether that is proven.

    With `course`, also what the start of an exact run gave, and how many questions followed.
    """
    if result.value is None:
        return infeasible_lines(result.reason, result.assumed)
    assert result.closest_pair is not None and result.upper_bound is not None
    facts = [
        ("Picks", picks_text(result.selection, output)),
        ("Score", with_unit(told_apart(result.value, result.upper_bound), space.unit)),
        ("Closest pair", pair_text(space, result.closest_pair)),
        ("Status", _status(result, conditioned, space.unit)),
        *assumed_rows(result.assumed),
    ]
    if result.guarantee is not None:
        share = percent(result.guarantee, at_least=True)
        if result.guarantee < 0.01:
            share = f"1/{math.ceil(round(1 / result.guarantee, 6))}"
        facts.append(("Guarantee", f"{result.method} always reaches {share} of the optimum here"))
    if course:
        facts += [("Start", _start(result)), ("Questions", _questions(result))]
    if result.certified_bound is not None:
        facts.append(("Certificate", _certified(result, result.certified_bound, space.unit)))
    return aligned(facts)


def _quoted(label: str) -> str:
    plain = label and label == label.strip() and not {",", '"'} & set(label)
    return label if plain else '"' + label.replace('"', '""') + '"'


def _status(result: Result, conditioned: bool, unit: str | None) -> str:
    assert result.value is not None and result.upper_bound is not None
    if result.status == "optimal":
        claim = f"no {result.k:,} of the {result.n:,} points score more"
        return f"optimal: it is proven that {claim}{' under the conditions' * conditioned}"
    if math.isinf(result.upper_bound):
        return "feasible: not proven optimal, and no finite upper bound is known"
    share = percent(result.value / result.upper_bound, at_least=True)
    bound = with_unit(short_bound(result.upper_bound, result.value), unit)
    return f"feasible: not proven optimal, but at least {share} of the optimum (at most {bound})"


def _start(result: Result) -> str:
    if (first := result.approximation) is None:
        return "no approximation"
    value, bound = first["value"], first["upper_bound"]
    score = with_unit(told_apart(value, bound), result.unit)
    return f"{first['method']} scores {score}, with the upper bound {short_bound(bound, value)}"


def _questions(result: Result) -> str:
    answers = Counter(step["answer"] for step in result.steps)
    counts = ", ".join(f"{answers[answer]:,} {answer}" for answer in sorted(answers, reverse=True))
    return f"{len(result.steps):,} ({counts})" if answers else "0"


def _certified(result: Result, bound: float, unit: str | None) -> str:
    assert result.value is not None
    if bound == result.value:
        return "written; it proves this set optimal"
    shown = f"no set scores more than {with_unit(short_bound(bound, result.value), unit)}"
    return f"written; it proves that {shown}"

"""The answer of `exact` and `approx`."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from html import escape
from typing import TYPE_CHECKING, Any, NamedTuple

from ammd_opt import __version__

if TYPE_CHECKING:
    from ammd_opt.core.arrays import Floats, Ints

# Builds the part of a certificate that shows a bound: its head, with any `conflicts` and `steps`.
Refutation = Callable[[], dict[str, Any]]

SCHEMA = 1
_MOST_SHOWN = 100


def plain_number(value: float) -> int | float | str:
    """A distance as JSON and people write it: 12 rather than 12.0, and "inf"."""
    if math.isinf(value):
        return "inf"
    return int(value) if float(value).is_integer() and abs(value) <= 2**53 else float(value)


def plain(value: Any) -> Any:
    """A copy of nested lists and dictionaries with every float passed through `plain_number`."""
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return plain_number(value) if isinstance(value, float) else value


class Assignment(NamedTuple):
    """For each point, the position of its nearest pick or existing point, and the distance."""

    index: "Ints"  # type: ignore[assignment]
    distance: "Floats"


class Posed(NamedTuple):
    """What `nearest` must know of the problem that a result answers."""

    reading: dict[str, Any] = {}  # noqa: RUF012
    existing: Sequence[int] = ()
    group_of: "Ints | None" = None  # under `each`
    outside: Callable[[], Assignment] | None = None  # to the existing points of another file


@dataclass(frozen=True, kw_only=True)
class Result:
    """A set of points, its score, and a proven bound on every other set's score.

    Attributes
    ----------
    value
        The distance of the closest pair. None where the conditions allow no set.
    upper_bound
        No set scores more.
    selection, indices
        The picks' labels and their 0-based positions, ascending by position.
    rows
        Only where rows of the input were left out: the picks' 0-based rows in it. Else None.
    closest_pair
        The labels of the closest pair, in the direction of the shorter distance.
    read_as
        One sentence on what was measured: how many points, from which columns, by which distance.
    assumed
        A sentence for each guess about the input that has no evidence and could change the answer,
        with the flag for the other reading.
    approximation
        From `exact`: the `method`, `value`, `upper_bound` and `seconds` of the approximation that
        gave the first set. None if none ran.
    start, steps
        From `exact`: the score and the bound after any local search, with which the proof began,
        and each threshold that was asked.
    guarantee
        From `approx`: the share of the optimum that the method is sure to reach, if any.
    order
        From greedy: the picks' positions in the order of picking, after any required ones.
    reason
        Why the conditions allow no set.
    certified_bound
        The upper bound that the certificate shows, if one was written.
    version, seed
        The release that gave this result, and the seed of its random choices.
    cut_short
        Whether a limit or Ctrl-C ended the run before it was done.
    """

    n: int
    k: int
    method: str
    value: float | None
    upper_bound: float | None
    selection: list[str]
    indices: list[int]
    closest_pair: list[str] | None
    seconds: dict[str, float]
    notices: list[str]
    read_as: str = ""
    assumed: list[str] = field(default_factory=list)
    approximation: dict[str, Any] | None = None
    start: dict[str, Any] | None = None
    steps: list[dict[str, Any]] = field(default_factory=list, repr=False)
    guarantee: float | None = None
    reason: str | None = None
    certified_bound: float | None = None
    rows: list[int] | None = None
    order: list[int] | None = None
    version: str = __version__
    seed: int = 0
    cut_short: bool = False
    unit: str | None = field(default=None, repr=False)  # internal, for reports
    posed: Posed = field(default=Posed(), repr=False, compare=False)  # internal

    @property
    def status(self) -> str:
        """One of "optimal", "feasible" and "infeasible"."""
        if self.value is None:
            return "infeasible"
        return "optimal" if self.value == self.upper_bound else "feasible"

    @property
    def gap(self) -> float | None:
        """1 - value / upper_bound, and 0 where the two are equal."""
        return gap_to(self.value, self.upper_bound)

    def to_dict(self) -> dict[str, Any]:
        """The document that `--json` prints."""
        document = {
            "schema": SCHEMA,
            "n": self.n,
            "k": self.k,
            "method": self.method,
            "status": self.status,
            "value": plain(self.value),
            "upper_bound": plain(self.upper_bound),
            "gap": self.gap,
            "selection": list(self.selection),
            "indices": list(self.indices),
            "closest_pair": plain(self.closest_pair),
            "seconds": dict(self.seconds),
            "notices": list(self.notices),
            "read_as": self.read_as,
            "assumed": list(self.assumed),
            "version": self.version,
            "seed": self.seed,
            "cut_short": self.cut_short,
        }
        if self.method == "exact":
            document["approximation"] = plain(self.approximation)
            document |= {"start": plain(self.start), "steps": plain(self.steps)}
        else:
            document["guarantee"] = self.guarantee
        if self.order is not None:
            document["order"] = list(self.order)
        if self.rows is not None:
            document["rows"] = list(self.rows)
        if self.reason is not None:
            document["reason"] = self.reason
        if self.certified_bound is not None:
            document["certified_bound"] = plain(self.certified_bound)
        return document

    def _repr_html_(self) -> str:
        """How a notebook shows a result."""
        facts = {
            "status": self.status,
            "assumed": "; ".join(self.assumed) or None,
            "reason": self.reason,
            "value": plain(self.value),
            "upper_bound": plain(self.upper_bound),
            "unit": self.unit,
            "gap": f"{100 * self.gap:.3g}%" if self.gap else None,
            "selection": first_labels(self.selection),
            "closest_pair": self.closest_pair and " to ".join(self.closest_pair),
            "guarantee": self.guarantee and f"{self.guarantee:.3g}",
            "certified_bound": plain(self.certified_bound),
            "read_as": self.read_as or None,
            "notices": "; ".join(self.notices) or None,
        }
        return html_table(f"{self.method}: {self.k:,} of {self.n:,} points", facts)


def gap_to(reached: float | None, bound: float | None) -> float | None:
    if reached is None or bound is None:
        return None
    return 0.0 if reached == bound else 1 - reached / bound


def first_labels(labels: list[str]) -> str | None:
    more = len(labels) - _MOST_SHOWN
    return ", ".join(labels[:_MOST_SHOWN]) + (f" and {more:,} more" if more > 0 else "") or None


def html_table(caption: str, facts: dict[str, Any]) -> str:
    """A row for each fact that is not None."""
    lines = "".join(
        f'<tr><th scope="row">{name}</th><td style="text-align:left">{escape(str(fact))}</td></tr>'
        for name, fact in facts.items()
        if fact is not None
    )
    # MathJax would read a label such as "$5 or $6" as a formula, but for these classes.
    return (
        '<table class="tex2jax_ignore mathjax_ignore">'
        f"<caption>{escape(caption)}</caption>{lines}</table>"
    )


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a run. `result` holds the best set and bound found until then."""

    def __init__(self, result: Any) -> None:
        super().__init__(result)
        self.result = result

"""The answer of `split`."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ammd_opt import __version__
from ammd_opt.core.arrays import Ints
from ammd_opt.core.result import SCHEMA, gap_to, html_table, plain

DROPPED = -1


@dataclass(frozen=True, kw_only=True)
class Split:
    """Each point's fold, and a proven bound on how good a split could be.

    Attributes
    ----------
    status
        "optimal" or "feasible". Where there is no split, "infeasible" if that is proven and else
        "unknown", with a `reason`.
    fold
        For each point its fold, from 0, or None if it is dropped. Empty where there is no split.
    sizes, count
        The points of each fold, and of all together.
    value, closest_pair
        The closest distance across folds, and the labels of that pair. None if time ran out first.
    upper_bound
        With a spacing no split has a higher `count`, and without one none has a higher `value`.
    shares, tolerance, spacing, max_similarity
        What was asked for. The shares add up to 1.
    classes
        With `stratify`: every class's `name`, `n` and `sizes`.
    rows
        Only where rows of the input were left out: each point's 0-based row in it.
    read_as, assumed, version, seed, cut_short
        As in a `Result`.
    """

    n: int
    status: str
    shares: list[float]
    tolerance: float
    spacing: float | None
    fold: list[int | None] = field(default_factory=list, repr=False)
    sizes: list[int] = field(default_factory=list)
    count: int | None = None
    value: float | None = None
    upper_bound: float | None = None
    closest_pair: list[str] | None = None
    seconds: dict[str, float]
    notices: list[str]
    read_as: str
    assumed: list[str]
    method: str = "split"
    max_similarity: float | None = None
    classes: list[dict[str, Any]] | None = None
    reason: str | None = None
    rows: list[int] | None = field(default=None, repr=False)
    version: str = __version__
    seed: int
    cut_short: bool
    rule: str | None = field(default=None, repr=False)  # internal: in words, for reports
    certified: bool = field(default=False, repr=False)  # internal, for reports

    @property
    def gap(self) -> float | None:
        """1 less the count or the value over its bound, and 0 where the two are equal."""
        return gap_to(self.value if self.spacing is None else self.count, self.upper_bound)

    def fold_numbers(self) -> Ints:
        """Internal: each point's fold, or `DROPPED`, which all are where there is no split."""
        return np.array(
            [DROPPED if each is None else each for each in self.fold or [None] * self.n]
        )

    def members(self) -> list[list[int]]:
        """Internal: the positions of each fold's points."""
        members: list[list[int]] = [[] for _ in self.shares]
        for point, fold in enumerate(self.fold):
            if fold is not None:
                members[fold].append(point)
        return members

    def to_dict(self) -> dict[str, Any]:
        """The document that `--json` prints."""
        names = ["method", "n", "spacing", "shares", "tolerance", "status", "count", "sizes"]
        names += ["value", "upper_bound", "gap", "closest_pair", "seconds", "notices", "read_as"]
        names += ["assumed", "version", "seed", "cut_short"]
        extras = ("max_similarity", "classes", "reason", "rows")
        names += [name for name in extras if getattr(self, name) is not None]
        fields = {name: plain(getattr(self, name)) for name in names}
        return {"schema": SCHEMA, **fields, "fold": list(self.fold)}

    def _repr_html_(self) -> str:
        """How a notebook shows a split."""
        facts = {
            "status": self.status,
            "assumed": "; ".join(self.assumed) or None,
            "reason": self.reason,
            "spacing": plain(self.spacing),
            "sizes": ", ".join(map(str, self.sizes)) or None,
            "value": plain(self.value),
            "upper_bound": plain(self.upper_bound),
            "read_as": self.read_as,
            "notices": "; ".join(self.notices) or None,
        }
        return html_table(f"split: {self.count or 0:,} of {self.n:,} points", facts)

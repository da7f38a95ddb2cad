"""The answer of `thin`."""

from dataclasses import dataclass, field, replace
from typing import Any

from ammd_opt import __version__
from ammd_opt.core.arrays import Floats
from ammd_opt.core.result import SCHEMA, Posed, first_labels, gap_to, html_table, plain


@dataclass(frozen=True, kw_only=True)
class Thinning:
    """The points that were kept, and a proven bound on how many could be.

    Attributes
    ----------
    count, upper_bound
        How many points were kept, required ones included, and the most that any set has. None
        where the conditions allow no set.
    spacing, max_similarity
        The least distance that may stay, and the similarity that it stands for, if that was given.
    first_fit
        How many are kept by taking each point that fits, in the input's order. None if the
        run ended before that pass did.
    selection, indices, rows, read_as, assumed, version, seed, cut_short
        As in a `Result`.
    closest_pair, closest_distance
        The closest pair that holds a kept point, within one group. None if there is no pair.
    groups
        With `each`: every group's `name`, `n`, `count`, `upper_bound` and any `total`.
    replicates, overlap
        With `replicates`: the positions of each set, of which the first is `indices`, and the share
        of its points that a set has in common with another, on average.
    total, total_bound, best_first, order
        With `maximize` or `minimize`: the set's total, the proven bound on it, the total that going
        down the ranking reaches, and the set's positions from best to worst. `status` and `gap` are
        then about the total.
    k, reason
        The number of points that was asked for, if any, and why there is no set, if so.
    """

    n: int
    spacing: float
    count: int | None
    upper_bound: int | None
    first_fit: int | None
    selection: list[str] = field(repr=False)
    indices: list[int] = field(repr=False)
    closest_pair: list[str] | None
    closest_distance: float | None
    seconds: dict[str, float]
    notices: list[str]
    read_as: str = ""
    assumed: list[str] = field(default_factory=list)
    method: str = "thin"
    groups: list[dict[str, Any]] | None = None
    reason: str | None = None
    certified_bound: float | None = None
    rows: list[int] | None = field(default=None, repr=False)
    version: str = __version__
    seed: int = 0
    cut_short: bool = False
    max_similarity: float | None = None
    k: int | None = None
    total: float | None = None
    total_bound: float | None = None
    best_first: float | None = None
    order: list[int] | None = field(default=None, repr=False)
    replicates: list[list[int]] | None = field(default=None, repr=False)
    overlap: float | None = None
    rule: str | None = field(default=None, repr=False)  # internal: in words, for reports
    verdict: str | None = field(default=None, repr=False)  # internal: the status, with scores
    worth: Floats | None = field(default=None, repr=False, compare=False)  # internal, for reports
    minimize: bool = field(default=False, repr=False)  # internal
    unit: str | None = field(default=None, repr=False)  # internal, for reports
    posed: Posed = field(default=Posed(), repr=False, compare=False)  # internal

    @property
    def status(self) -> str:
        """One of "optimal", "feasible" and "infeasible", or with `k` also "unknown"."""
        if self.verdict is not None:
            return self.verdict
        if self.count is None:
            return "infeasible"
        return "optimal" if self.count == self.upper_bound else "feasible"

    @property
    def gap(self) -> float | None:
        """1 - count / upper_bound, and 0 where the two are equal.

        With scores it is the difference of the total and its bound, over the larger in size.
        """
        if self.total is not None and self.total_bound is not None:
            size = max(abs(self.total), abs(self.total_bound))
            return abs(self.total_bound - self.total) / size if size else 0.0
        return gap_to(self.count, self.upper_bound)

    def as_first_fit(self) -> "Thinning":
        """Internal: best-first's answer where each point is worth 1, told in counts alone."""
        totals: dict[str, Any] = dict.fromkeys(("total", "total_bound", "best_first", "order"))
        groups = self.groups and [
            {name: value for name, value in group.items() if name != "total"}
            for group in self.groups
        ]
        first_fit = None if self.best_first is None else self.count
        return replace(self, first_fit=first_fit, groups=groups, verdict=None, worth=None, **totals)

    def to_dict(self) -> dict[str, Any]:
        """The document that `--json` prints."""
        always = ["method", "n", "spacing", "status", "count", "upper_bound", "gap", "first_fit"]
        always += ["selection", "indices", "closest_pair", "closest_distance", "seconds", "notices"]
        always += ["read_as", "assumed", "version", "seed", "cut_short"]
        always += ["total", "total_bound", "best_first", "order"] * (self.worth is not None)
        extras = ["groups", "rows", "reason", "certified_bound", "k", "replicates", "overlap"]
        extras += ["max_similarity"]
        names = always + [name for name in extras if getattr(self, name) is not None]
        # These may be a million long, and hold no float.
        long = {"selection", "indices", "rows", *["order"] * (self.order is not None)}
        fields = {name: (list if name in long else plain)(getattr(self, name)) for name in names}
        return {"schema": SCHEMA, **fields, "gap": self.gap, "seconds": dict(self.seconds)}

    def _repr_html_(self) -> str:
        """How a notebook shows a thinning."""
        groups = [f"{one['name']}: {one['count']:,} of {one['n']:,}" for one in self.groups or ()]
        facts = {
            "status": self.status,
            "assumed": "; ".join(self.assumed) or None,
            "reason": self.reason,
            "spacing": f"{plain(self.spacing)} {self.unit or ''}".strip(),
            "max_similarity": plain(self.max_similarity),
            "count": self.count,
            "upper_bound": self.upper_bound,
            "total": plain(self.total),
            "total_bound": plain(self.total_bound),
            "gap": f"{100 * self.gap:.3g}%" if self.gap else None,
            "first_fit": self.first_fit,
            "best_first": plain(self.best_first),
            "groups": first_labels(groups),
            "selection": first_labels(self.selection),
            "closest_pair": self.closest_pair and " to ".join(self.closest_pair),
            "closest_distance": plain(self.closest_distance),
            "certified_bound": self.certified_bound,
            "read_as": self.read_as or None,
            "notices": "; ".join(self.notices) or None,
        }
        return html_table(f"thin: {self.count or 0:,} of {self.n:,} points", facts)

"""The answer of `thin`."""

from dataclasses import dataclass
from typing import Any

from ammd_opt.core.result import SCHEMA, plain


@dataclass(frozen=True, kw_only=True)
class Thinning:
    """The points that were kept, and a proven bound on how many could be.

    Attributes
    ----------
    count, upper_bound
        How many points were kept, required ones included, and the most that any set has. None
        where the conditions allow no set.
    first_fit
        How many are kept by taking each point that fits, in the input's order.
    selection, indices, rows
        As in a `Result`.
    closest_pair, closest_distance
        The closest pair that holds a kept point, within one group. None if there is no pair.
    groups
        With `each`: every group's `name`, `n`, `count` and `upper_bound`.
    """

    n: int
    spacing: float
    count: int | None
    upper_bound: int | None
    first_fit: int | None
    selection: list[str]
    indices: list[int]
    closest_pair: list[str] | None
    closest_distance: float | None
    seconds: dict[str, float]
    notices: list[str]
    method: str = "thin"
    groups: list[dict[str, Any]] | None = None
    reason: str | None = None
    certified_bound: int | None = None
    rows: list[int] | None = None

    @property
    def status(self) -> str:
        """One of "optimal", "feasible" and "infeasible"."""
        if self.count is None:
            return "infeasible"
        return "optimal" if self.count == self.upper_bound else "feasible"

    @property
    def gap(self) -> float | None:
        """1 - count / upper_bound, and 0 where the two are equal."""
        if self.count is None or self.upper_bound is None:
            return None
        return 0.0 if self.count == self.upper_bound else 1 - self.count / self.upper_bound

    def to_dict(self) -> dict[str, Any]:
        """The document that `--json` prints."""
        always = ["method", "n", "spacing", "status", "count", "upper_bound", "gap", "first_fit"]
        always += ["selection", "indices", "closest_pair", "closest_distance", "seconds", "notices"]
        extras = ["groups", "rows", "reason", "certified_bound"]
        names = always + [name for name in extras if getattr(self, name) is not None]
        fields = {name: plain(getattr(self, name)) for name in names}
        return {"schema": SCHEMA, **fields, "gap": self.gap, "seconds": dict(self.seconds)}

"""What the verifier established, for people and for programs."""

import json
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from typing import Any

from ammd_opt.core.result import SCHEMA, plain, plain_number
from ammd_opt.proofs.claim import Claim


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """True if the certificate holds. Only then are the fields after `message` set."""

    holds: bool
    message: str
    status: str | None = None
    k: int | None = None
    value: float | None = None
    upper_bound: float | None = None
    selection: list[str] = field(default_factory=list)

    def __bool__(self) -> bool:
        return self.holds

    def to_dict(self) -> dict[str, Any]:
        return {"schema": SCHEMA, **plain(asdict(self))}


def established(
    claim: Claim, picks: list[int], value: float | None, bound: float | None
) -> Verdict:
    """A certificate chooses its own problem, so the message spells that problem out."""
    space, k = claim.space, claim.k
    sets = f"set of {k:,} of the {space.n:,} points"
    if value is None or bound is None:
        status, finding = "infeasible", f"the conditions allow no {sets}"
    elif value == bound:
        status = "optimal"
        finding = f"its set scores {plain_number(value)}, and no {sets} scores more"
    else:
        status = "feasible"
        finding = (
            f"its set scores {plain_number(value)}, and no {sets} scores more than "
            f"{plain_number(bound)}. It does not show that the set is optimal"
        )
    lines = [f"The certificate holds: {finding}."]
    if picks:
        lines.append(f"Set: {_names(claim, picks)}")
    if space.origin.options:
        lines.append(f"Read with: {json.dumps(dict(space.origin.options))}")
    for word, points in zip(
        ("Required", "Existing", "Excluded"),
        (claim.include, claim.existing, claim.exclude),
        strict=True,
    ):
        if points:
            lines.append(f"{word}: {_names(claim, points)}")
    if quotas := claim.quotas[:-1]:
        source = "as the certificate lists them" if claim.column is None else repr(claim.column)
        ranges = (f"{quota.name!r} {quota.least}:{min(quota.most, k)}" for quota in quotas)
        lines.append(f"Quotas on the groups {source}: {', '.join(ranges)}")
    selection = [space.labels[pick] for pick in picks]
    return Verdict(
        holds=True,
        message="\n".join(lines),
        status=status,
        k=k,
        value=value,
        upper_bound=bound,
        selection=selection,
    )


def _names(claim: Claim, points: Iterable[int]) -> str:
    labels = (claim.space.labels[point] for point in sorted(points))
    return ", ".join(label if label.isprintable() else repr(label) for label in labels)

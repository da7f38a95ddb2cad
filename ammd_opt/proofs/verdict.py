"""What the verifier established, for people and for programs."""

import json
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from ammd_opt.core.result import SCHEMA, plain
from ammd_opt.proofs.claim import Claim


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """True if the certificate holds. Only then are the fields after `message` set.

    One of `exact` has `k` and `value`. One of `thin` has `spacing` and `count`, and its
    `upper_bound` is a count.
    """

    holds: bool
    message: str
    method: str | None = None
    status: str | None = None
    k: int | None = None
    value: float | None = None
    spacing: float | None = None
    count: int | None = None
    upper_bound: float | None = None
    selection: list[str] = field(default_factory=list)

    def __bool__(self) -> bool:
        return self.holds

    def to_dict(self) -> dict[str, Any]:
        return {"schema": SCHEMA, **plain(asdict(self))}


def _visible(label: str) -> str:
    return label if label.strip() and label.isprintable() else repr(label)


def established(claim: Claim, status: str, finding: str, **fields: Any) -> Verdict:
    """A certificate chooses its own problem, so the message spells that problem out."""
    doubt = " It does not show that the set is optimal." * (status == "feasible")
    space, lines = claim.space, [f"The certificate holds: {finding}.{doubt}"]
    named = {
        "Set": claim.picks,
        "Required": np.flatnonzero(claim.include),
        "Existing": np.flatnonzero(claim.existing),
        "Excluded": claim.named_exclude,
        "Candidates": np.array(claim.candidates or [], np.int64),
    }
    for word, points in named.items():
        labels = [space.labels[point] for point in sorted(points.tolist())]
        if labels:
            lines.append(f"{word}: {', '.join(map(_visible, labels))}")
        elif word == "Candidates" and claim.candidates is not None:
            lines.append("Candidates: an empty list, so no point may be picked")
        if word == "Set" and space.origin.options:
            lines.append(f"Read with: {json.dumps(dict(space.origin.options))}")
    if space.network is not None:
        lines.append(f"Sites: those of {space.origin.name}, on {space.network.origin.name}")
    if claim.outside is not None:
        other = claim.outside[0]
        lines.append(f"Existing too: the points of {other.origin.name} ({other.n:,})")
    if claim.groups:
        names, sizes = [repr(group["name"]) for group in claim.groups], claim.counts(slice(None))
        if not claim.is_thinning:
            ranges = zip(names, claim.ranges(), strict=False)
            quotas = (f"{name} {least}:{min(most, fields['k'])}" for name, (least, most) in ranges)
            lines.append(f"Quotas: {', '.join(quotas)}")
        own = "the certificate's own. Give --groups FILE to check them against yours"
        lines.append(f"The groups are {f'those of {claim.source}' if claim.source else own}.")
        listed = [
            f"{name} {size:,}" for name, size in zip([*names, "all others"], sizes, strict=True)
        ]
        lines.append(f"Their sizes: {', '.join(listed if sizes[-1] else listed[:-1])}")
    return Verdict(
        holds=True, message="\n".join(lines), status=status, selection=claim.labels, **fields
    )

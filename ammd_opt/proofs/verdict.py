"""What the verifier established, for people and for programs."""

import json
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from ammd_opt.core.result import SCHEMA, plain
from ammd_opt.proofs.claim import Claim
from ammd_opt.proofs.groups import Grouping
from ammd_opt.proofs.scores import Scores


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """True if the certificate holds. Only then are the fields after `message` set.

    One of `exact` has `k` and `value`. One of `thin` has `spacing` and `count`, and its
    `upper_bound` is a count. With scores it has `total` and `total_bound`, and an `upper_bound`
    only if it has a `k`. One of `split` has `count`, and `spacing` or else `value`, but no bound.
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
    total: float | None = None
    total_bound: float | None = None

    def __bool__(self) -> bool:
        return self.holds

    def to_dict(self) -> dict[str, Any]:
        return {"schema": SCHEMA, **plain(asdict(self))}


def _visible(label: str) -> str:
    return label if label.strip() and label.isprintable() else repr(label)


def established(
    claim: Claim, status: str, finding: str, scores: Scores | None = None, **fields: Any
) -> Verdict:
    """A certificate chooses its own problem, so the message spells that problem out."""
    noun = "split" if claim.is_split else "set"
    doubt = f" It does not show that the {noun} is optimal." * (status == "feasible")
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
    if scores is not None:
        own = f"the certificate's own. Give --{scores.sense} to check them against yours"
        lines.append(f"The scores are {f'those of {scores.source}' if scores.source else own}.")
    if claim.classes:
        lines += _about(claim.classes, "classes", claim)
    if claim.each:
        lines += _about(claim.each, "groups of --each" if claim.quotas else "groups", claim)
    if quotas := claim.quotas:
        ranges = zip(quotas.listed, quotas.ranges(), strict=False)
        limits = (f"{one['name']!r} {low}:{min(high, fields['k'])}" for one, (low, high) in ranges)
        lines += [f"Quotas: {', '.join(limits)}", *_about(quotas, "groups", claim)]
    return Verdict(
        holds=True, message="\n".join(lines), status=status, selection=claim.labels, **fields
    )


def _about(groups: Grouping, noun: str, claim: Claim) -> list[str]:
    own = "the certificate's own"
    own += ". Give --groups FILE to check them against yours" * (groups is claim.checked_groups)
    names, sizes = [repr(group["name"]) for group in groups.listed], groups.counts(slice(None))
    listed = [f"{name} {size:,}" for name, size in zip([*names, "all others"], sizes, strict=True)]
    return [
        f"The {noun} are {f'those of {groups.source}' if groups.source else own}.",
        f"Their sizes: {', '.join(listed if sizes[-1] else listed[:-1])}",
    ]

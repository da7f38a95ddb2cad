"""The claim of `split`: the folds keep their shares and their distance. It has no bound."""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from ammd_opt.core.arrays import Ints
from ammd_opt.core.result import plain_number
from ammd_opt.proofs.claim import Claim, distance
from ammd_opt.proofs.kernel.checks import Rejected, require
from ammd_opt.proofs.spacing import Spacing
from ammd_opt.proofs.verdict import Verdict, established


def check_split(claim: Claim) -> Verdict:
    document, n = claim.document, claim.space.n
    require(not (claim.fixed.any() or claim.outside or claim.labels), "a split has no set")
    require(document.get("upper_bound") is None, "it states a bound that it does not show")
    stated, listed = document.get("shares"), document["fold"]
    shares = list(map(_fraction, stated)) if type(stated) is list else []
    require(len(shares) > 1 and sum(shares) == 1, "its shares do not add up to 1")
    require(type(listed) is list and len(listed) == n, "it does not give each point a fold")
    known = (each is None or (type(each) is int and 0 <= each < len(shares)) for each in listed)
    require(all(known), "a point is in a fold that has no share")
    kept = np.flatnonzero([each is not None for each in listed])
    fold, tolerance = (
        np.array([each or 0 for each in listed])[kept],
        _fraction(document.get("tolerance")),
    )
    require(not claim.exclude[kept].any(), "it keeps a point that it leaves out")
    sizes = _checked_sizes(claim.classes.of[kept], fold, shares, tolerance)
    fields: dict[str, Any] = {"method": "split", "count": len(kept)}
    if claim.is_thinning:
        require(document.get("count") == len(kept), f"it keeps {len(kept):,} points")
        spacing = Spacing(claim)
        least, apart = fields.setdefault("spacing", spacing.value), spacing.words
    else:
        require(len(kept) == n, "it drops points without a spacing")
        least = fields["value"] = distance(document.get("value"), "the value")
        apart = f"at least {plain_number(least)} {claim.space.unit or ''}".strip() + " apart"
    blocks = claim.ruler.close_blocks(kept, math.nextafter(least, 0)) if least else ()
    for rows, columns, close in blocks:
        crossing = close & (fold[rows, None] != fold[columns])
        require(not crossing.any(), f"it does not have folds {apart}")
    finding = (
        f"it has folds of {', '.join(f'{size:,}' for size in sizes)} of the {n:,} points, {apart}, "
        f"and within {float(100 * tolerance):g}% of the shares {', '.join(map(str, shares))}"
    ) + " in each class too" * bool(claim.classes)
    is_best = claim.is_thinning and len(kept) == n
    return established(claim, "optimal" if is_best else "feasible", finding, **fields)


def _fraction(stated: Any) -> Fraction:
    match stated:
        case [int(above), int(below)] if 0 <= above <= below and below:
            return Fraction(above, below)
    raise Rejected("a share or its tolerance is no fraction from 0 to 1")


def _checked_sizes(
    kind: Ints, fold: Ints, shares: list[Fraction], tolerance: Fraction
) -> list[int]:
    """The folds' sizes, once they are found to be right, as a whole and in each class."""
    kind = np.unique(kind, return_inverse=True)[1]
    table = np.zeros((kind.max(initial=0) + 1, len(shares)), np.int64)
    np.add.at(table, (kind, fold), 1)
    totals: list[int] = table.sum(axis=0).tolist()
    require(all(totals), "a fold is empty")
    for sizes in {tuple(totals), *map(tuple, table.tolist())}:
        for size, share in zip(sizes, shares, strict=True):
            least, most = (share * sum(sizes) * (1 + side * tolerance) for side in (-1, 1))
            require(math.floor(least) <= size <= math.ceil(most), "a fold misses its share")
    return totals

"""The claims of `exact` and of `thin`, each brought down to refutations."""

import math
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np

from ammd_opt.core.result import plain_number
from ammd_opt.proofs.claim import Claim
from ammd_opt.proofs.distances import first_of_each_place
from ammd_opt.proofs.kernel.checks import require, whole
from ammd_opt.proofs.kernel.graphs import Groups, too_few
from ammd_opt.proofs.refutation import Question, check_refutation
from ammd_opt.proofs.rounding import score_tolerance
from ammd_opt.proofs.verdict import Verdict, established


def check_exact(claim: Claim, entries: Iterator[Any]) -> Verdict:
    document, n, picks = claim.document, claim.space.n, claim.picks
    k = whole(document.get("k"), "k")
    require(
        (1 if claim.existing.any() or claim.outside else 2) <= k <= n, "k does not fit the input"
    )
    sets, need = f"set of {k:,} of the {n:,} points", k - int(claim.include.sum())
    # What each group must and may give beyond its required points.
    ranges = list(zip(claim.ranges(), claim.counts(claim.include), strict=True))
    least = [max(low - given, 0) for (low, _), given in ranges]
    most = [high - given for (_, high), given in ranges]
    fields = {"method": "exact", "k": k}
    if document.get("value") is None:
        short = too_few(need, least, list(map(min, most, claim.counts(claim.free))))
        require(not len(picks) and (claim.contradictory or short), "the conditions do allow a set")
        return established(claim, "infeasible", f"the conditions allow no {sets}", **fields)
    counts = zip(claim.ranges(), claim.counts(picks), strict=True)
    fits = len(picks) == k and all(low <= count <= high for (low, high), count in counts)
    require(fits and claim.allows_picks(), "its set is not k points that meet the conditions")
    stated = _distance(document["value"], "the value")
    bound = _distance(document.get("upper_bound"), "the bound")
    ceilings = claim.ceilings(np.arange(n))
    tolerance = score_tolerance(document, getattr(claim.ruler, "name", ""), stated)
    limit = stated + tolerance
    value = min(float(ceilings[picks].min()), claim.closest(picks, limit))
    require(value <= limit, f"its set scores more than {stated!r}")
    require(value >= stated - tolerance, f"its set scores {value!r}, not {stated!r}")
    bound = value if bound == stated else bound
    require(bound >= value, "its bound is below its own value")
    # If the required points alone are that close, no set scores more.
    if ceilings[claim.include].min(initial=math.inf) > bound:
        has_room = np.array([room > 0 for room in most])
        usable = np.flatnonzero(claim.free & (ceilings > bound) & has_room[claim.group_of])
        if document["version"] > 1:
            usable = first_of_each_place(claim.space.distances, usable, claim.group_of)
        groups = Groups(claim.group_of, least, most) if claim.groups else None
        check_refutation(
            Question(claim.ruler, n, usable, need, bound, groups), next(entries), entries
        )
        require(not any(True for _ in entries), "it follows the end of the proof")
    finding = f"its set scores {plain_number(value)}, and no {sets} scores more"
    finding += f" than {plain_number(bound)}" * (value < bound)
    status = "feasible" if value < bound else "optimal"
    return established(claim, status, finding, value=value, upper_bound=bound, **fields)


def check_thin(claim: Claim, entries: Iterator[Any]) -> Verdict:
    document, space, picks = claim.document, claim.space, claim.picks
    spacing = _distance(document["spacing"], "the spacing")
    require(spacing > 0, "the spacing is 0")
    bound, fields = math.nextafter(spacing, 0), {"method": "thin", "spacing": spacing}
    apart = f"at least {plain_number(spacing)}{f' {space.unit}' if space.unit else ''} apart"
    apart += " within each group" * bool(claim.groups)
    order, sizes = np.argsort(claim.group_of, kind="stable"), claim.counts(slice(None))
    groups = [points for points in np.split(order, np.cumsum(sizes)) if len(points)]
    clear, picked = np.zeros(space.n, np.bool_), np.isin(np.arange(space.n), picks)
    for points in groups:
        clear[points] = claim.ceilings(points) > bound
    if document.get("count") is None:
        impossible = claim.contradictory or not clear[claim.include].all()
        require(not len(picks) and impossible, "the conditions do allow a set")
        return established(claim, "infeasible", f"the conditions allow no set {apart}", **fields)
    count, most = len(picks), int(claim.include.sum())
    fits = document["count"] == count and claim.allows_picks()
    require(fits, "its set is not so many points that meet the conditions")
    spaced = clear[picks].all() and all(claim.closest(g[picked[g]], bound) > bound for g in groups)
    require(spaced, f"its set is not {apart}")
    for points in groups:
        usable, head = points[claim.free[points] & clear[points]], next(entries)
        require(type(head) is dict, "it follows the end of a group's proof")
        most += (share := whole(head.get("most"), "a group's bound"))
        require(share <= len(points), "a group's bound is above its size")
        # TSPLIB's GEO puts two points in one place 1 apart.
        if getattr(claim.ruler, "name", "") != "GEO" or bound >= 1:
            usable = first_of_each_place(space.distances, usable, claim.group_of)
        check_refutation(Question(claim.ruler, space.n, usable, share + 1, bound), head, entries)
    require(not any(True for _ in entries), "it follows the end of the proof")
    require(document.get("upper_bound") == most, f"its groups' bounds add up to {most:,}")
    finding = f"it keeps {count:,} of the {space.n:,} points {apart}, and no such set has more"
    finding += f" than {most:,}" * (count < most)
    status = "feasible" if count < most else "optimal"
    return established(claim, status, finding, count=count, upper_bound=most, **fields)


def _distance(value: Any, what: str) -> float:
    if value == "inf":
        return math.inf
    is_number = (
        type(value) in (int, float) and 0 <= value <= sys.float_info.max and float(value) == value
    )
    require(is_number, f"{what} is not a distance")
    return float(value)

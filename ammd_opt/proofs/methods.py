"""The claims of `exact` and of `thin`, each brought down to refutations."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ammd_opt.core.result import plain_number
from ammd_opt.proofs.claim import Claim, distance
from ammd_opt.proofs.distances import first_of_each_place
from ammd_opt.proofs.kernel.checks import require, whole
from ammd_opt.proofs.kernel.graphs import too_few
from ammd_opt.proofs.refutation import Question, check_refutation
from ammd_opt.proofs.rounding import score_tolerance
from ammd_opt.proofs.spacing import Spacing
from ammd_opt.proofs.verdict import Verdict, established


def check_exact(claim: Claim, entries: Iterator[Any]) -> Verdict:
    document, n, picks = claim.document, claim.space.n, claim.picks
    k = whole(document.get("k"), "k")
    require(
        (1 if claim.existing.any() or claim.outside else 2) <= k <= n, "k does not fit the input"
    )
    sets, need = f"set of {k:,} of the {n:,} points", k - int(claim.include.sum())
    group_of, least, most = quotas = claim.quotas.beyond(claim.include)
    fields: dict[str, Any] = {"method": "exact", "k": k}
    if document.get("value") is None:
        short = too_few(need, least, list(map(min, most, claim.quotas.counts(claim.free))))
        require(not len(picks) and (claim.contradictory or short), "the conditions do allow a set")
        return established(claim, "infeasible", f"the conditions allow no {sets}", **fields)
    fits = len(picks) == k and claim.quotas.met_by(picks)
    require(fits and claim.allows_picks(), "its set is not k points that meet the conditions")
    stated = distance(document["value"], "the value")
    bound = distance(document.get("upper_bound"), "the bound")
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
        usable = np.flatnonzero(claim.free & (ceilings > bound) & has_room[group_of])
        if document["version"] > 1:
            usable = first_of_each_place(claim.space.distances, usable, group_of)
        groups = quotas if claim.quotas else None
        check_refutation(
            Question(claim.ruler, n, usable, need, bound, groups), next(entries), entries
        )
        require(not any(True for _ in entries), "it follows the end of the proof")
    finding = f"its set scores {plain_number(value)}, and no {sets} scores more"
    finding += f" than {plain_number(bound)}" * (value < bound)
    status = "feasible" if value < bound else "optimal"
    return established(claim, status, finding, value=value, upper_bound=bound, **fields)


def check_thin(claim: Claim, entries: Iterator[Any]) -> Verdict:
    document, count, spacing = claim.document, len(claim.picks), Spacing(claim)
    apart = spacing.words
    fields: dict[str, Any] = {"method": "thin", "spacing": spacing.value}
    if document.get("count") is None:
        require(not count and spacing.allows_no_set, "the conditions do allow a set")
        return established(claim, "infeasible", f"the conditions allow no set {apart}", **fields)
    spacing.check_set()
    most = int(claim.include.sum()) + spacing.most_free_points(entries)
    require(not any(True for _ in entries), "it follows the end of the proof")
    require(document.get("upper_bound") == most, f"its groups' bounds add up to {most:,}")
    finding = f"it keeps {count:,} of the {claim.space.n:,} points {apart}, and no such set has "
    finding += "more" + f" than {most:,}" * (count < most)
    status = "feasible" if count < most else "optimal"
    return established(claim, status, finding, count=count, upper_bound=most, **fields)

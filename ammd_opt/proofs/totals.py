"""The claim of `thin` with scores, brought down to refutations."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ammd_opt.core.arrays import Flags, Ints
from ammd_opt.core.result import plain
from ammd_opt.proofs.claim import Claim
from ammd_opt.proofs.kernel import Groups, SparseGraph, refute_total
from ammd_opt.proofs.kernel.checks import Rejected, positions, require, whole
from ammd_opt.proofs.kernel.graphs import Block
from ammd_opt.proofs.refutation import Question, cell_graph
from ammd_opt.proofs.scores import Scores
from ammd_opt.proofs.spacing import Spacing
from ammd_opt.proofs.verdict import Verdict, established


def check_total(claim: Claim, scores: Scores, entries: Iterator[Any]) -> Verdict:
    document, picks, spacing = claim.document, claim.picks, Spacing(claim)
    k = None if document.get("k") is None else whole(document["k"], "k")
    or_fewer, required = document.get("or_fewer"), int(claim.include.sum())
    require(type(or_fewer) is bool, "it does not say whether fewer points will do")
    require(k is not None or not (or_fewer or claim.quotas), "its conditions need a k")
    fields: dict[str, Any] = {"method": "thin", "spacing": spacing.value, "k": k}
    quotas, proofs = claim.quotas.beyond(claim.include), _Proofs(claim, spacing, entries)
    sized = "" if k is None else f"of {'up to ' * bool(or_fewer)}{k:,} points "
    if document.get("count") is None:
        impossible = spacing.allows_no_set or min(quotas.most) < 0
        if k is not None and not impossible:
            fewest = min(required + sum(quotas.least), k) if or_fewer else k
            impossible = required > k or proofs.most_points(k, quotas) < fewest
        require(not len(picks) and impossible, "the conditions do allow a set")
        finding = f"the conditions allow no set {sized}{spacing.words}"
        return established(claim, "infeasible", finding, **fields)

    spacing.check_set()
    count, total, most, size = len(picks), scores.total(picks), None, None
    require(document.get("total") == total, f"its set's total is {plain(total)}")
    if k is not None:
        fits = (count <= k if or_fewer else count == k) and claim.quotas.met_by(picks)
        require(fits, "its set is not k points that meet the conditions")
        most, size = proofs.most_points(k, quotas), (count - required, quotas)
    head = next(entries)
    require(type(head) is dict and type(head.get("most")) is int, "it states no bound on the total")
    require(abs(head["most"]) < 2**62, "its bound is too large")
    proofs.refute(head, scores.weights, head["most"] + 1, size)
    require(not any(True for _ in entries), "it follows the end of the proof")
    heaviest = head["most"] + scores.weight_of(claim.include)
    bound = scores.value_of(heaviest)
    require(document.get("total_bound") == bound, f"it shows a bound of {plain(bound)}")

    reached = heaviest == scores.weight_of(picks) and scores.rounding_hides_little(picks)
    finding = f"it keeps {count:,} of the {claim.space.n:,} points {spacing.words}, with a total "
    finding += f"of {plain(total)}, and no such set {f'of {count:,} ' * (k is not None)}has a "
    finding += f"{'higher' if scores.sense == 'maximize' else 'lower'} total"
    finding += f" than {plain(bound)}" * (not reached or bound != total)
    if reached and not scores.is_exact:
        finding += f". The scores were rounded, so optimal means within {abs(bound - total):.2g}"
    if most is not None and count != k:
        finding += f". No set {sized}has more" + f" than {most:,}" * (count < most)
    status = "optimal" if reached and most in (None, count) else "feasible"
    fields |= {"count": count, "upper_bound": most, "total": total, "total_bound": bound}
    return established(claim, status, finding, scores, **fields)


class _Proofs:
    """The refutations, which are about the usable points."""

    def __init__(self, claim: Claim, spacing: Spacing, entries: Iterator[Any]) -> None:
        self._claim, self._spacing, self._entries = claim, spacing, entries
        self._usable = np.flatnonzero(spacing.usable)

    def most_points(self, k: int, quotas: Groups) -> int:
        """The stated bound on the size of a set of up to k, once it is shown.

        A larger set could lose points until it has just one more, unless the quotas ask for them.
        """
        claim, required = self._claim, int(self._claim.include.sum())
        most = whole(claim.document.get("upper_bound"), "its bound on the count")
        fewest = min(required + sum(quotas.least), k)
        require(fewest - 1 <= most <= k, "its bound on the count does not fit k and the quotas")
        if most < k:
            nothing = np.zeros(claim.space.n, np.int64)
            self.refute(next(self._entries), nothing, 0, (most + 1 - required, quotas))
        return most

    def refute(self, head: Any, weights: Ints, need: int, size: tuple[int, Groups] | None) -> None:
        """No set weighs `need`. With a `size`, none of so many points within the quotas does."""
        claim, usable, entries = self._claim, self._usable, self._entries
        if type(head) is dict and head.get("merged") and not size:
            # A set holds at most one point of a place, which may as well be the heaviest.
            best = self._spacing.distinct(usable[np.argsort(-weights[usable], kind="stable")])
            weights = np.where(np.isin(np.arange(len(weights)), best), weights, 0)
        match head:
            case {"graph": "count"}:
                most = self._spacing.most_free_points(entries)
                too_light = most * int(weights[usable].max(initial=0)) < need
                require(too_light or (size and most < size[0]), "so many points may be enough")
            case {"graph": "weighted", "head": listed}:
                head_points = positions(listed, claim.space.n, "its head")
                measured = np.isin(np.arange(claim.space.n), head_points)
                graph = SparseGraph(usable, self._blocks(measured & self._spacing.usable))
                size = size and (size[0], size[1].among(usable))
                refute_total(graph, weights[usable], need, entries, size)
            case {"graph": "weighted", "cells": lists} if not (size or claim.each):
                gaining, bound = usable[weights[usable] > 0], self._spacing.bound
                # Any need but 1 makes sure that a cell holds only one pick.
                question = Question(claim.ruler, claim.space.n, gaining, 2, bound)
                graph, members, starts, _ = cell_graph(question, lists)
                worth = np.where(self._spacing.usable, weights, 0)[members]
                refute_total(graph, np.maximum.reduceat(worth, starts), need, entries)
            case _:
                raise Rejected("it is no refutation of better sets")

    def _blocks(self, measured: Flags) -> Iterator[Block]:
        """The conflicts among the measured points. Leaving out the others only allows more sets."""
        for group in self._spacing.groups:
            if len(points := group[measured[group]]) > 1:
                vertices = np.searchsorted(self._usable, points)
                for rows, columns, close in self._claim.ruler.close_blocks(
                    points, self._spacing.bound
                ):
                    yield vertices[rows], vertices[columns], close

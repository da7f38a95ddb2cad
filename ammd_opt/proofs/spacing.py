"""What the claims of `thin` share: the spacing, the points that it leaves, and how many fit."""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from ammd_opt.core.arrays import Ints
from ammd_opt.core.errors import InputError
from ammd_opt.core.result import plain_number
from ammd_opt.proofs.claim import Claim, distance
from ammd_opt.proofs.distances import first_of_each_place
from ammd_opt.proofs.kernel.checks import Rejected, require, whole
from ammd_opt.proofs.refutation import Question, check_refutation
from ammd_opt.spaces.thresholds import spacing_at


class Spacing:
    """Two points of one of the `groups` are close if their dmin is at most `bound`.

    The `usable` points are free, and close to no fixed one.
    """

    def __init__(self, claim: Claim) -> None:
        self._claim, space, each = claim, claim.space, claim.each
        self.value = distance(claim.document.get("spacing"), "the spacing")
        require(self.value > 0, "the spacing is 0")
        self.bound, unit = math.nextafter(self.value, 0), f" {space.unit}" if space.unit else ""
        self.words = f"at least {plain_number(self.value)}{unit} apart"
        if "max_similarity" in claim.document:
            self.words = f"with no similarity above {plain_number(self._max_similarity())}"
        self.words += " within each group" * bool(each)
        self.words += f" ({claim.rule.words[2:]})" if claim.rule and claim.rule.words else ""
        order, sizes = np.argsort(each.of, kind="stable"), each.counts(slice(None))
        self.groups = [points for points in np.split(order, np.cumsum(sizes)) if len(points)]
        self._clear = np.zeros(space.n, np.bool_)
        for points in self.groups:
            self._clear[points] = claim.ceilings(points) > self.bound
        self.usable = claim.free & self._clear
        self.allows_no_set = claim.contradictory or not self._clear[claim.include].all()

    def _max_similarity(self) -> float:
        stated = self._claim.document["max_similarity"]
        require(type(stated) in (int, float) and abs(stated) < 1e15, "its similarity is no number")
        with suppress(InputError):
            if spacing_at(self._claim.space, float(stated)) == self.value:
                return float(stated)
        raise Rejected("its spacing does not stand for its highest similarity")

    def check_set(self) -> None:
        claim, picks, bound = self._claim, self._claim.picks, self.bound
        fits = claim.document["count"] == len(picks) and claim.allows_picks()
        require(fits, "its set is not so many points that meet the conditions")
        picked = np.isin(np.arange(claim.space.n), picks)
        apart = (claim.closest(points[picked[points]], bound) > bound for points in self.groups)
        require(self._clear[picks].all() and all(apart), f"its set is not {self.words}")

    def distinct(self, points: Ints) -> Ints:
        """Of each group's points in one place, the first in this order."""
        claim = self._claim
        # TSPLIB's GEO puts two points in one place 1 apart.
        if getattr(claim.ruler, "name", "") == "GEO" and self.bound < 1:
            return points
        kinds = claim.each.of if claim.rule is None else claim.rule.kinds(claim.each.of)
        return first_of_each_place(claim.space.distances, points, kinds)

    def most_free_points(self, entries: Iterator[Any]) -> int:
        """The bound on their number that the next refutations show, one for each group."""
        claim, space, most = self._claim, self._claim.space, 0
        for points in self.groups:
            usable, head = points[self.usable[points]], next(entries)
            require(type(head) is dict, "it follows the end of a group's proof")
            most += (share := whole(head.get("most"), "a group's bound"))
            require(share <= len(points), "a group's bound is above its size")
            usable = self.distinct(usable)
            question = Question(claim.ruler, space.n, usable, share + 1, self.bound)
            check_refutation(question, head, entries)
        return most

"""The centres that Clust gives at one radius, and the short cuts that spare Extract its work."""

import numpy as np

from ammd_opt.core.arrays import Floats, Ints
from ammd_opt.core.errors import Unsuitable
from ammd_opt.core.locks import cached_property
from ammd_opt.paper.approximation import Approximation
from ammd_opt.paper.events import Clustered, Extracted, Piece
from ammd_opt.paper.extract import extract

# `explain` is shown every centre of a space this small, needed or not.
_SHOWN_POINTS = 200
_CENTRES_WITHOUT_MATRIX = 3_000


class Centres:
    """The paper's U'. Only as many are chosen as the cutoffs asked about need."""

    def __init__(self, run: Approximation, radius: float) -> None:
        self.run = run
        self.clust = run.clust(radius)
        self.clust.choose(run.budget, run.k)
        self._leaders = list(self.clust.centres), self.clust.score
        self._clearance = self.clust.clearance()
        self._told = 0
        self._by_cutoff: dict[float, bool] = {}
        self._by_arcs: dict[int, bool] = {}

    @cached_property
    def points(self) -> Ints:
        run = self.run
        most = np.inf if run.rows.matrix is not None else run.k + _CENTRES_WITHOUT_MATRIX
        self.clust.choose(run.budget, most)
        if not self.clust.complete:
            raise Unsuitable(
                f"{run.method} would need the distances among more than {most:,} centres, "
                "and there is no matrix. Use the method tabu or greedy."
            )
        return np.array(self.clust.centres)

    @cached_property
    def _distances(self) -> Floats:
        distances = np.empty((len(self.points), len(self.points)))
        for row, centre in zip(distances, self.clust.centres, strict=True):
            self.run.budget.check()
            self.run.rows.outward(centre).take(self.points, out=row, mode="clip")
        return distances

    def extract(self, cutoff: float) -> bool:
        """Whether a set exists. It is offered to the run."""
        if cutoff not in self._by_cutoff:
            self._by_cutoff[cutoff] = self._extract(cutoff)
        return self._by_cutoff[cutoff]

    def _extract(self, cutoff: float) -> bool:
        run, budget = self.run, self.run.budget
        budget.check()
        shown = budget.tells_steps and run.problem.space.n <= _SHOWN_POINTS
        if not shown and len(self.clust.centres) < run.k:
            return self._conclude_plainly(cutoff, [], None)
        # No arc touches the first k centres, and the greedy selection would pick just those.
        if not shown and cutoff <= self._clearance:
            return self._conclude_plainly(cutoff, *self._leaders)
        # Of two cutoff graphs one holds the other, so the number of arcs tells them apart.
        arcs = int(np.count_nonzero(self._distances < cutoff))
        if arcs not in self._by_arcs:
            self._tell_centres()
            radius = self.clust.radius
            self._by_arcs[arcs] = extract(run, self._distances, self.points, radius, cutoff)
        return self._by_arcs[arcs]

    def _conclude_plainly(self, cutoff: float, points: list[int], value: float | None) -> bool:
        budget = self.run.budget
        if budget.tells_steps and not self._told:
            self._tell_centres()
            pieces = [Piece("alone", points, points)] if points else []
            budget.tell(Extracted(self.clust.radius, cutoff, None, pieces, points, value))
        return self.run.offer(points, value)

    def _tell_centres(self) -> None:
        clust, budget = self.clust, self.run.budget
        if budget.tells_steps and self._told < len(clust.centres):
            self._told = len(clust.centres)
            budget.tell(Clustered(clust.radius, list(clust.centres), clust.complete))

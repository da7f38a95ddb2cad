"""With a spacing: the split that drops the fewest points."""

import math

import numpy as np

from ammd_opt.bitsets.sparse import SparseRows, row_sizes
from ammd_opt.core.arrays import Ints
from ammd_opt.core.budget import Budget, OutOfTime, clock
from ammd_opt.core.events import Counts, Listed, Phase
from ammd_opt.core.limits import entries_in_memory
from ammd_opt.core.split import DROPPED
from ammd_opt.core.turns import finished, take_turns
from ammd_opt.problem.folds import Shares, SplitProblem, too_close
from ammd_opt.solver.folds import programs
from ammd_opt.solver.folds.packing import families_of, packed
from ammd_opt.solver.folds.search import Search, edges_of
from ammd_opt.solver.folds.separator import has_conflict
from ammd_opt.solver.folds.standing import Standing
from ammd_opt.solver.plan import Plan
from ammd_opt.spaces.index.listing import Lister, Listing, Pair

_SHRINKING = 3  # from one sample to the next
_BATCHES = 12  # in which its split is extended, so that the time limit loses only the last


def most_kept(graph: SparseRows, shares: Shares) -> float:
    """A point's neighbours are dropped or in its fold, so one with too many must be dropped."""
    kept = np.arange(len(shares), shares.n + 1)
    fullest = np.minimum(np.ceil(kept * float(max(shares.most)) + 1e-6), kept - len(shares) + 1)
    able = np.searchsorted(np.sort(row_sizes(graph)), fullest + shares.n - kept, "right")
    return float(kept[able >= kept].max()) if (able >= kept).any() else -math.inf


class Dropping:
    """Where the conflict graph is too large or too slow to list, a sample's split is extended."""

    def __init__(self, problem: SplitProblem, standing: Standing, plan: Plan) -> None:
        assert problem.spaced is not None
        self._shares, self._spaced = problem.shares, problem.spaced
        self._standing, self._plan, self._kept = standing, plan, 0
        self._points = np.setdiff1d(np.arange(problem.space.n), self._spaced.conditions.exclude)
        self._batches = 1 if problem.index.passes_are_quick else _BATCHES
        self._listing: Listing | None = None  # of all points
        standing.upper = len(self._points) if len(self._points) >= len(self._shares) else -math.inf

    def solve(self, budget: Budget) -> None:
        if self._standing.upper < 0:
            return
        budget.tell(Phase("listing close pairs"))
        points, rng = self._points, np.random.default_rng(budget.seed)
        while (graph := self._listed(points, budget)) is None:
            points = np.sort(rng.choice(points, 1 + len(points) // _SHRINKING, replace=False))
        if self._listing is not None:
            # Measuring the closest pair across folds may take as long as the listing did.
            measuring = self._listing.seconds / max(budget.deadline - clock(), 1e-3)
            return self._split(*graph, budget.part(1 - min(measuring, 0.25)))
        self._standing.notices.append(
            "the close pairs are too many for the memory or the time, so the split was searched on "
            f"a sample of {len(points):,} points, and extended to as many others as time allowed"
        )
        try:
            self._split(*graph, budget.part(0.4))
        except OutOfTime:
            budget.check()
        if self._standing.fold is not None:
            budget.tell(Phase("extending the sample's split"))
            self._extend(self._standing.fold, budget)

    def closest_near_miss(self, fold: Ints) -> Pair | None:
        """The closest pair across folds, if the listing has met it."""
        if self._listing is None:
            return None
        return self._listing.misses.closest_among(np.flatnonzero(fold != DROPPED), fold)

    def _listed(self, points: Ints, budget: Budget) -> tuple[SparseRows, Ints] | None:
        """The conflict graph, and the point of each vertex."""
        index, spacing, plan = self._spaced.index, self._spaced.spacing, self._plan
        patient = budget.with_grace(plan.folds.grace)
        lister = Lister.on_threads(plan.listing_threads(index, budget.threads))
        listing = Listing(index.neighbours(points, spacing, patient), spacing, lister)
        entries = entries_in_memory(max(plan.most_entries, 4 * len(points)))
        seconds = 0.7 * (patient.deadline - clock())

        def tell() -> None:
            if 0 < (share := listing.share_done) < 1:
                budget.tell(Listed(share, listing.seconds * (1 / share - 1)))

        found = finished(listing.run(entries, 0.0, index.lists_quickly, seconds), patient, tell)
        if found is None:
            return None
        self._listing = listing if len(points) == len(self._points) else None
        return found.graph, found.points

    def _split(self, graph: SparseRows, points: Ints, budget: Budget) -> None:
        shares, family, tuning = self._shares.among(points), families_of(graph), self._plan.folds
        budget.tell(Phase("packing the families"))
        whole, is_impossible = packed(family, shares, budget.with_grace(tuning.grace))
        if whole is not None:
            return self._take(graph, points, whole)
        bound = min(most_kept(graph, shares), shares.n - is_impossible)
        if self._listing is not None:
            self._standing.upper, self._standing.obstacle = bound, _obstacle(family, shares)
        if bound < 0:
            return
        budget.tell(Phase("searching"))
        search = Search(graph, family, shares, budget.seed)

        def search_while(budget: Budget, stall: float, until_first: bool = False) -> None:
            def watch() -> bool:
                if search.kept > self._kept:
                    self._take(graph, points, search.best)
                    budget.tell(Counts(self._kept, int(self._standing.upper)))
                idle = search.work - search.work_at_best > max(stall, search.work_at_best)
                return idle or search.kept >= (1 if until_first else bound)

            take_turns(map(search.job, range(budget.threads)), budget, budget.threads, watch)

        stall = min(tuning.stall_per_point * shares.n * len(shares), tuning.most_stall)
        stall = max(stall, tuning.stall_per_entry * len(graph.entries))
        search_while(budget.with_grace(tuning.grace), stall, until_first=True)
        is_small = shares.n * len(shares) <= tuning.program_cells
        is_small &= (row_sizes(graph) - 1).sum() // 2 * len(shares) <= tuning.program_rows
        if self._listing is not None and is_small:
            search_while(budget, stall)
            if search.kept < bound:
                budget.tell(Phase("proving"))
                bound = self._standing.upper = self._prove(graph, search, bound, budget)
                self._take(graph, points, search.best)
        if search.kept < bound:
            search_while(budget, stall if budget.deadline == math.inf else math.inf)

    def _prove(self, graph: SparseRows, search: Search, bound: float, budget: Budget) -> float:
        """The integer program asks for a split that keeps more than the best."""
        kept, edges = search.kept, edges_of(graph, np.random.default_rng(0))
        time = budget.within(self._plan.folds.program_seconds, 0.7)
        fold, most = programs.separator(edges, search.shares, kept + 1, time)
        if fold is not None and not has_conflict(graph, fold):
            search.offer(fold)
        return max(min(bound, float(np.floor(most + 1e-3))), search.kept or -math.inf)

    def _take(self, graph: SparseRows, points: Ints, some: Ints | None) -> None:
        if some is not None:
            if has_conflict(graph, some):
                raise RuntimeError("split broke its own checks. Please report this input.")
            fold = np.full(self._shares.n, DROPPED)
            fold[points] = some
            self._offer(fold)

    def _offer(self, fold: Ints | None) -> None:
        if fold is not None and (kept := int((fold != DROPPED).sum())) > self._kept:
            self._standing.fold, self._kept = fold, kept

    def _extend(self, sampled: Ints, budget: Budget) -> None:
        """Batch by batch, each point joins the nearest kept one, if no other fold is too close."""
        spaced, fold = self._spaced, sampled.copy()
        plain = spaced if spaced.ruling is None else spaced.ruling.plain
        others = np.random.default_rng(0).permutation(self._points[fold[self._points] == DROPPED])
        for batch in filter(len, np.array_split(others, self._batches)):
            kept = np.flatnonzero(fold != DROPPED)
            fold[batch] = fold[kept[plain.index.nearest(kept, batch, budget).source]]
            # Those in a gap go first, so that they cost no other point of the batch its place.
            for rivals in (kept, batch):
                for number in range(len(self._shares)):
                    own = batch[fold[batch] == number]
                    sources = rivals[(fold[rivals] != DROPPED) & (fold[rivals] != number)]
                    fold[own[too_close(spaced, sources, own, budget)]] = DROPPED
            self._offer(self._shares.trimmed(fold))


def _obstacle(family: Ints, shares: Shares) -> str:
    """Why whole families do not fit, and which flag would help."""
    sizes = np.bincount(family)
    if sizes.max() > shares.limits(np.array([shares.n]))[1].max():
        return (
            f"close pairs link {sizes.max() / shares.n:.0%} of the points into one family, "
            "which is more than a fold may hold. A smaller --spacing or a higher --max-similarity "
            "would break it up"
        )
    if len(sizes) < len(shares):
        return f"close pairs link the points into only {len(sizes):,} families. Ask for fewer folds"
    return (
        f"close pairs link the points into {len(sizes):,} families, which do not add up to the "
        f"shares. A larger --tolerance may help{', or no --stratify' * bool(shares.classes)}"
    )

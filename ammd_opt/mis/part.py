"""Some components of a reduced graph, with the best set and the proven bound of each."""

import threading
from collections.abc import Generator
from contextlib import ExitStack, closing
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ammd_opt.bitsets.sparse import SparseRows, flags_at, row_count, subgraph
from ammd_opt.core.arrays import Flags, Ints
from ammd_opt.core.quotas import Quotas
from ammd_opt.core.turns import TURN, Job
from ammd_opt.mis.bounds.cliques.cover import SCALE, Cover, gain_in_last_third, scale_for
from ammd_opt.mis.bounds.cliques.relaxation import Relaxation, WarmStart
from ammd_opt.mis.bounds.windows.bound import (
    room_for,
    temperatures,
    window_bound,
)
from ammd_opt.mis.bounds.windows.cover import WindowCover
from ammd_opt.mis.engines.branching import Search, ask_engines, branch_and_reduce
from ammd_opt.mis.engines.weighted import settle_weighted
from ammd_opt.mis.question import MOST_DENSE_POINTS, Answer, Proof, named, step
from ammd_opt.mis.search.local_search import LocalSearch, local_search
from ammd_opt.mis.search.weighted import WeightedSearch
from ammd_opt.mis.setting import Setting

# Past this the portfolio gets a component only if the user names an engine.
_PORTFOLIO_POINTS = 3_000
# Branching is tried where the bound is within this many picks of what is to be shown.
_BRANCHING_GAP = 6
_LEAST_ROUNDS = 10


class Bound(NamedTuple):
    """A component holds at most `most` picks. The proof is in the part's numbers."""

    most: int
    proof: Proof | None
    by: str


class Part:
    """Component i is the points from `starts[i]` up to `starts[i + 1]`.

    Under quotas there is one, connected or not, and only sets of `need` picks count. One job may
    search while another bounds. Where points differ in `worth`, totals take the place of counts.
    """

    def __init__(
        self,
        graph: SparseRows,
        starts: Ints,
        start: Ints,
        setting: Setting,
        quotas: Quotas | None = None,
        need: int = 0,
        worth: Ints | None = None,
    ) -> None:
        self.graph, self.starts, self.n = graph, starts, row_count(graph)
        self.setting, self.quotas, self._need = setting, quotas, need
        self.worth, self._scale = worth, SCALE if worth is None else scale_for(worth)
        self._demand = None if worth is None else self._scale * worth
        self._by_cliques = self._totals(np.ones(self.n, np.bool_))
        self.bounds = [Bound(most, None, "reductions") for most in self._by_cliques.tolist()]
        self.best: tuple[Flags, Ints] = np.zeros(self.n, np.bool_), np.zeros_like(starts[1:])
        self.warm_start: WarmStart | None = None
        # The relaxation's bound after each round, with its fractional part.
        self.history: list[float] = []
        self.fractional_upper = float(self.upper)  # the lowest by cliques or windows
        self.duality_gap = 0.0  # by which the last round's bound exceeded the LP solution
        self.failure: str | None = None  # of an engine
        self._relaxation: Relaxation | None = None
        self._lock = threading.Lock()
        self._search = self._local_search(start, 1)
        self.offer(self._search.best)

    @property
    def lower(self) -> int:
        return int(self.best[1].sum())

    @property
    def upper(self) -> int:
        return sum(bound.most for bound in self.bounds)

    def _totals(self, picks: Flags) -> Ints:
        values = picks if self.worth is None else picks * self.worth
        return np.add.reduceat(values, self.starts[:-1], dtype=np.int64)

    def offer(self, picks: Flags) -> None:
        """Take over the components in which this set has more picks."""
        counts = self._totals(picks)
        with self._lock:
            old_picks, old_counts = self.best
            better = np.repeat(counts > old_counts, np.diff(self.starts))
            self.best = np.where(better, picks, old_picks), np.maximum(counts, old_counts)

    def suggest(self, picks: Flags) -> None:
        """Offer a set. The search takes over its better pieces even if the whole is worse."""
        self.offer(picks)
        if isinstance(self._search, WeightedSearch):
            self._search.suggested.append(picks)

    def search_on(self, threads: int) -> None:
        """From now on, if it has enough picks to give each thread a region."""
        self._search = self._local_search(np.flatnonzero(self.best[0]), threads)

    def _local_search(self, start: Ints, threads: int) -> LocalSearch:
        seed, parameters = self.setting.budget.seed, self.setting.parameters
        if self.worth is not None:
            return WeightedSearch(self.graph, self.worth, start, seed)
        return local_search(self.graph, start, seed, parameters, self.quotas, self._need, threads)

    def search(self, work: float) -> Job:
        while work > 0 and self.lower < self.upper:
            before = self._search.count
            done = self._search.run(min(work, TURN))
            if self._search.count > before:
                self.offer(self._search.best)
            work -= done
            yield done

    def tighten(self) -> Job:
        """One round of the clique bound."""
        if self._relaxation is None:
            self._relaxation = Relaxation(
                self.graph, self.setting, self.warm_start, self.quotas, self._need, self._demand
            )
        cover = yield from self._relaxation.improve()
        solution, scale = self._relaxation.solution, self._scale
        self.warm_start = WarmStart(solution, cover, True)
        if isinstance(self._search, WeightedSearch) and len(self.history) % _LEAST_ROUNDS == 3:
            self._search.guide = solution
        totals = cover.totals(self.starts, 0 if self._demand is None else SCALE - self._demand)
        reached = (solution if self.worth is None else solution * self.worth).sum()
        self.duality_gap = max(float(totals.sum() / scale - reached), 0)
        self._by_cliques = np.minimum(self._by_cliques, totals // scale)
        self._adopt(cover, totals, "cliques")
        total = float(np.minimum(totals / scale, self._by_cliques + 1 - 1 / scale).sum())
        # Quotas cap the bound, which would hide how fast the cliques are closing in.
        capped = self.quotas is not None and self.upper >= self._need
        total = float(totals[0] / SCALE) if capped else min([total, *self.history[-1:]])
        self.history.append(total)

    def sharpen(self, level: int, share: float = 1.0) -> Job:
        """The bound by windows, from the last clique bound. It gets this share of the memory."""
        start, is_open = self.warm_start, self.best[1] < [bound.most for bound in self.bounds]
        parameters, tuning = self.setting.parameters, self.setting.parameters.windows
        applies = parameters.with_windows and self.worth is None
        if start is None or not (start.valid and is_open.any() and applies):
            return
        wanted = np.repeat(is_open, np.diff(self.starts))
        if not (room := room_for(tuning, level, share, float(start.solution[wanted].sum()))):
            return
        rng = np.random.default_rng([self.setting.budget.seed, level])
        if windows := (yield from window_bound(self.graph, start, wanted, room, rng, tuning)):
            for temperature in temperatures(tuning, level):
                cover = yield from windows.improve(temperature)
                self._adopt(cover, cover.totals(self.starts), "windows")
                if self.lower == self.upper:
                    return

    def _adopt(self, cover: Cover | WindowCover, totals: Ints, by: str) -> None:
        """Take over the cover's bounds where they are lower."""
        known, scale = np.array([bound.most for bound in self.bounds]), self._scale
        for index in np.flatnonzero(totals // scale < known).tolist():
            proof = self._proof_of(cover, index) if self.setting.logging else None
            self.bounds[index] = Bound(int(totals[index] // scale), proof, by)
        total = float(np.minimum(totals / scale, known + 1 - 1 / scale).sum())
        self.fractional_upper = min(self.fractional_upper, total)

    def recent_gain(self) -> float:
        """What the last third of the rounds took off the bound."""
        if len(self.history) < _LEAST_ROUNDS:
            return np.inf
        return gain_in_last_third(self.history)

    def rest(self) -> None:
        """Give back the relaxation's memory. It starts warm if it is needed again."""
        self._relaxation = None

    def close(
        self, index: int, target: int, work: float, level: int
    ) -> Generator[float, None, bool]:
        """Find a set of `target` picks in a component, or show that there is none, if work lasts.

        The higher the level, the wider a gap branching takes on.
        """
        points = np.arange(self.starts[index], self.starts[index + 1])
        engine, parameters = self.setting.engine, self.setting.parameters
        hint = np.flatnonzero(self.best[0][points])
        if self.worth is not None:
            return (yield from self._settle(index, points, self.worth[points], hint, work))
        patient = level if self.quotas else 1  # as branching cannot take quotas
        dense = engine != "auto" or len(points) <= _PORTFOLIO_POINTS * patient
        dense &= len(points) <= MOST_DENSE_POINTS
        sparse = (engine == "auto" or not dense) and self.quotas is None
        sparse &= parameters.branching and len(points) > parameters.small_component
        # Branching has only the cliques, so it is a long way behind windows that have beaten them.
        behind = self.bounds[index].by == "windows"
        widest = _BRANCHING_GAP + level if behind else _BRANCHING_GAP * level
        sparse &= self._by_cliques[index] - target < widest
        if not dense and not sparse:
            return False
        graph = self.graph if len(points) == self.n else subgraph(self.graph, points)
        # The processes can only say "no", which is of most use where it closes the component.
        setting = replace(self.setting, decisive=self.setting.decisive and target <= len(hint) + 1)
        searches = []
        if dense:
            searches.append(self._ask_engines(graph, target, hint, setting))
        if sparse:
            start = self.warm_start and self.warm_start.on(points)
            searches.append(branch_and_reduce(graph, target, _searching(setting), start))
        answer = (yield from _first_answer(searches, work)).renamed(points)
        if answer.points is not None:
            picks = np.zeros(self.n, np.bool_)
            picks[answer.points] = True
            self.offer(picks)
        elif answer.verdict == "no":
            proof = answer.proof if self.setting.logging else None
            self.bounds[index] = Bound(target - 1, proof, str(answer.by))
        return answer.verdict != "unknown"

    def _settle(
        self, index: int, points: Ints, worth: Ints, hint: Ints, work: float
    ) -> Generator[float, None, bool]:
        """Find the heaviest set of a component, and show that it is, if work lasts."""
        graph = self.graph if len(points) == self.n else subgraph(self.graph, points)
        start = self.warm_start and self.warm_start.on(points)

        def take(picks: Ints) -> None:
            self.suggest(flags_at(points[picks], self.n))

        search = settle_weighted(graph, worth, hint, self.setting, start, take)
        answer = yield from _first_answer([search], work)
        self.failure = answer.reason
        if answer.verdict == "no" and answer.score < self.bounds[index].most:
            self.bounds[index] = Bound(
                int(answer.score), named(answer.proof, points), str(answer.by)
            )
        return answer.verdict == "no"

    def _ask_engines(self, graph: SparseRows, target: int, hint: Ints, setting: Setting) -> Search:
        answer = yield from ask_engines(graph, target, hint, setting, self.quotas)
        self.failure = answer.reason
        if answer.verdict == "no" and answer.proof is None and setting.logging:
            # Only the search logs its steps.
            answer = yield from ask_engines(graph, target, hint, _searching(setting), self.quotas)
        return answer

    def _proof_of(self, cover: Cover | WindowCover, index: int) -> Proof:
        if len(self.bounds) > 1:
            cover = cover.between(*self.starts[index : index + 2])
        if self.worth is not None and isinstance(cover, Cover):
            return cover.proof(last=step("cover", self._scale))
        return cover.proof(None if self.quotas is None else self.quotas.group_of)


def _searching(setting: Setting) -> Setting:
    return replace(setting, engine="search", decisive=False)


def _first_answer(searches: list[Search], work: float) -> Search:
    """The searches take turns by the work that they have done."""
    spent = dict.fromkeys(searches, 0.0)
    with ExitStack() as stack:
        for search in searches:
            stack.enter_context(closing(search))
        while spent and work > 0:
            search = min(spent, key=spent.__getitem__)
            try:
                done = next(search)
            except StopIteration as finished:
                if finished.value.verdict != "unknown" or len(searches) == 1:
                    return finished.value
                del spent[search]
                continue
            spent[search] += done
            work -= done
            yield done
    return Answer("unknown")

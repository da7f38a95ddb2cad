"""Branch and reduce for points that differ in worth, and the same question for SAT and MIP."""

from collections.abc import Callable, Generator
from typing import NamedTuple

import numpy as np

from ammd_opt.bitsets.sparse import (
    SparseRows,
    components,
    dense_rows,
    first_fit,
    lists_of,
    row_count,
    row_sizes,
    some_rows,
    subgraph,
)
from ammd_opt.core.arrays import Ints
from ammd_opt.core.quotas import Quotas
from ammd_opt.core.turns import TURN
from ammd_opt.mis.bounds.cliques.cover import COUNTING, SCALE, scale_for
from ammd_opt.mis.bounds.cliques.relaxation import Relaxation, WarmStart
from ammd_opt.mis.engines.cover import clique_model
from ammd_opt.mis.engines.heaviest import MOST_POINTS, heaviest_by_search
from ammd_opt.mis.question import (
    MOST_DENSE_POINTS,
    Answer,
    Proof,
    Question,
    branch_step,
    chained,
    named,
    part_step,
    step,
)
from ammd_opt.mis.reductions.weighted import reduce_weighted
from ammd_opt.mis.search.weighted import WeightedSearch
from ammd_opt.mis.setting import Setting

_MOST_ROUNDS = 12
_DEEPEST = 150
_NODE_WORK = 300_000
_SEARCH_PER_POINT = 1_000
_WAIT_SECONDS = 0.025
# HiGHS lets a variable be off by a millionth. Up to this total, that is far below one unit.
_SAFE_FOR_MIP = 100_000


class _TooDeep(Exception):
    """The branches nest further than a proof may."""


class Heaviest(NamedTuple):
    """The heaviest set if it beats the floor, and the proof that none beats both."""

    points: Ints | None
    proof: Proof | None


def settle_weighted(
    graph: SparseRows,
    worth: Ints,
    hint: Ints,
    setting: Setting,
    start: WarmStart | None,
    take: Callable[[Ints], None],
) -> Generator[float, None, Answer]:
    """A "no" says that no set beats its `score`. `take` gets each set that beats the hint.

    Only branching logs its steps. It also confirms the MIP where a tolerance could matter.
    """
    by = setting.engine
    if by in ("sat", "mip") and len(worth) <= MOST_DENSE_POINTS:
        answer = yield from _by_process(graph, worth, hint, setting)
        if answer.points is None:
            return Answer("unknown", reason=answer.reason)
        take(hint := answer.points)
        if not setting.logging and (by == "sat" or worth.sum() <= _SAFE_FOR_MIP):
            return Answer("no", by, score=int(worth[hint].sum()))
    try:
        found, proof = yield from heaviest_set(graph, worth, int(worth[hint].sum()), setting, start)
    except _TooDeep:
        return Answer("unknown", reason="the branches are too deep")
    take(best := hint if found is None else found)
    return Answer("no", "branching", proof=proof, score=int(worth[best].sum()))


def heaviest_set(
    graph: SparseRows,
    worth: Ints,
    floor: int,
    setting: Setting,
    start: WarmStart | None = None,
    depth: int = 0,
) -> Generator[float, None, Heaviest]:
    if depth > _DEEPEST:
        raise _TooDeep
    node = _Node(graph, worth, floor, start)
    while True:
        yield from node.reduce(setting, depth)
        if node.worth.sum() <= node.floor:
            return node.closed(COUNTING)
        if len(node.worth) <= min(setting.parameters.small_weighted, MOST_POINTS):
            found, proof, work = heaviest_by_search(
                node.graph, node.worth, node.floor, setting.budget
            )
            node.offer(found)
            yield work
            if proof is not None:
                return node.closed(proof)
        if not (yield from node.relax(setting)):
            return node.closed()
        if node.alive.mean() > 0.95:
            yield from node.branch(setting, depth)


class _Node:
    """What is left of a graph, whose sets must beat `floor`."""

    def __init__(self, graph: SparseRows, worth: Ints, floor: int, start: WarmStart | None) -> None:
        self.graph, self.worth, self.floor, self._start = graph, worth, floor, start
        self._first_graph, self._names = graph, np.arange(len(worth))
        self.alive = np.ones(len(worth), np.bool_)
        self._later = self._names[:0]  # that join any set, in this order, if they fit
        self._best: Ints | None = None
        self._proofs: list[Proof | None] = []

    def offer(self, points: Ints | None) -> None:
        if points is not None and (total := int(self.worth[points].sum())) > self.floor:
            order = np.concatenate([self._names[points], self._later])
            self._best, self.floor = np.flatnonzero(first_fit(self._first_graph, order)), total

    def _log(self, *proofs: Proof | None) -> None:
        self._proofs += [named(proof, self._names) for proof in proofs]

    def closed(self, *proofs: Proof) -> Heaviest:
        self._log(*proofs)
        return Heaviest(self._best, chained(*self._proofs))

    def reduce(self, setting: Setting, depth: int) -> Generator[float, None, None]:
        """Apply the reductions, and solve all components but the largest."""
        graph, reduced = (
            self.graph,
            reduce_weighted(self.graph, self.alive, self.worth, setting.budget),
        )
        self._log(reduced.proof() if setting.logging else None)
        later, worth, self.floor = [reduced.deferred], reduced.worth, self.floor - reduced.gain
        starts, members = components(graph, reduced.alive)
        *smaller, largest = sorted(np.split(members, starts[1:-1]), key=len)
        yield _NODE_WORK + 200 * len(graph.entries)
        for points in smaller:
            start = self._start and self._start.on(points) if len(points) > 64 else None
            best = yield from heaviest_set(
                subgraph(graph, points), worth[points], 0, setting, start, depth + 1
            )
            assert best.points is not None
            total = int(worth[points[best.points]].sum())
            self._log(part_step(points, total), named(best.proof, points))
            later, self.floor = [points[best.points], *later], self.floor - total
        self._later = np.concatenate([self._names[np.concatenate(later)], self._later])
        self._start = self._start and self._start.on(largest)
        self.graph, self.worth = subgraph(graph, largest), worth[largest]
        self._names, self.alive = self._names[largest], np.ones(len(largest), np.bool_)
        self.offer(largest[:0])

    def relax(self, setting: Setting) -> Generator[float, None, bool]:
        """False if the clique bound closes the node. Else it drops the points that it rules out."""
        n, scale = len(self.worth), scale_for(self.worth)
        demand, slack = scale * self.worth, np.inf
        relaxation = Relaxation(self.graph, setting, self._start, demand=demand)
        for turn in range(_MOST_ROUNDS):
            cover = yield from relaxation.improve()
            total = int(cover.totals(np.array([0, n]), SCALE - demand)[0])
            before, slack = slack, total - (self.floor + 1) * scale
            if slack < 0 or (turn > 1 and 4 * (before - slack) < slack):
                break
        self._start = WarmStart(relaxation.solution, cover, True)
        if slack >= 0:
            search = WeightedSearch(self.graph, self.worth, self._names[:0], setting.budget.seed)
            search.guide = relaxation.solution
            yield search.run(_SEARCH_PER_POINT * n)
            self.offer(np.flatnonzero(search.best))
            slack = total - (self.floor + 1) * scale
        self.alive = cover.coverage(n) - demand <= slack
        dropped = np.flatnonzero(~self.alive)
        drop: Proof = lambda names: iter([["drop", scale, names[dropped].tolist()]])  # noqa: E731
        last = step("cover", scale) if slack < 0 else drop
        self._log(cover.proof(last=last) if setting.logging else None)
        return bool(slack >= 0)

    def branch(self, setting: Setting, depth: int) -> Generator[float, None, None]:
        """Settle the sets that hold an undecided and heavy point, and drop it."""
        assert self._start is not None
        graph, worth, solution = self.graph, self.worth, self._start.solution
        scores = (np.minimum(solution, 1 - solution) + 1e-3) * np.sqrt(row_sizes(graph)) * worth
        point, rest = int(np.where(self.alive, scores, -1).argmax()), self.alive.copy()
        rest[lists_of(some_rows(graph, np.array([point]))).members] = False
        left, floor = np.flatnonzero(rest), self.floor - int(worth[point])
        best = yield from heaviest_set(
            subgraph(graph, left), worth[left], floor, setting, self._start.on(left), depth + 1
        )
        self.offer(None if best.points is None else np.append(left[best.points], point))
        self._log(branch_step(point), named(best.proof, left))
        self.alive[point] = False


def _by_process(
    graph: SparseRows, worth: Ints, hint: Ints, setting: Setting
) -> Generator[float, None, Answer]:
    """The points that SAT or MIP holds to be the heaviest."""
    n = row_count(graph)
    cliques = clique_model(
        Question(dense_rows(graph), 0, Quotas.none(n, 0), hint[:0]), setting.budget
    )
    worker = setting.workers.hire(setting.engine)
    try:
        worker.ask(cliques._replace(partition=[], start=hint.tolist(), worth=worth.tolist()))
        while (answer := worker.wait(_WAIT_SECONDS)) is None:
            yield 2 * TURN
    finally:
        setting.workers.release(worker)
    return answer

"""Branch and reduce (Akiba and Iwata, 2016), with the clique bound at every node."""

from collections.abc import Generator
from dataclasses import replace

import numpy as np

from ammd_opt.bitsets.sparse import (
    SparseRows,
    components,
    dense_rows,
    lists_of,
    row_count,
    row_sizes,
    some_rows,
    subgraph,
)
from ammd_opt.core.arrays import Ints
from ammd_opt.core.quotas import Quotas
from ammd_opt.core.turns import TURN
from ammd_opt.mis.bounds.cliques.cover import COUNTING, SCALE
from ammd_opt.mis.bounds.cliques.relaxation import Relaxation, WarmStart
from ammd_opt.mis.engines.decision import decide
from ammd_opt.mis.question import (
    Answer,
    Proof,
    Question,
    as_job,
    branch_step,
    chained,
    named,
    part_step,
    step,
)
from ammd_opt.mis.reductions.dense import reduce
from ammd_opt.mis.reductions.sparse import reduce_sparse
from ammd_opt.mis.search.plateau import PlateauSearch
from ammd_opt.mis.setting import Setting

# Work on a question about a sparse graph. It yields the work that it has done.
Search = Generator[float, None, Answer]

_MOST_ROUNDS = 8
_DEEPEST = 150
_NODE_WORK = 400_000


def ask_engines(
    graph: SparseRows, need: int, hint: Ints, setting: Setting, quotas: Quotas | None = None
) -> Search:
    """Put the question to the portfolio, on a full square of bits."""
    n = row_count(graph)
    question = Question(dense_rows(graph), need, quotas or Quotas.none(n, need), hint)
    reduction = reduce(question, np.ones(n, np.bool_), setting.budget)
    yield _NODE_WORK + 10 * n * n
    answer = yield from as_job(decide(reduction, setting), 2 * TURN)
    return replace(answer, proof=chained(step("dense"), answer.proof))


def branch_and_reduce(
    graph: SparseRows, need: int, setting: Setting, start: WarmStart | None = None, depth: int = 0
) -> Search:
    """Are there `need` points without a conflict? A "yes" may have more."""
    names, alive = np.arange(row_count(graph)), np.ones(row_count(graph), np.bool_)
    picks: list[Ints] = []
    proofs: list[Proof | None] = []
    while depth < _DEEPEST:
        reduced = reduce_sparse(graph, alive, setting)
        proofs.append(named(reduced.proof(), names))
        picks.append(names[reduced.taken])
        need -= len(reduced.taken)
        starts, members = components(graph, reduced.alive)
        *smaller, largest = sorted(np.split(members, starts[1:-1]), key=len)
        yield _NODE_WORK + 300 * len(graph.entries)
        for points in smaller:
            best = yield from _largest_set(subgraph(graph, points), setting, depth + 1)
            if best.points is None:
                return best
            proofs.append(named(part_step(points, len(best.points)), names))
            proofs.append(named(best.proof, names[points]))
            picks.append(names[points[best.points]])
            need -= len(best.points)
        if need <= 0:
            return Answer("yes", "branching", np.concatenate(picks))
        start = start and start.on(largest)
        graph, names = subgraph(graph, largest), names[largest]
        if len(names) < need:
            answer = Answer("no", proof=COUNTING)
        elif len(names) <= setting.parameters.small_component:
            answer = yield from ask_engines(graph, need, names[:0], setting)
        else:
            start, slack = yield from _relax(graph, need, setting, start)
            proofs.append(named(start.cover.proof(), names) if setting.logging else None)
            if slack < 0:
                return Answer("no", "branching", proof=chained(*proofs))
            # A set with a point that is covered by more than the slack is too small.
            alive = start.cover.coverage(len(names)) - SCALE <= slack
            if alive.mean() < 0.9:
                continue
            solution = start.solution
            scores = np.minimum(solution, 1 - solution) * np.sqrt(row_sizes(graph))
            point = int(np.where(alive, scores, -1).argmax())
            rest = alive.copy()
            rest[lists_of(some_rows(graph, np.array([point]))).members] = False
            left = np.flatnonzero(rest)
            answer = yield from branch_and_reduce(
                subgraph(graph, left), need - 1, setting, start.on(left), depth + 1
            )
            answer = answer.renamed(left)
            if answer.verdict == "no":
                proofs += [branch_step(int(names[point])), named(answer.proof, names)]
                alive[point] = False
                continue
            picks.append(names[point, None])
        answer = answer.renamed(names)
        if answer.points is not None:
            return Answer("yes", "branching", np.concatenate([*picks, answer.points]))
        return replace(answer, by="branching", proof=chained(*proofs, answer.proof))
    return Answer("unknown", reason="the branches are too deep")


def _relax(
    graph: SparseRows, need: int, setting: Setting, start: WarmStart | None
) -> Generator[float, None, tuple[WarmStart, int]]:
    """A cover, and by how much its bound exceeds the need. It stops once it is not closing in."""
    relaxation = Relaxation(graph, setting, start)
    ends, slack = np.array([0, row_count(graph)]), np.inf
    for turn in range(_MOST_ROUNDS):
        cover = yield from relaxation.improve()
        before, slack = slack, int(cover.totals(ends)[0]) - need * SCALE
        if slack < 0 or (turn > 1 and 4 * (before - slack) < slack):
            break
    return WarmStart(relaxation.solution, cover, True), int(slack)


def _largest_set(graph: SparseRows, setting: Setting, depth: int) -> Search:
    """Its answer has both a largest set and the proof that none is larger."""
    search = PlateauSearch(graph, np.empty(0, np.int64), setting.budget.seed)
    yield search.run(1_000 * row_count(graph))
    best = np.flatnonzero(search.best)
    while True:
        answer = yield from branch_and_reduce(graph, len(best) + 1, setting, None, depth)
        if answer.points is None:
            return replace(answer, points=best if answer.verdict == "no" else None)
        best = answer.points

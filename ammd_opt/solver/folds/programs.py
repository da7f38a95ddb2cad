"""The two integer programs of `split`, for HiGHS. Their solutions are checked again exactly."""

import math
import threading
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ammd_opt.core.arrays import Floats, Ints
from ammd_opt.core.budget import Budget, clock
from ammd_opt.core.split import DROPPED
from ammd_opt.core.threads import crew
from ammd_opt.problem.folds import Shares


class Outcome(NamedTuple):
    """A solution, if one was found. No solution is worth more than `bound`, or -inf if none is."""

    solution: Ints | None
    bound: float


def packing(weights: sparse.csr_array, shares: Shares, budget: Budget) -> Outcome:
    """A fold for each family. Families of equal sizes share their variables."""
    folds, table = len(shares), weights.toarray()
    kinds, kind_of, counts = np.unique(table, axis=0, return_inverse=True, return_counts=True)
    low, high = shares.limits(table.sum(axis=0))
    rows = [
        (sparse.kron(sparse.eye_array(len(kinds)), np.ones((1, folds))), counts, counts),
        (sparse.kron(kinds.T, sparse.eye_array(folds)), low.ravel(), high.ravel()),
    ]
    solution, bound = _maximized(np.zeros(len(kinds) * folds), counts.repeat(folds), rows, budget)
    if solution is None or solution.sum() != len(table):
        return Outcome(None, bound)
    fold = np.empty(len(table), np.int64)
    order = np.argsort(kind_of.ravel(), kind="stable")
    fold[order] = np.tile(np.arange(folds), len(kinds)).repeat(solution)
    return Outcome(fold, bound)


def separator(edges: sparse.csr_array, shares: Shares, least: int, budget: Budget) -> Outcome:
    """The split that keeps the most points, and at least so many. Each may go to each fold."""
    n, folds, same = shares.n, len(shares), np.eye(len(shares))
    pairs = sparse.coo_array(edges)
    ends = [end[pairs.row != pairs.col] for end in (pairs.row, pairs.col)]
    ones, others = (sparse.eye_array(n, format="csr")[end] for end in ends)
    strata = shares.strata.T
    rows: list[tuple[Any, Any, Any]] = [
        (sparse.kron(sparse.eye_array(n), np.ones((1, folds))), 0, 1),
        (sparse.kron(ones, same) + sparse.kron(others, 1 - same), 0, 1),
        (sparse.kron(np.ones((1, n)), same), 1, n),
        (np.ones((1, n * folds)), least, n),
    ]
    # A size is at least x, rounded down, exactly if it is above x - 1.
    for sign, limits in ((1, shares.least), (-1, shares.most)):
        block = sign * (same - np.array(limits, float)[:, None])
        slack = [0.5 / limit.denominator - 1 for limit in limits]
        rows.append((sparse.kron(strata, block), np.tile(slack, strata.shape[0]), math.inf))
    solution, bound = _maximized(np.ones(n * folds), np.ones(n * folds), rows, budget)
    if solution is None:
        return Outcome(None, bound)
    table = solution.reshape(n, folds)
    return Outcome(np.where(table.any(axis=1), table.argmax(axis=1), DROPPED), bound)


def _maximized(
    worth: Floats, most: Floats | Ints, rows: list[tuple[Any, Any, Any]], budget: Budget
) -> Outcome:
    """Over whole numbers from 0 to `most`. Each block of rows comes with its two limits."""
    import highspy

    solver, n = highspy.Highs(), len(worth)
    seconds = max(budget.deadline - clock(), 0.0)
    options = {"output_flag": False, "mip_rel_gap": 0.0, "time_limit": seconds}
    for name, value in options.items():
        solver.setOptionValue(name, value)
    columns = np.arange(n, dtype=np.int32)
    solver.addVars(n, np.zeros(n), most.astype(float))
    solver.changeColsCost(n, columns, -worth)
    solver.changeColsIntegrality(n, columns, np.ones(n, np.uint8))
    for block, *limits in rows:
        matrix = sparse.csr_array(block, dtype=float)
        matrix.eliminate_zeros()
        height = matrix.shape[0]
        low, high = (np.broadcast_to(limit, height).astype(float) for limit in limits)
        solver.addRows(
            height, low, high, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
        )
    _run(solver)
    status, facts = solver.getModelStatus(), solver.getInfo()
    if status == highspy.HighsModelStatus.kInfeasible:
        return Outcome(None, -math.inf)
    if status.name not in ("kOptimal", "kTimeLimit"):
        return Outcome(None, math.inf)
    found = facts.primal_solution_status == int(highspy.SolutionStatus.kSolutionStatusFeasible)
    solution = np.rint(solver.getSolution().col_value).astype(np.int64) if found else None
    # Until it has solved a node, HiGHS may report a bound that it has not computed.
    has_bound = status.name == "kOptimal" or facts.mip_node_count > 0
    return Outcome(solution, -facts.mip_dual_bound if has_bound else math.inf)


def _run(solver: Any) -> None:
    """On a thread of its own, so that Ctrl-C reaches this one and can stop it."""
    stop, ended = threading.Event(), threading.Event()

    def run() -> None:
        try:
            solver.run()
        finally:
            ended.set()

    solver.cbMipInterrupt.subscribe(lambda event: event.interrupt() if stop.is_set() else None)
    with crew(run, 1, stop.set) as threads:
        ended.wait() if threads else run()

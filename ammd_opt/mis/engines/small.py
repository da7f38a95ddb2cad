"""A plain branch and bound on Python's integers, for the little that reductions often leave.

It ends sooner than the search's kernels load, and spares a first run half of its compiling.
"""

from ammd_opt.bitsets.integers import each, outside_cliques
from ammd_opt.mis.question import Question

_MOST_POINTS = 64  # one word a row
_MOST_NODES = 100


def quickly_refuted(question: Question) -> bool:
    """True only if no k points are free of conflict. Quotas could only rule out more."""
    if question.n > _MOST_POINTS:
        return False
    conflicts, nodes = question.conflicts[:, 0].tolist(), 0

    def refuted(alive: int, need: int) -> bool:
        nonlocal nodes
        nodes += 1
        if need == 0 or nodes > _MOST_NODES:
            return False
        # A clique of conflicts gives one pick, so an answer has a point outside any need - 1.
        branches = outside_cliques(conflicts, alive, need - 1)
        for point in each(branches):
            if not refuted(alive & ~conflicts[point], need - 1):
                return False
            alive ^= 1 << point
        return True

    return refuted(2**question.n - 1, question.k)

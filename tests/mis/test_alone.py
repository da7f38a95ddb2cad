"""The graph solver and the proof kernel, with no space between them."""

import numpy as np
import pytest

from ammd_opt.core.budget import Budget
from ammd_opt.core.turns import take_turns
from ammd_opt.mis.driver import Driver
from ammd_opt.mis.instance import Instance
from ammd_opt.mis.setting import Setting
from ammd_opt.proofs.kernel import Rejected, SparseGraph, refute
from tests.packing import sparse

# The Petersen graph, which holds 4 picks, beside a path of 3 vertices, which holds 2.
EDGES = [(0, 1), (1, 2), (2, 3), (3, 4), (4, 0), (5, 7), (7, 9), (9, 6), (6, 8), (8, 5)]
EDGES += [(0, 5), (1, 6), (2, 7), (3, 8), (4, 9), (10, 11), (11, 12)]


@pytest.mark.parametrize("target", [None, 7])
def test_a_graph_is_solved_and_its_proof_is_checked(target):
    flags = np.eye(13, dtype=bool)
    flags[tuple(np.transpose(EDGES))] = True
    setting = Setting(Budget(threads=1), logging=True)
    instance = Instance(sparse(flags | flags.T), np.ones(13, bool), np.arange(0), setting)
    driver = Driver(instance.parts, setting.parameters, instance.settled, target)
    take_turns(driver.jobs(endless=False), setting.budget, 1)
    picks = instance.picks()
    assert len(picks) == instance.upper == flags[np.ix_(picks, picks)].sum() == 6
    steps = list(instance.proof(np.arange(13)))
    refute(SparseGraph.from_pairs(13, EDGES), 7, steps)
    with pytest.raises(Rejected):
        refute(SparseGraph.from_pairs(13, EDGES[:-1]), 6, steps)

import networkx
import numpy as np
import pytest

from ammd_opt.bitsets.sparse import first_fit
from ammd_opt.mis.search.annealing import Annealing
from ammd_opt.mis.search.recombination import recombined
from tests.packing import is_independent, sparse


def random_graph(rng, n):
    flags = np.triu(rng.random((n, n)) < rng.uniform(0.03, 0.4))
    return flags | flags.T | np.eye(n, dtype=bool)


def optimum(flags):
    return networkx.max_weight_clique(networkx.Graph(~flags), None)[1]


def test_recombination_finds_the_best_within_both_sets():
    rng, gains = np.random.default_rng(0), 0
    for n in rng.integers(1, 50, 60):
        graph = sparse(flags := random_graph(rng, n))
        old, new = (first_fit(graph, rng.permutation(n)[: rng.integers(n + 1)]) for _ in range(2))
        chosen, both = recombined(graph, old, new), old | new
        assert is_independent(flags, np.flatnonzero(chosen)) and (chosen <= both).all()
        assert chosen.sum() == optimum(flags[np.ix_(both, both)])
        gains += chosen.sum() > max(old.sum(), new.sum())
    assert gains > 10


@pytest.mark.parametrize("seed", range(8))
def test_annealing_finds_the_optimum_of_a_small_graph(seed):
    flags = random_graph(np.random.default_rng(seed), 45)
    search, counts = Annealing(sparse(flags), np.arange(45), seed), []
    for _ in range(20):
        search.run(500_000)
        assert is_independent(flags, np.flatnonzero(search.best))
        counts.append(search.count)
    assert counts == sorted(counts) and search.best.sum() == search.count == optimum(flags)

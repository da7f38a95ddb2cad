"""More picks, neighbours and groups than 16 bits can count."""

import numpy as np
import pytest

import ammd_opt
from ammd_opt import Space
from ammd_opt.bitsets.sparse import Lists, lists_of, rows_of, starts_of
from ammd_opt.core.limits import MATRIX_POINTS
from ammd_opt.core.quotas import Quotas
from ammd_opt.mis.log import TAKE
from ammd_opt.mis.search.plateau import PlateauSearch
from ammd_opt.mis.spool import ROOT, Spool
from ammd_opt.spaces.indexes import index_of


def star(leaves):
    """The hub is the last point."""
    points = np.arange(leaves + 1)
    members = np.column_stack([points[:-1], np.full(leaves, leaves)]).ravel()
    return rows_of(
        Lists(starts_of(np.append(np.full(leaves, 2), leaves + 1)), np.r_[members, points])
    )


@pytest.mark.parametrize("with_quotas", [False, True])
@pytest.mark.parametrize("leaves", [40_000, 2**16, 2**16 + 1])
def test_a_hub_stays_blocked_by_all_its_leaves(leaves, with_quotas):
    groups = (np.arange(leaves + 1) == leaves).astype(np.int64)
    quotas = Quotas(groups, np.array([0, 0]), np.array([leaves, 1])) if with_quotas else None
    search = PlateauSearch(star(leaves), np.arange(leaves), 0, quotas, leaves + 1)
    search.run(1)
    assert search.count == leaves and np.array_equal(search.best, groups == 0)


def test_the_spool_spells_every_point_of_a_matrix_and_refuses_what_it_cannot():
    spool, section = Spool(), ROOT
    spool.take(np.array([3, TAKE, MATRIX_POINTS]), section, last=True)
    assert list(spool.proof()(np.arange(2**15))) == [["take", MATRIX_POINTS]]
    with pytest.raises(MemoryError):
        spool.take(np.array([3, TAKE, 2**15]), section, last=True)


@pytest.mark.parametrize("dimension", [2, 20])
def test_the_neighbours_of_more_points(dimension):
    places = np.random.default_rng(0).random((70_000, dimension))
    places[-1] += 100
    near = index_of(Space.from_points(places).distances).neighbours(np.arange(70_000))
    vertices, kept = np.argsort(near.points)[[66_000, 5, 69_999]], np.zeros(70_000, np.bool_)
    assert len(lists_of(next(near.within(vertices[:1], 50.0))[0]).members) == 69_999
    near.first_fit(vertices, 50.0, kept)
    assert sorted(near.points[kept]) == [66_000, 69_999]


def test_more_picks_and_groups(tmp_path):
    """Pairs of points 1 apart, with 9 to the next pair."""
    pairs, proof = 33_000, tmp_path / "proof.json"
    line = Space.from_points((10 * np.arange(pairs)[:, None] + [0, 1]).ravel())
    kept = ammd_opt.thin(line, 2, prefer=np.arange(2 * pairs), certificate=proof)
    assert kept.indices == list(range(1, 2 * pairs, 2)) and ammd_opt.verify(line, proof)
    quotas = {"groups": np.arange(2 * pairs) // 2, "quota": "*=1"}
    best = ammd_opt.exact(line, pairs, time_limit=0, certificate=proof, **quotas)
    assert np.array_equal(np.array(best.indices) // 2, np.arange(pairs))
    assert best.value <= 10 <= best.upper_bound and ammd_opt.verify(line, proof)

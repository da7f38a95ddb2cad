"""Fingerprints and embeddings that are many enough to be listed before first fit."""

import math
import re

import numpy as np
import pytest

from ammd_opt import exact, thin, verify
from ammd_opt.cli.progress import Progress
from ammd_opt.conflicts.samples import LooseSampler
from ammd_opt.core.budget import OutOfTime
from ammd_opt.core.events import Listed, Phase
from ammd_opt.spaces.index import listing
from ammd_opt.spaces.index.base import Index
from tests.libraries import SPACINGS, library


def apart(space, points):
    points = np.array(points)
    return space.distances.block(points, points) + np.diag(np.full(len(points), math.inf))


@pytest.mark.parametrize("kind", SPACINGS)
def test_first_fit_and_the_closest_pair_are_read_off_the_listing(kind, tmp_path, monkeypatch):
    space, spacing = library(kind, 2_300), SPACINGS[kind]
    monkeypatch.delattr("ammd_opt.solver.thinning.floor.Floor.fit_in_order")
    closest_pair = Index.closest_pair

    def of_a_few(index, points, budget):
        assert len(points) <= 512
        return closest_pair(index, points, budget)

    monkeypatch.setattr(Index, "closest_pair", of_a_few)
    result, kept = thin(space, spacing, certificate=tmp_path / "proof.json"), []
    for point, row in enumerate(apart(space, range(space.n))):
        kept += [point] * bool(row[kept].min(initial=math.inf) >= spacing)
    assert len(kept) == result.first_fit < result.count < space.n
    assert result.closest_distance == apart(space, result.indices).min() >= spacing
    assert verify(space, tmp_path / "proof.json").status == result.status == "optimal"


@pytest.mark.parametrize("kind", SPACINGS)
def test_a_listing_that_is_cut_short_says_what_was_not_looked_at(kind, tmp_path, monkeypatch):
    space, list_strip = library(kind, 2_300), listing.list_strip

    def until_halfway(near, strip):
        if strip.first > 900:
            raise OutOfTime
        return list_strip(near, strip)

    monkeypatch.setattr(listing, "list_strip", until_halfway)
    monkeypatch.setattr("ammd_opt.spaces.index.base.Index.affordable", lambda *_: 10**6)
    result = thin(space, SPACINGS[kind], threads=1, certificate=tmp_path / "proof.json")
    told = re.search(
        r"so (.+) of the 2,300 points were not looked at.*about \d+ s", result.notices[-1]
    )
    assert 200 < result.count <= 2_300 - int(told[1].replace(",", "")) < 1_500
    assert result.first_fit is None and result.status == "feasible"
    assert result.closest_distance == apart(space, result.indices).min() >= SPACINGS[kind]
    assert verify(space, tmp_path / "proof.json").holds


def test_past_the_free_memory_a_sample_is_searched_and_the_amount_is_told(monkeypatch, plan):
    monkeypatch.setattr("ammd_opt.solver.thinning.graphs.entries_in_memory", lambda wanted: 30_000)
    plan(mis={"effort": {"stall": 2e7}})
    space = library("fingerprints", 2_300)
    result = thin(space, 0.8)
    assert apart(space, result.indices).min() >= 0.8 and result.count > result.first_fit
    assert re.search(r"to list them, which would take about \d+ MiB", result.notices[-1])


def test_many_picks_gain_on_greedy_in_a_pool(monkeypatch, plan):
    monkeypatch.setattr(
        "ammd_opt.spaces.index.neighbours.Neighbours.exceeds",
        lambda near, *_: len(near.points) == 2_300,
    )
    for name, value in {"first_entries": 0, "entries_per_point": 1, "most_stall": 5e7}.items():
        plan(primal={name: value})
    space, sizes, draw = library("embeddings", 2_300), [], LooseSampler.draw
    monkeypatch.setattr("ammd_opt.conflicts.pool._MOST_MEASURED", 200)
    monkeypatch.setattr(LooseSampler, "draw", lambda *a: sizes.append(a[1]) or draw(*a))
    result = exact(space, 40, threads=1)
    # A slow host must get its gain from a pool with a fraction of the large one's pairs.
    small, middle, large = sorted(set(sizes))
    assert 4 * small**2 < middle**2 < large**2 / 3
    assert result.start["value"] < result.value == apart(space, result.indices).min()


def test_the_progress_line_shows_the_share_done_and_the_time_left():
    progress = Progress(quiet=True)
    progress(Phase("listing close pairs"))
    progress(Listed(0.31, 400))
    assert (
        progress.state(bar=True) == "listing close pairs  [===       ]  31% done  about 7 min left"
    )
    progress(Phase("proving"))
    assert progress.state() == "proving"

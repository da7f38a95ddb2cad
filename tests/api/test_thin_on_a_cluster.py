import json
import os
import subprocess
import sys

import numpy as np
import psutil
import pytest

from ammd_opt import InputError, Space, read, thin, verify
from ammd_opt.cli import main
from ammd_opt.core.budget import OutOfTime
from ammd_opt.core.cluster import Workers
from ammd_opt.spaces.index.listing import Listing
from tests.libraries import SPACINGS, library
from tests.support import ROOT, SCHEDULER

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def islands():
    """Three squares of points, each too large for the reductions to settle."""
    places = np.random.default_rng(0).random((3, 450, 2)) * 10 + 20 * np.arange(3)[:, None, None]
    return Space.from_points(places.reshape(-1, 2))


@pytest.fixture
def submitted(monkeypatch):
    futures, submit = [], Workers.submit
    monkeypatch.setattr(Workers, "submit", lambda *a: futures.append(submit(*a)) or futures[-1])
    return futures


def counts(result):
    return result.count, result.upper_bound, result.groups


@pytest.mark.parametrize("each", [None, np.arange(1350) // 450])
def test_groups_and_components_are_proved_as_here(
    each, islands, local_cluster, submitted, tmp_path
):
    options = {"each": each, "certificate": tmp_path / "proof.json"}
    there = thin(islands, 1, scheduler=local_cluster.scheduler_address, **options)
    assert submitted and there.status == "optimal"
    assert verify(islands, tmp_path / "proof.json").status == "optimal"
    assert counts(there) == counts(thin(islands, 1, each=each, threads=1))


@pytest.fixture
def hard(plan):
    """Four random graphs, on which so little patience proves nothing."""
    plan(mis={"effort": {"stall": 4e7}})
    matrix = np.random.default_rng(0).integers(1, 200, (1400, 1400))
    return {"space": Space.from_matrix(matrix), "spacing": 5, "each": np.arange(1400) % 4}


def test_a_time_limit_sends_what_is_open_out_again(hard, local_cluster, monkeypatch, tmp_path):
    submit, seeds = Workers.submit, set()

    def end_the_time_in_the_third_round(
        workers, work, parcels, engine, logging, parameters, seed, until
    ):
        seeds.add(seed)
        if len(seeds) == 3:
            raise OutOfTime
        return submit(workers, work, parcels, engine, logging, parameters, seed, until)

    address, proof = local_cluster.scheduler_address, tmp_path / "proof.json"
    once = thin(**hard, scheduler=address)
    monkeypatch.setattr(Workers, "submit", end_the_time_in_the_third_round)
    twice = thin(**hard, scheduler=address, time_limit=1000, certificate=proof)
    assert len(seeds) == 3 and once.count <= twice.count < twice.upper_bound <= once.upper_bound
    assert verify(hard["space"], proof).holds


def test_unproved_counts_are_the_same_even_if_a_worker_is_lost(hard, local_cluster, monkeypatch):
    next_done, victims = Workers.next_done, []

    def lose_a_worker(*arguments):
        done = next_done(*arguments)
        if not victims:
            busiest = max(client.processing().items(), key=lambda worker: len(worker[1]))
            victims.append(busiest[1])
            psutil.Process(process_ids[busiest[0]]).kill()
        return done

    with distributed.Client(local_cluster, set_as_default=False) as client:
        process_ids = client.run(os.getpid)
        monkeypatch.setattr(Workers, "next_done", lose_a_worker)
        there = thin(**hard, scheduler=local_cluster.scheduler_address)
    assert victims[0] and there.status == "feasible"
    assert counts(there) == counts(thin(**hard, threads=1))


@pytest.mark.parametrize("kind", SPACINGS)
def test_workers_list_the_pairs_of_one_process(kind, local_cluster, monkeypatch):
    """One of them is lost on the way, with the first kind."""
    graphs, graph, sent = [], Listing.graph, []
    monkeypatch.setattr(Listing, "graph", lambda self: graphs.append(graph(self)) or graphs[-1])
    space, submit = library(kind, 2_300), Workers.submit

    def lose_a_worker(workers, work, near, strip):
        sent.append(near)
        future = submit(workers, work, near, strip)
        if len(sent) == 3 and kind == "fingerprints":
            psutil.Process(process_ids[client.who_has([near])[near.key][0]]).kill()
        return future

    with distributed.Client(local_cluster, set_as_default=False) as client:
        client.wait_for_workers(2)
        process_ids = client.run(os.getpid)
        monkeypatch.setattr(Workers, "submit", lose_a_worker)
        monkeypatch.setattr("ammd_opt.solver.thinning.run.work_remotely", lambda *_: None)
        there = thin(space, SPACINGS[kind], scheduler=local_cluster.scheduler_address)
    assert there.first_fit == thin(space, SPACINGS[kind]).first_fit
    assert len(sent) > 3 and len(set(sent)) == 1
    assert all(map(np.array_equal, *graphs))


def test_a_task_that_fails_leaves_the_set(islands, local_cluster, monkeypatch):
    monkeypatch.setattr("ammd_opt.solver.thinning.remote._work_on", divmod)
    with pytest.raises(InputError, match="a task failed on the cluster") as caught:
        thin(islands, 1, scheduler=local_cluster.scheduler_address)
    assert caught.value.result.count >= caught.value.result.first_fit > 0


def test_a_lost_scheduler_gives_one_error_and_the_set(
    islands, tmp_path, monkeypatch, capsys, caplog
):
    monkeypatch.chdir(tmp_path)
    np.savetxt("in.csv", islands.positions, delimiter=",", header="x,y", comments="")
    command, next_done = [sys.executable, "-c", SCHEDULER], Workers.next_done
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=ROOT) as process:
        monkeypatch.setattr(Workers, "next_done", lambda *a: process.kill() or next_done(*a))
        try:
            address = process.stdout.readline().strip()
            code = main(f"thin in.csv --spacing 1 --json -o out.csv --scheduler {address}".split())
        finally:
            process.kill()
    out, err = capsys.readouterr()
    assert (code, err.count("Error"), "has gone away" in err) == (2, 1, True)
    assert read("out.csv").n == json.loads(out)["count"] >= json.loads(out)["first_fit"]
    assert not [record for record in caplog.records if record.levelname == "ERROR"]

"""`exact` with a Dask scheduler."""

import json
import os
import subprocess
import sys
import time
from concurrent.futures import wait

import numpy as np
import psutil
import pytest

import ammd_opt
from ammd_opt import InputError, Space
from ammd_opt.cli import main
from ammd_opt.core.cluster import Workers, workers_at
from tests.instalments import at_random, instalments, is_optimum, take_tiny_steps
from tests.support import ROOT, SCHEDULER

distributed = pytest.importorskip("distributed")

HARD = np.random.default_rng(0).random((400, 400))
# Its last question takes a few dozen steps of a search.
MEDIUM = np.random.default_rng(1).integers(1, 50, (90, 90))


@pytest.fixture
def submitted(monkeypatch):
    futures, submit = [], Workers.submit
    monkeypatch.setattr(Workers, "submit", lambda *a: futures.append(submit(*a)) or futures[-1])
    return futures


@pytest.fixture
def eager(plan, monkeypatch):
    """Every search goes to the cluster at once, in the smallest tasks."""
    take_tiny_steps(monkeypatch)
    plan(mis={"cluster": {"work_at_home": 10_000, "task_work": 1, "work_per_thread": 0}})


def test_an_easy_case_sends_no_task(local_cluster, submitted):
    result = ammd_opt.exact(MEDIUM, 8, scheduler=local_cluster.scheduler_address)
    assert result.status == "optimal" and not submitted


@pytest.mark.usefixtures("eager")
@pytest.mark.parametrize("way", ["matrix", "cells"])
def test_a_proof_in_instalments_on_a_cluster(way, route, local_cluster, submitted, tmp_path):
    route(way)
    rng, proof = np.random.default_rng(2), tmp_path / "proof.json"
    if way == "cells":
        space, k = Space.from_points(rng.integers(99, size=(50, 8))), 12
    else:
        space, k = Space.from_matrix(rng.integers(1, 30, (60, 60))), 13
    options = {"checkpoint": tmp_path / "saved", "certificate": proof, "engine": "search"}
    options |= {"scheduler": local_cluster.scheduler_address, "threads": 1 + (way == "cells")}
    *earlier, last = instalments(rng, at_random(rng, 60), space, k, **options)
    assert earlier and submitted and all(future.done() for future in submitted)
    assert is_optimum(space.distances.among(np.arange(space.n)), k, last.upper_bound)
    assert ammd_opt.verify(space, proof).status == "optimal"


def test_tasks_that_share_a_graph_are_dealt_evenly(local_cluster):
    with workers_at(None, local_cluster.scheduler_address, evenly=True) as workers:
        graph = workers.send(HARD)
        graph.result()
        tasks = [workers.submit(lambda _: time.sleep(0.1) or os.getpid(), graph) for _ in range(2)]
        assert len({task.result() for task in tasks}) == 2


@pytest.mark.usefixtures("eager")
def test_a_lost_worker_costs_only_its_tasks(local_cluster, submitted, monkeypatch, tmp_path):
    submit, proof = Workers.submit, tmp_path / "proof.json"
    with distributed.Client(local_cluster, set_as_default=False) as client:
        process_ids = client.run(os.getpid)

        def lose_a_worker(workers, work, graph, *rest):
            if len(submitted) != 2:
                return submit(workers, work, graph, *rest)
            # Dask would wait for seconds if a copy of the graph were under way.
            wait(submitted)
            future = submit(workers, work, graph, *rest)
            psutil.Process(min(process_ids.values())).kill()
            return future

        monkeypatch.setattr(Workers, "submit", lose_a_worker)
        options = {"engine": "search", "certificate": proof, "threads": 1}
        there = ammd_opt.exact(MEDIUM, 16, scheduler=local_cluster.scheduler_address, **options)
    assert len(submitted) > 3 and there.upper_bound == ammd_opt.exact(MEDIUM, 16).value
    assert ammd_opt.verify(MEDIUM, proof).status == "optimal"


@pytest.mark.usefixtures("eager")
def test_a_task_that_fails_leaves_the_set(local_cluster, monkeypatch):
    monkeypatch.setattr("ammd_opt.mis.engines.tasks._work_on", divmod)
    with pytest.raises(InputError, match="a task failed on the cluster") as caught:
        ammd_opt.exact(HARD, 40, scheduler=local_cluster.scheduler_address)
    assert caught.value.result.status == "feasible"


@pytest.mark.usefixtures("eager")
def test_a_lost_scheduler_leaves_the_set_and_the_open_branches(
    tmp_path, monkeypatch, capsys, caplog
):
    monkeypatch.chdir(tmp_path)
    np.save("in.npy", MEDIUM)
    command = (
        "exact in.npy --format matrix -k 16 --json --checkpoint saved --certificate proof.json"
    )
    serve, submit = [sys.executable, "-c", SCHEDULER], Workers.submit
    with subprocess.Popen(serve, stdout=subprocess.PIPE, text=True, cwd=ROOT) as process:
        monkeypatch.setattr(Workers, "submit", lambda *a: process.kill() or submit(*a))
        try:
            code = main(f"{command} --scheduler {process.stdout.readline()}".split())
        finally:
            process.kill()
    out, err = capsys.readouterr()
    assert (code, err.count("Error"), "has gone away" in err) == (2, 1, True), err
    assert json.loads(out)["status"] == "feasible"
    assert not [record for record in caplog.records if record.levelname == "ERROR"]
    assert main(command.split()) == 0
    assert ammd_opt.verify("in.npy", "proof.json").status == "optimal"


def test_another_engine_is_refused():
    with pytest.raises(InputError, match="Give --engine search"):
        ammd_opt.exact(MEDIUM, 8, engine="sat", scheduler="tcp://127.0.0.1:1")

"""A Dask scheduler that has no workers."""

import signal

import numpy as np
import pytest

import ammd_opt
from ammd_opt.cli.progress import Progress
from ammd_opt.core import cluster

distributed = pytest.importorskip("distributed")
THIN = "thin square.csv --spacing 1 --json --scheduler"


@pytest.fixture
def empty(folder, monkeypatch):
    monkeypatch.setattr(cluster, "_SILENT_SECONDS", 0.1)
    places = np.random.default_rng(0).random((450, 2)) * 10
    np.savetxt("square.csv", places, delimiter=",", header="x,y", comments="")
    with distributed.LocalCluster(
        n_workers=0,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
        local_directory=folder,
    ) as started:
        yield started


def at_the_notice(monkeypatch, act):
    note = Progress.note

    def noting(progress, notices, *rest):
        notices = list(notices)
        note(progress, notices, *rest)
        if any("has no workers" in notice for notice in notices):
            act()

    monkeypatch.setattr(Progress, "note", noting)


def test_thin_keeps_to_its_time_limit_and_says_why_it_has_no_proof(run, empty):
    outcome = run(f"{THIN} {empty.scheduler_address} --time-limit 1")
    assert (outcome.code, outcome.json["status"]) == (0, "feasible")
    assert any("no workers" in notice for notice in outcome.json["notices"])


def test_compare_runs_here_after_its_time_limit(folder, empty, caplog):
    address = empty.scheduler_address
    rows = ammd_opt.compare("line.csv", "2:3", method="exact", time_limit=0.5, scheduler=address)
    assert "has no workers" in caplog.text and "runs here" in caplog.text
    assert [row.value for row in rows] == [30, 12]


@pytest.mark.parametrize("command", [THIN, "compare line.csv -k 3 --json --scheduler"])
def test_the_wait_is_announced_and_ctrl_c_ends_it(run, empty, monkeypatch, command):
    at_the_notice(monkeypatch, lambda: signal.raise_signal(signal.SIGINT))
    outcome = run(f"{command} {empty.scheduler_address}")
    assert outcome.code == 130 and "`dask worker`" in outcome.err
    assert outcome.json.get("rows") == [] or outcome.json["count"] >= outcome.json["first_fit"]


def test_a_worker_that_comes_late_does_the_work(run, empty, monkeypatch):
    at_the_notice(monkeypatch, lambda: empty.scale(1))
    outcome = run(f"{THIN} {empty.scheduler_address}")
    assert (outcome.json["status"], outcome.json["notices"]) == ("optimal", [])

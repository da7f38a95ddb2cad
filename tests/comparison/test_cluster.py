import json
import os
import shutil
import socket
import sys
import threading

import psutil
import pytest

from ammd_opt import InputError, compare
from ammd_opt.cli import main
from ammd_opt.comparison import cluster
from ammd_opt.comparison.api import run_comparison
from ammd_opt.comparison.entries import Request
from ammd_opt.comparison.rounds import Plan, Turn
from tests.support import ROOT

distributed = pytest.importorskip("distributed")
CITY = ROOT / "instances" / "city.csv"


@pytest.fixture(scope="module")
def local_cluster(tmp_path_factory):
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
        local_directory=tmp_path_factory.mktemp("dask"),
    ) as started:
        yield started


def test_workers_never_need_the_file(local_cluster, tmp_path, monkeypatch, capsys):
    # The workers keep the folder that they started in, where this relative path leads nowhere.
    shutil.copy(CITY, tmp_path / "only_here.csv")
    monkeypatch.chdir(tmp_path)
    arguments = "compare only_here.csv absent.csv -k 6 --method greedy --json --scheduler"
    assert main([*arguments.split(), local_cluster.scheduler_address]) == 2
    rows = json.loads(capsys.readouterr().out)["rows"]
    assert [row["status"] for row in rows] == ["feasible", "optimal", "error"]


def test_a_worker_may_stop_midway(local_cluster):
    finished, stopped = [], threading.Event()
    with distributed.Client(local_cluster, set_as_default=False) as client:
        process_ids = client.run(os.getpid)

        def stop_a_worker(event):
            if isinstance(event, Turn):
                finished.append(event.k)
            if len(finished) == 2 and not stopped.is_set():
                # The one that holds the input, so that the others have to get it again.
                holder = max(client.has_what().items(), key=lambda worker: len(worker[1]))[0]
                psutil.Process(process_ids[holder]).kill()
                stopped.set()

        asked = (CITY, Request("2:5,120:144", None, {}), Plan(["greedy"]))
        address = local_cluster.scheduler_address
        rows = run_comparison(*asked, scheduler=address, listener=stop_a_worker)
    assert stopped.is_set()
    assert [(row.k, row.value) for row in rows] == [
        (row.k, row.value) for row in run_comparison(*asked)
    ]


def test_a_scheduler_that_does_not_answer(monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="no Dask scheduler answers"):
            compare(CITY, 2, scheduler=f"tcp://127.0.0.1:{deaf.getsockname()[1]}")


@pytest.mark.parametrize("address", ["", "nonsense://"])
def test_a_malformed_address_starts_no_client(address, monkeypatch):
    monkeypatch.setattr(distributed, "Client", None)
    with pytest.raises(InputError, match="--scheduler"):
        compare(CITY, 2, scheduler=address)


def test_without_dask_the_message_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match="extra 'cluster'"):
        compare(CITY, 2, scheduler="")

import json
import os
import shutil
import socket
import subprocess
import sys
import threading

import psutil
import pytest

from ammd_opt import InputError, compare, verify
from ammd_opt.cli import main
from ammd_opt.comparison.api import run_comparison
from ammd_opt.comparison.contenders import contenders
from ammd_opt.comparison.entries import Request
from ammd_opt.comparison.rounds import Plan
from ammd_opt.core import cluster
from ammd_opt.core.events import Turn
from tests.support import ROOT, SCHEDULER

distributed = pytest.importorskip("distributed")
CITY = ROOT / "instances" / "city.csv"


def test_workers_never_need_the_file(local_cluster, tmp_path, monkeypatch, capsys):
    # The workers keep the folder that they started in, where this relative path leads nowhere.
    shutil.copy(CITY, tmp_path / "only_here.csv")
    monkeypatch.chdir(tmp_path)
    arguments = "compare only_here.csv absent.csv -k 6 --method greedy --json"
    arguments += " --certificates proofs --scheduler"
    assert main([*arguments.split(), local_cluster.scheduler_address]) == 2
    rows = json.loads(capsys.readouterr().out)["rows"]
    assert [row["status"] for row in rows] == ["feasible", "optimal", "error"]
    assert verify("only_here.csv", rows[0]["certificate"]).status == "optimal"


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

        asked = (CITY, Request("2:5,120:144", [], {}), Plan(contenders("greedy")))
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


@pytest.mark.parametrize("ending", ["killed", "shut down"])
def test_a_lost_scheduler_gives_one_error_and_the_finished_rows(ending, caplog):
    command = [sys.executable, "-c", SCHEDULER]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=ROOT) as process:
        address, finished = process.stdout.readline().strip(), []

        def end_the_scheduler(event):
            if isinstance(event, Turn):
                finished.append(event.k)
                if len(finished) == 2 and ending == "killed":
                    process.kill()
                elif len(finished) == 2:
                    distributed.Client(address, set_as_default=False).shutdown()

        try:
            asked = ([CITY, CITY], Request("2:5,130:144", [], {}), Plan([]))
            rows = run_comparison(*asked, scheduler=address, listener=end_the_scheduler)
        finally:
            process.kill()
    (error,) = (row.error for row in rows if row.error)
    assert address in error and "has gone away" in error
    assert len(finished) >= 2 and {row.k for row in rows if row.status == "optimal"} >= {*finished}
    assert not [record for record in caplog.records if record.levelname == "ERROR"]

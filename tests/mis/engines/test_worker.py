"""The process in which SAT and MIP run."""

import json
import subprocess
import sys

import pytest

from ammd_opt.mis.engines.model import Model

MODEL = Model(n=3, k=2, cliques=[[0, 1]], partition=[[0, 1], [2]], groups=[], start=[])
# Reports each native library that is loaded once the thread that waits for input has begun.
WATCHING = """
import sys, threading
def watch(event, arguments):
    if event == "import" and arguments[1] and threading.active_count() > 1:
        print("late:", arguments[0], file=sys.stderr)
sys.addaudithook(watch)
"""


def reply_and_log(engine, setup):
    code = f"{setup}\nfrom ammd_opt.mis.engines.worker import serve; serve({engine!r})"
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    with subprocess.Popen([sys.executable, "-c", code], text=True, **pipes) as process:
        print(json.dumps(MODEL), file=process.stdin, flush=True)
        return json.loads(process.stdout.readline()), process.communicate()[1]


@pytest.mark.parametrize("engine", ["sat", "mip"])
def test_no_native_library_loads_while_a_thread_waits_for_input(engine):
    reply, log = reply_and_log(engine, WATCHING)
    assert reply["points"] in ([0, 2], [1, 2])
    assert "late:" not in log, log


def test_an_engine_that_cannot_be_imported_says_why():
    reply, _ = reply_and_log("sat", "import sys; sys.modules['pysat'] = None")
    assert "pysat" in reply["error"]

"""Solves in several threads, forks, and a system that has no thread to give."""

import gzip
import os
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest

import ammd_opt
from ammd_opt import Space
from ammd_opt.core import compiling
from ammd_opt.core.budget import Budget, clock
from ammd_opt.core.interrupts import watching_ctrl_c
from ammd_opt.core.locks import cached_property
from tests.support import ROOT

PATIENCE = 20  # seconds, which only a failing test waits for
forking = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
pytestmark = pytest.mark.filterwarnings("ignore:.*multi-threaded.*fork:DeprecationWarning")


@contextmanager
def stalled(work):
    """Another thread runs `work(stall)`, and stays in `stall` until the block has ended."""
    inside, over = threading.Event(), threading.Event()

    def stall():
        inside.set()
        assert over.wait(PATIENCE)

    with ThreadPoolExecutor(1) as pool:
        other = pool.submit(work, stall)
        assert inside.wait(PATIENCE)
        yield over
        over.set()
        other.result()


def holds_in_a_child(check):
    if (child := os.fork()) == 0:
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
        signal.alarm(PATIENCE)
        try:
            os._exit(0 if check() else 1)
        finally:
            os._exit(2)
    return os.waitpid(child, 0)[1] == 0


def test_a_slow_distance_function_holds_up_no_other():
    def solve(stall):
        ammd_opt.exact(Space.from_function(range(3), lambda a, b: stall() or 1), 2)

    with stalled(solve):
        assert ammd_opt.exact(Space.from_function(range(5), lambda a, b: abs(a - b)), 2).value == 4


def test_a_property_is_computed_for_one_object_while_another_waits():
    class Lazy:
        def __init__(self, work):
            self.work = work

        @cached_property
        def value(self):
            return self.work()

    with stalled(lambda stall: Lazy(stall).value):
        lazy = Lazy(iter(range(9)).__next__)
        assert (lazy.value, lazy.value) == (0, 0)


def test_loading_stops_no_other_threads_clock():
    with stalled(compiling._off_the_clock):
        before = clock()
        assert any(clock() > before for _ in range(10**5))


@forking
def test_a_child_can_ask_a_function_that_another_thread_was_in():
    parent, stalls = os.getpid(), []

    def distance(one, other):
        if os.getpid() == parent:
            stalls[0]()
        return abs(one - other)

    space = Space.from_function(range(5), distance)
    with stalled(lambda stall: stalls.append(stall) or ammd_opt.exact(space, 2)):
        assert holds_in_a_child(lambda: ammd_opt.exact(space, 2).value == 4)


@forking
def test_a_child_can_load_although_another_thread_was_loading():
    with stalled(compiling._off_the_clock) as over:
        threading.Timer(0.05, over.set).start()
        assert holds_in_a_child(lambda: compiling._off_the_clock(int) is None)


@forking
def test_a_child_can_import_what_another_threads_solve_was_importing(monkeypatch, tmp_path):
    (tmp_path / "slow_to_import.py").write_text("import sys; sys.stall()")
    monkeypatch.syspath_prepend(tmp_path)

    def solve(stall):
        monkeypatch.setattr("sys.stall", stall, raising=False)
        Budget(threads=1).share(__import__, ["slow_to_import"])

    with stalled(solve) as over:
        threading.Timer(0.05, over.set).start()
        assert holds_in_a_child(lambda: __import__("slow_to_import"))


@forking
def test_a_child_does_not_inherit_a_held_ctrl_c():
    with watching_ctrl_c() as ctrl_c:
        ctrl_c.held = True
        assert holds_in_a_child(
            lambda: signal.getsignal(signal.SIGINT) is signal.default_int_handler
        )


def test_a_run_does_without_the_threads_that_cannot_start(monkeypatch, tmp_path):
    def refuse(thread):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(threading.Thread, "start", refuse)
    path, city = tmp_path / "proof.json.gz", ROOT / "instances" / "city.csv"
    assert ammd_opt.exact(city, 6, threads=8, certificate=path).value == 558
    assert gzip.decompress(path.read_bytes())
    assert ammd_opt.thin(city, 558, threads=8).count == 6

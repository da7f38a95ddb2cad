import signal

import pytest


@pytest.fixture(autouse=True)
def _usual_signals():
    """A shell that runs the tests in the background, or `nohup`, hands down a signal as ignored."""
    usual = {each: signal.SIG_DFL for each in signal.Signals if each.name in ("SIGTERM", "SIGHUP")}
    usual[signal.SIGINT] = signal.default_int_handler
    before = {each: signal.signal(each, handler) for each, handler in usual.items()}
    yield
    assert {each: signal.signal(each, handler) for each, handler in before.items()} == usual


@pytest.fixture(autouse=True)
def _silent_compiling(monkeypatch):
    """What a command prints must not depend on which test first needs a kernel."""
    monkeypatch.setattr("ammd_opt.core.compiling._announce", lambda notice: None)


@pytest.fixture
def plan(monkeypatch):
    """Call with changes to the plan, which every later run of the test is then given."""
    from ammd_opt.solver.dispersion.methods import approximate
    from ammd_opt.solver.dispersion.run import solve
    from ammd_opt.solver.thinning.run import thin_out
    from ammd_opt.solver.totals.run import best_total

    def change(**changes):
        for question in solve, approximate, thin_out, best_total:
            arguments = question.__kwdefaults__
            monkeypatch.setitem(arguments, "plan", arguments["plan"].but(**changes))

    return change


@pytest.fixture
def route(monkeypatch, plan):
    """Call with "matrix" or "cells" to send even a tiny input that way, from a poor start."""
    import numpy as np

    from ammd_opt.paper.sampling import fill_at_random
    from ammd_opt.problem.bounds import by_counting
    from ammd_opt.problem.problem import Estimate
    from ammd_opt.solver.dispersion import run
    from ammd_opt.solver.dispersion.starts.start import Start
    from ammd_opt.solver.stages import Stage

    def poor_start(problem, budget):
        picks = fill_at_random(problem, np.empty(0, np.int64), np.random.default_rng(0))
        score = problem.score(picks)
        return Start("random", Estimate(picks, score, problem.cap, refutation=by_counting))

    def choose(way):
        plan(matrix=way == "matrix", without=[Stage.TABU])
        monkeypatch.setattr(run, "warm_start", poor_start)

    return choose


@pytest.fixture(scope="module")
def local_cluster(tmp_path_factory):
    with pytest.importorskip("distributed").LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
        local_directory=tmp_path_factory.mktemp("dask"),
    ) as started:
        yield started

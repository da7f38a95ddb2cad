"""The method as it is specified really runs: flows, each start, and a bisection by SAT and MIP.

Nothing here is patched. A profiler and a listener watch the code that users run.
"""

import sys
from collections import Counter
from contextlib import contextmanager

import numpy as np
import pytest

import ammd_opt
from ammd_opt.core.budget import Budget
from ammd_opt.core.events import Answered, Found, Started
from ammd_opt.mis.engines import mip, sat
from ammd_opt.paper.events import Extracted
from ammd_opt.problem.given import STARTS
from ammd_opt.problem.problem import Problem
from ammd_opt.solver.dispersion.few.matrix import Modelled
from ammd_opt.solver.dispersion.methods import approximate
from ammd_opt.solver.dispersion.run import solve
from tests.support import DATA, ROOT, needs_data

COMPLETE = ammd_opt.read(ROOT / "instances" / "complete.csv")
TRAP = ammd_opt.read(ROOT / "instances" / "greedy_trap.csv")
BY_ANTICHAINS = ["bac", "bcr", "bcf", "antichain"]


@contextmanager
def calls():
    """Counts the functions that this thread calls, by their package and name."""
    seen = Counter()

    def note(frame, event, function):
        if event == "call":
            seen[frame.f_globals.get("__name__", "").partition(".")[0], frame.f_code.co_name] += 1
        elif event == "c_call":
            seen["native", function.__name__] += 1

    before = sys.getprofile()
    sys.setprofile(note)
    try:
        yield seen
    finally:
        sys.setprofile(before)


@pytest.mark.parametrize("method", BY_ANTICHAINS)
def test_networkx_gives_the_antichain_that_a_method_returns(method):
    for run in (
        lambda: ammd_opt.approx(TRAP, 3, method=method),
        lambda: ammd_opt.exact(TRAP, 3, start=method),
        lambda: ammd_opt.exact(TRAP, 3),
    ):
        with calls() as seen:
            result = run()
        assert seen["networkx", "shortest_augmenting_path"] == 1
        assert result.selection == ["u1", "u2", "u3"]


def test_each_better_set_of_a_graph_with_arcs_comes_from_a_flow():
    events = []
    with calls() as seen:
        approximate(Problem(COMPLETE, 7), "bcr", Budget(listener=events.append))
    rounds = [event for event in events if isinstance(event, Extracted)]
    kept = [events[at - 1] for at, event in enumerate(events) if isinstance(event, Found)]
    antichains = [one for one in kept if any(piece.shape == "antichain" for piece in one.pieces)]
    assert antichains and all(one.by_flow for one in antichains)
    flows = sum(one.by_flow for one in rounds)
    assert seen["networkx", "minimum_cut"] == flows <= len(kept) < len(rounds)


@pytest.mark.parametrize("textbook", [False, True])
@pytest.mark.parametrize("start", ["greedy", *BY_ANTICHAINS])
def test_each_approximation_gives_the_start(start, textbook):
    alone, events = ammd_opt.approx(COMPLETE, 6, method=start), []
    budget = Budget(listener=events.append)
    result = solve(Problem(COMPLETE, 6), budget, engine="search", start=start, textbook=textbook)
    (started,) = (event for event in events if isinstance(event, Started))
    assert (started.method, started.points) == (start, alone.indices)
    figures = {"method": start, "value": alone.value, "upper_bound": alone.upper_bound}
    assert figures.items() < result.approximation.items()
    assert not textbook or result.start == figures
    assert (result.status, result.value) == ("optimal", 122)


@pytest.mark.parametrize(
    ("engine", "solver", "warm_start"),
    [("sat", sat, ("pysat", "set_phases")), ("mip", mip, ("native", "setSolution"))],
)
def test_a_solver_gets_each_question_whole_and_a_warm_start(engine, solver, warm_start):
    events = []
    result = solve(
        Problem(COMPLETE, 5), Budget(listener=events.append), engine=engine, textbook=True
    )
    matrix = COMPLETE.to_matrix()
    lower, upper = result.start["value"], result.start["upper_bound"]
    rungs = [value for value in np.unique(matrix).tolist() if lower < value <= upper]
    best, models = None, []
    for event in events:
        if isinstance(event, Started | Found):
            best, rungs = event.points, [value for value in rungs if value > event.value]
        elif isinstance(event, Modelled):
            models.append(event.model)
            assert event.points.tolist() == list(range(30))
            assert event.model.start and set(event.model.start) < set(best)
        elif isinstance(event, Answered):
            assert (event.threshold, event.by) == (rungs[(len(rungs) - 1) // 2], engine)
            rungs = rungs if event.answer == "yes" else rungs[: rungs.index(event.threshold)]
    assert not rungs and (result.status, result.value) == ("optimal", 146)
    assert len(models) == len(result.steps) > 3
    assert {step["answer"] for step in result.steps} == {"yes", "no"}
    # The worker process passes its model to this function.
    with calls() as seen:
        solver.solve(models[0])
    assert seen[warm_start]


@needs_data
@pytest.mark.parametrize(("start", "engine"), list(zip(STARTS, ["sat", "mip"] * 3, strict=True)))
def test_the_papers_first_instance_is_proved_by_the_book(start, engine):
    space = ammd_opt.read(DATA / "atsp" / "ft70.atsp", closure=True)
    result = ammd_opt.exact(space, 10, textbook=True, start=start, engine=engine)
    assert (result.status, result.value) == ("optimal", 786)
    assert {step["by"] for step in result.steps} == {engine}
    assert {step["threshold"] for step in result.steps} < set(space.to_matrix().flat)

"""Long proofs, on a case of optima.csv such as "Geo_500_1 k=50".

    python -m benchmarks.proofs cluster "Geo_500_1 k=50" --workers 1 2 16
    python -m benchmarks.proofs instalments "Geo_500_10 k=50"
    python -m benchmarks.proofs estimate "Geo_500_10 k=50"
    python -m benchmarks.proofs bounds "fyg28534.tsp k=20" --time-limit 900

Work is what the search counts, in about seconds. So it shows on a machine with few cores too.
"""

import argparse
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any
from unittest.mock import patch

import ammd_opt
from ammd_opt.core.budget import Budget
from ammd_opt.core.events import Bounds, Event, Explored
from ammd_opt.core.turns import SECOND
from ammd_opt.mis.engines.tree import Walk, Walker
from ammd_opt.problem.problem import Problem
from ammd_opt.solver.dispersion.run import solve
from benchmarks.cases import Case, load_cases

_INSTALMENTS = 10
_MOMENTS = (0.01, 0.1, 0.5)
_work: list[int] = []


def count_work() -> None:
    """In this process, from now on. It also loads the search's kernels."""
    walk = Walker.walk

    def counted(walker: Walker, work: int) -> Walk:
        _work.append((done := walk(walker, work)).work)
        return done

    patch.object(Walker, "walk", counted).start()
    warm_up = load_cases("pmed")[0]
    ammd_opt.exact(warm_up.read(), warm_up.k, engine="search", threads=1)
    take_work()


def take_work() -> float:
    done = sum(_work) / SECOND
    _work.clear()
    return done


def alone(case: Case) -> tuple[float, float]:
    result = ammd_opt.exact(case.read(), case.k, threads=1)
    seconds, work = result.seconds["solve"], take_work()
    print(f"one thread: {result.value:.10g} in {seconds:.1f} s, work {work:.1f}", flush=True)
    return seconds, work


def cluster(case: Case, options: argparse.Namespace) -> None:
    from distributed import Client, LocalCluster

    # By its own name, as the workers know it, and not as __main__.
    from benchmarks import proofs

    _, whole = alone(case)
    local: dict[str, Any] = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    for size in options.workers:
        with (
            LocalCluster(n_workers=size, threads_per_worker=1, **local) as workers,
            Client(workers) as client,
        ):
            client.run(proofs.count_work)
            address = workers.scheduler_address
            result = ammd_opt.exact(case.read(), case.k, threads=1, scheduler=address)
            there = list(client.run(proofs.take_work).values())
        print(
            f"{size} workers: {result.value:.10g} in {result.seconds['solve']:.1f} s, "
            f"{(sum(there) + take_work()) / whole:.2f} times the work, and the busiest has "
            f"{max(there) * size / sum(there):.2f} times its share",
            flush=True,
        )


def instalments(case: Case, options: argparse.Namespace) -> None:
    (seconds, whole), space, runs = alone(case), case.read(), 1
    with tempfile.TemporaryDirectory() as folder:
        limits: dict[str, Any] = {"threads": 1, "time_limit": seconds / _INSTALMENTS}
        while ammd_opt.exact(space, case.k, checkpoint=Path(folder, "saved"), **limits).gap:
            runs += 1
    print(f"{runs} instalments: {take_work() / whole:.2f} times the work")


def estimate(case: Case, options: argparse.Namespace) -> None:
    events: list[Event] = []
    solve(Problem(case.read(), case.k), Budget(None, 1).with_listener(events.append))
    shares = [event.share for event in events if isinstance(event, Explored) and event.share]
    for moment in _MOMENTS:
        print(f"after {moment:.0%} of the turns: {shares[int(moment * len(shares))]:.2%}")


def bounds(case: Case, options: argparse.Namespace) -> None:
    """With `--until-reference`, the run ends once its bound is as tight as the published one."""

    def report(event: Event) -> None:
        if isinstance(event, Bounds):
            print(f"{budget.elapsed():7.1f} s {event.lower:.10g} to {event.upper:.10g}", flush=True)
            if options.until_reference and event.upper <= (case.upper_bound or 0):
                budget.deadline = budget.started

    space = case.read()
    budget = Budget(options.time_limit, options.threads).with_listener(report)
    print(*solve(Problem(space, case.k), budget).selection)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    tasks = {task.__name__: task for task in (cluster, instalments, estimate, bounds)}
    cases = {case.name: case for case in load_cases("mdplib", "planar")}
    parser.add_argument("task", choices=tasks)
    parser.add_argument("cases", nargs="+", choices=cases, metavar="case")
    parser.add_argument("-k", type=int, help="in place of the case's own")
    parser.add_argument("--workers", nargs="+", type=int, default=[1, 2])
    parser.add_argument("--time-limit", type=float, default=900)
    parser.add_argument("--threads", type=int)
    parser.add_argument("--until-reference", action="store_true")
    options = parser.parse_args()
    count_work()
    for name in options.cases:
        print(name)
        tasks[options.task](replace(cases[name], k=options.k or cases[name].k), options)


if __name__ == "__main__":
    main()

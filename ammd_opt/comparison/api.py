"""Each method beside the proven optimum, over several inputs and values of k."""

from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

from ammd_opt.comparison.entries import Request
from ammd_opt.comparison.rounds import ComparisonInterrupted, Plan
from ammd_opt.comparison.rows import Row
from ammd_opt.comparison.sweep import sweep
from ammd_opt.core.budget import Budget
from ammd_opt.core.cluster import workers_at
from ammd_opt.core.errors import InputError, suggestion
from ammd_opt.core.events import Listener
from ammd_opt.core.files import PathLike
from ammd_opt.core.interrupts import watching_ctrl_c

__all__ = ["ComparisonInterrupted", "Row", "checked_plan", "compare", "run_comparison"]


def compare(
    sources: Any,
    k: int | str | Iterable[int] | None = None,
    *,
    method: str | Iterable[str] | None = None,
    selection: PathLike | Iterable[object] | None = None,
    engine: str = "auto",
    time_limit: float | None = None,
    threads: int | None = None,
    seed: int = 0,
    executor: Executor | None = None,
    scheduler: str | None = None,
    **options: Any,
) -> list[Row]:
    """Run the approximations and the exact solver, and rate each against the optimum.

    Parameters
    ----------
    sources
        A path or anything that `exact` takes, or a list of them. In a list, an input that fails
        becomes a row with its error. A single one raises `InputError`.
    k
        One number, several, or text such as "5,10,20" or "2:40" (both ends count). Values above
        an input's size are left out. By default, the number of labels in `selection`.
    method
        One name or several; by default all. "exact" gives the optimum alone.
    selection
        Someone else's picks: their labels, or a file with one label a line.
    time_limit
        Seconds for each row by itself.
    threads
        For each row. By default all cores, or one on an executor or a cluster.
    executor, scheduler
        Where to run: any `concurrent.futures.Executor`, or the address of a Dask scheduler.
        Inputs are read here and sent to the workers. If the scheduler goes away, the finished
        rows are returned, with one row for the error.
    **options
        The conditions of `exact`, and the keywords of `read`.

    Returns
    -------
    list of Row
        By input, then by k. The optimum's own row comes last at each k, with the method "exact".
        On Ctrl-C, the `KeyboardInterrupt` has the finished ones as `rows`.
    """
    request = Request(k, selection, options)
    plan = checked_plan(method, engine, time_limit, threads, seed)
    return run_comparison(sources, request, plan, executor=executor, scheduler=scheduler)


def checked_plan(
    method: str | Iterable[str] | None,
    engine: str,
    time_limit: float | None,
    threads: int | None,
    seed: int,
) -> Plan:
    """Refuse bad options once, rather than in every row."""
    from ammd_opt.solver.engines.portfolio import ENGINES
    from ammd_opt.solver.methods import METHODS

    Budget(time_limit, threads, seed)
    names = [method] if isinstance(method, str) else list(METHODS if method is None else method)
    for noun, given, known in (
        ("method", names, [*METHODS, "exact"]),
        ("engine", [engine], ENGINES),
    ):
        for name in given:
            if name not in known:
                raise InputError(f"there is no {noun} {name!r}. {suggestion(str(name), known)}")
    approximations = [name for name in dict.fromkeys(names) if name != "exact"]
    return Plan(approximations, engine, time_limit, threads, seed)


def run_comparison(
    sources: Any,
    request: Request,
    plan: Plan,
    *,
    executor: Executor | None = None,
    scheduler: str | None = None,
    listener: Listener | None = None,
) -> list[Row]:
    with watching_ctrl_c() as ctrl_c:
        with workers_at(executor, scheduler, listener) as workers:
            if plan.threads is None and workers is not None:
                plan = replace(plan, threads=1)
            rows = sweep(request.entries(sources, listener), plan, workers, listener, ctrl_c)
        if ctrl_c.pressed:
            raise ComparisonInterrupted(rows)
        return rows

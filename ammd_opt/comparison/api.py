"""Each method beside the proven optimum, over several inputs and values of k."""

from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

from ammd_opt.api.inputs import files_of
from ammd_opt.comparison.certificates import make_folder, with_certificates
from ammd_opt.comparison.contenders import Methods, contenders
from ammd_opt.comparison.entries import Request
from ammd_opt.comparison.folders import with_their_files
from ammd_opt.comparison.rounds import ComparisonInterrupted, Plan
from ammd_opt.comparison.selections import UNNAMED, given_selections, with_possible_files
from ammd_opt.comparison.spacings import refuse_beside_spacing
from ammd_opt.comparison.sweep import sweep
from ammd_opt.comparison.thinnings import sweep_spacings
from ammd_opt.core.budget import Budget, whole_number
from ammd_opt.core.cluster import workers_at
from ammd_opt.core.errors import InputError, Unfinished
from ammd_opt.core.events import Listener
from ammd_opt.core.files import PathLike, check_writable, checked_ending
from ammd_opt.core.interrupts import watching_ctrl_c
from ammd_opt.core.rows import Row
from ammd_opt.reports.tables.comparison import SUFFIXES, write_rows

__all__ = ["ComparisonInterrupted", "Row", "checked_plan", "compare", "run_comparison"]


def compare(
    sources: Any,
    k: int | str | Iterable[int] | None = None,
    *,
    spacing: float | str | Iterable[float | str] | None = None,
    method: Methods | None = None,
    selection: Any = None,
    repeats: int = 1,
    engine: str | None = None,
    textbook: bool = False,
    certificates: PathLike | None = None,
    output: PathLike | None = None,
    time_limit: float | None = None,
    threads: int | None = None,
    seed: int = 0,
    executor: Executor | None = None,
    scheduler: str | None = None,
    **options: Any,
) -> list[Any]:
    """Run the approximations and the exact solver, and rate each against the optimum.

    With `spacing`, run first fit and `thin` at each spacing instead.

    Parameters
    ----------
    sources
        A folder, a path or anything that `exact` takes, or a list of them. In a folder or a list,
        an input that fails becomes a row with its error. A single one raises `InputError`.
    k
        One number, several, or text such as "5,10,20" or "2:40" (both ends count). Values above
        an input's size are left out. By default, the size of each selection.
    spacing
        In place of `k`: a spacing as in `thin`, several, or text such as "5km,10km,20km" or
        "5km:50km:5km" (both ends count). It takes no `method`, `selection`, `repeats`, `textbook`,
        `executor` or quotas.
    method
        A name, a function or a list of them, or a mapping from the rows' names to them. By default
        all of ours, and "exact" gives the optimum alone. ``function(space, k)`` returns k
        positions, from 0. If it has a parameter `seed`, it gets the run's.
    selection
        Someone else's picks: their labels, a result, a file, or a folder in which the file with an
        input's stem belongs to that input. For several, a list of them, or a mapping from names. A
        faulty one is a row with its error, but a lone one on a single input raises `InputError`.
    repeats
        How many seeds "tabu", "random" and each function run with. Each run is a row.
    engine, textbook
        How the optimum is proven, as in `exact`.
    certificates
        A folder that gets a certificate for each input and k.
    output
        A file for the rows (.csv or .json), or for a paper's table (.md or .tex).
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
        With `spacing`, a row is a `Thinning` with its `input`, and the spacings ascend.
        On Ctrl-C, the `KeyboardInterrupt` has the finished ones as `rows`.
    """
    selections = given_selections(selection)
    strict = [one.name for one in selections] == [UNNAMED]
    request = Request(k, selections, options, strict, spacing)
    plan = checked_plan(request, method, engine, time_limit, threads, seed, repeats, textbook)
    if output is not None:
        read = [*(sources if isinstance(sources, list | tuple) else [sources]), *options.values()]
        read += request.selection_paths
        checked_ending(output, SUFFIXES, "output")
        check_writable(output, list(with_their_files(files_of(*read))))
    rows = run_comparison(
        sources, request, plan, certificates=certificates, executor=executor, scheduler=scheduler
    )
    try:
        if output is not None:
            write_rows(rows, output)
    except InputError as error:
        raise Unfinished(str(error), rows) from error
    return rows


def checked_plan(
    request: Request,
    method: Methods | None,
    engine: str | None,
    time_limit: float | None,
    threads: int | None,
    seed: int,
    repeats: int,
    textbook: bool,
) -> Plan:
    """Refuse bad options once, rather than in every row."""
    from ammd_opt.mis.engines.portfolio import check_engine

    Budget(time_limit, threads, seed)
    if engine is not None:
        check_engine(engine)
    repeats = whole_number("repeats", repeats, 1)
    if request.spacings:
        several = repeats if repeats > 1 else None
        refuse_beside_spacing(
            {"--method": method, "--repeats": several, "--textbook": textbook or None}
        )
    return Plan(contenders(method), engine, time_limit, threads, int(seed), repeats, textbook)


def run_comparison(
    sources: Any,
    request: Request,
    plan: Plan,
    *,
    certificates: PathLike | None = None,
    executor: Executor | None = None,
    scheduler: str | None = None,
    listener: Listener | None = None,
) -> list[Any]:
    """The notices that concern no single input go with the first row."""
    methods = {"exact", *(contender.name for contender in plan.methods)}
    for name in methods.intersection(one.name for one in with_possible_files(request.selections)):
        raise InputError(f"--selection: {name!r} is the name of a method too. Choose another.")
    if plan.repeats > 1 and not any(contender.draws_at_random for contender in plan.methods):
        request.notices.append("--repeats has no effect, as none of the methods draws at random")
    if request.spacings:
        refuse_beside_spacing({"executor": executor})
    entries = request.entries(sources, listener)
    if certificates is not None:
        make_folder(certificates)
        entries = with_certificates(entries, certificates)
    with watching_ctrl_c() as ctrl_c:
        rows: list[Any] = []
        # `thin` connects by itself, but a scheduler that does not answer is refused here, once.
        with workers_at(executor, scheduler, listener) as workers:
            if request.spacings:
                rows += sweep_spacings(entries, plan, scheduler, listener, ctrl_c)
            else:
                if plan.threads is None and workers is not None:
                    plan = replace(plan, threads=1)
                rows += sweep(entries, plan, workers, listener, ctrl_c)
        rows[:1] = (replace(row, notices=[*request.notices, *row.notices]) for row in rows[:1])
        if ctrl_c.pressed:
            raise ComparisonInterrupted(rows)
        return rows

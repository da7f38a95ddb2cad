"""A comparison over spacings: `thin` at each, from the widest down."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import pairwise

from ammd_opt.api.range_notice import range_notices
from ammd_opt.comparison.rounds import Entry, Plan
from ammd_opt.core.budget import Budget
from ammd_opt.core.cluster import SchedulerLost
from ammd_opt.core.errors import Unfinished, cause
from ammd_opt.core.events import Listener, Turn
from ammd_opt.core.interrupts import CtrlC
from ammd_opt.core.result import Interrupted, plain_number
from ammd_opt.core.rows import Row, SpacingRow
from ammd_opt.problem.spacing import SpacingProblem

_OF_THE_SET = ("count", "selection", "indices", "rows", "closest_pair", "closest_distance")


def sweep_spacings(
    entries: Iterable[Entry | Row],
    plan: Plan,
    scheduler: str | None,
    listener: Listener | None,
    ctrl_c: CtrlC,
) -> list[SpacingRow]:
    """The rows by input, then by spacing. Ctrl-C or a lost scheduler leaves those so far."""
    inputs: list[list[SpacingRow]] = []

    def play() -> None:
        for entry in entries:
            inputs.append(rows := [])
            if isinstance(entry, Row):
                rows.append(SpacingRow.failed(entry.input, entry.n, 0.0, str(entry.error)))
                continue
            for row in _thinned(entry, plan, scheduler, listener):
                rows.append(row)
                if ctrl_c.pressed:
                    return
                ctrl_c.release()  # the run has held it

    with suppress(SchedulerLost):
        ctrl_c.interruptible(play)
    return [row for rows in inputs for row in monotone(rows[::-1])]


def _thinned(
    entry: Entry, plan: Plan, scheduler: str | None, listener: Listener | None
) -> Iterator[SpacingRow]:
    """The widest spacing comes first, since its close pairs hold those of all the others."""
    # The command line must refuse bad input without Numba.
    from ammd_opt.conflicts.kept import KeptPairs
    from ammd_opt.solver.thinning.run import thin_out

    name, space, counts = entry.name, entry.space, set()
    solve = partial(thin_out, engine=plan.engine or "auto", scheduler=scheduler, kept=KeptPairs())
    for spacing in reversed(entry.spacings):
        problem = SpacingProblem(space, spacing, entry.conditions)
        path = entry.certificates and f"{entry.certificates}-s{plain_number(spacing)}.json"
        budget = Budget(plan.time_limit, plan.threads, plan.seed, listener)
        budget.tell(Turn(name, 0, "thin", spacing))
        try:
            result = solve(problem, budget, certificate=path)
            counts.add(result.count)
            # If all the spacings keep the same number, their unit may be wrong.
            if spacing == entry.spacings[0] and len(counts) == 1:
                result = replace(result, notices=result.notices + range_notices(problem, result))
            row = SpacingRow.of(result, name, certificate=path)
        except Interrupted as interrupt:
            row = SpacingRow.of(interrupt.result, name, certificate=path)
        except SchedulerLost as loss:
            yield SpacingRow.of(loss.result, name, certificate=path, error=str(loss))
            raise
        except Unfinished as failure:
            row = SpacingRow.of(failure.result, name, error=str(failure))
        except Exception as error:
            row = SpacingRow.failed(name, space.n, spacing, cause(error), space.unit)
        yield row


def monotone(rows: list[SpacingRow]) -> list[SpacingRow]:
    """One input's rows, by rising spacing, each with the best set and bound that any gives it.

    A wider spacing only adds conflicts. So its set is valid at a narrower one, and the narrower
    one's bound holds for it.
    """
    rows = rows.copy()
    neighbours = list(pairwise(at for at, row in enumerate(rows) if row.count is not None))
    for narrow, wide in neighbours:
        if (rows[narrow].upper_bound or 0) < (rows[wide].upper_bound or 0):
            rows[wide] = replace(rows[wide], upper_bound=rows[narrow].upper_bound)
    for narrow, wide in reversed(neighbours):
        if (rows[narrow].count or 0) < (rows[wide].count or 0):
            better = {name: getattr(rows[wide], name) for name in _OF_THE_SET}
            rows[narrow] = replace(rows[narrow], **better)
    return [replace(row, cut_short=False) if row.status == "optimal" else row for row in rows]

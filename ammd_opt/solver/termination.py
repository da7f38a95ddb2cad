"""What every exact run checks first, and how it ends early without losing its answer."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from ammd_opt.core.budget import Budget, OutOfTime
from ammd_opt.core.errors import InputError, Unfinished, cause
from ammd_opt.core.events import Phase
from ammd_opt.core.files import PathLike, check_writable
from ammd_opt.core.interrupts import CtrlC
from ammd_opt.core.result import Result
from ammd_opt.core.thinning import Thinning
from ammd_opt.mis.engines.portfolio import check_engine
from ammd_opt.mis.setting import Setting
from ammd_opt.solver.plan import Plan
from ammd_opt.spaces.space import Space

AnyResult = TypeVar("AnyResult", Result, Thinning)

PREFERENCE_SKIPPED = "the swaps for --prefer were stopped, so this set ignores the preference"


def checked_setting(
    space: Space, budget: Budget, engine: str, certificate: PathLike | None, plan: Plan
) -> Setting:
    check_engine(engine)
    if certificate is not None:
        check_writable(certificate, [space.origin.name])
    return Setting(budget, engine, certificate is not None, plan.mis)


def search_until_stopped(
    search: Callable[[], None], setting: Setting, notices: list[str], ctrl_c: CtrlC
) -> bool:
    """Whether the time limit, Ctrl-C or a lack of memory ended it. No process outlives it."""
    try:
        return not ctrl_c.interruptible(search) or setting.budget.expired()
    except OutOfTime:
        pass
    except MemoryError:
        notices.append("the proof was given up: memory ran out")
    finally:
        setting.workers.close()
    return True


def certified(result: AnyResult, write: Callable[[], None], budget: Budget) -> AnyResult:
    """The result, once the certificate of its bound is written."""
    write_certificate(result, write, budget)
    return replace(result, certified_bound=result.upper_bound)


def write_certificate(result: object, write: Callable[[], None], budget: Budget) -> None:
    """A failure is `Unfinished`, with the result."""
    budget.tell(Phase("writing the certificate"))
    try:
        write()
    except Exception as error:
        place = "" if isinstance(error, InputError) else "the certificate was not written: "
        raise Unfinished(place + cause(error), result) from error

"""What every exact run checks first, and how it ends early without losing its answer."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from ammd_opt.core.budget import Budget, OutOfTime
from ammd_opt.core.errors import InputError, suggestion
from ammd_opt.core.files import PathLike, check_writable
from ammd_opt.solver.engines.interface import Setting
from ammd_opt.solver.engines.portfolio import ENGINES
from ammd_opt.spaces.space import Space


def checked_setting(
    space: Space, budget: Budget, engine: str, certificate: PathLike | None
) -> Setting:
    if engine not in ENGINES:
        raise InputError(f"there is no engine {engine!r}. {suggestion(str(engine), ENGINES)}")
    if certificate is not None:
        check_writable(certificate, [space.origin.name])
    return Setting(budget, engine, certificate is not None)


@dataclass
class Ending:
    interrupted: bool = False


@contextmanager
def ending_in_order(setting: Setting, notices: list[str]) -> Iterator[Ending]:
    """The time limit, Ctrl-C and a lack of memory end the block. No process outlives it."""
    ending = Ending()
    try:
        yield ending
    except OutOfTime:
        pass
    except KeyboardInterrupt:
        ending.interrupted = True
    except MemoryError:
        notices.append("the proof was given up: memory ran out")
    finally:
        setting.workers.close()

"""Printing an answer and writing its files, so that neither a failure nor Ctrl-C costs one."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

from ammd_opt.cli.progress import Progress
from ammd_opt.cli.streams import Exit, complain
from ammd_opt.core.errors import cause
from ammd_opt.core.interrupts import CtrlC, watching_ctrl_c

Output = Callable[[], object]


@contextmanager
def keeping_the_answer(progress: Progress) -> Iterator[CtrlC]:
    """For a command's work and its outputs."""
    with watching_ctrl_c() as ctrl_c:
        ctrl_c.on_hold = lambda: progress.note(["stopping as soon as the answer is written"])
        yield ctrl_c


def write_all(
    outputs: Iterable[Output], code: Exit, ctrl_c: CtrlC, failures: Sequence[str] = ()
) -> Exit:
    """Try every output, and give one error for all that failed. Returns the final exit code."""
    failed = list(failures)
    for output in outputs:
        try:
            output()
        except Exception as error:
            failed.append(cause(error))
    if failed:
        complain(" ".join(failed))
        return Exit.BAD_INPUT
    return Exit.INTERRUPTED if ctrl_c.pressed else code

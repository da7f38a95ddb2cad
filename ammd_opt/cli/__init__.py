"""The command line: it parses, calls and prints. Internal, apart from `main`.

Commands import what they need when they run, so that `--help` never waits for NumPy.
"""

from collections.abc import Sequence

from ammd_opt.cli.streams import Exit, complain
from ammd_opt.core.errors import cause
from ammd_opt.core.interrupts import watching_ctrl_c


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit code."""
    with watching_ctrl_c(as_command=True) as ctrl_c:
        try:
            code = _run(arguments)
            ctrl_c.held = True
        except KeyboardInterrupt:
            code = Exit.INTERRUPTED
        return ctrl_c.exit_code if code == Exit.INTERRUPTED else code


def _run(arguments: Sequence[str] | None) -> int:
    try:
        from ammd_opt.cli.app import run

        return run(arguments)
    except Exception as error:
        complain(cause(error))
        return Exit.BAD_INPUT

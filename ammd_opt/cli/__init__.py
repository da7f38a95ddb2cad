"""The command line: it parses, calls and prints. Internal, apart from `main`.

Commands import what they need when they run, so that `--help` never waits for NumPy.
"""

from collections.abc import Sequence

from ammd_opt.cli.streams import Exit, complain
from ammd_opt.core.errors import cause


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit code."""
    try:
        from ammd_opt.cli.app import run

        return run(arguments)
    except KeyboardInterrupt:
        return Exit.INTERRUPTED
    except Exception as error:
        complain(cause(error))
        return Exit.BAD_INPUT

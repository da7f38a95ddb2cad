"""The process in which SAT or MIP runs: one model a line in, one reply a line out.

CaDiCaL cannot be interrupted, and Pyomo takes over the standard output of its whole process. In a
process of their own they can be paused and killed, and a crash costs only their answer.
"""

import json
import os
import sys
import threading
from collections.abc import Callable
from importlib import import_module
from queue import SimpleQueue

from ammd_opt.mis.engines.model import Model


def _solver(engine: str) -> Callable[[Model], list[int] | None]:
    """The engine's `solve`. If it cannot be imported, every model fails with that cause."""
    try:
        return import_module(f"ammd_opt.mis.engines.{engine}").solve
    except Exception as error:
        cause = error

    def fail(model: Model) -> None:
        raise cause

    return fail


def serve(engine: str) -> None:
    replies = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    # On Windows, loading a native library hangs while another thread waits for standard input.
    solve = _solver(engine)
    requests: SimpleQueue[str] = SimpleQueue()

    def listen() -> None:
        for line in sys.stdin:
            requests.put(line)
        # The owner has gone, so nobody wants the answer.
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        model = Model(*json.loads(requests.get()))
        try:
            reply: dict[str, object] = {"points": solve(model)}
        except Exception as error:
            reply = {"error": f"{type(error).__name__}: {error}"}
        print(json.dumps(reply), file=replies, flush=True)


if __name__ == "__main__":
    serve(sys.argv[1])

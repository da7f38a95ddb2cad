"""The process in which SAT or MIP runs: one model a line in, one reply a line out.

CaDiCaL cannot be interrupted, and Pyomo takes over the standard output of its whole process. In a
process of their own they can be paused and killed, and a crash costs only their answer.
"""

import json
import os
import sys
import threading
from importlib import import_module
from queue import SimpleQueue

from ammd_opt.solver.engines.model import Model


def serve(engine: str) -> None:
    replies = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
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
            reply = {"points": import_module(f"ammd_opt.solver.engines.{engine}").solve(model)}
        except Exception as error:
            reply = {"error": f"{type(error).__name__}: {error}"}
        print(json.dumps(reply), file=replies, flush=True)


if __name__ == "__main__":
    serve(sys.argv[1])

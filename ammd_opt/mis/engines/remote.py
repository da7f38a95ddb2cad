"""Putting a question to SAT or MIP in a worker process."""

import json
import os
import subprocess
import sys
import threading
from contextlib import suppress
from typing import Any

import numpy as np
import psutil

from ammd_opt.core.arrays import Ints
from ammd_opt.core.interrupts import uninterrupted
from ammd_opt.core.threads import started
from ammd_opt.mis.engines.model import Model
from ammd_opt.mis.question import Answer, Question


class Worker:
    """A process that runs only during `wait`, so that it stays within the threads allowed."""

    def __init__(self, engine: str) -> None:
        self.engine = engine
        self.busy = False
        self._reply = b""
        self._talk: threading.Thread | None = None
        # In a group of its own it misses Ctrl-C, which is the owner's to handle.
        apart: dict[str, Any] = {"process_group": 0}
        if sys.platform == "win32":
            apart = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
        paths = os.pathsep.join(map(os.path.abspath, sys.path))
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "ammd_opt.mis.engines.worker", engine],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": paths, "OPENBLAS_NUM_THREADS": "1"},
            **apart,
        )
        self._handle = psutil.Process(self._process.pid)

    def ask(self, model: Model) -> None:
        self.busy, self._reply = True, b""
        self._talk = started(lambda: self._exchange(model), essential=True)
        if self._talk is None:
            raise OSError("no thread can start")

    def _exchange(self, model: Model) -> None:
        requests, replies = self._process.stdin, self._process.stdout
        assert requests is not None and replies is not None
        with suppress(OSError, MemoryError, ValueError):  # the last if the pipes were closed
            requests.write(json.dumps(model).encode() + b"\n")
            requests.flush()
            self._reply = replies.readline()

    def wait(self, seconds: float, question: Question | None = None) -> Answer | None:
        """With a question, the answer has just its k points."""
        assert self._talk is not None
        with suppress(psutil.Error):
            self._handle.resume()
        self._talk.join(seconds)
        if self._talk.is_alive():
            with suppress(psutil.Error):
                self._handle.suspend()
            return None
        try:
            reply = json.loads(self._reply)
        except ValueError:
            reply = {"error": "its process ended, perhaps for lack of memory"}
        if "error" in reply:
            return Answer("unknown", reason=f"{self.engine} failed: {reply['error']}")
        self.busy = False
        if reply["points"] is None:
            return Answer("no", self.engine)
        points = np.array(reply["points"], np.int64)
        return Answer("yes", self.engine, _trimmed(points, question) if question else points)

    def close(self) -> None:
        self._process.kill()
        self._process.wait()
        if self._talk is not None:
            self._talk.join()
        for pipe in (self._process.stdin, self._process.stdout):
            with suppress(OSError):
                assert pipe is not None
                pipe.close()


def _trimmed(points: Ints, question: Question) -> Ints:
    """k of the points, with those first that their groups are owed."""
    owed = question.quotas.least.copy()
    optional = []
    for group in question.quotas.group_of[points]:
        owed[group] -= 1
        optional.append(owed[group] < 0)
    return points[np.argsort(optional, kind="stable")[: question.k]]


class Workers:
    """The processes of one solve. An idle one is used again, to spare its start-up."""

    def __init__(self) -> None:
        self._all: list[Worker] = []
        self._idle: list[Worker] = []
        self._lock = threading.Lock()

    def hire(self, engine: str) -> Worker:
        with uninterrupted(), self._lock:
            for worker in self._idle:
                if worker.engine == engine:
                    self._idle.remove(worker)
                    return worker
            self._all.append(Worker(engine))
            return self._all[-1]

    def release(self, worker: Worker) -> None:
        with self._lock:
            if worker.busy:
                worker.close()
                self._all.remove(worker)
            else:
                self._idle.append(worker)

    def close(self) -> None:
        for worker in self._all:
            worker.close()

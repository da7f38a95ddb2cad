"""Running tasks on any executor, or on a Dask cluster."""

import logging
import math
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import ExitStack, closing, contextmanager
from functools import cache
from typing import Any, NamedTuple, TypeVar

from ammd_opt.core.budget import Budget
from ammd_opt.core.errors import InputError, Unfinished
from ammd_opt.core.events import Advice, Listener

Outcome = TypeVar("Outcome")

_CONNECT_SECONDS = 5
_POLL_SECONDS = 0.2
_SILENT_SECONDS = 3  # a worker that restarts is back within this time
_CENSUS_SECONDS = 1.0
_NO_WORKERS = (
    "the Dask scheduler has no workers, so the run is waiting. Start some with `dask worker`, "
    "or stop with Ctrl-C"
)
_LOGGERS = ("distributed.client", "tornado.application", "concurrent.futures")


class SchedulerLost(Unfinished):
    """No task that is still unfinished will ever finish. `result` has the set so far."""


def _itself(value: Any) -> Any:
    return value


class Workers(NamedTuple):
    executor: Executor
    send: Callable[[Any], Any] = _itself  # makes a large value an argument for many tasks to share
    check: Callable[[], None] = lambda: None  # raises SchedulerLost
    seconds_without: Callable[[], float] = lambda: 0.0  # for how long there has been no worker
    advise: Callable[[str], None] = lambda text: None
    threads: Callable[[], int] = lambda: 0  # of all workers, where that is known

    def submit(self, work: Callable[..., Any], *arguments: Any) -> Future[Any]:
        """A broken executor fails this task, and costs none that has finished."""
        try:
            return self.executor.submit(work, *arguments)
        except Exception as error:
            failed: Future[Any] = Future()
            failed.set_exception(error)
            return failed

    def next_done(
        self,
        futures: Collection[Future[Any]],
        budget: Budget | None = None,
        most_without: float = math.inf,
    ) -> set[Future[Any]]:
        """Wait for at least one of these. Raises SchedulerLost rather than wait for ever.

        After `most_without` seconds with no worker, none is returned.
        """
        advised = False
        while True:
            done = wait(futures, _POLL_SECONDS, FIRST_COMPLETED).done
            self.check()
            if done:
                return done
            if budget is not None:
                budget.check()
            if self.seconds_without() > _SILENT_SECONDS:
                if not advised:
                    self.advise(_NO_WORKERS)
                    advised = True
                if self.seconds_without() > most_without:
                    return done


def outcome_of(future: Future[Outcome]) -> Outcome:
    try:
        return future.result()
    except Exception as error:
        raise SchedulerLost(
            f"--scheduler: a task failed on the cluster ({type(error).__name__}: "
            f"{str(error)[:200]}), so the work is unfinished. Check that every worker has this "
            "version of ammd-opt, and enough memory."
        ) from error


class _Census:
    """Counts a scheduler's workers on a thread, so that a slow reply holds up no time limit."""

    def __init__(self, client: Any) -> None:
        self._client, self._empty_since = client, math.inf
        self._ended = threading.Event()
        self._thread = threading.Thread(target=self._count, daemon=True)
        self.unreachable = False
        self.threads: dict[str, int] = {}  # by the worker's address
        self._thread.start()

    def all_threads(self) -> int:
        return sum(self.threads.values())

    def seconds_without(self) -> float:
        return max(time.monotonic() - self._empty_since, 0.0)

    def close(self) -> None:
        self._ended.set()
        self._thread.join(_POLL_SECONDS)

    def _count(self) -> None:
        while True:
            try:
                self.threads, self.unreachable = self._client.nthreads(), False
                now = time.monotonic()
                self._empty_since = math.inf if self.threads else min(self._empty_since, now)
            except Exception:
                self.unreachable = True
            if self._ended.wait(_CENSUS_SECONDS):
                return


class _Evenly(Executor):
    """Dask would heap tasks that share an argument on the workers that already hold it."""

    def __init__(self, client: Any, census: _Census) -> None:
        self._client, self._census = client, census
        self._open: defaultdict[str | None, set[Future[Any]]] = defaultdict(set)

    def submit(self, work: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Future[Any]:
        threads = self._census.threads
        idlest = min(threads, key=lambda at: len(self._open[at]) / threads[at], default=None)
        place = {"workers": [idlest], "allow_other_workers": True} if idlest else {}
        executor = self._client.get_executor(pure=False, **place)
        future: Future[Any] = executor.submit(work, *arguments, **keywords)
        self._open[idlest].add(future)
        future.add_done_callback(self._open[idlest].discard)
        return future


@contextmanager
def workers_at(
    executor: Executor | None,
    address: str | None,
    listener: Listener | None = None,
    evenly: bool = False,
) -> Iterator[Workers | None]:
    """The executor, the Dask scheduler at the address, or None where neither is given.

    Tasks that are dealt `evenly` go to the worker that has the fewest.
    """
    if address is None:
        yield None if executor is None else Workers(executor)
        return
    if executor is not None:
        raise InputError("both an executor and a scheduler were given. Keep one of them.")
    try:
        import dask
        from distributed import Client
        from distributed.comm import resolve_address
    except ImportError as error:
        raise InputError(
            "--scheduler needs Dask, which is not installed. "
            "Install ammd-opt with its extra 'cluster'."
        ) from error
    try:
        # A client that was given a malformed address hangs when it is closed.
        resolve_address(address)
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(
            f"--scheduler: no Dask scheduler answers at {address!r} ({error}). "
            "Start one with `dask scheduler`, and give the address that it prints."
        ) from error

    census = _Census(client)
    # Dask does not promise these names. The census notices a loss too, though later.
    connection = getattr(getattr(client, "scheduler_comm", None), "comm", None)

    def connected() -> bool:
        # A client that has connected again has still lost its tasks.
        lost = census.unreachable if connection is None else connection.closed()
        return client.status == "running" and not lost

    @cache  # so that each is said once
    def advise(text: str) -> None:
        if listener is None:
            logging.getLogger("ammd_opt").warning(text)
        else:
            listener(Advice(text))

    def is_news(record: logging.LogRecord) -> bool:
        # A task's own connection may be the first to break.
        return connected() and not (record.exc_info and isinstance(record.exc_info[1], OSError))

    def check() -> None:
        if not connected():
            raise SchedulerLost(
                f"--scheduler: the Dask scheduler at {address!r} has gone away, so the work is "
                "unfinished. Start it again, and run what is missing."
            )

    def send(value: Any) -> Any:
        check()
        # Unlike scattered data, a task's result is made again when its worker is lost.
        with dask.config.set({"distributed.admin.large-graph-warning-threshold": 2**62}):
            return client.submit(_itself, value, pure=False)

    with ExitStack() as undo, client:
        # Dask would report the loss again, with a traceback for each task.
        for logger in map(logging.getLogger, _LOGGERS):
            logger.addFilter(is_news)
            undo.callback(logger.removeFilter, is_news)
        with closing(census):
            executor = _Evenly(client, census) if evenly else client.get_executor(pure=False)
            yield Workers(executor, send, check, census.seconds_without, advise, census.all_threads)

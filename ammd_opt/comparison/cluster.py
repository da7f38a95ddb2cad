"""Where a comparison's tasks run: on any executor, or on a Dask cluster."""

from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from typing import Any, NamedTuple

from ammd_opt.core.errors import InputError

_CONNECT_SECONDS = 5


def _itself(value: Any) -> Any:
    return value


class Workers(NamedTuple):
    """`send` turns a large value into an argument that many tasks can share."""

    executor: Executor
    send: Callable[[Any], Any] = _itself


@contextmanager
def dask_workers(address: str) -> Iterator[Workers]:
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

    def send(value: Any) -> Any:
        # Unlike scattered data, a task's result is made again when its worker is lost.
        with dask.config.set({"distributed.admin.large-graph-warning-threshold": 2**62}):
            return client.submit(_itself, value, pure=False)

    with client:
        yield Workers(client.get_executor(pure=False), send)

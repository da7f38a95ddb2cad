"""Running under `ulimit -v`, which counts all that libraries reserve and never use."""

import ctypes
import math
import os
import sys
import threading
from contextlib import suppress
from functools import cache
from typing import Any

from ammd_opt.core.limits import address_room, require_room

_M_ARENA_MAX = -8  # of glibc's malloc.h
_STACK_BYTES = 2**23
_LIBRARY_BYTES = 2**24
# Each of these loads an OpenBLAS, which exits or tries for ever if it does not get its buffer.
_WITH_OPENBLAS, _OPENBLAS_BYTES = ("numpy", "scipy.linalg", "scipy.special"), 2**27


@cache
def spare_address_space() -> None:
    """Under a limit, reserve little, and load no native library that might run out.

    This changes the whole process, so it is for commands only.
    """
    if address_room() == math.inf:
        return
    # Malloc would reserve 64 MiB for each thread, and OpenBLAS 40 MiB for each core.
    os.environ.update(MALLOC_ARENA_MAX="1", OPENBLAS_NUM_THREADS="1")
    with suppress(AttributeError):
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)
    threading.stack_size(_STACK_BYTES)
    sys.addaudithook(_before_import)
    require_room(_OPENBLAS_BYTES + 2 * _LIBRARY_BYTES)
    import numpy as np

    # OpenBLAS takes a second buffer at its first large product, and keeps it.
    np.ones((256, 256)) @ np.ones((256, 256))


def _before_import(event: str, arguments: tuple[Any, ...]) -> None:
    if event == "import":
        module, native_file = arguments[:2]
        if module in _WITH_OPENBLAS:
            require_room(_OPENBLAS_BYTES)
        elif native_file:
            require_room(_LIBRARY_BYTES)

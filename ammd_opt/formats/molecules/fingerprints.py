"""From molecules as text to a space of fingerprints, with one process for each core."""

import os
import pickle
import subprocess
import sys
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager, suppress
from contextvars import ContextVar
from itertools import islice
from queue import SimpleQueue

import numpy as np

from ammd_opt.core.errors import InputError
from ammd_opt.core.limits import available_cores, check_memory
from ammd_opt.formats.bits import bit_parts
from ammd_opt.formats.extras import optional_module
from ammd_opt.formats.molecules import worker
from ammd_opt.formats.molecules.worker import BITS, Batch
from ammd_opt.formats.options import Options
from ammd_opt.spaces.parts import Parts
from ammd_opt.spaces.skipping import Remaining, remaining
from ammd_opt.spaces.texts import quoted

Progress = Callable[[int, int], None]  # how many molecules are done, and of how many

_BATCH = 500
_WORTH_A_PROCESS = 2_000  # molecules, which take about as long as its start
_SETTING: ContextVar[tuple[int | None, Progress | None]] = ContextVar("setting")


@contextmanager
def parsing_with(cores: int | None, progress: Progress | None) -> Iterator[None]:
    """Inside the block, molecules are parsed on so many cores, and the progress is told."""
    token = _SETTING.set((cores, progress))
    try:
        yield
    finally:
        _SETTING.reset(token)


def molecule_parts(
    texts: Sequence[str],
    molfiles: bool,
    labels: Sequence[str] | None,
    place: Callable[[int], str],
    options: Options,
) -> tuple[Parts, Remaining]:
    """`texts` are SMILES, or with `molfiles` the records of an SDF file."""
    optional_module("rdkit", "chem", "reading molecules")
    kind, n = options.use("fingerprint", "morgan2"), len(texts)
    check_memory(n * BITS[kind] / 3, f"{n:,} fingerprints")
    packed, failed = np.empty((n, -(-BITS[kind] // 8)), np.uint8), np.zeros(n, np.bool_)
    cores, progress = _SETTING.get((None, None))
    cores = min(cores or available_cores(), n // _WORTH_A_PROCESS)

    def fault(row: int) -> str:
        shown = "" if molfiles else f" {quoted(texts[row])}"
        cause = f"RDKit cannot parse the molecule{shown}" if texts[row] else "there is no molecule"
        return f"{place(row)}: {cause}"

    skips = "skip" in options.use("missing", "")
    with closing(_batches(texts, kind, molfiles, cores)) as batches:
        for top, batch in zip(range(0, n, _BATCH), batches, strict=True):
            rows = packed[top : top + _BATCH]
            rows[:] = np.frombuffer(batch.packed, np.uint8).reshape(rows.shape)
            failed[top:][batch.failed] = True
            if batch.failed and not skips:
                raise InputError(
                    f"{fault(top + batch.failed[0])}. Correct it, or leave out all such "
                    "molecules with --missing skip."
                )
            if progress is not None and n > _WORTH_A_PROCESS:
                progress(top + len(rows), n)
    kept = remaining(failed, labels, options.use("missing"), fault)
    kept.notices = [one.replace("with no place", "that RDKit cannot parse") for one in kept.notices]
    parts = bit_parts(kept.of(packed), BITS[kind], kept.labels, options)
    parts.description += f", by RDKit's {kind}"
    return parts, kept


def _batches(
    texts: Sequence[str], kind: str, molfiles: bool, cores: int
) -> Generator[Batch, None, None]:
    """In the order of the texts. RDKit's parser holds Python's lock, so threads would not help."""
    stream = iter(texts)
    tasks = ((some, kind, molfiles) for some in iter(lambda: list(islice(stream, _BATCH)), []))
    if cores < 2:
        yield from (worker.fingerprints(*task) for task in tasks)
        return
    with ExitStack() as stack:
        idle: SimpleQueue[subprocess.Popen[bytes]] = SimpleQueue()
        threads = stack.enter_context(ThreadPoolExecutor(cores))
        for _ in range(cores):
            idle.put(stack.enter_context(_process()))
        waiting: deque[Future[Batch]] = deque()
        for task in tasks:
            waiting.append(threads.submit(_exchange, idle, task))
            if len(waiting) > 4 * cores:
                yield waiting.popleft().result()
        yield from (future.result() for future in waiting)


@contextmanager
def _process() -> Iterator["subprocess.Popen[bytes]"]:
    # Unlike those of `multiprocessing`, it does not run the caller's main script again.
    process = subprocess.Popen(
        [sys.executable, "-P", worker.__file__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
    )
    with suppress(BrokenPipeError), process:
        try:
            yield process
        finally:
            process.kill()


def _exchange(idle: "SimpleQueue[subprocess.Popen[bytes]]", task: object) -> Batch:
    process = idle.get()
    assert process.stdin is not None and process.stdout is not None
    try:
        pickle.dump(task, process.stdin)
        process.stdin.flush()
        return Batch(*pickle.load(process.stdout))
    except (OSError, EOFError, ValueError, pickle.UnpicklingError) as error:
        raise InputError(
            "a process that parses molecules has ended, perhaps for lack of memory. "
            "Try again with --threads 1."
        ) from error
    finally:
        idle.put(process)

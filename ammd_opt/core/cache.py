"""The cache of compiled kernels: one file for each kernel, Python and processor.

Numba's own cache refuses a folder that it cannot write to, distrusts a source file whose date has
changed, as in a container image, and never deletes an entry. This one takes its place through
names that Numba does not promise to keep. Where those are gone, `compiling` uses Numba's.
"""

import copy
import hashlib
import os
import pickle
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba

from ammd_opt import __version__
from ammd_opt.core.files import atomic_write

_PACKAGE = Path(__file__).resolve().parent.parent
_PYTHON = f"{sys.implementation.cache_tag}{getattr(sys, 'abiflags', '')}"
_DIGEST_LENGTH = 16


def folders() -> Iterator[Path]:
    """Where entries are looked for. New ones go to the last, the first that can be written."""
    for folder in _candidates():
        yield folder
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            if os.access(folder, os.W_OK):
                return


def _candidates() -> Iterator[Path]:
    # Each installation has its own part of a shared folder, so none deletes another's entries.
    own = f"kernels-{_digest(os.fsencode(_PACKAGE))}"
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen, "ammd-opt", own)
    yield _PACKAGE / "__pycache__" / "kernels"
    from platformdirs import user_cache_path

    yield user_cache_path("ammd-opt", appauthor=False) / own


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:_DIGEST_LENGTH]


class CacheEntry:
    """One kernel's machine code on disk. Making it puts it in the place of the dispatcher's cache.

    `source` identifies all that the code was made from. `folder` is where the entry lies, once it
    has been loaded or saved.
    """

    def __init__(self, dispatcher: Any, function: Callable[..., Any], source: str) -> None:
        from numba.core.compiler import CompileResult
        from numba.core.serialize import dumps

        # Every private name is looked up here, so that a Numba without it fails before it compiles.
        self._reduce, self._rebuild = CompileResult._reduce, CompileResult._rebuild
        self._dumps, self._function = dumps, function
        processor = _digest(repr(dispatcher.targetctx.codegen().magic_tuple()).encode())
        self._kernel = f"{__version__}-{_PYTHON}-{function.__module__}.{function.__name__}-"
        self._code = f"{self._kernel}{source}-"
        self._name = f"{self._code}{processor}.kernel"
        self.folder: Path | None = None
        cache = copy.copy(dispatcher._cache)
        for name, method in (("load_overload", self._load), ("save_overload", self._save)):
            getattr(cache, name)
            setattr(cache, name, method)
        dispatcher._cache = cache

    def _load(self, _signature: Any, context: Any) -> Any:
        """This does not set up the compiler, which would take a third of a short run."""
        for folder in folders():
            # An entry that is absent or unreadable, in whatever way, is compiled again.
            with suppress(Exception):
                content = (folder / self._name).read_bytes()
                checksum, payload = content[:_DIGEST_LENGTH], content[_DIGEST_LENGTH:]
                if checksum.decode() == _digest(payload):
                    compiled = self._rebuild(context, *pickle.loads(payload))
                    self.folder = folder
                    return compiled
        return None

    def _save(self, _signature: Any, compiled: Any) -> None:
        # A kernel that cannot be saved still runs.
        with suppress(Exception):
            if not compiled.library.has_dynamic_globals:
                *_, folder = folders()
                payload = self._dumps(self._reduce(compiled))
                with atomic_write(folder / self._name) as stream:
                    stream.write(_digest(payload).encode() + payload)
                self.folder = folder
                self._drop_outdated(folder)

    def _drop_outdated(self, folder: Path) -> None:
        """Entries for other Pythons and processors stay, since a cluster may share the folder."""
        for path in folder.glob("*.kernel"):
            edited = path.name.startswith(self._kernel) and not path.name.startswith(self._code)
            if edited or not path.name.startswith(f"{__version__}-"):
                path.unlink(missing_ok=True)
        if self._function.__module__.startswith("ammd_opt."):
            # Release 0.1.0 used Numba's cache, which has a folder for each folder of source.
            legacy = Path(str(numba.njit(cache=True)(self._function).stats.cache_path))
            for path in [*legacy.glob("*.nb[ic]"), *_PACKAGE.rglob("__pycache__/*.nb[ic]")]:
                path.unlink(missing_ok=True)
            if not any(legacy.iterdir()):
                legacy.rmdir()

import os
import re
import shutil
import subprocess
import sys
import threading
import time
from typing import NamedTuple

import numpy as np
import pytest
from numpy.typing import NDArray

from ammd_opt.core import compiling
from ammd_opt.core.arrays import Bytes, Flags, Float32s, Int32s, Matrix
from ammd_opt.core.budget import Budget
from ammd_opt.core.compiling import kernel
from tests.support import ROOT

FILES = {
    "unit.py": "UNIT = 1\n",
    "inner.py": """
from ammd_opt.core.compiling import subroutine
from ammd_opt.unit import UNIT

@subroutine
def step(number):
    return number + UNIT
""",
    "outer.py": """
from ammd_opt.core.compiling import kernel
from ammd_opt.inner import step

@kernel
def twice(number: int) -> int:
    return step(step(number))

@kernel
def never_called(number: int) -> int:
    return cannot_be_compiled(number)
""",
}
WITHOUT_PRIVATE_NAMES = "compiling.CacheEntry = lambda dispatcher, *_: dispatcher._gone"


class Install:
    """A copy of the package's core, with a kernel that depends on two other files."""

    def __init__(self, folder):
        self.folder, self.package = folder, folder / "ammd_opt"
        ignored = shutil.ignore_patterns("__pycache__")
        shutil.copytree(ROOT / "ammd_opt" / "core", self.package / "core", ignore=ignored)
        for name, text in (FILES | {"__init__.py": "__version__ = '7.0'"}).items():
            (self.package / name).write_text(text)

    def edit(self, name, old, new):
        path = self.package / name
        path.write_text(path.read_text().replace(old, new))

    def entries(self, pattern="*.kernel"):
        return sorted(self.folder.rglob(pattern))

    def run(self, before_the_call="pass", **environment):
        """The kernel's value at 10, and the first word of each notice."""
        code = (
            "from ammd_opt.core import compiling; from ammd_opt.outer import twice\n"
            "compiling.listeners.append(lambda notice: print(notice.split()[0]))\n"
            f"{before_the_call}\nprint(twice(10))"
        )
        home = {"XDG_CACHE_HOME": str(self.folder / "home"), "NUMBA_CACHE_DIR": ""} | environment
        command = [sys.executable, "-B", "-c", code]
        out = subprocess.check_output(command, cwd=self.folder, env=os.environ | home, text=True)
        *notices, value = out.split()
        return int(value), set(notices)


@pytest.fixture
def install(tmp_path):
    return Install(tmp_path)


def test_a_change_to_anything_that_a_kernel_uses_takes_effect(install):
    # The files change under a running process, whose old code must not get the new key.
    upgrade = "open('ammd_opt/inner.py', 'w').write(%r)" % FILES["inner.py"].replace("+", "-")  # noqa: UP031
    assert install.run(upgrade) == (12, {"compiling"})
    assert install.run() == (8, {"compiling"})
    install.edit("unit.py", "1", "3")
    assert install.run() == (4, {"compiling"})
    install.edit("core/errors.py", "import islice", "import islice  # unrelated")
    assert install.run() == (4, set())
    assert len(install.entries()) == 1


def test_a_damaged_entry_is_replaced(install):
    install.run()
    (entry,) = install.entries()
    whole = entry.read_bytes()
    entry.write_bytes(whole[:999] + bytes([whole[999] ^ 1]) + whole[1000:])
    assert install.run() == (12, {"compiling"})
    # A container image may round the dates of its files.
    os.utime(install.package / "outer.py", (0, 0))
    assert install.run() == (12, set())


def test_numbas_own_cache_serves_where_its_private_names_are_gone(install):
    assert install.run(WITHOUT_PRIVATE_NAMES) == (12, {"compiling"})
    (index,) = install.entries("*.nbi")
    index.write_bytes(b"garbage")
    assert install.run(WITHOUT_PRIVATE_NAMES) == (12, {"compiling"})
    assert install.run(WITHOUT_PRIVATE_NAMES) == (12, set())


@pytest.mark.parametrize("shared", [False, True])
def test_the_entries_of_older_versions_are_dropped(install, shared):
    chosen = {"NUMBA_CACHE_DIR": str(install.folder / "shared")} if shared else {}
    install.run(WITHOUT_PRIVATE_NAMES, **chosen)  # as release 0.1.0 left them
    assert install.entries("*.nb?")
    install.run(**chosen)
    (old,) = install.entries()
    install.edit("__init__.py", "7.0", "7.1")
    assert install.run(**chosen) == (12, {"compiling"})
    assert len(install.entries()) == 1 and not old.exists() and not install.entries("*.nb?")


def test_processors_and_installations_share_a_folder(install, tmp_path):
    other = Install(tmp_path / "other")
    other.edit("__init__.py", "7.0", "7.1")
    shared = {"NUMBA_CACHE_DIR": str(tmp_path / "shared")}
    generic = shared | {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
    for each, environment in [(install, shared), (install, generic), (other, shared)]:
        assert each.run(**environment) == (12, {"compiling"})
    assert len(install.entries()) == 3


def test_a_cache_that_cannot_be_written_is_still_read(install):
    install.run()
    # Permissions do not stop the superuser, so the checks of them are made to fail.
    read_only = "import os, tempfile; os.access = lambda *_: False; tempfile.TemporaryFile = None"
    assert install.run(read_only) == (12, set())


@pytest.mark.skipif(sys.platform != "linux", reason="the user's cache folder is elsewhere")
def test_a_read_only_install_uses_the_users_cache_or_says_that_it_has_none(install):
    # A file in a folder's place stops even the superuser.
    (install.package / "__pycache__").touch()
    assert install.run() == (12, {"compiling"})
    assert list((install.folder / "home").rglob("*.kernel"))
    shutil.rmtree(install.folder / "home")
    (install.folder / "home").touch()
    assert install.run() == (12, {"compiling", "compiled"})


class Edges(NamedTuple):
    tails: Int32s
    heads: Int32s


class Graph(NamedTuple):
    edges: Edges
    weights: Matrix[Float32s]
    alive: Flags
    marks: Bytes
    scale: float


def weigh(graph: Graph, edge: int) -> float:
    tail, head = graph.edges.tails[edge], graph.edges.heads[edge]
    graph.marks[head] = graph.alive[tail]
    return graph.scale * graph.weights[tail, head]


def test_annotations_give_a_kernel_its_one_signature():
    edges, weights = Edges(*np.int32([[0], [1]])), np.float32([[0, 3], [5, 0]])
    graph, compiled = (
        Graph(edges, weights, np.ones(2, bool), np.zeros(2, np.uint8), 2.0),
        kernel(weigh),
    )
    assert (compiled(graph, 0), graph.marks.tolist()) == (6.0, [0, 1])
    with pytest.raises(TypeError):
        compiled(graph._replace(weights=weights.astype(float)), 0)


def test_numpys_own_aliases_are_not_looked_into():
    def first(values: NDArray[np.float64]) -> float:
        return values[0]

    with pytest.raises(TypeError, match=r"core\.arrays"):
        kernel(first)


@pytest.mark.parametrize("room", [2**20, 2**26])
def test_llvm_is_not_called_without_room_to_load_or_to_compile(room, monkeypatch, tmp_path):
    def cube(number: int) -> int:
        return number**3

    monkeypatch.setattr("ammd_opt.core.cache.folders", lambda: [tmp_path])
    monkeypatch.setattr("ammd_opt.core.limits.address_room", lambda: room)
    with pytest.raises(MemoryError):
        kernel(cube)(2)


def test_compile_finds_every_kernel():
    sources = (path.read_text(encoding="utf-8") for path in (ROOT / "ammd_opt").rglob("*.py"))
    marked = sum(len(re.findall(r"^ *@kernel\b", text, re.MULTILINE)) for text in sources)
    assert len(compiling.package_kernels()) == marked > 0


def test_threads_share_one_compilation_and_no_budget_pays_for_it(monkeypatch):
    readings, compile_, budget = [], compiling._compile, Budget(60, 3)
    together = threading.Barrier(3)

    def slowly(*arguments):
        readings.append(budget.elapsed())
        time.sleep(0.01)
        readings.append(budget.elapsed())
        return compile_(*arguments)

    def square(number: int) -> int:
        return number * number

    def call(number):
        together.wait()
        squares.append(compiled(number))

    monkeypatch.setattr(compiling, "_compile", slowly)
    compiled, squares = kernel(square), []
    budget.share(call, range(3))
    assert sorted(squares) == [0, 1, 4]
    before, after = readings
    assert before == after < budget.elapsed()

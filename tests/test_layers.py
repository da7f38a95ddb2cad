"""Imports run one way."""

import ast
import re
from graphlib import TopologicalSorter

from tests.support import ROOT

PACKAGES = {
    path.parent.relative_to(ROOT / "ammd_opt").parts: ast.get_docstring(
        ast.parse(path.read_bytes())
    )
    for path in (ROOT / "ammd_opt").glob("*/**/__init__.py")
}
TOP = {parts[0] for parts in PACKAGES}
# Their docstrings give no list: the readers', and the command line's, which is on top of all.
UNLISTED = {"formats": {"core", "bitsets", "spaces"}, "cli": TOP - {"cli"}}


def allowed(package):
    """The other packages that its docstring lets this one import."""
    sentence = re.search(r"May import (.*?)\.", PACKAGES[package,], re.DOTALL)
    if sentence is None:
        return UNLISTED[package]
    named = set(re.findall(r"`(\w+)`", sentence[1]))
    assert named <= TOP
    if "every package but" in sentence[1]:
        return TOP - named - {package}
    return named.union(*map(allowed, named)) if "and what" in sentence[1] else named


def imports():
    """Each module, with the modules that it imports anywhere in its text."""
    paths = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
        for path in (ROOT / "ammd_opt").rglob("*.py")
    }
    del paths["ammd_opt"]
    graph = {module: set() for module in paths}
    for module, path in paths.items():
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                graph[module] |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                for name in (f"{node.module}.{alias.name}" for alias in node.names):
                    graph[module].add(name if name in paths else node.module)
    return {module: used & paths.keys() for module, used in graph.items()}


def test_each_package_imports_only_what_its_docstring_allows():
    forbidden = [
        (module, other)
        for module, used in imports().items()
        if (package := module.split(".")[1]) != "__main__"
        for other in used
        if other.split(".")[1] not in {package, *allowed(package)}
    ]
    assert not forbidden


def test_the_docstrings_put_the_packages_in_one_order():
    order = list(TopologicalSorter({package: allowed(package) for package in TOP}).static_order())
    assert (order[0], order[-1]) == ("core", "cli")
    assert not allowed("proofs") & {"mis", "conflicts", "problem", "solver"}
    assert allowed("mis") == {"core", "bitsets"}
    for parts, docstring in PACKAGES.items():
        assert len(parts) == 1 or f"May import what `{parts[0]}` may" in docstring


def test_the_solver_opens_no_input_and_the_kernel_stands_alone():
    for module, used in imports().items():
        if module.split(".")[1] in ("conflicts", "solver", "problem"):
            assert not any(other.startswith("ammd_opt.formats") for other in used), module
        if module.startswith(kernel := "ammd_opt.proofs.kernel"):
            assert all(other.startswith(kernel) for other in used), module
    files = (ROOT / "ammd_opt" / "proofs" / "kernel").glob("*.py")
    assert 0 < sum(len(path.read_bytes().splitlines()) for path in files) <= 1_000


def test_no_modules_import_each_other():
    graph = imports()
    assert len(list(TopologicalSorter(graph).static_order())) == len(graph) > 100

"""Imports run one way."""

import ast
from graphlib import TopologicalSorter

from tests.support import ROOT

LAYERS = [
    "core",
    "bitsets",
    "spaces",
    "formats",
    "proofs",
    "problem",
    "traversal",
    "paper",
    "heuristics",
    "solver",
    "api",
    "comparison",
    "reports",
    "cli __main__",
]
LEVEL = {name: level for level, names in enumerate(LAYERS) for name in names.split()}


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


def test_no_layer_imports_a_later_one():
    backward = [
        (module, other)
        for module, used in imports().items()
        for other in used
        if LEVEL[other.split(".")[1]] > LEVEL[module.split(".")[1]]
    ]
    assert not backward


def test_no_modules_import_each_other():
    graph = imports()
    assert len(list(TopologicalSorter(graph).static_order())) == len(graph) > 100

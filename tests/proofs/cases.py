"""Small spaces of every kind, and ways to send them down each of the solver's routes."""

import copy
import json

import numpy as np

import ammd_opt
from ammd_opt import Space
from ammd_opt.mis import part
from ammd_opt.mis.bounds.cliques import relaxation
from ammd_opt.spaces.points import neighbours
from ammd_opt.spaces.points.distances import PointDistances
from ammd_opt.spaces.points.metrics import METRICS
from tests.solving import awkward_graph, awkward_points, labelled
from tests.support import random_matrix

KINDS = [
    *METRICS,
    "jaccard",
    "matrix",
    "graph",
    "wide euclidean",
    "wide cosine",
    "wide correlation",
]
JUNK = [None, -1, 0, 1, 2, 10**30, 1.5, True, "", "inf", [], [[]], {}, [0, 0], "ff"]


def random_space(rng, kind, n):
    if kind == "matrix":
        return Space.from_matrix(random_matrix(rng, n))
    if kind == "graph":
        return labelled(awkward_graph(rng, n))
    if kind == "jaccard":
        return Space.from_points(rng.integers(2, size=(n, rng.choice([5, 70]))), metric=kind)
    if kind.startswith("wide"):
        rows = (rng.integers(3, size=(n, 30)) * rng.choice([1, 0.1])).astype(np.float32)
        return labelled(PointDistances(rows[rng.integers(n, size=n)], kind.split()[1]))
    if kind == "plane":
        return Space.from_points(rng.random((n, 2)))
    return labelled(awkward_points(rng, n, kind))


def go_sparse(monkeypatch, plan):
    """Even a tiny input then goes to the sparse core, and has holes and branches there."""
    plan(many_picks=2, few_points=0, easy_points=0, mis={"small_component": 8})
    monkeypatch.setattr(relaxation, "_ROUNDS_BEFORE_HOLES", 1)
    monkeypatch.setattr(part, "_PORTFOLIO_POINTS", 8)


def crowd_out_points(monkeypatch):
    """The graph of the points then does not fit, and that of coarse cells does."""

    def exceeds(self, threshold, room):
        return self.cells is None and len(self.points) > 150

    monkeypatch.setattr(neighbours.TreeNeighbours, "exceeds", exceeds)
    for name in ("_FIRST_DETAIL", "_FINEST_DETAIL"):
        monkeypatch.setattr(neighbours, name, 2)


def places(node):
    """Every (container, key) in a document."""
    for key in list(node) if isinstance(node, dict) else range(len(node)):
        yield node, key
        if isinstance(node[key], dict | list):
            yield from places(node[key])


def damage(rng, node):
    options = list(places(node))
    container, key = options[rng.integers(len(options))]
    kind = rng.integers(4)
    if kind == 0:
        del container[key]
    elif kind == 1:
        container[key] = copy.deepcopy(JUNK[rng.integers(len(JUNK))])
    else:
        container[key] = int(rng.integers(12))


def verdict_on(space, document, path):
    path.unlink(missing_ok=True)  # to overwrite a file can wait for the disk
    path.write_text(json.dumps(document))
    return ammd_opt.verify(space, path)


def steps_in(path):
    return [entry for entry in json.loads(path.read_text())["refutation"] if type(entry) is list]

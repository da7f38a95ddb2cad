"""Sparse graphs from squares of flags, and jobs run to their end."""

import numpy as np

from ammd_opt.bitsets.sparse import Lists, lists_of, row_count, rows_of, starts_of


def sparse(flags):
    return rows_of(Lists(starts_of(flags.sum(axis=1)), np.nonzero(flags)[1].copy()))


def square(rows, n=None):
    starts, members = lists_of(rows)
    flags = np.zeros((row_count(rows), row_count(rows) if n is None else n), bool)
    flags[np.repeat(np.arange(len(flags)), np.diff(starts)), members] = True
    return flags


def ring_with_chords(rng, n):
    """Few triangles, so that reductions leave much and odd holes abound."""
    flags = np.triu(rng.random((n, n)) < rng.uniform(1, 4) / n)
    flags[np.arange(n), np.roll(np.arange(n), 1)] = True
    return flags | flags.T | np.eye(n, dtype=bool)


def is_independent(flags, points):
    return flags[np.ix_(points, points)].sum() == len(points)


def free_sets(flags):
    """Every set without a conflict."""
    sets = [()]
    for vertex in range(len(flags)):
        sets += [(*each, vertex) for each in sets if not flags[vertex, list(each)].any()]
    return sets

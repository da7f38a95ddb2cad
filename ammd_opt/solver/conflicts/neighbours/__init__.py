"""Sparse conflict graphs, from a k-d tree or from lists of close pairs.

Internal. May import what `solver` may.
"""

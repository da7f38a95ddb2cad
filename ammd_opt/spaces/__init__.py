"""Points and the distances between them: a matrix, coordinates, a graph or sites on one.

Internal. May import `core` and `bitsets`.
"""

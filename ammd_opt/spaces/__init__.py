"""Points and the distances between them: a matrix, coordinates or a graph.

Internal. May import `core` and `bitsets`.
"""

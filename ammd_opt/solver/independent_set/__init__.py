"""Maximum independent sets of a sparse conflict graph, and the search over thresholds for k picks.

Internal. May import what `solver` may.
"""

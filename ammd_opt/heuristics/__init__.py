"""Our own ways to a good set: the warm start and local search.

Internal. May import `paper` and what that may.
"""

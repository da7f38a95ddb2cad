"""The exact methods: conflict graphs, reductions, engines, and the bisection over them.

Internal. May import `heuristics`, `proofs` and what those may.
"""

"""The questions that users ask, the plan of a run, and its result.

Internal. May import `conflicts`, `paper`, `proofs` and what those may.
"""

"""Maximum independent sets of a graph: reductions, searches, bounds, engines and their driver.

It knows no space and no distance. Its proofs are lists of steps, which `proofs/kernel` checks.

Internal. May import `core` and `bitsets`.
"""

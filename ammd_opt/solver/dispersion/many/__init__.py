"""The search over thresholds for many picks, whose conflict graphs are sparse.

Internal. May import what `solver` may.
"""

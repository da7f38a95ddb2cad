"""`split`: folds with no close pair across them. docs/folds.md describes the methods.

Internal. May import what `solver` may.
"""

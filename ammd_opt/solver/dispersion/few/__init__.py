"""The bisection for few picks, whose conflict graphs are dense.

Internal. May import what `solver` may.
"""

"""Groups of points that stand in for the distance matrix.

Internal. May import what `solver` may.
"""

"""Quick ways to a good set of k points, which start a run or improve its set.

Internal. May import what `solver` may.
"""

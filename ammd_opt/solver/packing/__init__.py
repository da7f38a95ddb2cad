"""The sparse core: how many points fit at one threshold, and the two questions built on it.

Internal. May import what `solver` may.
"""

"""The most points at a spacing: the sparse core asked once for each group, here or on workers.

Internal. May import what `solver` may.
"""

"""The most points at a spacing: one independent set for each group, here or on workers.

Internal. May import what `solver` may.
"""

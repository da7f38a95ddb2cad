"""Distances that are shortest paths, their kernels and their builder.

Internal. May import what `spaces` may.
"""

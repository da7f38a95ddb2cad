"""Distances that follow from coordinates, their metrics and their builder.

Internal. May import what `spaces` may.
"""

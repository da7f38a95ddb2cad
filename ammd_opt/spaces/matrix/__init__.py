"""Distances that are given one by one, and their builder.

Internal. May import what `spaces` may.
"""

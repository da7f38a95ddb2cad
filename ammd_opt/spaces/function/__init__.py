"""Distances from a function of the user's.

Internal. May import what `spaces` may.
"""

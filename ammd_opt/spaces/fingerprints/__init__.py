"""Tanimoto distances between rows of bits, and their builder.

Internal. May import what `spaces` may.
"""

"""Distances between sites that stand at some nodes of a graph.

Internal. May import what `spaces` may.
"""

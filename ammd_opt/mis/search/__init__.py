"""Local searches, which find large sets and prove nothing.

Internal. May import what `mis` may.
"""

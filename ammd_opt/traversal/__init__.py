"""Farthest-first traversal, and the upper bounds that its groups give.

Internal. May import `problem` and what that may.
"""
